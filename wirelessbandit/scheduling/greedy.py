"""Greedy maximal scheduling: take links in order, and skip those that would interfere."""

from typing import NamedTuple

import numpy as np

from ..network.graph import Network
from ..network.interference import Medium, claim, crowding, make_medium, release_all
from ..support.arrays import NONE, Bools, Floats, Indices, Ints
from ..support.jit import kernel

RUN = 32  # Runs of so many links are sorted, and then merged.


class Greedy(NamedTuple):
    """Working memory for the schedules of this module."""

    medium: Medium
    order: Indices  # all links, by the last weights
    waiting: Indices
    spare: Indices
    run: Floats = np.zeros(RUN)  # The default is for the pickles of the first release.


def make_greedy(network: Network) -> Greedy:
    """Allocate what greedy scheduling needs on ``network``."""
    order = np.arange(network.num_links, dtype=np.uint32)
    return Greedy(make_medium(network), order, order.copy(), order.copy(), np.zeros(RUN))


@kernel
def greedy_schedule(greedy: Greedy, weights: Floats, schedule: Bools) -> None:
    """Schedule links from the heaviest down, in O(L log L).

    Ties go to the lower link number, and links without a positive weight stay silent.
    """
    for start in range(0, len(weights), RUN):  # The last slot's order is often nearly right.
        _insertion_sort(greedy.order[start : start + RUN], weights)
    _merge_runs(greedy.order, greedy.spare, weights)
    release_all(greedy.medium)
    for link in greedy.order:
        schedule[link] = weights[link] > 0 and _take(greedy.medium, link)


@kernel
def priority_schedule(greedy: Greedy, priorities: Floats, queues: Ints, schedule: Bools) -> None:
    """Schedule the links that hold packets, from the highest priority down.

    Ties go to the lower link number. Only the order of the priorities counts, not their sign.
    """
    count = np.uint64(0)
    for link in range(len(queues)):
        greedy.waiting[count] = link  # It stays only if it waits, which takes no branch.
        count += np.uint64(queues[link] > 0)
    waiting = greedy.waiting[:count]
    for start in range(0, len(waiting), RUN):
        _rank_sort(greedy, waiting[start : start + RUN], priorities)
    _merge_runs(waiting, greedy.spare, priorities)
    release_all(greedy.medium)
    schedule[:] = False
    for position in range(count):
        link = greedy.waiting[position]
        schedule[link] = _take(greedy.medium, link)


@kernel
def maximal_schedule(greedy: Greedy, first: int, start: int, schedule: Bools) -> None:
    """Schedule ``first``, then every link that still fits, going round from link ``start``."""
    release_all(greedy.medium)
    claim(greedy.medium, first)
    link = start % len(schedule)
    for _ in range(len(schedule)):
        schedule[link] = link == first or _take(greedy.medium, link)
        link = 0 if link + 1 == len(schedule) else link + 1


@kernel
def _take(medium: Medium, link: int) -> bool:
    free = crowding(medium, link) == 0
    claim(medium, link, free)  # No processor could predict a branch here.
    return free


@kernel
def _precedes(weights: Floats, link: int, other: int) -> bool:
    return (weights[link] > weights[other]) | ((weights[link] == weights[other]) & (link < other))


@kernel
def _merge_runs(order: Indices, spare: Indices, weights: Floats) -> None:
    """Finish a merge sort. numba's own sorts allocate, and cannot start from an order."""
    links, width = len(order), RUN
    while width < links:
        for start in range(0, links - width, 2 * width):
            _merge(order[start : start + 2 * width], width, spare, weights)
        width *= 2


@kernel
def _insertion_sort(order: Indices, weights: Floats) -> None:
    one = np.uint64(1)  # Unsigned, so that indexing need not test for a negative.
    for end in range(1, len(order)):
        link, position = order[end], np.uint64(end)
        while position and _precedes(weights, link, order[position - one]):
            order[position] = order[position - one]
            position -= one
        order[position] = link


@kernel
def _rank_sort(greedy: Greedy, order: Indices, weights: Floats) -> None:
    """Sort links that come by number. Counting the heavier ones takes no unpredictable branch."""
    count = np.uint64(len(order))
    for index in range(count):
        greedy.spare[index], greedy.run[index] = order[index], weights[order[index]]
        order[index] = NONE
    for index in range(count):
        position = np.uint64(0)
        for other in range(count):
            position += np.uint64(greedy.run[other] > greedy.run[index])
        while order[position] != NONE:  # A tie.
            position += np.uint64(1)
        order[position] = greedy.spare[index]


@kernel
def _merge(order: Indices, middle: int, spare: Indices, weights: Floats) -> None:
    """Merge the sorted ``order[:middle]`` and ``order[middle:]`` in place."""
    for position in range(middle):
        spare[position] = order[position]
    left, right = 0, middle
    while left < middle:
        position = left + right - middle
        if right < len(order) and _precedes(weights, order[right], spare[left]):
            order[position] = order[right]
            right += 1
        else:
            order[position] = spare[left]
            left += 1
