"""`train`: PPO on any network, round by round, with a checkpoint after each."""

import os
import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..agent_specs import with_parameters
from ..defaults import DEFAULT_POLICY, DEFAULT_STEPS
from ..errors import InputError, needing_extra, notice, whole_number
from ..experiments.progress import COMPILING, Progress, tensorboard_command
from ..experiments.store.files import write_whole
from ..experiments.store.folder import default_folder
from ..jit import on_first_compilation
from ..network.graph import PRIMARY
from ..network.sources import NetworkSource
from ..policies.storage import policy_bytes
from ..text import user_path
from .course import EPISODE_SLOTS, UPDATE_STEPS, Course, make_course
from .folder import MARKER, MODEL, POLICY, TrainingFolder, check_folder
from .monitor import probe, statistics_log

if TYPE_CHECKING:
    from .learner import Learner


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
    out: str | os.PathLike[str] | None = None,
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
    course = make_course(network, load, arrivals, policy, seed, **settings)
    with needing_extra("rl", "training"):
        from .learner import one_thread

    def check(path: Path) -> None:
        check_folder(path, course)
        _refuse_fewer(TrainingFolder(path), total)

    path = default_folder(course.name, MARKER, check) if out is None else user_path(out)
    progress = Progress(quiet)
    for instance in (each.instance for each in course.scenarios if each):
        if max(instance.rate_changes, default=0) >= EPISODE_SLOTS:
            notice(
                f"{instance.name}: a training's episodes have {EPISODE_SLOTS:,} slots, so it meets "
                "no later change of the rates."
            )
    with TrainingFolder.claimed(path, course) as folder:
        _refuse_fewer(folder, total)
        try:
            if not folder.is_finished(total):
                with one_thread(), on_first_compilation(lambda: progress.note(COMPILING)):
                    _learn(course, folder, total, progress)
        except KeyboardInterrupt:
            progress.note(f"Stopped. The checkpoints are in {path}, and the same command resumes.")
            raise
        folder.publish(total)
    options = [*course.options(course.fixed_sources), "--agent", _agent(path)]
    networks = [each.instance.network for each in (course.watched, *course.scenarios) if each]
    has_matchings = all(each.interference == PRIMARY for each in networks)
    names = ("mwm", "ak-ucb") if has_matchings else ("gmm", "ucb-gmm")
    rivals = [word for name in names for word in ("--agent", name)]
    return Training(path, total, shlex.join(["wirelessbandit", "compare", *options, *rivals]))


def _learn(course: Course, folder: TrainingFolder, total: int, progress: Progress) -> None:
    from .learner import Learner

    start = folder.last_round()
    learner = Learner(course, None if start is None else folder.model(start))
    if start:
        progress.note(f"Resuming {folder.path} from step {start:,}.")
    progress.note(f"Training the {course.policy} policy for {total:,} steps into {folder.path}.")
    progress.note(f"Watch live: {tensorboard_command(folder.path)}")
    with progress.bar(total, minor=True) as show:
        show(learner.steps)
        if start is None:
            _save(folder, learner)
        progress.note(_watch(course, folder, learner.steps, total))
        while learner.steps < total:
            statistics = learner.learn_round(total, show)
            write_whole(folder.log(learner.steps), statistics_log(statistics, learner.steps))
            _save(folder, learner)
            progress.note(_watch(course, folder, learner.steps, total))


def _save(folder: TrainingFolder, learner: "Learner") -> None:
    write_whole(folder.policy(learner.steps), policy_bytes(learner.policy()))
    write_whole(folder.model(learner.steps), learner.model_bytes())
    folder.publish(learner.steps)


def _watch(course: Course, folder: TrainingFolder, steps: int, total: int) -> str:
    """Log how a checkpoint schedules, and return a line on it."""
    backlog, log = probe(course, folder.policy(steps), steps, total)
    write_whole(folder.probe_log(steps), log)
    return f"  step {steps:>9,}: mean backlog {backlog:,.1f} on {course.watched.instance.name}"


def _refuse_fewer(folder: TrainingFolder, total: int) -> None:
    most = max(folder.checkpoints(), default=0)
    if most > total:
        raise InputError(
            f"{folder.path} has been trained for {most:,} steps, which is more than {total:,}. "
            "Take an earlier policy from its checkpoints, or choose another folder with --out."
        )


def _agent(path: Path) -> str:
    return with_parameters("ppo", {"path": str(path / POLICY)})
