"""The delays and hops of the packets that the ledger delivers, in histograms of a fixed size."""

import copy
import math
from typing import NamedTuple

import numpy as np

from ..simulation.ledger import DELIVERED, Ledger, first_run
from ..simulation.scenario import Scenario
from ..support.arrays import NONE, Floats, Ints, Records, record_type
from ..support.jit import kernel
from .declarations import FLOW_CURVES, PERCENTS, Curve, Totals

# Delays below twice this have a bin each. Above, each doubling has this many bins.
FINE_BINS = 1024
MOST_FINE_FLOWS, COARSE_BINS = 500, 16  # More flows get coarser histograms of their own.

SUMS = record_type(packets=np.int64, delay=np.float64, hops=np.float64)


class Delays(NamedTuple):
    """What is known of the packets that have been counted."""

    sums: Records  # by source: a flow, or without flows a link
    histogram: Ints
    by_flow: Ints  # a histogram for each flow
    fine: int  # the bins of those for each doubling


@kernel
def count_packets(delays: Delays, ledger: Ledger, queue: int, slot: int) -> None:
    """Count the packets of one of the ledger's lists, as if they were delivered in ``slot``."""
    number = first_run(ledger, queue)
    while number != NONE:
        run = ledger.runs[number]
        own, delay = delays.sums[run.source], slot - run.came
        own.packets += run.packets
        own.delay += delay * run.packets
        own.hops += run.hops * run.packets
        _add(delays.histogram, FINE_BINS, delay, run.packets)
        if len(delays.by_flow):
            _add(delays.by_flow[run.source], delays.fine, delay, run.packets)
        number = run.behind


@kernel
def count_deliveries(delays: Delays, ledger: Ledger, slot: int) -> None:
    """Count the packets that were delivered in ``slot``, which has just been played."""
    count_packets(delays, ledger, DELIVERED, slot)


@kernel
def _count_waiting(delays: Delays, ledger: Ledger, queues: int, slot: int) -> None:
    for queue in range(queues):
        count_packets(delays, ledger, queue, slot)


@kernel
def _add(histogram: Ints, fine: int, delay: float, packets: int) -> None:
    histogram[np.uint64(min(bin_of(int(delay + 0.5), fine), len(histogram) - 1))] += packets


@kernel
def bin_of(delay: int, fine: int = FINE_BINS) -> int:
    """Return a delay's place in a histogram."""
    doublings = 0
    while delay >= 2 * fine:
        delay, doublings = delay >> 1, doublings + 1
    return doublings * fine + delay


@kernel
def percentile(counts: Ints, packets: int, percent: int, fine: int = FINE_BINS) -> float:
    """Return the least delay that so many percent of the ``packets`` in a histogram are within.

    It is the middle of a bin, and so exact up to 2,047 slots and within 0.05% above.
    """
    within = 0
    for place in range(len(counts) if packets else 0):
        within += counts[place]
        if 100 * within >= percent * packets:
            doublings = max(0, place // fine - 1)
            return ((place - doublings * fine) << doublings) + ((1 << doublings) - 1) / 2
    return math.nan


class DelayMeter:
    """Turns an episode's `Delays` into measures.

    Attributes:
        delays: To be handed to `count_deliveries` after every slot.
    """

    def __init__(self, scenario: Scenario, ledger: Ledger) -> None:
        self._instance, self._ledger = scenario.instance, ledger
        flows = len(scenario.instance.flows or ())
        fine = FINE_BINS if flows <= MOST_FINE_FLOWS else COARSE_BINS
        # An environment can be stepped beyond its last slot. The last bin takes all that is longer.
        longest = max(scenario.slots, 2**20)
        self.delays = Delays(
            sums=np.zeros(len(scenario.arrivals), SUMS),
            histogram=np.zeros(bin_of(longest, FINE_BINS) + 1, dtype=np.int64),
            by_flow=np.zeros((flows, bin_of(longest, fine) + 1), dtype=np.int64),
            fine=fine,
        )
        self.start_frame()

    def start_frame(self) -> None:
        """Note that a frame has ended."""
        self._earlier = self.delays.sums.copy(), self.delays.histogram.copy()

    def frame_values(self) -> dict[str, float]:
        """Return the frame's measures so far, by their names in `Frame`."""
        return self._values_since(*self._earlier)

    def totals(self, slot: int, points: Ints) -> Totals:
        """Return the measures of ``slot`` slots, and the share of delays above each point."""
        values, curves = self._values_since(np.zeros_like(self.delays.sums), 0), {}
        sums = self._with_waiting(slot).sums
        if len(sums := sums[sums["packets"] > 0]):
            means = sums["delay"] / sums["packets"]
            values[f"delay_worst_{self._instance.source_name}"] = float(means.max())
            values["delay_fairness"] = float(means.mean() ** 2 / (means**2).mean())
        if (within := self.delays.histogram.cumsum())[-1]:
            later = within[-1] - within[[bin_of(delay, FINE_BINS) for delay in points.tolist()]]
            curves["delay_tail"] = Curve(points.astype(float), later / within[-1])
        if flows := len(self.delays.by_flow):
            numbers, own = np.arange(flows, dtype=np.float64), self._of_each_flow(slot)
            curves |= {curve: Curve(numbers, own[name]) for name, curve in FLOW_CURVES.items()}
        return Totals(values, curves)

    def smooth_percentile(self, slot: int, percent: int) -> float:
        """Return a percentile of all delays, between whole slots. A waiting packet counts too."""
        counts = self._with_waiting(slot).histogram
        within, wanted = counts.cumsum(), counts.sum() * percent / 100
        if not wanted:
            return math.nan
        place = int(np.searchsorted(within, wanted))
        return percentile(counts, within[-1], percent) - (within[place] - wanted) / counts[place]

    def _values_since(self, sums: Records, histogram: Ints | int) -> dict[str, float]:
        now, counts = self.delays.sums, self.delays.histogram - histogram
        packets, delay, hops = ((now[name] - sums[name]).sum() for name in SUMS.names or ())
        if not packets:
            return {}
        values = {f"delay_p{each}": percentile(counts, packets, each) for each in PERCENTS}
        values["delay_mean"] = float(delay / packets)
        return values | ({"mean_hops": float(hops / packets)} if self._instance.flows else {})

    def _with_waiting(self, slot: int) -> Delays:
        """Return a copy in which each waiting packet counts too, with its age as its delay."""
        delays = copy.deepcopy(self.delays._replace(by_flow=self.delays.by_flow[:0]))
        _count_waiting(delays, self._ledger, self._instance.num_queues, slot)
        return delays

    def _of_each_flow(self, slot: int) -> dict[str, Floats]:
        sums, _, by_flow, fine = self.delays
        pairs = list(zip(by_flow, sums["packets"].tolist(), strict=True))
        packets = np.where(sums["packets"] > 0, sums["packets"], math.nan)
        return {
            "throughput": sums["packets"] / max(slot, 1),
            "delay_mean": sums["delay"] / packets,
            "mean_hops": sums["hops"] / packets,
            **{
                f"delay_p{percent}": np.array([percentile(*each, percent, fine) for each in pairs])
                for percent in PERCENTS
            },
        }
