"""The ledger: when each waiting packet came, whose it is, and how many hops it has made.

Each queue is a linked list of *runs*, oldest first. A run stands for packets that are alike, so
the cost of a move does not grow with its packets. Whatever takes packets out of a queue takes them
out of its list too, and so the ledger stays right.

The memory is limited to `MOST_RUNS`. Beyond that, runs that came at about the same time are merged
into one, which has their mean time and their mean hops.
"""

from typing import NamedTuple

import numpy as np

from ..network.instance import Instance
from ..support.arrays import NONE, Indices, Ints, Records, record_type
from ..support.jit import kernel

DELIVERED, IN_FLIGHT = OTHER_LISTS = -1, -2
"""Two more lists beside the queues: the last slot's deliveries, and packets between two queues."""
FIRST_QUEUE = len(OTHER_LISTS)

LEAST_RUNS, MOST_RUNS = 2**16, 2**22
RUNS_PER_QUEUE = 64  # A network with very many queues may exceed `MOST_RUNS` by this.
FINEST = 2**-12

RUN = record_type(
    packets=np.int64,
    came=np.float64,  # the slot in which they entered the network
    hops=np.float64,
    source=np.uint32,  # their flow, or without flows their link
    behind=np.uint32,  # the next run of the list, or NONE
)
POOL = record_type(
    free=np.uint32,  # the first of the runs that have been given back, which are a list too
    fresh=np.uint32,  # the first run that has never been used
    used=np.int64,
    delivered=np.int64,  # those among the used runs that are in `DELIVERED`
    most=np.int64,
    tolerance=np.float64,  # runs are merged if their ages differ by at most this share
)
MARK = record_type(queue=np.int64, run=np.uint32)


class Ledger(NamedTuple):
    """All lists. The first entries of ``runs`` hold no packets: each stands in front of a list."""

    runs: Records
    last: Indices  # by list
    pool: Records  # one record
    listed: Indices  # working memory, by source
    marks: Records  # the same


def make_ledger(instance: Instance, queues: Ints, slot: int, slots: int) -> Ledger:
    """Start a ledger before ``slot``, in an episode of ``slots`` slots."""
    lists, sources = FIRST_QUEUE + len(queues), len(instance.traffic)
    per_slot = sources + 3 * instance.network.num_links  # A transfer can split a run three times.
    most = max(min(slots * per_slot, MOST_RUNS), LEAST_RUNS, RUNS_PER_QUEUE * len(queues))
    runs = np.empty(lists + most + per_slot, RUN)  # A part takes memory only once it is used.
    runs["behind"][:lists] = NONE
    ledger = Ledger(
        runs,
        last=np.arange(lists, dtype=np.uint32),
        pool=np.array([(NONE, lists, 0, 0, most, FINEST)], POOL),
        listed=np.zeros(sources, dtype=np.uint32),
        marks=np.zeros(sources, MARK),
    )
    _enter_all(ledger, queues, instance.queue_owners(), slot - 1)
    return ledger


@kernel
def first_run(ledger: Ledger, queue: int) -> int:
    """Return the number of a queue's oldest run, or NONE. The others are ``behind`` it."""
    return ledger.runs[_list(queue)].behind


@kernel
def enter(ledger: Ledger, queue: int, source: int, slot: int, packets: int) -> None:
    """Put new packets at the end of a queue."""
    number = _new_run(ledger)
    run = ledger.runs[number]
    run.packets, run.came, run.hops, run.source = packets, slot, 0.0, source
    _append(ledger, queue, number)


@kernel
def move(ledger: Ledger | None, queue: int, target: int, packets: int) -> None:
    """Move a queue's first packets to the end of another list. Leaving a queue is a hop."""
    if ledger is None:
        return
    while packets:
        number = _take(ledger, queue, packets)
        packets -= ledger.runs[number].packets
        ledger.runs[number].hops += queue != IN_FLIGHT
        ledger.pool[0].delivered += target == DELIVERED
        _append(ledger, target, number)


