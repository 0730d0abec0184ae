"""Which code is the user's own, and which belongs to Python, to a library or to this package."""

import functools
import site
import sys
import sysconfig
from pathlib import Path

OUR_PACKAGES = ("wirelessbandit", "wirelessbandit_agents")
LIBRARIES = [
    Path(folder).resolve()
    for folder in (
        sysconfig.get_path("stdlib"),
        *site.getsitepackages(),
        site.getusersitepackages(),
    )
]


def is_library(path: Path) -> bool:
    """Say whether a path belongs to Python or to the installed packages."""
    return any(path.is_relative_to(folder) for folder in LIBRARIES)


def is_ours(module: str | None) -> bool:
    """Say whether a module comes with this package."""
    return str(module).partition(".")[0] in OUR_PACKAGES


def is_users(module: str | None) -> bool:
    """Say whether a module is a script, a notebook, or Python source that is not installed."""
    if module == "__main__" or module not in sys.modules:
        return True
    facts = getattr(sys.modules[module], "__dict__", {})
    # A package without __init__.py has only its folders.
    folders = (f"{folder}/__init__.py" for folder in facts.get("__path__") or ())
    file = facts.get("__file__") or next(folders, None)
    return not is_ours(module) and isinstance(file, str) and _is_users_file(file)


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
def _is_users_file(file: str) -> bool:
    return file.endswith(".py") and not is_library(Path(file).resolve())
