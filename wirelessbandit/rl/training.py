"""`train`: PPO on any network, round by round, with a checkpoint after each."""

import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import needing_extra, notice, whole_number
from ..network.files.sources import NetworkSource
from ..network.graph import PRIMARY
from ..policies.storage import policy_bytes
from ..storage.files import write_json, write_whole
from ..storage.folders import TRAINING, FolderPath, holds
from ..support.defaults import DEFAULT_POLICY, DEFAULT_STEPS
from ..support.jit import on_first_compilation
from ..support.spec_grammar import with_parameters
from ..tracking.logs import tensorboard_command
from ..tracking.progress import COMPILING, Progress
from .evaluation import probe, statistics_log
from .folder import MODEL, POLICY, TrainingFolder, training_job
from .training_setup import EPISODE_SLOTS, UPDATE_STEPS, TrainingSetup, make_setup

if TYPE_CHECKING:
    from .ppo_trainer import PpoTrainer


@dataclass(frozen=True)
class Training:
    """A finished training.

    Attributes:
        path: Its folder.
        steps: The slots that it has learned from.
        compare_command: A command that sets it against an oracle and one of the paper's learners.
    """

    path: Path
    steps: int
    compare_command: str

    @property
    def policy_path(self) -> Path:
        """The policy as plain arrays."""
        return self.path / POLICY

    @property
    def model_path(self) -> Path:
        """The Stable-Baselines3 model."""
        return self.path / MODEL

    @property
    def agent(self) -> str:
        """The policy's spec, for `make_agent` and `compare`."""
        return _agent(self.path)


def train(
    network: NetworkSource | Iterable[NetworkSource] = "grid",
    *,
    load: float | None = None,
    arrivals: float | None = None,
    policy: str = DEFAULT_POLICY,
    steps: float = DEFAULT_STEPS,
    seed: int = 0,
    out: FolderPath | None = None,
    quiet: bool = False,
    **settings: Any,
) -> Training:
    """Train a policy with PPO, and write it out as a model and as plain arrays.

    Calling it again resumes, and with more ``steps`` it trains on. Either way the policy is that of
    an unbroken call. Like all of Stable-Baselines3, it seeds the global generators.

    Args:
        network: A network as the environments take it, or ``"varied"`` for ever new small random
            ones, or a list of these.
        load: The traffic as a fraction of capacity, as in the environments.
        arrivals: The arrival rate at every link, in place of ``load``.
        policy: ``"shared"``, which runs on any graph, or ``"mlp"``, which is tied to its own.
        steps: The slots to learn from. They are rounded up to a multiple of 10,000.
        seed: Sets the result.
        out: The output folder. By default it is the one under ``runs/`` that holds this training,
            or else a new one.
        quiet: Whether to keep progress off standard error.
        **settings: The environment's arguments that read a network and choose its models, such as
            ``rate_kind`` and ``interference``.

    Raises:
        InputError: If a setting is bad, or the folder is another training's or in use.
        InterruptedRunError: If the disk is full.
    """
    total = -(-whole_number("steps", steps, 1) // UPDATE_STEPS) * UPDATE_STEPS
    setup = make_setup(network, load, arrivals, policy, seed, **settings)
    with needing_extra("rl", "training"):
        from .ppo_trainer import one_thread

    job = training_job(setup, total)
    path = job.folder(out, setup.name)
    progress = Progress(quiet)
    for instance in (each.instance for each in setup.scenarios if each):
        if max(instance.rate_changes, default=0) >= EPISODE_SLOTS:
            notice(
                f"{instance.name}: a training's episodes have {EPISODE_SLOTS:,} slots, so it meets "
                "no later change of the rates."
            )
    with job.claim(path), progress.resumable(path, "checkpoints"):
        if not holds(path, TRAINING):
            write_json(path / TRAINING, setup.identity())
        folder = TrainingFolder(path)
        if not folder.is_finished(total):
            with one_thread(), on_first_compilation(lambda: progress.note(COMPILING)):
                _learn(setup, folder, total, progress)
        folder.publish(total)
    options = [*setup.options(setup.fixed_sources), "--agent", _agent(path)]
    networks = [each.instance.network for each in (setup.watched, *setup.scenarios) if each]
    has_matchings = all(each.interference == PRIMARY for each in networks)
    names = ("mwm", "ak-ucb") if has_matchings else ("gmm", "ucb-gmm")
    rivals = [word for name in names for word in ("--agent", name)]
    return Training(path, total, shlex.join(["wirelessbandit", "compare", *options, *rivals]))


def _learn(setup: TrainingSetup, folder: TrainingFolder, total: int, progress: Progress) -> None:
    from .ppo_trainer import PpoTrainer

    start = folder.last_round()
    trainer = PpoTrainer(setup, None if start is None else folder.model(start))
    if start:
        progress.note(f"Resuming {folder.path} from step {start:,}.")
    progress.note(f"Training the {setup.policy} policy for {total:,} steps into {folder.path}.")
    progress.note(f"Watch live: {tensorboard_command(folder.path)}")
    with progress.bar(total, minor=True) as show:
        show(trainer.steps)
        if start is None:
            _save(folder, trainer)
        progress.note(_watch(setup, folder, trainer.steps, total))
        while trainer.steps < total:
            statistics = trainer.learn_round(total, show)
            write_whole(folder.log(trainer.steps), statistics_log(statistics, trainer.steps))
            _save(folder, trainer)
            progress.note(_watch(setup, folder, trainer.steps, total))


def _save(folder: TrainingFolder, trainer: "PpoTrainer") -> None:
    write_whole(folder.policy(trainer.steps), policy_bytes(trainer.policy()))
    write_whole(folder.model(trainer.steps), trainer.model_bytes())
    folder.publish(trainer.steps)


def _watch(setup: TrainingSetup, folder: TrainingFolder, steps: int, total: int) -> str:
    """Log how a checkpoint schedules, and return a line on it."""
    backlog, log = probe(setup, folder.policy(steps), steps, total)
    write_whole(folder.probe_log(steps), log)
    return f"  step {steps:>9,}: mean backlog {backlog:,.1f} on {setup.watched.instance.name}"


def _agent(path: Path) -> str:
    return with_parameters("ppo", {"path": str(path / POLICY)})
