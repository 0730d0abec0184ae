"""One search of the blossom algorithm: an alternating tree, grown from one exposed vertex.

The tree holds only arcs without slack. Its root is outer, and each inner node is matched to the
outer node below it. When the tree cannot grow, the duals move until it can.
"""

from ...support.arrays import NONE
from ...support.jit import kernel
from .nesting import close_blossom, first_vertex, join, next_vertex, open_blossom
from .state import FREE, INNER, OUTER, Matcher, match, node_ahead, reverse, tail

FINISHED = -1
UNBOUNDED = 2**63 - 1


@kernel
def search_from(matcher: Matcher, root: int) -> None:
    """Match the exposed vertex ``root``, or bring its dual down to 0."""
    counts = matcher.counts[0]
    counts.members = counts.outers = 0
    _label(matcher, root, OUTER, NONE)
    while True:
        step = _explore(matcher)
        if step == FINISHED:
            break
        _move_duals(matcher, step)
    for position in range(counts.members):
        vertex = matcher.vertices[matcher.lists[position].member]
        vertex.in_tree = False
        matcher.nodes[vertex.top].label = FREE


@kernel
def _explore(matcher: Matcher) -> int:
    """Follow every arc without slack. Return FINISHED, or how far the duals may move."""
    nodes, vertices = matcher.nodes, matcher.vertices
    step = UNBOUNDED
    position = 0
    while position < matcher.counts[0].outers:
        vertex = matcher.lists[position].outer
        position += 1
        dual = nodes[vertex].dual
        if dual == 0:
            # It costs nothing to leave this vertex exposed in the root's place.
            _flip_path(matcher, vertex, NONE)
            return FINISHED
        step = min(step, dual)
        arc = vertices[vertex].first_arc
        while arc != NONE:
            ahead = node_ahead(matcher, arc)
            label = nodes[ahead].label
            if ahead != vertices[vertex].top and label != INNER:
                slack = dual + nodes[matcher.arcs[arc].head].dual - matcher.arcs[arc].weight
                if slack > 0:
                    # Between outer nodes both duals fall. Even weights keep that slack even.
                    step = min(step, slack // 2 if label == OUTER else slack)
                elif _follow(matcher, arc):
                    return FINISHED
            arc = matcher.arcs[arc].next
    return step


@kernel
def _follow(matcher: Matcher, arc: int) -> bool:
    """Use an arc without slack out of an outer vertex. Say whether the root is now matched."""
    ahead = node_ahead(matcher, arc)
    matched = matcher.nodes[ahead].matched
    if matcher.nodes[ahead].label == OUTER:
        _shrink(matcher, arc)
    elif matched != NONE:
        _extend(matcher, ahead, reverse(arc))
    else:
        match(matcher, ahead, reverse(arc))
        _flip_path(matcher, tail(matcher, arc), arc)
        return True
    return False


@kernel
def _extend(matcher: Matcher, inner: int, up: int) -> int:
    """Hang a matched node from the tree by ``up``, and its partner below it. Return the partner."""
    matched = matcher.nodes[inner].matched
    outer = node_ahead(matcher, matched)
    _label(matcher, inner, INNER, up)
    _label(matcher, outer, OUTER, reverse(matched))
    return outer


@kernel
def _label(matcher: Matcher, node: int, label: int, up: int) -> None:
    """Give ``node`` its place in the tree, and list its vertices."""
    counts = matcher.counts[0]
    matcher.nodes[node].label = label
    matcher.nodes[node].up = up
    vertex = first_vertex(matcher, node)
    while vertex != NONE:
        if not matcher.vertices[vertex].in_tree:
            matcher.vertices[vertex].in_tree = True
            matcher.lists[counts.members].member = vertex
            counts.members += 1
        if label == OUTER:
            matcher.lists[counts.outers].outer = vertex
            counts.outers += 1
        vertex = next_vertex(matcher, node, vertex)


@kernel
def _flip_path(matcher: Matcher, vertex: int, arc: int) -> None:
    """Match the outer ``vertex`` by ``arc`` (or NONE), and swap the links up to the root."""
    node = matcher.nodes[matcher.vertices[vertex].top]
    node.matched, node.base = arc, vertex
    while node.up != NONE:
        inner = node_ahead(matcher, node.up)
        up = matcher.nodes[inner].up
        outer = node_ahead(matcher, up)
        match(matcher, inner, up)
        match(matcher, outer, reverse(up))
        node = matcher.nodes[outer]


@kernel
def _shrink(matcher: Matcher, arc: int) -> None:
    """Shrink the odd cycle that ``arc`` closes between two outer nodes."""
    near, far = node_ahead(matcher, reverse(arc)), node_ahead(matcher, arc)
    stem = _common_ancestor(matcher, near, far)
    join(matcher, near, arc, far)
    # The cycle runs down from the stem to `near`, and up again from `far`.
    for node, downwards in ((near, True), (far, False)):
        while node != stem:
            up = matcher.nodes[node].up
            above = node_ahead(matcher, up)
            if downwards:
                join(matcher, above, reverse(up), node)
            else:
                join(matcher, node, up, above)
            if matcher.nodes[node].label == INNER:
                _label(matcher, node, OUTER, up)
            node = above
    close_blossom(matcher, stem)


@kernel
def _common_ancestor(matcher: Matcher, near: int, far: int) -> int:
    _mark_path_to_root(matcher, near, True)
    while not matcher.nodes[far].marked:
        far = node_ahead(matcher, matcher.nodes[far].up)
    _mark_path_to_root(matcher, near, False)
    return far


@kernel
def _mark_path_to_root(matcher: Matcher, node: int, marked: bool) -> None:
    matcher.nodes[node].marked = marked
    while matcher.nodes[node].up != NONE:
        node = node_ahead(matcher, matcher.nodes[node].up)
        matcher.nodes[node].marked = marked


@kernel
def _move_duals(matcher: Matcher, step: int) -> None:
    """Lower outer duals and raise inner ones, by ``step`` or until an inner blossom's runs out."""
    nodes = matcher.nodes
    members = matcher.lists[: matcher.counts[0].members]
    spent = NONE
    for entry in members:
        top = matcher.vertices[entry.member].top
        if top != entry.member and nodes[top].label == INNER and nodes[top].dual // 2 <= step:
            step, spent = nodes[top].dual // 2, top
    for entry in members:
        top = matcher.vertices[entry.member].top
        change = nodes[top].label * step
        nodes[entry.member].dual -= change
        # A blossom makes up for both ends of the links inside it. Its base does so for it, once.
        if top != entry.member and nodes[top].base == entry.member:
            nodes[top].dual += 2 * change
    if spent != NONE:
        _expand(matcher, spent)


@kernel
def _expand(matcher: Matcher, blossom: int) -> None:
    """Open an inner blossom. The even way round, from entry to base, stays in the tree."""
    nodes = matcher.nodes
    up, base = nodes[blossom].up, nodes[blossom].base
    open_blossom(matcher, blossom)
    inner = node_ahead(matcher, reverse(up))
    forwards = nodes[inner].matched == nodes[inner].arc_to_next
    while inner != matcher.vertices[base].top:
        outer = nodes[_extend(matcher, inner, up)]
        inner = outer.next if forwards else outer.previous
        up = reverse(outer.arc_to_next) if forwards else nodes[inner].arc_to_next
    _label(matcher, inner, INNER, up)
