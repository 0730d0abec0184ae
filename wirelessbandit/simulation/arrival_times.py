"""When each link's oldest packet came, in memory that does not grow with the queues.

Recent Bernoulli arrivals are kept as one bit for each link and slot. All others are drawn a second
time when their packet leaves, since they are a function of the seed, the slot and the link.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Ints, Records, record_type
from ..support.jit import kernel
from .arrivals import BERNOULLI, draw_arrivals
from .streams import happens, subkey
from .transition import Simulation

BLOCK = 64  # The slots whose arrivals at one link share a word.
MOST_WORDS = 2**18
# The powers of two in a word all leave different remainders when they are divided by 67.
_BIT_NUMBERS = np.zeros(67, dtype=np.int64)
_BIT_NUMBERS[[2**bit % 67 for bit in range(BLOCK)]] = range(BLOCK)

HEAD = record_type(
    came=np.int64,  # the slot in which the next packets to leave came
    packets=np.int64,  # how many of that slot are left
    block=np.int64,  # the last block that was drawn a second time
    word=np.uint64,  # its arrivals
    arrival_rate=np.float64,
    is_on=np.bool_,
)


class ArrivalTimes(NamedTuple):
    """Where each link's queue begins, and the recent arrivals."""

    heads: Records
    queues: Ints  # after the last slot, minus the packets that have been taken since
    words: NDArray[np.uint64]  # by block and link; the latest blocks take turns with the rows


def make_arrival_times(simulation: Simulation, slots: int) -> ArrivalTimes:
    """Start to follow a simulation. The packets that wait now count as having come last slot."""
    heads = np.zeros(len(simulation.queues), HEAD)
    heads["came"], heads["block"] = simulation.tally[0]["slot"] - 1, -1
    heads["packets"] = simulation.queues
    for name in ("arrival_rate", "is_on"):
        heads[name] = simulation.links[name]
    most = min(MOST_WORDS // len(heads), 2 * slots // BLOCK)
    words = np.zeros((2 ** (max(most, 1).bit_length() - 1), len(heads)), dtype=np.uint64)
    return ArrivalTimes(heads, simulation.queues.copy(), words)


@kernel
def note_arrivals(times: ArrivalTimes, simulation: Simulation) -> None:
    """Keep the arrivals of the slot just played. Take the packets that left in it first."""
    slot = simulation.tally[0].slot - 1
    words, bit = times.words[_row(times, slot // BLOCK)], np.uint64(slot % BLOCK)
    earlier = (np.uint64(1) << bit) - np.uint64(1)
    for link in range(len(words)):
        arrives = np.uint64(simulation.queues[link] - times.queues[link])
        words[link] = (words[link] & earlier) | (arrives << bit)
        times.queues[link] = simulation.queues[link]


@kernel
def take_packet(times: ArrivalTimes, link: int, simulation: Simulation) -> int:
    """Return the slot in which a link's oldest packet came, and move on to the next."""
    head, tally = times.heads[link], simulation.tally[0]
    while not head.packets:
        slot = head.came + 1
        if tally.process != BERNOULLI:
            head.came, head.packets = slot, draw_arrivals(times.heads, link, tally, slot)
            continue
        later = _word(times, link, slot // BLOCK, simulation) >> np.uint64(slot % BLOCK)
        if later:
            lowest = later & ~(later - np.uint64(1))
            head.came, head.packets = slot + _BIT_NUMBERS[lowest % np.uint64(67)], 1
        else:
            head.came = slot | (BLOCK - 1)  # The block's last slot.
    head.packets -= 1
    times.queues[link] -= 1
    return head.came


@kernel
def _row(times: ArrivalTimes, block: int) -> np.uint64:
    return np.uint64(block & (len(times.words) - 1))  # The number of rows is a power of two.


@kernel
def _word(times: ArrivalTimes, link: int, block: int, simulation: Simulation) -> np.uint64:
    """Return a link's Bernoulli arrivals in a block of slots."""
    head, tally = times.heads[link], simulation.tally[0]
    if (tally.slot - 1) // BLOCK - block < len(times.words):
        return times.words[_row(times, block), link]
    if head.block != block:
        word, threshold = np.uint64(0), simulation.arrival_thresholds[link]
        for bit in range(BLOCK):
            arrives = happens(subkey(tally.arrival_key, block * BLOCK + bit), link, threshold)
            word |= np.uint64(arrives) << np.uint64(bit)
        head.block, head.word = block, word
    return head.word
