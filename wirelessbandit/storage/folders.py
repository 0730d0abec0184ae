"""Finding an output folder and claiming it, so that no job writes over another's files."""

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeAlias, TypeVar

from ..errors import InputError
from ..support.paths import file_name, numbered, on_disk, user_path
from .files import locked, writing

DEFAULT_PARENT = Path("runs")
MARKERS = MANIFEST, TRAINING, REPRODUCTION = "experiment.json", "training.json", "reproduction.json"
"""Each kind of job marks its folders with one of these files."""

FolderPath: TypeAlias = str | os.PathLike[str]
Held = TypeVar("Held")


def holds(folder: Path, name: str) -> bool:
    """Say whether a folder has an entry of this name. An impossible path has none."""
    return os.path.lexists(folder / name)


def refusal(reason: str) -> InputError:
    """Build the error for a folder that a job must not write to."""
    return InputError(
        f"{reason}. It is left as it is. Choose another folder with --out (in Python, out=)."
    )


@dataclass(frozen=True)
class Job(Generic[Held]):
    """An experiment, a training or a reproduction that needs an output folder.

    Attributes:
        marker: One of the `MARKERS`, which the job writes as soon as it has claimed a folder.
        names: The other files and folders that the job writes there.
        examine: Reads a folder that has the marker, and raises a `refusal` if it is another job's.
        fit: Scores such a folder, for when the user names none. A folder that scores 0 is not used.
    """

    marker: str
    names: Sequence[str]
    examine: Callable[[Path], Held]
    fit: Callable[[Held], int] = lambda _: 1

    def check(self, path: Path) -> Held | None:
        """Raise unless a folder is free or is this job's. Return what `examine` found there."""
        if holds(path, self.marker):
            return self.examine(path)
        kind = Path(self.marker).stem
        for name in (name for name in (*MARKERS, *self.names) if holds(path, name)):
            raise refusal(f"{path} already holds {name}, which is not part of this {kind}")
        return None

    @contextlib.contextmanager
    def claim(self, path: Path) -> Iterator[Held | None]:
        """Lock a folder and yield what it holds, or refuse it without touching it."""
        self.check(path)
        with locked(path):
            yield self.check(path)

    def used_folder(self, out: FolderPath | None, name: str) -> Path | None:
        """Return ``out``, or else the folder under ``runs/`` that suits best, if one does."""
        if out is not None:
            return user_path(out)
        name, fits = on_disk(file_name(name)), {}
        for path in sorted(DEFAULT_PARENT.glob(f"{name}*"), key=lambda at: (len(at.name), at.name)):
            if holds(path, self.marker) and not path.name.removeprefix(name).lstrip("-0123456789"):
                with contextlib.suppress(InputError):
                    fits[path] = self.fit(self.examine(path))
        return max(fits, key=fits.__getitem__) if any(fits.values()) else None

    def folder(self, out: FolderPath | None, name: str) -> Path:
        """Return the `used_folder`, or else make a new one under ``runs/``."""
        if used := self.used_folder(out, name):
            return used
        for path in (DEFAULT_PARENT / each for each in numbered(on_disk(file_name(name)))):
            # Making it at once keeps two commands that start together from taking the same.
            with writing(path):
                DEFAULT_PARENT.mkdir(exist_ok=True)
                with contextlib.suppress(FileExistsError):
                    path.mkdir()
                    break
        return path
