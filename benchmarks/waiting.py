"""What a short study spends beside its slots: starting, storing, compiling and drawing."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from processes import compare, python
from ratios import Ratio, microseconds, side_by_side
from release import unpacked

SCRIPT = """
import gymnasium as gym, wirelessbandit as wb
env = gym.make("WirelessBandit-v0", slots=2000)
for name in ("ak-ucb", "mwm"):
    for seed in range(2):
        list(wb.play(env, wb.make_agent(name), seed))
"""
# An agent from a notebook, whose kernel has no file and so no cache.
SETTINGS = """
import dataclasses, sys, typing, numpy as np, wirelessbandit as wb
from wirelessbandit.toolkit import Solver, kernel, make_solver, solve
class State(typing.NamedTuple):
    power: float
    solver: Solver
@dataclasses.dataclass
class Mine(wb.CompiledAgent):
    power: float = 1.0
    def initial_state(self, env, seed):
        return State(self.power, make_solver(env.network))
    @staticmethod
    @kernel
    def decide(state, observation, schedule):
        for link, queue in enumerate(observation.queues):
            state.solver.weights[link] = queue**state.power
        solve(state.solver, schedule)
agents = [Mine(float(power)) for power in sys.argv[1:]]
wb.compare(agents=agents, slots=2000, runs=4, report=False)
"""


def waiting(brief: bool) -> Iterator[Ratio]:
    """Whole commands, with a full cache."""
    small = "--agent=ak-ucb", "--agent=mwm", "--runs=2", "--slots=2000", *["--workers=1"] * brief
    if not brief:
        compare(*small)  # Compiles.
    kinds = ("with its report", ()), ("with --no-report", ("--no-report",))
    for title, more in kinds[brief:]:
        yield side_by_side(
            f"a short compare {title}, a script",
            lambda: compare(*small, *more).seconds,  # noqa: B023
            lambda: python("-c", SCRIPT).seconds,
            1 if brief else 5,
            None if more else 1.7,
            "s",
        )
    if brief:
        return
    yield from _many_runs(1000)
    python("-c", SETTINGS, "0.5")  # Compiles our own kernels, which the first to run would pay for.
    yield side_by_side(
        "two settings of a compiled agent, one",
        lambda: python("-c", SETTINGS, "0.5", "1").seconds,
        lambda: python("-c", SETTINGS, "0.5").seconds,
        3,
        1.1,
        "s",
    )


def _many_runs(runs: int) -> Iterator[Ratio]:
    many = "--agent=ak-ucb", f"--runs={runs}", "--slots=2000", "--logged-runs=2"
    for title, more in (("", ()), (" with --resolution 200", ("--resolution=200",))):
        yield side_by_side(
            f"{runs:,} short runs{title}, their slots in 2",
            lambda: compare(*many, *more).seconds,  # noqa: B023
            lambda: compare("--agent=ak-ucb", "--runs=2", f"--slots={runs * 1000}").seconds,
            1,
            None if more else 1.5,
            "s",
        )
    with unpacked(brief=False) as old:
        yield side_by_side(
            "their folder, the same in the last release",
            lambda: _megabytes(many, ""),
            lambda: _megabytes(many, old),
            1,
            0.25,
            "MB",
        )


def _megabytes(options: tuple[str, ...], path: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        compare(*options, f"--out={folder}/out", PYTHONPATH=path)
        return int(subprocess.check_output(["du", "-sk", folder]).split()[0]) * 1024 / 1e6


def model(brief: bool) -> Iterator[Ratio]:
    """A slot of a user's ``MlpPolicy`` as an agent, in 8 runs, beside SB3's own loop."""
    import gymnasium as gym
    from stable_baselines3 import PPO

    import wirelessbandit as wb

    slots, runs = (20, 1) if brief else (2000, 8)
    env = gym.make("WirelessBanditWeights-v1", slots=slots)
    trained = PPO("MlpPolicy", env, seed=0, n_steps=64).learn(1 if brief else 2048)

    def by_predict() -> None:
        for seed in range(runs):
            observation, _ = env.reset(seed=seed)
            for _slot in range(slots):
                observation = env.step(trained.predict(observation, deterministic=True)[0])[0]

    def as_agent() -> None:
        for seed in range(runs):
            list(wb.play(gym.make("WirelessBandit-v0", slots=slots), agent, seed))

    with tempfile.TemporaryDirectory() as folder:
        trained.save(path := Path(folder, "model.zip"))
        agent = wb.make_agent("sb3", path=path)
        as_agent()  # Compiles.
        yield side_by_side(
            "a slot of an MlpPolicy as an agent, with predict",
            lambda: microseconds(as_agent, runs * slots),
            lambda: microseconds(by_predict, runs * slots),
            1 if brief else 3,
            0.25,
        )
