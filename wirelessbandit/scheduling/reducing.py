"""The heaviest schedule on a conflict graph of up to 200 links, by branch and reduce.

Each branch first settles the links that need no search. It ends if `clique_cover` shows that it
cannot beat the best schedule so far. If its conflict graph has fallen apart, one part is solved on
its own. Otherwise it tries a link with much weight and many rivals: first taken, then silent.

Links of positive weight are numbered anew in each call, and sets hold those numbers.
"""

from typing import NamedTuple

import numpy as np

from ..network.graph import Network
from ..support.arrays import Bools, Floats, Ints, Records, record_type
from ..support.jit import kernel, separate_kernel
from .bit_sets import (
    BITS,
    EMPTY,
    Bits,
    common,
    has_any,
    load,
    only,
    pop,
    size,
    store,
    union,
    without,
)
from .clique_cover import CliqueCover, make_clique_cover, may_outweigh, total_of

MOST_REDUCED_LINKS = 200
# A schedule must be heavier by this factor to count as better. Otherwise rounding would make the
# search visit every tie.
MARGIN = 1 + 1e-13
MOST_WEIGHT = 1e300  # An infinite weight counts as this, so that it can be subtracted.

LEVEL = record_type(
    weight=np.float64,  # what the settled links have earned
    steps=np.int64,  # how much of the trail is its own
    root=np.int64,  # the level at which the search of its part began
    best=np.float64,  # at a root: the weight of the part's best schedule so far
    start=np.int64,  # at a root: where the part's trail begins
)


class Reducer(NamedTuple):
    """Working memory for `reduce_and_branch`. The open branches are a stack of levels."""

    most_branches: int
    starts: Ints  # link `i` conflicts with `conflicts[starts[i]:starts[i + 1]]`
    conflicts: Ints
    pressures: Floats  # for each link, the weight of its rivals
    numbers: Ints  # for each link, its new number
    links: Ints  # for each new number, its link
    rivals: Records
    trail: Ints  # settled links: each transmits, unless a later one that transmits is its rival
    levels: Records
    undecided: Records
    weights: Floats  # a row for each level
    best: Records
    cover: CliqueCover


def make_reducer(network: Network, most_branches: int) -> Reducer:
    """Allocate what the search needs. The network has at most `MOST_REDUCED_LINKS` links."""
    links, pairs = network.num_links, network.conflict_pairs()
    return Reducer(
        most_branches=most_branches,
        starts=np.searchsorted(pairs[:, 0], np.arange(links + 1)),
        conflicts=pairs[:, 1].copy(),
        pressures=np.zeros(links),
        numbers=np.zeros(links, np.int64),
        links=np.zeros(links, np.int64),
        rivals=np.zeros(links, BITS),
        trail=np.zeros(links, np.int64),
        levels=np.zeros(links + 1, LEVEL),
        undecided=np.zeros(links + 1, BITS),
        weights=np.zeros((links + 1, links)),
        best=np.zeros(links + 1, BITS),
        cover=make_clique_cover(links),
    )


@separate_kernel
def reduce_and_branch(reducer: Reducer, weights: Floats, schedule: Bools) -> bool:
    """Mark a schedule of the largest total weight, unless that takes too many branches.

    Return whether the search has finished. Links without a positive weight stay silent.
    """
    count = _arrange(reducer, weights)
    _begin(reducer, weights, count)
    depth, branches = 0, reducer.most_branches
    while depth >= 0 and branches:
        depth, branches = _visit(reducer, depth, count), branches - 1
    schedule[:] = False
    best = load(reducer.best, 0)
    while has_any(best):
        number, best = pop(best)
        schedule[reducer.links[number]] = True
    return depth < 0


@kernel
def _arrange(reducer: Reducer, weights: Floats) -> int:
    """Order the links of positive weight by rising pressure, which gives good clique covers."""
    links, pressures, count = reducer.links, reducer.pressures, 0
    for link in range(len(weights)):
        if weights[link] > 0:
            pressures[link] = 0.0
            for rival in reducer.conflicts[reducer.starts[link] : reducer.starts[link + 1]]:
                pressures[link] += weights[rival] if weights[rival] > 0 else 0.0
            number = count
            while number and pressures[links[number - 1]] > pressures[link]:
                links[number] = links[number - 1]
                number -= 1
            links[number] = link
            count += 1
    for number in range(count):
        reducer.numbers[links[number]] = number
    return count


@kernel
def _begin(reducer: Reducer, weights: Floats, count: int) -> None:
    """Write down the problem under the new numbers, as the first level."""
    links = EMPTY
    for number in range(count):
        link, rivals = reducer.links[number], EMPTY
        for rival in reducer.conflicts[reducer.starts[link] : reducer.starts[link + 1]]:
            if weights[rival] > 0:
                rivals = union(rivals, only(reducer.numbers[rival]))
        store(reducer.rivals, number, rivals)
        reducer.weights[0, number] = min(weights[link], MOST_WEIGHT)
        links = union(links, only(number))
    _start_part(reducer, 0, links, 0)


@kernel
def _start_part(reducer: Reducer, depth: int, links: Bits, steps: int) -> None:
    """Make a level the root of a search of its own."""
    level = reducer.levels[depth]
    level.weight, level.steps, level.root, level.best, level.start = 0.0, steps, depth, 0.0, steps
    store(reducer.undecided, depth, links)
    store(reducer.best, depth, EMPTY)


