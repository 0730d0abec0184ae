"""Each routed packet's delay and hops, from end to end. Every queue is first come, first served.

Unlike a link's queue, a node's mixes several flows. So each waiting packet has a record, and the
memory grows with the backlog.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..measures.declarations import FLOW_CURVES, PERCENTS, Curve, Totals
from ..measures.delay import (
    FINE_BINS,
    Delays,
    bin_of,
    count_delay,
    forget_frame,
    make_delays,
    percentile,
)
from ..support.arrays import NONE, Floats, Indices, Ints, Records, record_type
from ..support.jit import kernel
from .arrivals import MOST_AT_ONCE, POISSON
from .probe import delay_totals, frame_delays, spread_points
from .routing import RoutedSimulation

if TYPE_CHECKING:
    from .scenario import Scenario

PACKET = record_type(came=np.int64, flow=np.uint32, hops=np.uint32, behind=np.uint32)
POOL = record_type(
    free=np.uint32,  # the first of the unused records, which are a list through `behind`
    frame_hops=np.int64,
)
LEAST_SPARE, LEAST_STRETCH = 2**16, 32  # Unused records, and the slots that they must last for.
MOST_FINE_FLOWS, COARSE_BINS = 500, 16  # More flows get coarser histograms of their own.


class Journeys(NamedTuple):
    """The waiting packets, as a list for each queue, and what is known of the delivered ones."""

    delays: Delays  # by flow
    packets: Records
    pool: Records  # one record
    first: Indices  # by queue
    last: Indices
    hops: Ints  # by flow, summed over its delivered packets
    by_flow: Ints  # a histogram of delays for each flow
    fine: int


@kernel
def follow_packets(notes: Journeys, state: RoutedSimulation) -> None:
    """Repeat the last slot's hops and arrivals with the packets' records."""
    slot, pool = state.tally[0].slot - 1, notes.pool[0]
    if forget_frame(notes.delays, state.tally[0]):
        pool.frame_hops = 0
    for hop in state.hops:
        if hop.source == NONE:
            break
        number = notes.first[hop.source]
        packet = notes.packets[number]
        notes.first[hop.source], packet.hops = packet.behind, packet.hops + 1
        if hop.target != NONE:
            _append(notes, hop.target, number)
            continue
        delay, bins = slot - packet.came, notes.by_flow[packet.flow]
        count_delay(notes.delays, packet.flow, delay)
        bins[min(bin_of(delay, notes.fine), len(bins) - 1)] += 1
        notes.hops[packet.flow] += packet.hops
        pool.frame_hops += packet.hops
        packet.behind, packet.flow, pool.free = pool.free, NONE, number
    for flow, queue in enumerate(state.first_queues):
        for _ in range(state.fresh[flow]):
            _enter(notes, queue, flow, slot)


@kernel
def _enter(notes: Journeys, queue: int, flow: int, slot: int) -> None:
    number = notes.pool[0].free
    packet = notes.packets[number]
    notes.pool[0].free, packet.came, packet.flow, packet.hops = packet.behind, slot, flow, 0
    _append(notes, queue, number)


@kernel
def _append(notes: Journeys, queue: int, number: int) -> None:
    if notes.first[queue] == NONE:
        notes.first[queue] = number
    else:
        notes.packets[notes.last[queue]].behind = number
    notes.last[queue], notes.packets[number].behind = number, NONE


@kernel
def _enter_waiting(notes: Journeys, state: RoutedSimulation, owners: Ints) -> None:
    for queue, waiting in enumerate(state.queues):
        for _ in range(waiting):
            _enter(notes, queue, owners[queue], state.tally[0].slot - 1)


class JourneyProbe:
    """Does for flows what `Probe` does for links. Live regret is left undefined."""

    def __init__(self, scenario: "Scenario", simulation: RoutedSimulation, regret: bool) -> None:
        self.simulation, self._points = simulation, spread_points(scenario.slots)
        flows, queues = len(simulation.fresh), len(simulation.queues)
        is_poisson = simulation.tally[0]["process"] == POISSON
        self._most_arrivals = flows * (MOST_AT_ONCE if is_poisson else 1)
        fine = FINE_BINS if flows <= MOST_FINE_FLOWS else COARSE_BINS
        pool = np.zeros(1, POOL)
        pool["free"] = NONE
        self.notes = Journeys(
            make_delays(flows, scenario.slots),
            np.zeros(0, PACKET),
            pool,
            first=np.full(queues, NONE, dtype=np.uint32),
            last=np.zeros(queues, dtype=np.uint32),
            hops=np.zeros(flows, dtype=np.int64),
            by_flow=np.zeros((flows, bin_of(max(scenario.slots, 2**20), fine) + 1), np.int64),
            fine=fine,
        )
        self.catch_up()
        _enter_waiting(self.notes, simulation, _owners(simulation))

    def catch_up(self) -> float:
        """Make room for more packets. Return the slot by which this must be called again."""
        tally, old = self.simulation.tally[0], self.notes.packets
        wanted = int(tally["backlog"]) + max(LEAST_SPARE, LEAST_STRETCH * self._most_arrivals)
        if len(old) < wanted:
            more = np.zeros(wanted * 3 // 2 - len(old), PACKET)
            more["flow"], more["behind"] = NONE, np.arange(len(old), len(old) + len(more)) + 1
            more["behind"][-1], self.notes.pool["free"] = self.notes.pool[0]["free"], len(old)
            self.notes = self.notes._replace(packets=np.concatenate([old, more]))
        spare = len(self.notes.packets) - int(tally["backlog"])
        return int(tally["slot"]) + spare // self._most_arrivals

    def frame_values(self) -> dict[str, float]:
        """Return the frame's measures so far, by their names in `Frame`."""
        values, delivered = frame_delays(self.notes.delays), self.notes.delays.frame.sum()
        hops = self.notes.pool[0]["frame_hops"]
        return values | ({"mean_hops": float(hops / delivered)} if delivered else {})

    def start_frame(self) -> None:
        """Note that a frame has ended. The kernel sees that by itself."""

    def totals(self) -> Totals:
        """Return the measures and curves of the whole episode."""
        notes, slot = self.notes, int(self.simulation.tally[0]["slot"])
        flows, waiting = notes.delays.owners, notes.packets[notes.packets["flow"] != NONE]
        delivered = flows["departures"]
        packets = delivered + np.bincount(waiting["flow"], minlength=len(flows))
        sums = flows["delay_sum"] + np.bincount(waiting["flow"], slot - waiting["came"], len(flows))
        means = sums[packets > 0] / packets[packets > 0]
        values, curves = delay_totals(notes.delays, means, self._points, "delay_worst_flow")
        if delivered.any():
            values = {**values, "mean_hops": float(notes.hops.sum() / delivered.sum())}
        each = np.where(delivered > 0, delivered, math.nan)
        own: dict[str, Floats] = {
            "throughput": delivered / max(slot, 1),
            "delay_mean": flows["delay_sum"] / each,
            **{f"delay_p{percent}": self._percentiles(percent) for percent in PERCENTS},
            "mean_hops": notes.hops / each,
        }
        numbers = np.arange(len(flows), dtype=np.float64)
        by_flow = {curve: Curve(numbers, own[name]) for name, curve in FLOW_CURVES.items()}
        return Totals(values, {**curves, **by_flow})

    def _percentiles(self, percent: int) -> Floats:
        pairs = zip(
            self.notes.by_flow, self.notes.delays.owners["departures"].tolist(), strict=True
        )
        return np.array(
            [percentile(bins, count, percent, self.notes.fine) for bins, count in pairs]
        )


def _owners(state: RoutedSimulation) -> Ints:
    """Choose a flow for the packets that wait in each queue when measuring starts."""
    nodes, width = state.is_sink.shape
    owners = np.zeros(width, dtype=np.int64)
    owners[state.first_queues % width] = np.arange(len(state.first_queues))
    owners = np.tile(owners, nodes)
    owners[state.first_queues] = np.arange(len(state.first_queues))
    return owners
