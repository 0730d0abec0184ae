"""Which code is the user's own, and which belongs to Python, to a library or to this package."""

import contextlib
import functools
import site
import sys
import sysconfig
from pathlib import Path

OUR_PACKAGES = ("wirelessbandit", "wirelessbandit_agents")
# Our modules import these late, and hold their classes. So even a clone of one must load only once.
FRAMEWORKS = ("gymnasium", "pettingzoo", "sb3_contrib", "stable_baselines3", "torch")
LIBRARIES = [
    Path(folder).resolve()
    for folder in (
        sysconfig.get_path("stdlib"),
        *site.getsitepackages(),
        site.getusersitepackages(),
    )
]


def is_library(path: Path) -> bool:
    """Say whether a path belongs to Python, or to a package that was installed in any folder."""
    if "site-packages" in path.parts or any(map(path.is_relative_to, LIBRARIES)):
        return True
    for each in (path, *path.parents):
        with contextlib.suppress(OSError):
            if each.name in _installed_in(each.parent, each.parent.stat().st_mtime_ns):
                return True
    return False


def is_ours(module: str | None) -> bool:
    """Say whether a module comes with this package."""
    return str(module).partition(".")[0] in OUR_PACKAGES


def is_users_file(module: str, path: Path) -> bool:
    """Say whether the module at this path is the user's own."""
    return module.partition(".")[0] not in (*OUR_PACKAGES, *FRAMEWORKS) and not is_library(path)


def is_users(module: str | None) -> bool:
    """Say whether a module is a script, a notebook, or Python source that is not installed."""
    if module == "__main__" or module not in sys.modules:
        return True
    facts = getattr(sys.modules[module], "__dict__", {})
    file = facts.get("__file__")
    if file is None and facts.get("__spec__") is not None:
        with contextlib.suppress(KeyError):  # A package without __init__.py has only its folders.
            file = next((f"{each}/__init__.py" for each in facts.get("__path__") or ()), None)
    return isinstance(file, str) and _is_users_source(module, file)


def is_importable(value: object) -> bool:
    """Say whether any process with the same libraries finds a function or a class by its name."""
    module = getattr(value, "__module__", None)
    if is_users(module):
        return False
    found: object = sys.modules[str(module)]
    for name in getattr(value, "__qualname__", "").split("."):
        found = getattr(found, name, None)
    return found is value


@functools.cache
def _is_users_source(module: str, file: str) -> bool:
    return file.endswith(".py") and is_users_file(module, Path(file).resolve())


@functools.lru_cache(maxsize=256)
def _installed_in(folder: Path, _changed: int) -> set[str]:
    """List the entries of a folder that an installer has put there, as ``pip --target`` does."""
    records = (each.read_text(errors="replace") for each in folder.glob("*.dist-info/RECORD"))
    return {line.split(",")[0].split("/")[0] for text in records for line in text.splitlines()}
