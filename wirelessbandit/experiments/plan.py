"""A comparison's plan: every agent on every scenario, on common seeds, checked before it starts."""

import contextlib
import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..agent import is_oracle
from ..envs.schedule_env import WirelessBanditEnv
from ..errors import InputError, checked_seed, whole_number
from ..loop import play, runs_compiled
from ..network.sources import NetworkSource, load_instance
from ..registry import make_agent
from ..simulation.measures import meter_settings
from ..simulation.scenario import Scenario, make_scenario

MOST_RUNS = 100_000

# With fewer frames than this, a reading per frame makes no curve, so more are taken within them.
FEW_FRAMES = 20
READINGS_OF_FEW_FRAMES = 200


@dataclass(frozen=True, eq=False)
class Case:
    """One agent on one scenario: a row of the results.

    Attributes:
        agent: The agent's spec, as the user wrote it.
        scenario: What it plays.
        resolution: The slots between readings within a frame, if any are taken.
        oracle: Whether the agent knows the true rates.
        compiled: Whether it runs in the compiled loop.
    """

    agent: str
    scenario: Scenario
    resolution: int | None
    oracle: bool
    compiled: bool

    @property
    def label(self) -> str:
        """The agent's name in tables and pictures, where oracles are marked."""
        return f"{self.agent} (oracle)" if self.oracle else self.agent


@dataclass(frozen=True)
class Plan:
    """The cases, by agent, then traffic, then frame length; and the seeds that each one plays."""

    cases: tuple[Case, ...]
    seeds: tuple[int, ...]

    @property
    def scenarios(self) -> list[Scenario]:
        """The scenarios, each once."""
        return list(dict.fromkeys(case.scenario for case in self.cases))

    @property
    def slots(self) -> int:
        """The slots of all runs together."""
        return len(self.seeds) * sum(case.scenario.slots for case in self.cases)


def make_plan(
    network: NetworkSource,
    agents: Sequence[str],
    *,
    loads: Sequence[float],
    arrivals: Sequence[float],
    frame_lengths: Sequence[int],
    slots: int,
    runs: int,
    seed: int,
    resolution: int | None,
) -> Plan:
    """Check all settings, and try every agent on every scenario for a slot, which compiles it."""
    given = {
        "agent": agents,
        "load": loads,
        "arrival rate": arrivals,
        "frame length": frame_lengths,
    }
    for name, values in given.items():
        _refuse_repeats(name, values)
    seeds = run_seeds(seed, runs)
    instance = load_instance(network)
    unset: Sequence[float | None] = [None]
    scenarios = [
        make_scenario(instance, load=load, arrivals=rate, frame_length=frame_length, slots=slots)
        for load in loads or unset
        for rate in arrivals or unset
        for frame_length in frame_lengths
    ]
    resolution = meter_settings(resolution=resolution).resolution
    for agent in agents:  # A mistake in the last should not wait for the others to compile.
        make_agent(agent)
    cases = [_try(agent, scenario, resolution) for agent in agents for scenario in scenarios]
    return Plan(tuple(cases), seeds)


def run_seeds(seed: int, runs: int) -> tuple[int, ...]:
    """Derive a seed for each run. Asking for more runs keeps the seeds of the first."""
    count = whole_number("runs", runs, 1, MOST_RUNS)
    children = np.random.SeedSequence(checked_seed(seed)).spawn(count)
    # 32 bits are what every library's seeding takes. Should two runs draw the same, one moves on.
    seeds: dict[int, None] = {}
    for child in children:
        value = int(child.generate_state(1)[0])
        while value in seeds:
            value = (value + 1) % 2**32
        seeds[value] = None
    return tuple(seeds)


def make_env(scenario: Scenario) -> WirelessBanditEnv:
    """Build an environment that plays ``scenario``."""
    return WirelessBanditEnv(
        scenario.instance,
        arrivals=scenario.arrivals,
        initial_queues=scenario.initial_queues,
        frame_length=scenario.frame_length,
        slots=scenario.slots,
    )


def has_few_frames(scenario: Scenario) -> bool:
    """Say whether a scenario's curves come from readings within its frames."""
    return scenario.slots < FEW_FRAMES * scenario.frame_length


@contextlib.contextmanager
def blamed_on(agent: str) -> Iterator[None]:
    """Put the agent's name in front of any `InputError` raised while it plays."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{agent}: {error}") from None


def _refuse_repeats(name: str, values: Sequence[Hashable]) -> None:
    for value, count in Counter(values).items():
        if count > 1:
            raise InputError(f"the {name} {value} is given {count} times. Give it once.")


def _try(spec: str, scenario: Scenario, resolution: int | None) -> Case:
    env, agent = make_env(scenario), make_agent(spec)
    with blamed_on(spec):
        next(play(env, agent, seed=0, resolution=1))
    if resolution is None and has_few_frames(scenario):
        resolution = math.ceil(scenario.slots / READINGS_OF_FEW_FRAMES)
    return Case(spec, scenario, resolution, is_oracle(agent), runs_compiled(env, agent))