@kernel
def drop(ledger: Ledger | None, queue: int, packets: int) -> None:
    """Forget a list's first packets."""
    if ledger is None:
        return
    while packets:
        number = _take(ledger, queue, packets)
        packets -= ledger.runs[number].packets
        _give_back(ledger, number)


@kernel
def begin_slot(ledger: Ledger | None, slot: int) -> None:
    """Forget the last slot's deliveries, and make sure that there is room."""
    if ledger is None:
        return
    pool, own = ledger.pool[0], _list(DELIVERED)
    ledger.runs[ledger.last[own]].behind = pool.free
    pool.free, pool.used, pool.delivered = ledger.runs[own].behind, pool.used - pool.delivered, 0
    ledger.runs[own].behind, ledger.last[own] = NONE, own
    if pool.used > pool.most:
        _merge_all(ledger, slot)


@kernel
def _list(queue: int) -> np.uint32:
    return np.uint32(queue + FIRST_QUEUE)  # An unsigned index needs no test for a negative.


@kernel
def _enter_all(ledger: Ledger, queues: Ints, owners: Ints, slot: int) -> None:
    for queue, packets in enumerate(queues):
        if packets:
            enter(ledger, queue, owners[queue], slot, packets)


@kernel
def _new_run(ledger: Ledger) -> int:
    pool = ledger.pool[0]
    number, pool.used = pool.free, pool.used + 1
    if number == NONE:
        number, pool.fresh = pool.fresh, pool.fresh + 1
    else:
        pool.free = ledger.runs[number].behind
    return number


@kernel
def _give_back(ledger: Ledger, number: int) -> None:
    pool = ledger.pool[0]
    ledger.runs[number].behind, pool.free, pool.used = pool.free, number, pool.used - 1


@kernel
def _append(ledger: Ledger, queue: int, number: int) -> None:
    own = _list(queue)
    ledger.runs[ledger.last[own]].behind = number
    ledger.runs[number].behind, ledger.last[own] = NONE, number


@kernel
def _take(ledger: Ledger, queue: int, most: int) -> int:
    """Take a list's first run out, or a part of it if it has too many packets."""
    own, number = _list(queue), first_run(ledger, queue)
    if ledger.runs[number].packets <= most:
        _unlink(ledger, own, own, number)
        return number
    part = _new_run(ledger)
    ledger.runs[part] = ledger.runs[number]
    ledger.runs[part].packets = most
    ledger.runs[number].packets -= most
    return part


@kernel
def _unlink(ledger: Ledger, own: np.uint32, before: np.uint32, number: int) -> None:
    ledger.runs[before].behind = ledger.runs[number].behind
    ledger.last[own] = before if ledger.last[own] == number else ledger.last[own]


@kernel
def _merge_all(ledger: Ledger, slot: int) -> None:
    """Merge runs, ever more coarsely, until half of the memory is free."""
    pool = ledger.pool[0]
    while True:
        for mark in ledger.marks:
            mark.queue = DELIVERED
        for queue in range(len(ledger.last) - FIRST_QUEUE):
            _merge(ledger, queue, slot, pool.tolerance)
        if pool.used <= pool.most // 2:
            return
        pool.tolerance *= 2


@kernel
def _merge(ledger: Ledger, queue: int, slot: int, tolerance: float) -> None:
    """Merge each run into the one before it from its source. Above 1, any source will do."""
    before, number = _list(queue), first_run(ledger, queue)
    while number != NONE:
        run = ledger.runs[number]
        mark, behind = ledger.marks[run.source * (tolerance <= 1)], run.behind
        kept = ledger.runs[mark.run if mark.queue == queue else number]
        gap, age = abs(run.came - kept.came), slot - min(run.came, kept.came)
        if mark.queue == queue and gap <= tolerance * age:
            kept.packets += run.packets
            kept.came += (run.came - kept.came) * run.packets / kept.packets
            kept.hops += (run.hops - kept.hops) * run.packets / kept.packets
            _unlink(ledger, _list(queue), before, number)
            _give_back(ledger, number)
        else:
            mark.queue, mark.run, before = queue, number, np.uint32(number)
        number = behind
