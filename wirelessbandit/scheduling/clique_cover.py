"""An upper bound on the weight of a schedule, for the search in `reducing`.

Cliques of conflicting links get prices, so that each link's cliques pay for its weight. A schedule
has at most one link of each clique, so the sum of the prices bounds its weight.

On a sparse graph that bound is loose. But if no schedule has a link in every one of some cliques,
then the least of their prices can be taken off the sum. Such cliques are found by unit propagation,
as solvers of MaxSAT find clauses that contradict each other.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints, Records
from ..support.jit import kernel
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


class CliqueCover(NamedTuple):
    """Working memory for `may_outweigh`. There are at most as many cliques as links."""

    members: Records  # for each clique, the set of its links
    prices: Floats
    queue: Ints  # the cliques that have only one link left
    cliques: Records  # for each link, the set of its cliques
    unpaid: Floats
    silencers: Ints  # for each link, the clique whose last link has ruled it out


def make_clique_cover(links: int) -> CliqueCover:
    """Allocate the memory for so many links."""
    return CliqueCover(*(np.zeros(links, kind) for kind in (BITS, np.float64, np.int64) * 2))


@kernel
def may_outweigh(
    cover: CliqueCover, rivals: Records, weights: Floats, links: Bits, target: float
) -> bool:
    """Return False if it can be shown that no schedule of ``links`` outweighs ``target``."""
    total, singles = _cover(cover, rivals, weights, links)
    hope, spent = total_of(cover.prices, singles), EMPTY
    # Each contradiction starts from a clique of one link, and saves at most that clique's price.
    while has_any(singles) and target < total <= target + hope:
        single = pop(singles)[0]
        clashing = _contradiction(cover, rivals, links, single, spent)
        if has_any(clashing):
            saved, spent = _discount(cover.prices, clashing, spent)
            total, singles = total - saved, without(singles, spent)
        else:
            singles = without(singles, only(single))
        hope = total_of(cover.prices, singles)
    return total > target


@kernel
def total_of(values: Floats, numbers: Bits) -> float:
    """Add up the values of a set's members."""
    total = 0.0
    while has_any(numbers):
        number, numbers = pop(numbers)
        total += values[number]
    return total


@kernel
def _cover(cover: CliqueCover, rivals: Records, weights: Floats, links: Bits) -> tuple[float, Bits]:
    """Price cliques until all is paid. Return the sum, and the cliques that have one link."""
    rest = links
    while has_any(rest):
        link, rest = pop(rest)
        cover.unpaid[link] = weights[link]
        store(cover.cliques, link, EMPTY)
    total, singles, clique = 0.0, EMPTY, 0
    while has_any(links):
        members, price = _grow_clique(rivals, cover.unpaid, links)
        store(cover.members, clique, members)
        cover.prices[clique] = price
        if size(members) == 1:
            singles = union(singles, only(clique))
        while has_any(members):
            link, members = pop(members)
            store(cover.cliques, link, union(load(cover.cliques, link), only(clique)))
            cover.unpaid[link] -= price
            if cover.unpaid[link] <= 0:
                links = without(links, only(link))
        total, clique = total + price, clique + 1
    return total, singles


@kernel
def _grow_clique(rivals: Records, unpaid: Floats, links: Bits) -> tuple[Bits, float]:
    """Return a clique around the first of ``links``, and the least that a member is owed."""
    link = pop(links)[0]
    members, price, fitting = only(link), unpaid[link], common(links, load(rivals, link))
    while has_any(fitting):
        link = _first_with_a_rival(rivals, fitting)
        members, price = union(members, only(link)), min(price, unpaid[link])
        fitting = common(fitting, load(rivals, link))
    return members, price


@kernel
def _first_with_a_rival(rivals: Records, links: Bits) -> int:
    """Return a link after which the clique can grow further, or else the first."""
    rest = links
    while has_any(rest):
        link, rest = pop(rest)
        if has_any(common(rest, load(rivals, link))):
            return link
    return pop(links)[0]


@kernel
def _contradiction(
    cover: CliqueCover, rivals: Records, links: Bits, single: int, spent: Bits
) -> Bits:
    """Take the last link of one clique after another, until a clique has no link left.

    Return the cliques that have led to this, or none if it does not happen.
    """
    cover.queue[0], head, tail = single, 0, 1
    while head < tail:
        clique, head = cover.queue[head], head + 1
        taken = pop(common(links, load(cover.members, clique)))[0]
        silenced, touched = common(links, load(rivals, taken)), EMPTY
        links = without(links, silenced)
        while has_any(silenced):
            link, silenced = pop(silenced)
            cover.silencers[link], touched = clique, union(touched, load(cover.cliques, link))
        touched = without(touched, spent)
        while has_any(touched):
            other, touched = pop(touched)
            left = size(common(links, load(cover.members, other)))
            if left == 0:
                return _causes(cover, links, other)
            cover.queue[tail] = other
            tail += left == 1
    return EMPTY


@kernel
def _causes(cover: CliqueCover, links: Bits, emptied: int) -> Bits:
    """Return a clique, those that have ruled out its links, those that ruled out theirs, and on."""
    found, waiting = EMPTY, only(emptied)
    while has_any(waiting):
        clique, waiting = pop(waiting)
        found, silenced = union(found, only(clique)), without(load(cover.members, clique), links)
        while has_any(silenced):
            link, silenced = pop(silenced)
            waiting = union(waiting, only(cover.silencers[link]))
        waiting = without(waiting, found)
    return found


@kernel
def _discount(prices: Floats, cliques: Bits, spent: Bits) -> tuple[float, Bits]:
    """Take the least price off all ``cliques``. Return it, and all cliques that now cost 0."""
    least, rest = np.inf, cliques
    while has_any(rest):
        clique, rest = pop(rest)
        least = min(least, prices[clique])
    while has_any(cliques):
        clique, cliques = pop(cliques)
        prices[clique] -= least
        if prices[clique] <= 0:
            spent = union(spent, only(clique))
    return least, spent
