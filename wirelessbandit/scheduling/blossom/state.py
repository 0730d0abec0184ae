"""The data of the blossom algorithm.

A *node* is a vertex of the graph or a blossom: an odd cycle of nodes, shrunk to one. Vertices have
the low numbers. Link ``i`` is two *arcs*, ``2i`` and ``2i + 1``, one in each direction.
"""

from typing import NamedTuple

import numpy as np

from ...network.graph import Network
from ...network.interference import require_primary
from ...support.arrays import Records, record_type
from ...support.jit import kernel

# A node's place in the tree. It is also the rate at which the duals of its vertices fall.
OUTER, FREE, INNER = 1, 0, -1

VERTEX = record_type(
    top=np.int64,  # the outermost node that holds it
    first_arc=np.int64,  # the head of its list of arcs with a positive weight
    in_tree=np.bool_,  # whether `Matcher.lists` has it as a member
)
ARC = record_type(
    head=np.int64,  # the vertex that it leads to
    weight=np.int64,
    next=np.int64,  # the next arc out of the same vertex
)
NODE = record_type(
    dual=np.int64,
    # Kept for outermost nodes only. The matching inside a blossom is settled when it is opened.
    matched=np.int64,  # the matched arc out of the node, or NONE if it is exposed
    base=np.int64,  # the one vertex that is not matched inside the node
    label=np.int64,  # OUTER, INNER or FREE
    up=np.int64,  # the arc towards the root of the tree
    marked=np.bool_,  # used while looking for a common ancestor
    # The cycle that the node is part of.
    parent=np.int64,  # the blossom directly around it, or NONE
    next=np.int64,  # for an unused blossom: the next unused one
    previous=np.int64,
    arc_to_next=np.int64,
    first_child=np.int64,  # where its own cycle starts, or NONE for a vertex
)
LISTS = record_type(
    member=np.int64,  # the vertices that the tree has reached
    outer=np.int64,  # those among them that are outer, in the order in which they became so
)
COUNTS = record_type(members=np.int64, outers=np.int64, first_unused=np.int64)


class Matcher(NamedTuple):
    """Working memory for `best_matching`."""

    vertices: Records
    arcs: Records
    nodes: Records
    lists: Records
    counts: Records


def make_matcher(network: Network) -> Matcher:
    """Allocate what exact matching needs on ``network``."""
    require_primary(network, "make_matcher")
    vertices = network.num_nodes
    arcs = np.zeros(2 * network.num_links, ARC)
    arcs["head"] = network.ends[:, ::-1].ravel()
    # Each blossom turns at least three nodes into one, so fewer than vertices / 2 exist at once.
    nodes = np.zeros(vertices + vertices // 2, NODE)
    # Every solution ends with all blossoms opened, so this list is whole again for the next.
    nodes["next"] = np.arange(len(nodes)) + 1
    counts = np.zeros(1, COUNTS)
    counts["first_unused"] = vertices
    return Matcher(np.zeros(vertices, VERTEX), arcs, nodes, np.zeros(vertices, LISTS), counts)


@kernel
def reverse(arc: int) -> int:
    """Return the arc along the same link in the other direction."""
    return arc ^ 1


@kernel
def tail(matcher: Matcher, arc: int) -> int:
    """Return the vertex that ``arc`` leaves."""
    return matcher.arcs[reverse(arc)].head


@kernel
def node_ahead(matcher: Matcher, arc: int) -> int:
    """Return the outermost node that ``arc`` leads to."""
    return matcher.vertices[matcher.arcs[arc].head].top


@kernel
def match(matcher: Matcher, node: int, arc: int) -> None:
    """Match ``node`` by ``arc``, which leaves it. The other end is the caller's to match."""
    matcher.nodes[node].matched = arc
    matcher.nodes[node].base = tail(matcher, arc)
