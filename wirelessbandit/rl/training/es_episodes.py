"""The episodes by which evolution strategies judge a policy, and what each one costs."""

import dataclasses
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...envs.schedule_env import WirelessBanditEnv
from ...measures.meter import meter_settings
from ...network.channel import BERNOULLI
from ...network.model_specs import Model
from ...policies.perceptron import Layer
from ...policies.weigher import follow_weights, make_weigher
from ...simulation.scenario import Scenario
from ...support.arrays import Ints
from .random_networks import draw_instance, draw_odd_set_instance, draw_tight_instance
from .setup import ES_UPDATE_STEPS, OBJECTIVES, TrainingSetup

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
                scenario, initial_queues=_long_queues(scenario, generator)
            )
        yield from [scenario] * (ES_UPDATE_STEPS // len(GROUPS) // (2 * slots))


def _long_queues(scenario: Scenario, generator: np.random.Generator) -> Ints:
    """Spread packets unevenly over the links, roughly by their traffic."""
    shares = generator.gamma(0.5, size=len(scenario.arrivals)) * scenario.arrivals
    packets = math.exp(generator.uniform(*np.log(INITIAL_PACKETS)))
    return np.rint(packets * shares / shares.sum()).astype(np.int64)


def cost(layers: Sequence[Layer], scenario: Scenario, seed: int, objective: str) -> float:
    """Play an episode, and return its mean backlog or a percentile of its delays."""
    env, percent = WirelessBanditEnv.of(scenario), OBJECTIVES[objective]
    env.reset(seed=seed)
    weigher = make_weigher(layers, env.network)
    meter = env.attach_meter(meter_settings(regret=False)) if percent else None
    while env.slot < env.slots:
        env.advance(follow_weights, weigher, env.slots)
    if meter is None or percent is None:
        return env.simulation.tally[0]["backlog_sum"] / env.slots
    delay = meter.delay.smooth_percentile(env.slot, percent)
    return 0.0 if math.isnan(delay) else delay
