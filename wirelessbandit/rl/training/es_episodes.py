"""The episodes by which evolution strategies judge a policy, and what each one costs."""

import dataclasses
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...envs.schedule_env import WirelessBanditEnv
from ...errors import InputError
from ...measures.meter import MeterSettings
from ...network.channel import BERNOULLI
from ...network.model_specs import Model
from ...policies.perceptron import Layer
from ...policies.weigher import follow_weights, make_weigher
from ...simulation.scenario import Scenario
from ...simulation.state import FRAME
from ...support.arrays import Ints
from ...support.parts import Part
from .random_networks import draw_instance, draw_odd_set_instance, draw_tight_instance
from .setup import ES_UPDATE_STEPS, OBJECTIVES, TrainingSetup, within_buffers

# An update plays one network for each entry: (slots in an episode, range of the random load).
# Queues take longer to settle near capacity, so there the episodes are longer and fewer.
GROUPS = (
    *[(2_500, (0.6, 0.85))] * 2,
    *[(2_500, (0.8, 0.92))] * 2,
    *[(5_000, (0.88, 0.96))] * 3,
    *[(12_500, (0.95, 0.99))] * 2,
    (25_000, (0.98, 0.995)),
)
DRAWS = (draw_instance, draw_instance, draw_tight_instance, draw_odd_set_instance)
# Some of the longer episodes start with packets, since queues would take too long to grow so far.
LOADED_SHARE, LEAST_LOADED_SLOTS, INITIAL_PACKETS = 0.4, 5_000, (30, 500)


def scenarios_of_pairs(
    setup: TrainingSetup, update: int, generator: np.random.Generator
) -> Iterator[Scenario]:
    """Yield a scenario for each pair of episodes in an update."""
    for place, (slots, loads) in enumerate(GROUPS):
        # Moving on by one in each update gives every network its turn at every length.
        scenario = setup.scenarios[(update + place) % len(setup.scenarios)]
        if scenario is None:
            draw = DRAWS[generator.integers(len(DRAWS))]
            scenario = setup.scenario_of(draw(generator), generator.uniform(*loads))
        instance = scenario.instance
        if instance.channel == BERNOULLI:
            # A packet then needs the same attempts in both episodes of a pair, which reduces noise.
            instance = dataclasses.replace(instance, channel=Model("by attempt", {}))
        scenario = dataclasses.replace(scenario, instance=instance, slots=slots, frame_length=slots)
        if slots >= LEAST_LOADED_SLOTS and generator.random() < LOADED_SHARE:
            scenario = dataclasses.replace(
                scenario, initial_queues=within_buffers(scenario, _long_queues(scenario, generator))
            )
        yield from [scenario] * (ES_UPDATE_STEPS // len(GROUPS) // (2 * slots))


def _long_queues(scenario: Scenario, generator: np.random.Generator) -> Ints:
    """Spread packets unevenly over the links, roughly by their traffic."""
    shares = generator.gamma(0.5, size=len(scenario.arrivals)) * scenario.arrivals
    packets = math.exp(generator.uniform(*np.log(INITIAL_PACKETS)))
    return np.rint(packets * shares / shares.sum()).astype(np.int64)


def cost(layers: Sequence[Layer], scenario: Scenario, seed: int, objective: str | Part) -> float:
    """Play an episode. Return its backlog, its loss, a percentile of its delays, or a measure."""
    env, own = WirelessBanditEnv.of(scenario), objective if isinstance(objective, Part) else None
    env.reset(seed=seed)
    weigher = make_weigher(layers, env.network)
    settings = MeterSettings(1.0, None, False, measures={"cost": own} if own else {})
    meter = None if objective in ("backlog", "loss") else env.attach_meter(settings)
    while env.slot < env.slots:
        env.advance(follow_weights, weigher, env.slots)
    if objective == "loss":
        counts = env.simulation.counts[FRAME]
        return counts["drops"] / max(1, counts["arrivals"])
    if meter is None:
        return env.simulation.tally[0]["backlog_sum"] / env.slots
    if own is None:
        delay = meter.delay.smooth_percentile(env.slot, OBJECTIVES[str(objective)] or 0)
        return 0.0 if math.isnan(delay) else delay
    if (mean := meter.take()[-1].measures["cost"]) < 0:
        raise InputError(
            f"{own!r} has the mean {mean:g} in an episode. Evolution strategies compare costs by "
            "their ratio, so add a constant that keeps it above 0."
        )
    return mean
