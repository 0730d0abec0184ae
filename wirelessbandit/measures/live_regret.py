"""Live regret: how far a slot's schedule is from the best one for that slot's own queues.

The best schedule costs more than a slot, so it is found for a sample of slots. The episode is cut
into spans, and one random slot of each stands for its span. That is unbiased, and cannot fall into
step with the frames. Spans start at one slot and grow, so early learning is resolved.
"""

import math
from typing import NamedTuple

import numpy as np

from ..network.graph import PRIMARY, Network
from ..scheduling.branching import MOST_BRANCHED_LINKS
from ..scheduling.optimum import Optimizer
from ..simulation.sight import known_rate
from ..simulation.state import Simulation
from ..simulation.streams import Key, subkey, uniform
from ..support.arrays import Floats, Ints, Records, record_type
from ..support.jit import kernel

# On a small network, a span is this fraction of the slots before it, and at most so many slots.
SPANS_PER_SLOTS, LONGEST_SPAN = 128, 256
SMALL_LINKS = 200
MOST_SAMPLES, MOST_WEIGHTS = 256, 2**18  # Held between two stops of the meter.
ROUNDING = 1e-12

SAMPLE = record_type(slot=np.int64, span=np.int64, played=np.float64)
PLAN = record_type(
    taken=np.int64,  # how many samples are waiting for their best schedule
    slot=np.int64,  # that of the next sample
    span=np.int64,  # its span's length
    end=np.int64,  # the first slot after its span
    thinning=np.int64,  # how many times fewer samples are taken than on a small network
)


class Samples(NamedTuple):
    """The sampled slots since the meter's last stop, each with a row of weights."""

    plan: Records  # one record
    items: Records
    weights: Floats


def make_samples(network: Network, simulation: Simulation, wanted: bool) -> Samples:
    """Plan the first sample. If they are not ``wanted``, it is never due."""
    rows = max(2, min(MOST_SAMPLES, MOST_WEIGHTS // network.num_links))
    plan = np.zeros(1, PLAN)
    plan["slot"] = simulation.tally[0]["slot"] if wanted else -2
    plan["span"], plan["end"], plan["thinning"] = 1, plan["slot"] + 1, _thinning(network)
    weights = np.zeros((rows + 1 if wanted else 1, network.num_links))
    weights[0] = simulation.shown if wanted else 0
    return Samples(plan, np.zeros(rows, SAMPLE), weights)


def _thinning(network: Network) -> int:
    if network.interference == PRIMARY:
        return min(math.ceil(network.num_links / SMALL_LINKS) ** 2, 2**10)
    return 4 if network.num_links <= MOST_BRANCHED_LINKS else SPANS_PER_SLOTS


@kernel
def take_sample(samples: Samples, simulation: Simulation) -> None:
    """After a slot: weigh its schedule if it is sampled, and note the queues if the next one is."""
    plan, tally = samples.plan[0], simulation.tally[0]
    if tally.slot - 1 == plan.slot:
        item, weights = samples.items[plan.taken], samples.weights[plan.taken]
        item.slot, item.span, item.played = plan.slot, plan.span, 0.0
        for link in range(len(weights)):
            weights[link] *= known_rate(simulation, link, simulation.links[link].rate)
            item.played += weights[link] * simulation.schedule[link]
        plan.taken += 1
        plan.span = _span_from(plan.end, plan.thinning, simulation.settings[0].frame_length)
        key: Key = subkey(tally.channel_key, -2)  # No slot has that number.
        plan.slot = plan.end + int(uniform(key, plan.end) * plan.span)
        plan.end += plan.span
    if tally.slot == plan.slot:
        for link in range(len(simulation.shown)):
            samples.weights[plan.taken, link] = simulation.shown[link]


@kernel
def _span_from(start: int, thinning: int, frame_length: int) -> int:
    """No span crosses a frame's end. Its first slot is a span, so every reading has a value."""
    if start % frame_length == 0:
        return 1
    span = min(1 + int(start / SPANS_PER_SLOTS * thinning), LONGEST_SPAN * thinning)
    return min(span, frame_length - start % frame_length)


@kernel
def _safe_until(samples: Samples, frame_length: int) -> int:
    """Return a slot up to which no more samples are taken than there is room for."""
    plan = samples.plan[0]
    end = plan.end
    for _ in range(len(samples.items) - 1):
        end += _span_from(end, plan.thinning, frame_length)
    return end


class LiveRegret:
    """Sums up the samples. Once a best schedule has been out of reach, all is undefined.

    Attributes:
        slots: Where the running sum is kept.
    """

    def __init__(self, network: Network, samples: Samples, slots: Ints) -> None:
        self._optimizer, self._samples = Optimizer(network), samples
        self.slots = slots
        self._sums = np.zeros(len(slots) + 1)  # What falls between two of them.
        self._frame = np.zeros(2)  # The frame's sum, and the slots that it stands for.

    def catch_up(self, frame_length: int) -> int:
        """Find each waiting sample's best schedule. Return the slot by which to call this again."""
        plan, items, weights = self._samples
        if taken := int(plan[0]["taken"]):
            best = self._optimizer.best_weights(weights[:taken])
            _add_up(items, best, self._frame, self.slots, self._sums)
            weights[0], plan["taken"] = weights[taken], 0
        return _safe_until(self._samples, frame_length)

    def frame_mean(self) -> float:
        """Return the mean over the frame's slots so far."""
        return float(self._frame[0] / self._frame[1])

    def start_frame(self) -> None:
        """Note that a frame has ended."""
        self._frame[:] = 0

    def running_sum(self) -> Floats:
        """Return the sum over the slots up to each of `slots`."""
        return self._sums[:-1].cumsum()


@kernel
def _add_up(items: Records, best: Floats, frame: Floats, slots: Ints, sums: Floats) -> None:
    point = 0
    for index in range(len(best)):
        item, lost = items[index], best[index] - items[index].played
        amount = 0.0 if lost <= ROUNDING * best[index] else item.span * lost / best[index]
        frame[0] += amount
        frame[1] += item.span
        while point < len(slots) and slots[point] <= item.slot:
            point += 1
        sums[point] += amount
