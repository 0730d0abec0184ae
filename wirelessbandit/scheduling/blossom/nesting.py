"""Blossoms inside blossoms: closing a cycle into one, opening it, and listing its vertices."""

from ...support.arrays import NONE
from ...support.jit import kernel
from .state import FREE, Matcher, match, reverse


@kernel
def first_vertex(matcher: Matcher, node: int) -> int:
    """Start a walk over the vertices inside ``node``."""
    while matcher.nodes[node].first_child != NONE:
        node = matcher.nodes[node].first_child
    return node


@kernel
def next_vertex(matcher: Matcher, node: int, vertex: int) -> int:
    """Continue the walk after ``vertex``. Return NONE at its end."""
    inside = vertex
    while inside != node:
        child = matcher.nodes[inside]
        if child.next != matcher.nodes[child.parent].first_child:
            return first_vertex(matcher, child.next)
        inside = child.parent
    return NONE


@kernel
def join(matcher: Matcher, node: int, arc: int, following: int) -> None:
    """Make ``following`` the next node of a cycle, reached from ``node`` by ``arc``."""
    matcher.nodes[node].next = following
    matcher.nodes[node].arc_to_next = arc
    matcher.nodes[following].previous = node


@kernel
def close_blossom(matcher: Matcher, stem: int) -> int:
    """Shrink the joined cycle through ``stem`` into a new node, which takes the stem's place."""
    nodes, counts = matcher.nodes, matcher.counts[0]
    blossom = counts.first_unused
    counts.first_unused = nodes[blossom].next
    nodes[blossom] = nodes[stem]
    nodes[blossom].dual = 0
    nodes[blossom].first_child = stem
    child = stem
    while nodes[child].parent == NONE:
        nodes[child].parent = blossom
        nodes[child].label = FREE
        child = nodes[child].next
    _make_outermost(matcher, blossom)
    return blossom


@kernel
def open_blossom(matcher: Matcher, blossom: int) -> None:
    """Dissolve an outermost blossom, and match its children in pairs around its base."""
    nodes, counts = matcher.nodes, matcher.counts[0]
    child = nodes[blossom].first_child
    while nodes[child].parent == blossom:
        nodes[child].parent = NONE
        _make_outermost(matcher, child)
        child = nodes[child].next

    stem = matcher.vertices[nodes[blossom].base].top
    nodes[stem].matched = nodes[blossom].matched
    nodes[stem].base = nodes[blossom].base
    child = nodes[stem].next
    while child != stem:
        partner = nodes[child].next
        match(matcher, child, nodes[child].arc_to_next)
        match(matcher, partner, reverse(nodes[child].arc_to_next))
        child = nodes[partner].next

    nodes[blossom].next = counts.first_unused
    counts.first_unused = blossom


@kernel
def _make_outermost(matcher: Matcher, node: int) -> None:
    vertex = first_vertex(matcher, node)
    while vertex != NONE:
        matcher.vertices[vertex].top = node
        vertex = next_vertex(matcher, node, vertex)
