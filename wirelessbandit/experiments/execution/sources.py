"""The user's own source files: noting those that Python loads, and those that a text names."""

import ast
import contextlib
import importlib.util
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType
from typing import NamedTuple, TypeAlias

from ...support.own_code import is_users_file
from ...support.paths import original_of


class Source(NamedTuple):
    """A file's text, and the end of its path that spells its module, such as ``tools/base.py``."""

    text: bytes
    name: str


Sources: TypeAlias = dict[str, Source]
"""Files by their absolute paths, with ``/`` on every system."""


@contextlib.contextmanager
def noting_loads(known: Mapping[str, Source], loaded: Sources, scratch: Path) -> Iterator[None]:
    """Enter each of the user's modules that is loaded in this block, however it is found.

    The text that is noted is the text that runs. It comes from ``known`` if that has the file. It
    never comes from Python's bytecode cache, which misses an edit within the same second. Copies of
    data files, which lie below ``scratch``, are left out.
    """
    usual, begun = SourceFileLoader.get_code, time.time()

    def get_code(loader: SourceFileLoader, module: str) -> CodeType | None:
        path = _resolved(loader.path)
        original = original_of(path).as_posix()
        if original in known:
            loaded[original] = known[original]
        elif is_users_file(module, path) and not _is_passing(path, scratch, begun):
            files = _files_of(module.replace(".", "/"))
            name = next((each for each in files if original.endswith(f"/{each}")), path.name)
            loaded[original] = Source(path.read_bytes(), name)
        else:
            return usual(loader, module)
        return loader.source_to_code(loaded[original].text, loader.path)

    SourceFileLoader.get_code = get_code  # type: ignore[method-assign, assignment]
    try:
        yield
    finally:
        SourceFileLoader.get_code = usual  # type: ignore[method-assign]


def _is_passing(path: Path, scratch: Path, since: float) -> bool:
    """Say whether a file was made for the occasion: by us, or just now by a library."""
    is_temporary = path.is_relative_to(Path(tempfile.gettempdir()).resolve())
    return path.is_relative_to(scratch) or (is_temporary and path.stat().st_mtime >= since)


def add_named(modules: Iterable[str], homes: list[Path], sources: Sources) -> None:
    """Add those of ``modules`` that lie below ``homes``, with their packages and their imports.

    This cannot find every module, so it tells no versions apart. It lets a cluster have the modules
    that only a long run loads, and it finds the files that releases up to 0.2.0 hashed.
    """
    for module in modules:
        parts = module.split(".")
        for place in _places(parts[0]):
            if not any(map(place.is_relative_to, homes)) or not is_users_file(module, place):
                continue
            for depth in range(1, len(parts) + 1):
                for name in _files_of("/".join(parts[:depth])):
                    path = place.parent / name
                    if path.as_posix() not in sources and path.is_file():
                        sources[path.as_posix()] = Source(path.read_bytes(), name)
                        package = name.rpartition("/")[0].replace("/", ".")
                        add_named(imports_in(path, package), homes, sources)


def imports_in(path: Path, package: str) -> Iterator[str]:
    """List what a file may import. After ``from a import b``, that is ``a.b``, module or not."""
    try:
        tree = ast.parse(path.read_bytes())
    except SyntaxError:  # It is named in a branch that was not taken.
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with contextlib.suppress(ImportError):
                module = importlib.util.resolve_name(
                    "." * node.level + (node.module or ""), package
                )
                yield from (f"{module}.{alias.name}" for alias in node.names)


def _places(top: str) -> list[Path]:
    """Find the file or the folders that importing a top-level name leads to."""
    try:
        found = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return []
    if found is None:
        return []
    places = found.submodule_search_locations or ([str(found.origin)] if found.has_location else [])
    return list(map(_resolved, places))


def _files_of(stem: str) -> tuple[str, str]:
    return f"{stem}.py", f"{stem}/__init__.py"


def _resolved(path: str) -> Path:
    """Resolve a path's folder. A file that is a link keeps its name, which names its module."""
    return Path(path).parent.resolve() / Path(path).name
