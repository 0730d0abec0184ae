"""Each packet's delay, first come first served, in histograms of a fixed size."""

import math
from typing import NamedTuple

import numpy as np

from ..simulation.arrival_times import (
    ArrivalTimes,
    keep_arrivals,
    lowest_bit,
    note_queues,
    take_packet,
)
from ..simulation.slot import BLOCK, Simulation
from ..support.arrays import Floats, Ints, Record, Records, record_type
from ..support.jit import kernel

# Delays below twice this have a bin each. Above, each doubling has this many bins.
FINE_BINS = 1024

OWNER = record_type(departures=np.int64, delay_sum=np.float64)  # of a link or a flow
SUMS = record_type(
    delay_sum=np.float64,  # of the frame
    top=np.int64,  # the frame's highest bin
    counted=np.int64,  # the slots whose departures from links have been counted
)


class Delays(NamedTuple):
    """The delays so far: their sums by link or flow, and their histograms."""

    owners: Records
    frame: Ints
    episode: Ints
    sums: Records  # one record


def make_delays(owners: int, slots: int) -> Delays:
    """Start to count the delays of so many links or flows."""
    # An environment can be stepped beyond its last slot. The last bin takes all that is longer.
    frame, episode = np.zeros((2, bin_of(max(slots, 2**20)) + 1), dtype=np.int64)
    return Delays(np.zeros(owners, OWNER), frame, episode, np.zeros(1, SUMS))


@kernel
def time_departures(delays: Delays, times: ArrivalTimes, simulation: Simulation) -> None:
    """Take note of the slot just played. Counting a block at a time is faster than slot by slot."""
    tally = simulation.tally[0]
    forget_frame(delays, tally)
    note_queues(times, simulation.queues)
    if (tally.slot % BLOCK == 0) | (tally.frame_slot == 0):
        count_departures(delays, times, simulation)


@kernel
def count_departures(delays: Delays, times: ArrivalTimes, simulation: Simulation) -> None:
    """Count the delays of the packets that have left since the last call."""
    start, delays.sums[0].counted = delays.sums[0].counted, simulation.tally[0].slot
    for link in range(len(simulation.links)):
        keep_arrivals(times, link, start, simulation)
        sent = np.int64(simulation.links[link].sent) >> (start % BLOCK)
        while sent:
            left = start + lowest_bit(sent)
            count_delay(delays, link, left - take_packet(times, link, simulation))
            sent &= sent - 1


@kernel
def forget_frame(delays: Delays, tally: Record) -> bool:
    """Clear the last frame's counts if the slot just played began a new one, and say if it did."""
    is_first = tally.frame_slot == 1 or tally.frame_length == 1
    if is_first:
        delays.frame[: delays.sums[0].top + 1] = 0
        delays.sums[0].delay_sum = delays.sums[0].top = 0
    return is_first


@kernel
def count_delay(delays: Delays, owner: int, delay: int) -> None:
    """Count a delivered packet of a link, or of a flow."""
    own, sums = delays.owners[owner], delays.sums[0]
    own.departures += 1
    own.delay_sum += delay
    sums.delay_sum += delay
    place = np.uint64(min(bin_of(delay), len(delays.frame) - 1))
    delays.frame[place] += 1
    delays.episode[place] += 1
    sums.top = max(sums.top, np.int64(place))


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


def link_delays(delays: Delays, times: ArrivalTimes, simulation: Simulation) -> Floats:
    """Return the mean delay of each link that has had a packet. A waiting one counts as its age."""
    links = _with_ages(delays, times, simulation).owners
    packets = links["departures"] + simulation.queues
    return links["delay_sum"][packets > 0] / packets[packets > 0]


def smooth_percentile(
    delays: Delays, times: ArrivalTimes, simulation: Simulation, percent: int
) -> float:
    """Return a percentile of all packets' delays, between whole slots. A waiting one counts too."""
    counts = _with_ages(delays, times, simulation).episode
    within, wanted = counts.cumsum(), counts.sum() * percent / 100
    if not wanted:
        return math.nan
    place = int(np.searchsorted(within, wanted))
    return percentile(counts, within[-1], percent) - (within[place] - wanted) / counts[place]


def _with_ages(delays: Delays, times: ArrivalTimes, simulation: Simulation) -> Delays:
    """Return a copy in which each waiting packet counts as its age."""
    copy = delays._replace(owners=delays.owners.copy(), episode=delays.episode.copy())
    times = times._replace(heads=times.heads.copy())
    _add_ages(copy.owners, copy.episode, times, simulation)
    return copy


@kernel
def _add_ages(links: Records, counts: Ints, times: ArrivalTimes, simulation: Simulation) -> None:
    for link in range(len(links)):
        head, waiting = times.heads[link], simulation.queues[link]
        while waiting:
            age = simulation.tally[0].slot - take_packet(times, link, simulation)
            alike = min(head.packets + 1, waiting)  # An initial queue can be huge.
            links[link].delay_sum += float(age) * alike
            counts[min(bin_of(age), len(counts) - 1)] += alike
            head.packets, waiting = 0, waiting - alike
