"""Run a plan: compiled agents on every core, with a TensorBoard run per agent and seed."""

import os
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from ..agent import alpha_of
from ..loop import play_in_stretches
from ..registry import agent_parameters, make_agent
from .plan import Case, Plan, blamed_on, make_env
from .results import Result, Run, RunRecorder
from .tensorboard import TensorBoardLogger


class _Stopped(Exception):
    """Ends a run whose result is no longer wanted."""


def available_cores() -> int:
    """Count the cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_plan(
    plan: Plan,
    log_dirs: Mapping[Case, Path],
    on_progress: Callable[[int], None],
    workers: int | None = None,
) -> list[Result]:
    """Play every case on every seed. The results do not depend on ``workers``.

    ``on_progress`` is told of the slots played since its last call, from any thread.
    """
    stop = threading.Event()

    def advance(slots: int) -> None:
        if stop.is_set():
            raise _Stopped
        on_progress(slots)

    def run(case: Case, seed: int) -> Run:
        return _run(case, seed, log_dirs[case] / f"seed-{seed}", advance)

    jobs = [(case, seed) for seed in plan.seeds for case in plan.cases]
    # Plain agents take turns: threads would not speed them up, and would mix their draws from a
    # global generator. They go first, since they are the likeliest to fail.
    runs = {(case, seed): run(case, seed) for case, seed in jobs if not case.compiled}
    pool = ThreadPoolExecutor(workers or available_cores())
    try:
        futures = {pool.submit(run, *job): job for job in jobs if job not in runs}
        for future in as_completed(futures):
            runs[futures[future]] = future.result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
    return [Result(case, tuple(runs[case, seed] for seed in plan.seeds)) for case in plan.cases]


def _run(case: Case, seed: int, log_dir: Path, on_progress: Callable[[int], None]) -> Run:
    agent, recorder = make_agent(case.agent), RunRecorder(case.scenario)
    parameters = {
        "agent": case.agent,
        **{f"agent.{name}": value for name, value in agent_parameters(case.agent).items()},
        "oracle": case.oracle,
        "alpha": alpha_of(agent),
        **case.scenario.summary(),
        "seed": seed,
    }
    env, played = make_env(case.scenario), 0
    with TensorBoardLogger(log_dir, parameters) as logger, blamed_on(case.agent):
        for frames in play_in_stretches(env, agent, seed, case.resolution):
            for frame in frames:
                logger.log(frame)
                recorder.add(frame)
            on_progress(env.slot - played)
            played = env.slot
    return recorder.finish()
