"""A training's output folder. Every file in it is written atomically."""

import re
from pathlib import Path

from ...errors import InputError
from ...storage.files import reading, write_whole, writing
from ...storage.folders import TRAINING, Job, holds, refusal
from ...tracking.logs import LOG_FILE, LOGS
from .setup import TrainingSetup

CHECKPOINTS, MODEL, POLICY = "checkpoints", "model.zip", "policy.npz"
OTHER = {"networks": "other networks", "parts": "another version of your own parts"}


def training_job(setup: TrainingSetup, steps: int) -> Job[None]:
    """Describe the folders that a training may use: its own, with at most ``steps`` steps."""

    def examine(path: Path) -> None:
        with reading(path / TRAINING) as marker:
            stored = {"settings": {}, "method": "ppo", "objective": "backlog", **marker}
            differing = [
                OTHER.get(key) or f"{key} = {stored[key]}, not {value}"
                for key, value in setup.identity.items()
                if stored.get(key) != value
            ]
        if differing:
            raise refusal(f"{path} holds a different training: it has {differing[0]}")
        policies = path.glob(f"{CHECKPOINTS}/*.npz")
        if holds(path, POLICY) and not any(
            _have_same_bytes(path / POLICY, each) for each in policies
        ):
            raise refusal(
                f"{path / POLICY} is not among the folder's checkpoints, and training on would "
                "replace it"
            )
        if (most := max(TrainingFolder(path, setup).checkpoints(), default=0)) > steps:
            raise refusal(
                f"{path} has been trained for {most:,} steps, which is more than {steps:,}. "
                "Its checkpoints have the earlier policies"
            )

    return Job(TRAINING, (LOGS, CHECKPOINTS, MODEL, POLICY), examine)


def _have_same_bytes(first: Path, second: Path) -> bool:
    try:
        return first.read_bytes() == second.read_bytes()
    except OSError:
        return False


class TrainingFolder:
    """The files of one training.

    A checkpoint is ``checkpoints/step-N.zip``: a Stable-Baselines3 model for PPO, and NumPy arrays
    for evolution strategies. Its policy, ``step-N.npz``, is written first.
    """

    def __init__(self, path: Path, setup: TrainingSetup) -> None:
        self.path, self._setup = path, setup

    def checkpoints(self) -> list[int]:
        """List the steps of the checkpoints, in rising order."""
        files = self.path.glob(f"{CHECKPOINTS}/*.zip")
        names = (re.fullmatch(r"step-(0|[1-9]\d*)", file.stem) for file in files)
        return sorted(int(name[1]) for name in names if name)

    def model(self, steps: int) -> Path:
        """Return the path of a checkpoint's model."""
        return self.path / CHECKPOINTS / f"step-{steps}.zip"

    def policy(self, steps: int) -> Path:
        """Return the path of a checkpoint's policy."""
        return self.model(steps).with_suffix(".npz")

    def log(self, steps: int) -> Path:
        """Return the path of a round's log. TensorBoard reads logs in their names' order."""
        return self.path / LOGS / f"{LOG_FILE}.{steps:016}"

    def probe_log(self, steps: int) -> Path:
        """Return the path of the log of a checkpoint's evaluation."""
        return Path(f"{self.log(steps)}.probe")

    def is_finished(self, steps: int) -> bool:
        """Say whether all of a checkpoint is written."""
        return self.model(steps).exists() and self.probe_log(steps).exists()

    def last_round(self) -> int | None:
        """Return the last checkpoint that ends a round, and drop the logs of those after it.

        Training resumes there, so that it plays the same episodes as an uninterrupted training.
        """
        whole = [steps for steps in self.checkpoints() if steps % self._setup.round_steps == 0]
        for log in self.path.glob(f"{LOGS}/{LOG_FILE}.*"):
            if not whole or log > self.probe_log(whole[-1]):
                with writing(log):
                    log.unlink()
        return whole[-1] if whole else None

    def publish(self, steps: int) -> None:
        """Make a checkpoint the folder's ``model.zip`` and ``policy.npz``, unless it is already."""
        files = {MODEL: self.model(steps)} if self._setup.method == "ppo" else {}
        has_model = all(holds(self.path, name) for name in files)
        if has_model and _have_same_bytes(self.path / POLICY, self.policy(steps)):
            return
        for name, source in (files | {POLICY: self.policy(steps)}).items():
            try:
                content = source.read_bytes()
            except OSError as error:
                raise InputError(
                    f"cannot read {source}: {error.strerror}. Delete {self.model(steps)}, and the "
                    "same command resumes from the checkpoint before."
                ) from None
            write_whole(self.path / name, content)