@kernel
def _visit(reducer: Reducer, depth: int, count: int) -> int:
    """Work on the top level, and return the depth of the next."""
    level, weights = reducer.levels[depth], reducer.weights[depth]
    links = _reduce(reducer, depth)
    if not reducer.levels[level.root].best:
        _complete(reducer, depth, links)
    target = reducer.levels[level.root].best * MARGIN - level.weight
    if not has_any(links):
        if target < 0:
            _complete(reducer, depth, links)
        return _leave(reducer, depth)
    if not may_outweigh(reducer.cover, reducer.rivals, weights, links, target):
        return _leave(reducer, depth)
    for link in range(count):
        reducer.weights[depth + 1, link] = weights[link]
    part = _connected(reducer.rivals, links)
    rest = without(links, part)
    if has_any(rest):
        part = part if size(part) <= size(rest) else rest
        store(reducer.undecided, depth, without(links, part))
        _start_part(reducer, depth + 1, part, level.steps)
    else:
        _branch(reducer, depth, links)
    return depth + 1


@kernel
def _reduce(reducer: Reducer, depth: int) -> Bits:
    """Settle each link that outweighs its rivals, or whose rivals form a clique. Return the rest.

    A best schedule has this link or one of its rivals. So it earns the link's weight in any case,
    and a rival adds only what it weighs more.
    """
    level, weights = reducer.levels[depth], reducer.weights[depth]
    links = waiting = load(reducer.undecided, depth)
    while has_any(waiting):
        link, waiting = pop(waiting)
        rivals = common(links, load(reducer.rivals, link))
        if _is_clique(reducer.rivals, rivals) or _weigh_at_most(weights, rivals, weights[link]):
            reducer.trail[level.steps], links = link, without(links, only(link))
            level.steps, level.weight = level.steps + 1, level.weight + weights[link]
            waiting = union(waiting, rivals)
            while has_any(rivals):
                rival, rivals = pop(rivals)
                weights[rival] -= weights[link]
                waiting = union(waiting, load(reducer.rivals, rival))
                if weights[rival] <= 0:
                    links = without(links, only(rival))
            waiting = common(waiting, links)
    return links


@kernel
def _is_clique(rivals: Records, links: Bits) -> bool:
    while has_any(links):
        link, links = pop(links)
        if has_any(without(links, load(rivals, link))):
            return False
    return True


@kernel
def _weigh_at_most(weights: Floats, links: Bits, most: float) -> bool:
    while has_any(links) and most >= 0:
        link, links = pop(links)
        most -= weights[link]
    return most >= 0


@kernel
def _complete(reducer: Reducer, depth: int, links: Bits) -> None:
    """Note a part's best schedule so far: a greedy one of ``links``, and then the trail."""
    level, weights = reducer.levels[depth], reducer.weights[depth]
    root, taken = reducer.levels[level.root], EMPTY
    while has_any(links):
        link = _most_promising(reducer.rivals, weights, links)
        taken = union(taken, only(link))
        links = without(links, union(taken, load(reducer.rivals, link)))
    root.best = level.weight + total_of(weights, taken)
    for step in range(level.steps - 1, root.start - 1, -1):
        link = reducer.trail[step]
        if not has_any(common(taken, load(reducer.rivals, link))):
            taken = union(taken, only(link))
    store(reducer.best, level.root, taken)


@kernel
def _most_promising(rivals: Records, weights: Floats, links: Bits) -> int:
    """Return the link whose rivals weigh the least, relative to its own weight."""
    found, least, rest = -1, np.inf, links
    while has_any(rest):
        link, rest = pop(rest)
        loss = total_of(weights, common(links, load(rivals, link))) / weights[link]
        if loss <= least:
            found, least = link, loss
    return found


@kernel
def _leave(reducer: Reducer, depth: int) -> int:
    """Close the top level. If that ends a part's search, the level below takes its schedule."""
    if depth and reducer.levels[depth].root == depth:
        below, taken = reducer.levels[depth - 1], load(reducer.best, depth)
        below.weight += reducer.levels[depth].best
        while has_any(taken):
            reducer.trail[below.steps], taken = pop(taken)
            below.steps += 1
    return depth - 1


@kernel
def _connected(rivals: Records, links: Bits) -> Bits:
    """Return the links that a chain of conflicts joins to the first."""
    link, unseen = pop(links)
    waiting = only(link)
    while has_any(waiting) and has_any(unseen):
        link, waiting = pop(waiting)
        near = common(unseen, load(rivals, link))
        waiting, unseen = union(waiting, near), without(unseen, near)
    return without(links, unseen)


@kernel
def _branch(reducer: Reducer, depth: int, links: Bits) -> None:
    """Take a link on the next level, and leave it silent on this one."""
    level, above, weights = reducer.levels[depth], reducer.levels[depth + 1], reducer.weights[depth]
    chosen, most, rest = -1, 0.0, links
    while has_any(rest):
        link, rest = pop(rest)
        score = weights[link] * size(common(links, load(reducer.rivals, link)))
        if score >= most:
            chosen, most = link, score
    links = without(links, only(chosen))
    store(reducer.undecided, depth, links)
    store(reducer.undecided, depth + 1, without(links, load(reducer.rivals, chosen)))
    reducer.trail[level.steps] = chosen
    above.weight, above.steps = level.weight + weights[chosen], level.steps + 1
    above.root = level.root
