"""Greedy maximal scheduling: take links in order, and skip those that would interfere."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..network.graph import Network
from ..network.interference import Medium, claim, crowding, group_masks, make_medium, release_all
from ..support.arrays import NONE, Bools, Floats, Indices, Ints
from ..support.jit import kernel
from ..support.positive import list_positive

RUN = 32  # Runs of so many links are sorted, and then merged.


class Greedy(NamedTuple):
    """Working memory for the schedules of this module."""

    medium: Medium
    order: Indices  # all links, by the last weights
    waiting: Indices
    spare: Indices
    # The defaults are for the pickles of the first release.
    run: Floats = np.zeros(RUN)
    masks: NDArray[np.uint64] = np.zeros(0, np.uint64)  # each link's groups, if they fit in a word


def make_greedy(network: Network) -> Greedy:
    """Allocate what greedy scheduling needs on ``network``."""
    order = np.arange(network.num_links, dtype=np.uint32)
    masks = group_masks(network)
    return Greedy(make_medium(network), order, order.copy(), order.copy(), np.zeros(RUN), masks)


@kernel
def greedy_schedule(greedy: Greedy, weights: Floats, schedule: Bools) -> None:
    """Schedule links from the heaviest down, in O(L log L).

    Ties go to the lower link number, and links without a positive weight stay silent.
    """
    for start in range(0, len(weights), RUN):  # The last slot's order is often nearly right.
        _insertion_sort(greedy.order[start : start + RUN], weights)
    _merge_runs(greedy.order, greedy.spare, weights)
    _take_in_order(greedy, greedy.order, schedule, weights, NONE)


@kernel
def priority_schedule(greedy: Greedy, priorities: Floats, queues: Ints, schedule: Bools) -> None:
    """Schedule the links that hold packets, from the highest priority down.

    Ties go to the lower link number. Only the order of the priorities counts, not their sign.
    """
    waiting = greedy.waiting[: list_positive(queues, greedy.waiting)]
    for start in range(0, len(waiting), RUN):
        _rank_sort(greedy, waiting[start : start + RUN], priorities)
    _merge_runs(waiting, greedy.spare, priorities)
    schedule[:] = False
    _take_in_order(greedy, waiting, schedule, None, NONE)


@kernel
def maximal_schedule(greedy: Greedy, first: int, start: int, schedule: Bools) -> None:
    """Schedule ``first``, then every link that still fits, going round from link ``start``."""
    links, order = len(schedule), greedy.waiting
    start %= links
    for position in range(links):
        link = start + position
        order[position] = link - links * (link >= links)
    _take_in_order(greedy, order, schedule, None, first)


@kernel
def _take_in_order(
    greedy: Greedy, order: Indices, schedule: Bools, weights: Floats | None, first: int
) -> None:
    """Schedule ``first``, unless it is NONE, and then each link of ``order`` that still fits.

    With ``weights``, a link also needs a positive one. No processor could predict a branch on
    whether a link fits, so there is none.
    """
    if len(greedy.masks):
        taken = np.uint64(0) if first == NONE else greedy.masks[first]
        for link in order:
            is_wanted = True if weights is None else weights[link] > 0
            schedule[link] = fits = is_wanted and not taken & greedy.masks[link]
            taken |= greedy.masks[link] * np.uint64(fits)
    else:
        release_all(greedy.medium)
        if first != NONE:
            claim(greedy.medium, first)
        for link in order:
            is_wanted = True if weights is None else weights[link] > 0
            schedule[link] = fits = is_wanted and crowding(greedy.medium, link) == 0
            claim(greedy.medium, link, fits)
    if first != NONE:
        schedule[first] = True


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
