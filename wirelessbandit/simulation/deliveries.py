"""What the ledger keeps of the packets that have left: sums, and histograms of their delays."""

from typing import NamedTuple

import numpy as np

from ..network.instance import Instance
from ..support.arrays import Ints, Records, record_type
from ..support.jit import kernel

# Delays below twice this have a bin each. Above, each doubling has this many bins.
FINE_BINS = 1024
MOST_FINE_FLOWS, COARSE_BINS = 500, 16  # More flows get coarser histograms of their own.

SUMS = record_type(packets=np.float64, delay=np.float64, hops=np.float64)


class Deliveries(NamedTuple):
    """What is kept of the packets that have been counted: sums, and histograms of a fixed size."""

    sums: Records  # by source
    lost: Records  # the same of dropped packets, whose delay is their age
    histogram: Ints  # of the delays
    by_flow: Ints  # such a histogram for each flow
    fine: int  # its bins for each doubling


def make_deliveries(instance: Instance, slots: int) -> Deliveries:
    """Start to count the packets of an episode of so many slots."""
    flows = len(instance.sources.flows)
    fine = FINE_BINS if flows <= MOST_FINE_FLOWS else COARSE_BINS
    # An environment can be stepped beyond its last slot. The last bin takes all that is longer.
    longest = max(slots, 2**20)
    return Deliveries(
        sums=np.zeros(len(instance.traffic), SUMS),
        lost=np.zeros(len(instance.traffic), SUMS),
        histogram=np.zeros(bin_of(longest, FINE_BINS) + 1, dtype=np.int64),
        by_flow=np.zeros((flows, bin_of(longest, fine) + 1), dtype=np.int64),
        fine=fine,
    )


@kernel
def count_packets(
    deliveries: Deliveries, packets: int, source: int, delay: int, hops: float
) -> None:
    """Count packets that are alike."""
    own = deliveries.sums[source]
    own.packets += packets
    own.delay += float(delay) * packets
    own.hops += hops * packets
    _add_delay(deliveries.histogram, FINE_BINS, delay, packets)
    if len(deliveries.by_flow):
        _add_delay(deliveries.by_flow[source], deliveries.fine, delay, packets)


@kernel
def _add_delay(histogram: Ints, fine: int, delay: int, packets: int) -> None:
    histogram[np.uint64(min(bin_of(delay, fine), len(histogram) - 1))] += packets


@kernel
def bin_of(delay: int, fine: int) -> int:
    """Return a delay's place in a histogram."""
    doublings = 0
    while delay >= 2 * fine:
        delay, doublings = delay >> 1, doublings + 1
    return doublings * fine + delay
