"""A user's agent as source code: to tell its versions apart, and to send it to other machines."""

import ast
import contextlib
import hashlib
import importlib.util
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ...playing.registry import class_of, is_built_in, is_installed
from ...playing.specs import split_file
from ...support.own_code import is_library, is_ours
from ...support.paths import ORIGINALS, user_path
from .data_files import DataFile
from .pickled_agent import PickledAgent

# Apart from the modules, so that an agent's file called random.py replaces none.
FILE_FOLDER = "agent-file"


class Source(NamedTuple):
    """A file, where it was read, and the folder on ``sys.path`` that leads to it."""

    text: bytes
    path: str
    root: str


@dataclass(frozen=True, eq=False)
class AgentCode:
    """What another process needs to build an agent.

    Attributes:
        spec: The agent's spec, with any file's path made absolute.
        fingerprint: Its name if it is built in, or else its class and a hash of its source.
        sources: Its own files, by their paths in a copy. An installed agent has none.
        data: The files that it has read, by the parameters that name them.
        pickled: The class or the instance, if one was given in place of a spec.
    """

    spec: str
    fingerprint: str = ""
    sources: dict[str, Source] = field(default_factory=dict, repr=False)
    data: dict[str, DataFile] = field(default_factory=dict, repr=False)
    pickled: PickledAgent | None = None

    def is_in_place(self) -> bool:
        """Say whether this machine has the files where and as they were read."""
        try:
            return all(Path(path).read_bytes() == text for text, path, _ in self.sources.values())
        except OSError:
            return False

    def copy_to(self, parent: Path) -> tuple[str, Path]:
        """Write the files below ``parent``. Return the copy's spec, and its folder for imports."""
        texts = (source.text for source in self.sources.values())
        root = parent / _digest([*map(str.encode, self.sources), *texts])
        for name, source in self.sources.items():
            ORIGINALS[root / name] = Path(source.path)
            if not (root / name).exists():
                (root / name).parent.mkdir(parents=True, exist_ok=True)
                (root / name).write_bytes(source.text)
        file, rest = split_file(self.spec)
        return f"{root / next(iter(self.sources))}{rest}" if file else self.spec, root


def read_code(spec: str) -> AgentCode:
    """Load an agent's class, and gather its file and the user's own modules that it imports."""
    agent_class = class_of(spec)
    if is_built_in(spec):
        return AgentCode(spec, spec.partition(":")[0])
    file, rest = split_file(spec)
    module = sys.modules[agent_class.__module__]
    if not file and not getattr(module, "__file__", None):
        raise InputError(f"{spec} has no source file. Put the class in one, and name that.")
    path = user_path(file or str(module.__file__)).resolve()
    sources: dict[str, Source] = {}
    if file:
        spec = f"{path}{rest}"
        sources[f"{FILE_FOLDER}/{path.name}"] = Source(
            path.read_bytes(), str(path), str(path.parent)
        )
        _gather(_imports(path, ""), [path.parent, Path.cwd()], sources)
    elif not is_installed(spec):
        root = path.parents[module.__name__.count(".") + (path.stem == "__init__")]
        _gather([spec.partition(":")[0], module.__name__], [root, Path.cwd()], sources)
    texts = sorted(source.text for source in sources.values()) or [path.read_bytes()]
    return AgentCode(spec, f"{agent_class.__qualname__} {_digest(texts)}", sources)


def read_pickled(spec: str, pickled: PickledAgent) -> AgentCode:
    """Gather the user's own modules that a packed agent imports while it runs."""
    sources: dict[str, Source] = {}
    _gather(pickled.imports, [Path(folder).resolve() for folder in sys.path], sources)
    texts = [pickled.digest.encode(), *sorted(source.text for source in sources.values())]
    return AgentCode(spec, f"{spec} {_digest(texts)}", sources, pickled=pickled)


def is_own(module: str, path: Path, homes: Iterable[Path]) -> bool:
    """Say whether a module is the user's own: below one of ``homes``, and not installed there."""
    at_home = any(path.is_relative_to(home) for home in homes)
    return at_home and not is_library(path) and not is_ours(module)


def _gather(modules: Iterable[str], homes: list[Path], sources: dict[str, Source]) -> None:
    """Add those of ``modules`` that are the user's own, with their packages and their imports."""
    for module in modules:
        parts = module.split(".")
        for place in _places(parts[0]):
            if not is_own(module, place, homes):
                continue
            for depth in range(1, len(parts) + 1):
                stem = "/".join(parts[:depth])
                for name in (f"{stem}.py", f"{stem}/__init__.py"):
                    path = place.parent / name
                    if name not in sources and path.is_file():
                        sources[name] = Source(path.read_bytes(), str(path), str(place.parent))
                        package = name.rpartition("/")[0].replace("/", ".")
                        _gather(_imports(path, package), homes, sources)


def _imports(path: Path, package: str) -> Iterator[str]:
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
    return [Path(place).parent.resolve() / Path(place).name for place in places]


def _digest(texts: Iterable[bytes]) -> str:
    """Hash source code. Windows and Unix line ends give the same hash."""
    listed = repr([text.replace(b"\r\n", b"\n") for text in texts])
    return hashlib.sha256(listed.encode()).hexdigest()[:16]
