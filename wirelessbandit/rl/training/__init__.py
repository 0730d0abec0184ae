"""`train`: PPO or evolution strategies on any network, with a checkpoint after each round."""

import contextlib
import functools
import shlex
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

from ...envs.rewards import RewardSpec
from ...envs.schedule_env import WirelessBanditEnv
from ...errors import InputError, needing_extra, notice, whole_number
from ...network.graph import PRIMARY
from ...network.sources import NetworkSource
from ...playing.loop import play
from ...playing.registry import make_agent
from ...policies.storage import Policy, policy_bytes
from ...storage.files import write_json, write_whole
from ...storage.folders import TRAINING, FolderPath, holds
from ...support.cores import available_cores
from ...support.defaults import DEFAULT_METHOD, DEFAULT_POLICY, DEFAULT_STEPS
from ...support.jit import on_first_compilation
from ...support.spec_grammar import with_parameters
from ...tracking import events
from ...tracking.logs import tensorboard_command
from ...tracking.progress import COMPILING, Progress
from .es_trainer import EsTrainer
from .folder import MODEL, POLICY, TrainingFolder, training_job
from .setup import ROUND_STEPS, TrainingSetup, make_setup

PROBE_SLOTS = ROUND_STEPS


class Trainer(Protocol):
    """The interface of `PpoTrainer` and `EsTrainer`."""

    @property
    def steps(self) -> int: ...
    def learn_round(self, most_steps: int, tell: Callable[[int], None]) -> dict[str, float]: ...
    def model_bytes(self) -> bytes: ...
    def policy(self) -> Policy: ...


@dataclass(frozen=True)
class Training:
    """A finished training.

    Attributes:
        path: Its folder.
        steps: The slots that it has learned from.
        compare_command: A command that compares it with an oracle and one of the paper's learners.
        method: ``"ppo"`` or ``"es"``.
    """

    path: Path
    steps: int
    compare_command: str
    method: str = "ppo"

    @property
    def policy_path(self) -> Path:
        """The policy as plain arrays."""
        return self.path / POLICY

    @property
    def model_path(self) -> Path | None:
        """The Stable-Baselines3 model. Evolution strategies have none."""
        return self.path / MODEL if self.method == "ppo" else None

    @property
    def agent(self) -> str:
        """The policy's spec, for `make_agent` and `compare`."""
        return _agent_spec(self.path, self.method)


