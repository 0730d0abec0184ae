"""A user's agent as another process needs it, on this machine or on another."""

import dataclasses
import hashlib
import os
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ...playing.contract import data_files_of
from ...playing.registry import class_of, is_built_in, is_installed
from ...support.code_specs import home_of, name_in_file, split_file
from ...support.packing import Packed
from ...support.paths import ORIGINALS, file_name, on_disk, user_path
from ...support.spec_grammar import split_spec
from ..versions import digest_of
from .sources import Source, Sources, add_named, imports_in


class DataFile(NamedTuple):
    """A file that an agent reads, such as a trained model. Runs get it as it was at first."""

    name: str
    content: bytes

    @property
    def digest(self) -> str:
        """What tells one version of it from another."""
        return hashlib.sha256(self.content).hexdigest()[:16]


def read_data_files(agent: object) -> dict[str, DataFile]:
    """Read the files that an agent declares, by the parameters that name them."""
    try:
        files = data_files_of(agent).items()
        return {parameter: DataFile(path.name, path.read_bytes()) for parameter, path in files}
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}.") from None


@dataclass(frozen=True, eq=False)
class AgentCode:
    """What another process needs to build an agent.

    Attributes:
        spec: The agent's spec, with any file's path made absolute.
        fingerprint: Its name if it is built in, or else its class and a hash of that class's file.
        sources: The user's files that it has loaded or names. An installed agent has none.
        data: The files that it has read, by the parameters that name them.
        pickled: The class or the instance, if one was given in place of a spec.
        is_agent: False if the spec names a user's part, which the task loads by itself.
    """

    spec: str
    fingerprint: str = ""
    sources: Sources = field(default_factory=dict, repr=False)
    data: dict[str, DataFile] = field(default_factory=dict, repr=False)
    pickled: Packed | None = None
    is_agent: bool = True

    def having(self, loaded: Sources) -> "AgentCode":
        """Add the files that a task has loaded, in the order of their folders on ``sys.path``."""
        places = {Path(each).resolve(): place for place, each in enumerate(sys.path)}
        ordered = sorted(
            (self.sources | loaded).items(),
            key=lambda item: places.get(Path(item[0].removesuffix(item[1].name)), len(sys.path)),
        )
        return dataclasses.replace(self, sources=dict(ordered))

    def modules_among(self, loaded: Sources) -> dict[str, str]:
        """Describe files as a `Version` holds them. The fingerprint covers the agent's own file."""
        return {
            f"{name} {digest_of([text])}": _relative(path, home_of(self.spec))
            for path, (text, name) in loaded.items()
            if path != split_file(self.spec)[0]
        }

    def placed(self, parent: Path) -> tuple[str, list[str]]:
        """Return the spec to load, and the folders from which its modules are imported.

        If this machine lacks the files as they were read, they are copied below ``parent``.
        """
        folders = [path.removesuffix(each.name) for path, each in self.sources.items()]
        if self._is_in_place():
            return self.spec, [str(Path(folder)) for folder in dict.fromkeys(folders)]
        texts = (source.text for source in self.sources.values())
        root = parent / digest_of([*map(os.fsencode, self.sources), *texts])

        def copy_of(path: str) -> Path:
            return root / path.replace(":", "").lstrip("/")

        for path, source in self.sources.items():
            ORIGINALS[copy_of(path)] = Path(path)
            _write_once(copy_of(path), source.text)
        file, rest = split_file(self.spec)
        spec = f"{copy_of(file)}{rest}" if file else self.spec
        return spec, [str(copy_of(folder)) for folder in dict.fromkeys(folders)]

    def placed_data(self, parent: Path) -> dict[str, str]:
        """Copy the data files below ``parent``, and return the parameters that name the copies."""
        copies = {}
        for parameter, file in self.data.items():
            copy = parent / file.digest / on_disk(file_name(file.name))
            _write_once(copy, file.content)
            copies[parameter] = str(copy) + name_in_file(split_spec(self.spec)[1].get(parameter))
        return copies

    def _is_in_place(self) -> bool:
        try:
            return all(Path(path).read_bytes() == each.text for path, each in self.sources.items())
        except OSError:
            return False


def read_code(spec: str, pickled: Packed | None = None) -> tuple[AgentCode, str]:
    """Load an agent's class. Return its code, and the fingerprint that 0.2.0 would have stored."""
    sources: Sources = {}
    if pickled:
        add_named(pickled.imports, [Path(folder).resolve() for folder in sys.path], sources)
        title, own = spec, pickled.digest.encode()
        named = [own, *sorted(each.text for each in sources.values())]
    elif is_built_in(spec):
        return AgentCode(spec, spec.partition(":")[0]), spec.partition(":")[0]
    else:
        agent_class, (file, rest) = class_of(spec), split_file(spec)
        module = sys.modules[agent_class.__module__]
        if not file and not getattr(module, "__file__", None):
            raise InputError(f"{spec} has no source file. Put the class in one, and name that.")
        path = user_path(file or str(module.__file__)).resolve()
        title, own = agent_class.__qualname__, path.read_bytes()
        if file:
            spec = f"{path.as_posix()}{rest}"
            sources[path.as_posix()] = Source(own, path.name)
            add_named(imports_in(path, ""), [path.parent, Path.cwd()], sources)
        elif not is_installed(spec):
            root = path.parents[module.__name__.count(".") + (path.stem == "__init__")]
            add_named([spec.partition(":")[0], module.__name__], [root, Path.cwd()], sources)
        named = sorted(each.text for each in sources.values()) or [own]
    code = AgentCode(spec, f"{title} {digest_of([own])}", sources, pickled=pickled)
    return code, f"{title} {digest_of(named)}"


def _write_once(path: Path, content: bytes) -> None:
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def _relative(path: str, home: Path) -> str:
    try:
        return Path(os.path.relpath(path, home)).as_posix()
    except ValueError:  # It is on another drive.
        return path
