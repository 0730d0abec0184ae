"""The files that an agent reads, such as a trained model. Runs get them as they were at first."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ...playing.contract import data_files_of
from ...playing.specs import name_in_file
from ...support.paths import file_name, on_disk
from ...support.spec_grammar import split_spec


class DataFile(NamedTuple):
    """A file's name, and its content."""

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


def copies_of(spec: str, files: Mapping[str, DataFile], parent: Path) -> dict[str, str]:
    """Write the files below ``parent``, and return the parameters that name the copies."""
    copies = {}
    for parameter, file in files.items():
        copy = parent / file.digest / on_disk(file_name(file.name))
        if not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(file.content)
        copies[parameter] = str(copy) + name_in_file(split_spec(spec)[1].get(parameter))
    return copies