def train(
    network: NetworkSource | Iterable[NetworkSource] = "grid",
    *,
    load: float | None = None,
    arrivals: float | None = None,
    policy: str = DEFAULT_POLICY,
    method: str = DEFAULT_METHOD,
    objective: RewardSpec = "backlog",
    steps: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    out: FolderPath | None = None,
    quiet: bool = False,
    **settings: Any,
) -> Training:
    """Train a scheduling policy, and save it as NumPy arrays that play without torch.

    Call it again to resume, or with more ``steps`` to train further. In both cases, the policy is
    the same as after one uninterrupted call. PPO seeds the global random generators, as
    Stable-Baselines3 always does.

    ```python
    training = wb.train("grid", load=0.9, steps=200_000)
    print(wb.compare(agents=[training.agent, "mwm"]))
    ```

    Args:
        network: A network as the environments take it, or ``"varied"`` to keep drawing small random
            networks, or a list of these.
        load: The traffic as a fraction of capacity, as in the environments.
        arrivals: The arrival rate at every link, in place of ``load``.
        policy: ``"shared"``, which runs on any graph, or ``"mlp"``, which runs only on the graph
            that it was trained on.
        method: ``"ppo"``, which follows a designed reward and needs the extra ``rl``, or ``"es"``:
            evolution strategies, which minimize the ``objective`` itself.
        objective: ``"backlog"``, ``"loss"``, ``"delay_p50"``, ``"delay_p95"``, ``"delay_p99"``,
            or a measure of your own.
        steps: The slots to learn from: by default 2 million for PPO, and 100 million for ES. They
            are rounded up to a multiple of 10,000 for PPO, and of 500,000 for ES.
        seed: The same seed gives the same policy.
        workers: How many cores ES uses, by default all. This does not change the result.
        out: The output folder. By default it is the one under ``runs/`` that holds this training,
            or else a new one.
        quiet: Whether to hide the progress, which goes to standard error.
        **settings: The environment's arguments that read a network and choose its models, such as
            ``rate_kind`` and ``interference``.

    Raises:
        InputError: If a setting is bad, or the folder is another training's or in use.
        InterruptedRunError: If the disk is full.
    """
    setup = make_setup(network, load, arrivals, policy, seed, method, objective, **settings)
    steps = whole_number("steps", DEFAULT_STEPS[method] if steps is None else steps, 1)
    total = -(-steps // setup.update_steps) * setup.update_steps
    make_trainer, context = _trainer_factory(setup, workers)
    job = training_job(setup, total)
    path = job.folder(out, setup.name)
    progress = Progress(quiet)
    for instance in (each.instance for each in setup.scenarios if each):
        if max(instance.rate_changes, default=0) >= setup.longest_episode:
            notice(
                f"{instance.name}: a training's episodes have at most {setup.longest_episode:,} "
                "slots, so it meets no later change of the rates."
            )
    with job.claim(path), progress.resumable(path, "checkpoints"):
        if not holds(path, TRAINING):
            write_json(path / TRAINING, setup.identity)
        folder = TrainingFolder(path, setup)
        if not folder.is_finished(total):
            with context, on_first_compilation(lambda: progress.note(COMPILING)):
                _learn(setup, make_trainer, folder, total, progress)
        folder.publish(total)
    options = [*setup.options(setup.fixed_sources), "--agent", _agent_spec(path, method)]
    networks = [each.instance.network for each in (setup.watched, *setup.scenarios) if each]
    has_matchings = all(each.interference == PRIMARY for each in networks)
    names = ("mwm", "ak-ucb") if has_matchings else ("gmm", "ucb-gmm")
    rivals = [word for name in names for word in ("--agent", name)]
    command = shlex.join(["wirelessbandit", "compare", *options, *rivals])
    return Training(path, total, command, method)


def _trainer_factory(
    setup: TrainingSetup, workers: int | None
) -> tuple[Callable[[Path | None], Trainer], contextlib.AbstractContextManager[None]]:
    """Return a function from a checkpoint or None to a trainer, and the context to train in."""
    cores = available_cores() if workers is None else whole_number("workers", workers, 1, 1_000)
    if setup.method == "es":
        return functools.partial(EsTrainer, setup, workers=cores), contextlib.nullcontext()
    if workers not in (None, 1):
        raise InputError("PPO trains on one core. Leave out workers, or add --method es.")
    with needing_extra("rl", "training"):
        from .ppo_trainer import PpoTrainer, one_thread
    return functools.partial(PpoTrainer, setup), one_thread()


def _learn(
    setup: TrainingSetup,
    make_trainer: Callable[[Path | None], Trainer],
    folder: TrainingFolder,
    total: int,
    progress: Progress,
) -> None:
    start = folder.last_round()
    try:
        trainer = make_trainer(None if start is None else folder.model(start))
    except Exception as error:  # Unpickling can raise anything.
        if start is None:
            raise
        raise InputError(
            f"{folder.model(start)} is damaged ({error}). Delete it, and the same command resumes "
            "from the checkpoint before."
        ) from None
    if start:
        progress.note(f"Resuming {folder.path} from step {start:,}.")
    progress.note(f"Training the {setup.policy} policy for {total:,} steps into {folder.path}.")
    progress.note(f"Watch live: {tensorboard_command(folder.path)}")
    with progress.bar(total, minor=True) as show:
        show(trainer.steps)
        if start is None:
            _save(folder, trainer)
        progress.note(_evaluate(setup, folder, trainer.steps, total))
        while trainer.steps < total:
            statistics = trainer.learn_round(total, show)
            log = [events.opening_event(), events.scalar_event(statistics, trainer.steps)]
            write_whole(folder.log(trainer.steps), events.encoded(log))
            _save(folder, trainer)
            progress.note(_evaluate(setup, folder, trainer.steps, total))


def _save(folder: TrainingFolder, trainer: Trainer) -> None:
    write_whole(folder.policy(trainer.steps), policy_bytes(trainer.policy()))
    write_whole(folder.model(trainer.steps), trainer.model_bytes())
    folder.publish(trainer.steps)


def _evaluate(setup: TrainingSetup, folder: TrainingFolder, steps: int, total: int) -> str:
    """Play a checkpoint on a seed that it never learned from. Log it, and return a line for people.

    Its frames are logged from step ``steps`` on. So TensorBoard's step axis counts the slots that
    the policy has learned from, as it does for the bandit agents.
    """
    scenario, slots = setup.watched, min(PROBE_SLOTS, total - steps) or PROBE_SLOTS
    env = WirelessBanditEnv.of(replace(scenario, slots=slots))
    frames = list(play(env, make_agent(setup.method, path=folder.policy(steps)), setup.probe_seed))
    log = [events.opening_event()]
    if not steps:
        settings = {"agent": setup.method, "policy": setup.policy, "seed": setup.seed}
        facts = {key: scenario.summary()[key] for key in ("network", "links", "load")}
        log += events.parameter_events(settings | facts)
    log += [events.frame_event(frame, steps + frame.slot) for frame in frames]
    write_whole(folder.probe_log(steps), events.encoded(log))
    backlog = sum(frame.mean_backlog * frame.length for frame in frames) / slots
    return f"  step {steps:>9,}: mean backlog {backlog:,.1f} on {scenario.instance.name}"


def _agent_spec(path: Path, method: str) -> str:
    return with_parameters(method, {"path": str(path / POLICY)})
