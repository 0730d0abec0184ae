"""The packets that arrive in a slot, under each arrival process."""

import numpy as np

from ..support.arrays import Ints, Record, Records, record_type
from ..support.jit import kernel
from .blocks import Blocks
from .streams import happens, poisson, subkey, uniform

BERNOULLI, POISSON, ON_OFF, OWN = range(4)
KINDS = {"bernoulli": BERNOULLI, "poisson": POISSON, "on-off": ON_OFF, "own": OWN}
SOURCE = record_type(arrival_rate=np.float64, is_on=np.bool_)


@kernel
def draw_arrivals(
    fresh: Ints,
    sources: Records,
    thresholds: Ints,
    settings: Record,
    tally: Record,
    blocks: Blocks | None,
) -> None:
    """Write each source's new packets to ``fresh``. Call it for one slot after another."""
    if blocks is not None and settings.process == OWN:
        for index in range(len(fresh)):
            fresh[index] = int(blocks.fresh[tally.row, index])
        return
    key = subkey(tally.arrival_key, tally.slot)
    if settings.process == BERNOULLI:  # In a loop of its own, which the compiler can vectorize.
        for index in range(len(fresh)):
            fresh[index] = happens(key, index, thresholds[index])
        return
    for index, source in enumerate(sources):
        if settings.process == POISSON:
            fresh[index] = poisson(key, index, source.arrival_rate)
            continue
        # The state is drawn anew just so often that a burst ends with chance 1 / burst.
        renewal = uniform(key, len(sources) + index)
        if tally.slot == 0 or renewal * settings.burst * (1 - source.arrival_rate) < 1:
            source.is_on = uniform(key, index) < source.arrival_rate
        fresh[index] = source.is_on
