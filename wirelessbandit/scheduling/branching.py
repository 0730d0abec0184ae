"""The heaviest schedule under any interference: a maximum-weight independent set.

Small networks get the plain branch and bound of this file, and larger ones that of `reducing`.
Among equally heavy schedules, the order and the rounding of a search's sums decide. So only this
search gives small networks the trajectories that their seeds have always had.

A set of links is a bit mask over their places in the order of falling weight.
"""

import math
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..network.graph import Network
from ..support.arrays import Bools, Floats, Ints, Records, record_type
from ..support.jit import kernel
from .reducing import MOST_REDUCED_LINKS, Reducer, make_reducer, reduce_and_branch

# Up to here an exact schedule is cheap, so the defaults use it. Trajectories depend on this number.
MOST_BRANCHED_LINKS = 60
# For one schedule. Random conflict graphs need fewer even if all weights are equal.
MOST_BRANCHES = 10_000_000
USE_GREEDY = "Schedule greedily: with gmm, or with solver=greedy."
TOO_HARD = (
    f"the search for one exact schedule was stopped after {MOST_BRANCHES:,} branches: this "
    f"conflict graph is too hard for it at these weights. {USE_GREEDY} If links conflict only "
    "where they share a node, use primary interference, which has a fast exact solver."
)

PLACE = record_type(
    link=np.int64,
    weight=np.float64,
    rivals=np.int64,
    uncovered=np.float64,  # the part of its weight that `_bound` has not paid for yet
)
BRANCH = record_type(undecided=np.int64, taken=np.int64, weight=np.float64)


class Brancher(NamedTuple):
    """Working memory for `best_independent_set`."""

    rivals: Ints  # for each link, a bit mask of the links in conflict with it, by link number
    places: Records
    stack: Records
    reducer: Reducer | None = None  # A larger network has this in place of the others.


def make_brancher(network: Network) -> Brancher:
    """Allocate what the search needs, on a network of up to 200 links."""
    links = network.num_links
    if links > MOST_REDUCED_LINKS:
        raise InputError(
            f"without primary interference, the exact schedule is searched for among at most "
            f"{MOST_REDUCED_LINKS} links, and the network has {links:,}. {USE_GREEDY}"
        )
    if links > MOST_BRANCHED_LINKS:
        unused = np.zeros(0, np.int64), np.zeros(0, PLACE), np.zeros(0, BRANCH)
        return Brancher(*unused, make_reducer(network, MOST_BRANCHES))
    conflicts = (network.groups @ network.groups.T).toarray() & ~np.eye(links, dtype=np.bool_)
    rivals = conflicts @ (1 << np.arange(links, dtype=np.int64))
    return Brancher(rivals, np.zeros(links, PLACE), np.zeros(links + 1, BRANCH))


@kernel
def best_independent_set(brancher: Brancher, weights: Floats, schedule: Bools) -> None:
    """Mark a schedule of the largest total weight. Links without a positive weight stay silent.

    On more than 60 links, it raises `InputError` if the search needs over ten million branches.
    """
    _choose_search(brancher, brancher.reducer, weights, schedule)


@kernel
def _choose_search(
    brancher: Brancher, reducer: Reducer | None, weights: Floats, schedule: Bools
) -> None:
    """The reducer is an argument, so that numba compiles only the search that is used."""
    if reducer is None:
        _search(brancher, weights, schedule)
    elif not reduce_and_branch(reducer, weights, schedule):
        raise InputError(TOO_HARD)


@kernel
def _search(brancher: Brancher, weights: Floats, schedule: Bools) -> None:
    places = brancher.places[: _arrange(brancher, weights)]
    best, best_weight = 0, 0.0
    depth = _push(brancher.stack, 0, (1 << len(places)) - 1, 0, 0.0)
    while depth:
        depth -= 1
        branch = brancher.stack[depth]
        undecided, taken, weight = branch.undecided, branch.taken, branch.weight
        if weight > best_weight:
            best, best_weight = taken, weight
        if undecided and weight + _bound(places, undecided) > best_weight:
            first = _first(undecided)
            rest, place = undecided ^ (1 << first), places[first]
            # A link that outweighs all its rivals together is in a best schedule.
            if place.weight < _total(places, rest & place.rivals):
                depth = _push(brancher.stack, depth, rest, taken, weight)
            taken, weight = taken | (1 << first), weight + place.weight
            depth = _push(brancher.stack, depth, rest & ~place.rivals, taken, weight)
    schedule[:] = False
    for index in range(len(places)):
        schedule[places[index].link] = (best >> index) & 1


@kernel
def _arrange(brancher: Brancher, weights: Floats) -> int:
    """Give each link of positive weight its place, and count them."""
    places, count = brancher.places, 0
    for link in range(len(weights)):
        if weights[link] > 0:
            index = count
            while index and weights[places[index - 1].link] < weights[link]:
                places[index].link = places[index - 1].link
                index -= 1
            places[index].link = link
            count += 1
    for place in places[:count]:
        place.weight, place.rivals = weights[place.link], 0
        for index in range(count):
            place.rivals |= ((brancher.rivals[place.link] >> places[index].link) & 1) << index
    return count


@kernel
def _bound(places: Records, links: int) -> float:
    """Bound the best weight by a clique cover: a schedule has at most one link of each clique."""
    for place in places:
        place.uncovered = place.weight
    total = 0.0
    for index in range(len(places) - 1, -1, -1):
        if (links >> index) & 1:
            links ^= 1 << index
            price, fitting = places[index].uncovered, links & places[index].rivals
            total += price
            while fitting:
                other = _first(fitting)
                places[other].uncovered -= price
                links ^= (places[other].uncovered <= 0) << other
                fitting &= places[other].rivals
    return total


@kernel
def _total(places: Records, links: int) -> float:
    total = 0.0
    while links:
        total += places[_first(links)].weight
        links &= links - 1
    return total


@kernel
def _first(links: int) -> int:
    """Return the position of the lowest bit."""
    return math.frexp(float(links & -links))[1] - 1


@kernel
def _push(stack: Records, depth: int, undecided: int, taken: int, weight: float) -> int:
    stack[depth].undecided, stack[depth].taken, stack[depth].weight = undecided, taken, weight
    return depth + 1
