"""What tells one version of a user's code from another: the files that ran, and what it did."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from ..support.paths import file_name

OTHER_ACTIONS = "its actions in a short trial"
# These stand for a trial's digest if the trial failed, and if two trials gave different digests.
FAILED, VARIES = "failed", "varies"

# Stored digests rest on these three. A change would make every user's agent a new version.
TRIAL_SLOTS = 400
TRIAL_FRAME_LENGTH = 20  # Short, so that the trial shows what an agent does between frames.
TRIAL_LOAD = 0.9  # The same for every request, so that a folder can get other loads.


@dataclass
class Version:
    """What was seen while a user's code ran.

    Attributes:
        modules: The path of each module that it loaded, by the module's file name and digest. A
            path starts at the code's home, so that a project can move.
        trials: A digest of its actions in a short trial, by the title of the scenario.
    """

    modules: dict[str, str] = field(default_factory=dict)
    trials: dict[str, str] = field(default_factory=dict)

    def difference(self, today: "Version", home: Path) -> str | None:
        """Say how the code differs today from this stored version, if it does."""
        for module in sorted(today.modules.keys() ^ self.modules.keys()):
            name, _, digest = module.rpartition(" ")
            # Only a long run may load a module, so one that today's trial did not load is read.
            if module in today.modules or _digest_of_file(home / self.modules[module]) != digest:
                return f"its module {name}"
        if any(self.trials.get(place, digest) != digest for place, digest in today.trials.items()):
            return OTHER_ACTIONS
        return None

    def joined(self, today: "Version") -> Self:
        """Add what was seen today of the same version."""
        return replace(
            self, modules=self.modules | today.modules, trials=self.trials | today.trials
        )


@dataclass
class PartVersion(Version):
    """The version of a user's channel, arrival process or measure. Its trials are by network.

    Attributes:
        code: The fingerprint of its code and data.
    """

    code: str = ""

    def change(self, today: "PartVersion") -> str | None:
        """Say how the part differs today from this stored version, if it does."""
        if self.code != today.code:
            return "its code or data"
        cause = self.difference(today, Path.cwd())
        return "its numbers in a short trial" if cause == OTHER_ACTIONS else cause


def part_file(folder: Path, version: PartVersion) -> Path:
    """Return where an output folder keeps a part. No agent's folder begins with ``_p``."""
    return folder / "runs" / "_parts" / f"{file_name(version.code)}.pickle"


def digest_of(texts: Iterable[bytes]) -> str:
    """Hash source code. Windows and Unix line ends give the same hash."""
    listed = repr([text.replace(b"\r\n", b"\n") for text in texts])
    return hashlib.sha256(listed.encode()).hexdigest()[:16]


def _digest_of_file(path: Path) -> str | None:
    try:
        return digest_of([path.read_bytes()])
    except OSError:
        return None
