"""Each packet's delay, first come first served, in memory that does not grow with the queues.

No arrival time is stored. Arrivals are a function of the seed, the slot and the link, so each link
draws its own a second time, as far as the packet that leaves.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import NONE, Floats, Ints, Record, Records, record_type
from ..support.jit import kernel
from .arrivals import BERNOULLI, draw_arrivals
from .streams import happens, subkey
from .transition import Simulation

# Delays below twice this have a bin each. Above, each doubling has this many bins.
FINE_BINS = 1024
BLOCK = 64
# The powers of two in a block all leave different remainders when they are divided by 67.
_BIT_NUMBERS = np.zeros(67, dtype=np.int64)
_BIT_NUMBERS[[2**bit % 67 for bit in range(BLOCK)]] = range(BLOCK)

HEAD = record_type(
    came=np.int64,  # the slot in which the next packets to leave came
    packets=np.int64,  # how many of that slot are left
    block=np.int64,  # the last slot whose arrivals have been drawn
    marks=np.uint64,  # a bit for each of the BLOCK slots up to it that still has a packet
    arrival_rate=np.float64,
    is_on=np.bool_,
    departures=np.int64,
    delay_sum=np.float64,
)
SUMS = record_type(delay_sum=np.float64, top=np.int64)  # of the frame; top is its highest bin


class Delays(NamedTuple):
    """Where each link's queue begins, and histograms of the delays so far."""

    heads: Records
    frame: Ints
    episode: Ints
    sums: Records  # one record


def blank_delays(heads: int, slots: int) -> Delays:
    """Allocate the histograms, and a head for each link or flow."""
    # An environment can be stepped beyond its last slot. The last bin takes all that is longer.
    frame, episode = np.zeros((2, bin_of(max(slots, 2**20)) + 1), dtype=np.int64)
    return Delays(np.zeros(heads, HEAD), frame, episode, np.zeros(1, SUMS))


def make_delays(simulation: Simulation, slots: int) -> Delays:
    """Start measuring. The packets that wait now count as having come in the last slot."""
    delays = blank_delays(len(simulation.queues), slots)
    delays.heads["came"] = delays.heads["block"] = simulation.tally[0]["slot"] - 1
    delays.heads["packets"] = simulation.queues
    for name in ("arrival_rate", "is_on"):
        delays.heads[name] = simulation.links[name]
    return delays


@kernel
def time_departures(delays: Delays, simulation: Simulation) -> None:
    """Count the delays of the packets that left in the slot just played."""
    tally = simulation.tally[0]
    forget_frame(delays, tally)
    for link in simulation.delivered:
        if link == NONE:
            break
        count_delay(delays, link, tally.slot - 1 - _take_packet(delays.heads, link, simulation))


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
    head, sums = delays.heads[owner], delays.sums[0]
    head.departures += 1
    head.delay_sum += delay
    sums.delay_sum += delay
    place = np.uint64(min(bin_of(delay), len(delays.frame) - 1))
    delays.frame[place] += 1
    delays.episode[place] += 1
    sums.top = max(sums.top, np.int64(place))


@kernel
def _take_packet(heads: Records, link: int, simulation: Simulation) -> int:
    """Return the slot in which a link's oldest packet came, and move on to the next."""
    head, tally = heads[link], simulation.tally[0]
    while not head.packets:
        if tally.process == BERNOULLI:
            _find_arrival(head, link, tally, simulation.arrival_thresholds[link])
        else:
            head.came += 1
            head.packets = draw_arrivals(heads, link, tally, head.came)
    head.packets -= 1
    return head.came


@kernel
def _find_arrival(head: Record, link: int, tally: Record, threshold: int) -> None:
    """Draw Bernoulli arrivals a block at a time, which the compiler can vectorize."""
    marks = head.marks
    while not marks:
        for offset in range(BLOCK):
            arrives = happens(subkey(tally.arrival_key, head.block + 1 + offset), link, threshold)
            marks |= np.uint64(arrives) << np.uint64(offset)
        head.block += BLOCK
    head.marks = marks & (marks - np.uint64(1))
    lowest = _BIT_NUMBERS[(marks ^ head.marks) % np.uint64(len(_BIT_NUMBERS))]
    head.came, head.packets = head.block - BLOCK + 1 + lowest, 1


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


def link_delays(delays: Delays, simulation: Simulation) -> Floats:
    """Return the mean delay of each link that has had a packet. A waiting one counts as its age."""
    heads = _with_ages(delays, simulation).heads
    packets = heads["departures"] + simulation.queues
    return heads["delay_sum"][packets > 0] / packets[packets > 0]


def smooth_percentile(delays: Delays, simulation: Simulation, percent: int) -> float:
    """Return a percentile of all packets' delays, between whole slots. A waiting one counts too."""
    counts = _with_ages(delays, simulation).episode
    within, wanted = counts.cumsum(), counts.sum() * percent / 100
    if not wanted:
        return math.nan
    place = int(np.searchsorted(within, wanted))
    return percentile(counts, within[-1], percent) - (within[place] - wanted) / counts[place]


def _with_ages(delays: Delays, simulation: Simulation) -> Delays:
    """Return a copy in which each waiting packet counts as its age."""
    copy = delays._replace(heads=delays.heads.copy(), episode=delays.episode.copy())
    _add_ages(copy.heads, copy.episode, simulation)
    return copy


@kernel
def _add_ages(heads: Records, counts: Ints, simulation: Simulation) -> None:
    for link, waiting in enumerate(simulation.queues):
        head = heads[link]
        while waiting:
            age = simulation.tally[0].slot - _take_packet(heads, link, simulation)
            alike = min(head.packets + 1, waiting)  # An initial queue can be huge.
            head.delay_sum += float(age) * alike
            counts[min(bin_of(age), len(counts) - 1)] += alike
            head.packets, waiting = 0, waiting - alike
