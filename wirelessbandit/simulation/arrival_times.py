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
from .slot import BLOCK, Simulation
from .streams import happens, subkey

MOST_WORDS = 2**17
# The powers of two in a word all leave different remainders when they are divided by 37.
_BIT_NUMBERS = np.zeros(37, dtype=np.int64)
_BIT_NUMBERS[[2**bit % 37 for bit in range(BLOCK)]] = range(BLOCK)

HEAD = record_type(
    came=np.int64,  # the slot in which the next packets to leave came
    packets=np.int64,  # how many of that slot are left
    block=np.int64,  # the last block that was drawn a second time
    word=np.int64,  # its arrivals
    arrival_rate=np.float64,
    is_on=np.bool_,
)


class ArrivalTimes(NamedTuple):
    """Where each link's queue begins, and the recent arrivals."""

    heads: Records
    parities: Ints  # the last bit of each queue's length, in each of the latest slots
    words: NDArray[np.uint32]  # by block and link; the latest blocks take turns with the rows


def make_arrival_times(simulation: Simulation) -> ArrivalTimes:
    """Start to follow a simulation. The packets that wait now count as having come last slot."""
    heads = np.zeros(len(simulation.queues), HEAD)
    heads["came"], heads["block"] = simulation.tally[0]["slot"] - 1, -1
    heads["packets"] = simulation.queues
    for name in ("arrival_rate", "is_on"):
        heads[name] = simulation.links[name]
    rows = 2 ** (max(MOST_WORDS // len(heads), 1).bit_length() - 1)
    words = np.zeros((rows, len(heads)), dtype=np.uint32)
    return ArrivalTimes(heads, (simulation.queues & 1) << BLOCK, words)


@kernel
def note_queues(times: ArrivalTimes, queues: Ints) -> None:
    """Take note of the slot just played. Its parity goes to bit `BLOCK`, and the rest move down."""
    for link in range(len(queues)):
        times.parities[link] = (times.parities[link] >> 1) | ((queues[link] & 1) << BLOCK)


@kernel
def keep_arrivals(times: ArrivalTimes, link: int, start: int, simulation: Simulation) -> None:
    """Keep a link's Bernoulli arrivals from the slot ``start`` on, which is in the current block.

    A queue's parity changes if a packet came or left, but not if both happened.
    """
    parities, slots = times.parities[link], simulation.tally[0].slot - start
    changes = ((parities ^ (parities >> 1)) >> (BLOCK - slots)) & ((1 << slots) - 1)
    earlier = (1 << (start % BLOCK)) - 1
    new = (changes << (start % BLOCK)) ^ (simulation.links[link].sent & ~earlier)
    row = _row(times, start // BLOCK)
    times.words[row, link] = (times.words[row, link] & earlier) | new


@kernel
def lowest_bit(word: int) -> int:
    """Return the number of the lowest bit that is set in a word."""
    return _BIT_NUMBERS[np.uint32(word & -word) % np.uint32(len(_BIT_NUMBERS))]


@kernel
def take_packet(times: ArrivalTimes, link: int, simulation: Simulation) -> int:
    """Return the slot in which a link's oldest packet came, and move on to the next."""
    head, tally = times.heads[link], simulation.tally[0]
    while not head.packets:
        slot = head.came + 1
        if tally.process != BERNOULLI:
            head.came, head.packets = slot, draw_arrivals(times.heads, link, tally, slot)
            continue
        later = _word(times, link, slot // BLOCK, simulation) >> (slot % BLOCK)
        if later:
            head.came, head.packets = slot + lowest_bit(later), 1
        else:
            head.came = slot | (BLOCK - 1)  # The block's last slot.
    head.packets -= 1
    return head.came


@kernel
def _row(times: ArrivalTimes, block: int) -> np.uint64:
    return np.uint64(block & (len(times.words) - 1))  # The number of rows is a power of two.


@kernel
def _word(times: ArrivalTimes, link: int, block: int, simulation: Simulation) -> int:
    """Return a link's Bernoulli arrivals in a block of slots."""
    head, tally = times.heads[link], simulation.tally[0]
    if (tally.slot - 1) // BLOCK - block < len(times.words):
        return times.words[_row(times, block), link]
    if head.block != block:
        word, threshold = 0, simulation.arrival_thresholds[link]
        for bit in range(BLOCK):
            arrives = happens(subkey(tally.arrival_key, block * BLOCK + bit), link, threshold)
            word |= arrives << bit
        head.block, head.word = block, word
    return head.word
