"""The blossom algorithm from end to end: load the weights, start greedily, search, read off."""

import math

from ...support.arrays import NONE, Bools, Floats
from ...support.jit import kernel
from .nesting import open_blossom
from .search import search_from
from .state import FREE, Matcher, match, reverse, tail

# The largest weight is scaled to this many bits: more than a float has, and few enough that sums
# of duals fit in 64.
WEIGHT_BITS = 58


@kernel
def best_matching(matcher: Matcher, weights: Floats, schedule: Bools) -> None:
    """Mark a matching of the largest total weight in ``schedule``.

    Links without a positive weight stay silent. Weights must be finite. They are scaled by a power
    of two and cut to integers, so that the search compares exactly; no weight moves by more than
    2**-57 of the largest.

    The worst case is O(V**2 L). A search touches only the part of the graph that its tree reaches,
    so on meshes the time is close to linear.
    """
    _clear(matcher)
    _load(matcher, weights)
    _start_greedily(matcher)
    nodes = matcher.nodes
    for vertex in range(len(matcher.vertices)):
        is_exposed = (nodes[vertex].parent == NONE) & (nodes[vertex].matched == NONE)
        if is_exposed & (nodes[vertex].dual > 0):
            search_from(matcher, vertex)
    schedule[:] = False
    for vertex in range(len(matcher.vertices)):
        while matcher.vertices[vertex].top != vertex:
            open_blossom(matcher, matcher.vertices[vertex].top)
        if nodes[vertex].matched != NONE:
            schedule[nodes[vertex].matched // 2] = True


@kernel
def _clear(matcher: Matcher) -> None:
    for vertex in range(len(matcher.vertices)):
        matcher.vertices[vertex].top = vertex
        matcher.vertices[vertex].first_arc = NONE
        node = matcher.nodes[vertex]
        node.matched = node.parent = node.first_child = NONE
        node.dual, node.base, node.label = 0, vertex, FREE


@kernel
def _load(matcher: Matcher, weights: Floats) -> None:
    """List each vertex's arcs of positive weight, and give it half the heaviest as its dual."""
    largest = 2.0**-900  # Any smaller, and the scale would overflow.
    for weight in weights:
        largest = max(largest, weight)
    scale = math.ldexp(1.0, WEIGHT_BITS - math.frexp(largest)[1])
    for link in range(len(weights)):
        if 0 < weights[link] < math.inf:
            half = int(weights[link] * scale)
            for arc in (2 * link, 2 * link + 1):
                vertex = tail(matcher, arc)
                matcher.arcs[arc].weight = 2 * half
                matcher.arcs[arc].next = matcher.vertices[vertex].first_arc
                matcher.vertices[vertex].first_arc = arc
                matcher.nodes[vertex].dual = max(matcher.nodes[vertex].dual, half)


@kernel
def _start_greedily(matcher: Matcher) -> None:
    """Lower each exposed vertex's dual as far as it goes, and match it if its best arc is free."""
    nodes, arcs = matcher.nodes, matcher.arcs
    for vertex in range(len(matcher.vertices)):
        if nodes[vertex].matched != NONE:
            continue
        least_dual, best = 0, NONE
        arc = matcher.vertices[vertex].first_arc
        while arc != NONE:
            needed = arcs[arc].weight - nodes[arcs[arc].head].dual
            if needed >= least_dual:
                least_dual, best = needed, arc
            arc = arcs[arc].next
        nodes[vertex].dual = least_dual
        if best != NONE and nodes[arcs[best].head].matched == NONE:
            match(matcher, vertex, best)
            match(matcher, arcs[best].head, reverse(best))
