"""The packets that arrive in a slot, under each arrival process."""

import math

import numpy as np

from ..support.arrays import Ints, Record, Records, record_type
from ..support.jit import kernel
from .options import PROCESSES
from .streams import Key, happens, subkey, uniform

BERNOULLI, POISSON, ON_OFF = range(3)
KINDS = dict(zip(PROCESSES, (BERNOULLI, POISSON, ON_OFF), strict=True))
SOURCE = record_type(arrival_rate=np.float64, is_on=np.bool_)
MOST_AT_ONCE = 30  # At a rate of 1, more have a chance far below what a draw resolves.


@kernel
def admit(queues: Ints, thresholds: Ints, links: Records, tally: Record, key: Key) -> int:
    """Add a slot's arrivals to the queues, and count them."""
    total = 0
    if tally.process == BERNOULLI:  # In a loop of its own, which the compiler can vectorize.
        for link in range(len(queues)):
            arrives = happens(key, link, thresholds[link])
            queues[link] += arrives
            total += arrives
        return total
    for link in range(len(queues)):
        count = draw_arrivals(links, link, tally, tally.slot)
        queues[link] += count
        total += count
    return total


@kernel
def draw_arrivals(sources: Records, link: int, tally: Record, slot: int) -> int:
    """Count one link's Poisson or on-off arrivals. ``sources`` have ``arrival_rate`` and ``is_on``.

    Call it for one slot after another, since an on-off source remembers its state.
    """
    source, key = sources[link], subkey(tally.arrival_key, slot)
    level = uniform(key, link)
    if tally.process == POISSON:
        return _poisson(source.arrival_rate, level)
    # The state is drawn anew just so often that a burst ends with chance 1 / burst.
    renewal = uniform(key, len(sources) + link)
    if slot == 0 or renewal * tally.burst * (1 - source.arrival_rate) < 1:
        source.is_on = level < source.arrival_rate
    return int(source.is_on)


@kernel
def _poisson(rate: float, level: float) -> int:
    count, chance = 0, math.exp(-rate)
    while level >= chance and count < MOST_AT_ONCE:
        level -= chance
        count += 1
        chance *= rate / count
    return count
