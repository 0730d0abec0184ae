"""The packets that arrive in a slot, under each arrival process."""

import math

from ..support.arrays import Ints, Record, Records
from ..support.jit import kernel
from .options import PROCESSES
from .streams import Key, happens, uniform

BERNOULLI, POISSON, ON_OFF = range(3)
KINDS = dict(zip(PROCESSES, (BERNOULLI, POISSON, ON_OFF), strict=True))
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
        level = uniform(key, link)
        if tally.process == POISSON:
            count = _poisson(links[link].arrival_rate, level)
        else:
            count = _on_off(links[link], tally, level, uniform(key, len(queues) + link))
        queues[link] += count
        total += count
    return total


@kernel
def _poisson(rate: float, level: float) -> int:
    count, chance = 0, math.exp(-rate)
    while level >= chance and count < MOST_AT_ONCE:
        level -= chance
        count += 1
        chance *= rate / count
    return count


@kernel
def _on_off(link: Record, tally: Record, level: float, renewal: float) -> int:
    """Draw the source's state anew just so often that a burst ends with chance ``1 / burst``."""
    if tally.slot == 0 or renewal * tally.burst * (1 - link.arrival_rate) < 1:
        link.is_on = level < link.arrival_rate
    return int(link.is_on)
