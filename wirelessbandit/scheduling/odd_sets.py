"""Find the set of nodes that limits the capacity under primary interference.

A link's *airtime* is the share of slots that it needs: arrival rate over success rate. By Edmonds'
description of the matching polytope, airtimes can be met exactly when

- those at each node sum to at most 1, and
- those inside each set of ``2m + 1`` nodes sum to at most ``m``.

The *pressure* on a node or an odd set is that sum divided by its limit. For a given pressure ``p``,
a node's *idle time* is ``p`` minus its airtimes. An odd set is above ``p`` when its nodes' idle
times and the airtime that leaves the set sum to less than ``p``. That sum is a cut, so such sets
show in a Gomory-Hu tree (Padberg and Rao, 1982).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from ..network.graph import Network
from ..support.arrays import Floats

# Nodes times edges, summed over the blocks searched: several seconds of work. It is not a time
# limit, because `load` must mean the same arrival rates on every machine.
WORK_LIMIT = 1_000_000

# SciPy's flows are 32-bit integers. Rounding to them can hide a set only if its pressure is within
# about 1e-8 of one already found.
FLOW_UNIT = 2**29


class Peak(NamedTuple):
    """The highest pressure found, where it is, and the most that the true highest can be."""

    pressure: float
    nodes: frozenset[int]
    at_most: float


def airtime_graph(network: Network, airtimes: Floats) -> nx.Graph:
    """Merge parallel links, and leave out those without traffic."""
    graph = nx.Graph()
    for (u, v), airtime in zip(network.ends.tolist(), airtimes.tolist(), strict=True):
        if airtime:
            parallel = graph[u][v]["airtime"] if graph.has_edge(u, v) else 0
            graph.add_edge(u, v, airtime=parallel + airtime)
    return graph


def crowded_sets(graph: nx.Graph, pressure: float) -> list[frozenset[int]]:
    """List some odd sets that are above ``pressure``. No single node may be above it."""
    blocks = _affordable(_suspect_blocks(graph, pressure))
    return [nodes for block in blocks for nodes in _odd_cuts(block, pressure)]


def highest_pressure(graph: nx.Graph) -> Peak:
    """Find the peak of a graph whose edges carry their ``airtime``."""
    node, busiest = max(_busy_time(graph).items(), key=lambda pair: pair[1])
    pressure, nodes = busiest, frozenset([node])
    suspects = _suspect_blocks(graph, pressure)
    blocks = _affordable(suspects)
    complete = len(blocks) == len(suspects)
    while blocks:
        block = blocks.pop()
        candidates = ((_pressure(block, cut), cut) for cut in _odd_cuts(block, pressure))
        found, where = max(candidates, key=lambda pair: pair[0], default=(pressure, nodes))
        if found > pressure:
            # The worst set at the old pressure need not be the worst of all, so look again.
            pressure, nodes = found, where
            blocks += _suspect_blocks(block, pressure)
    if complete:
        return Peak(pressure, nodes, pressure)
    # Vizing's and Shannon's bounds on the edge colours of a multigraph.
    heaviest = max(airtime for _, _, airtime in graph.edges(data="airtime"))
    return Peak(pressure, nodes, max(pressure, min(busiest + heaviest, 1.5 * busiest)))


def _affordable(blocks: list[nx.Graph]) -> list[nx.Graph]:
    """Return as many of the smallest blocks as `WORK_LIMIT` allows."""
    costs = [block.number_of_nodes() * block.number_of_edges() for block in blocks]
    order = np.argsort(costs, kind="stable")
    return [blocks[index] for index in order[np.cumsum(np.sort(costs)) <= WORK_LIMIT]]


def _busy_time(graph: nx.Graph) -> dict[int, float]:
    return {node: math.fsum(edge["airtime"] for edge in graph[node].values()) for node in graph}


def _pressure(graph: nx.Graph, nodes: frozenset[int]) -> float:
    twice = math.fsum(edge["airtime"] for u in nodes for v, edge in graph[u].items() if v in nodes)
    return twice / (len(nodes) - 1)


def _suspect_blocks(graph: nx.Graph, pressure: float) -> list[nx.Graph]:
    """Narrow down where an odd set above ``pressure`` can be. Of real meshes, little is left.

    If each neighbour of a node is idle for as long as their edge is busy, every cut around the node
    reaches ``pressure``, so it is in no such set. And a smallest such set has an odd cycle and no
    cut node.
    """
    core = graph.copy()
    idle = {node: pressure - busy for node, busy in _busy_time(core).items()}
    waiting = set(core)
    while waiting:
        node = waiting.pop()
        airtimes = {other: edge["airtime"] for other, edge in core[node].items()}
        if all(idle[other] >= airtime for other, airtime in airtimes.items()):
            core.remove_node(node)
            for other, airtime in airtimes.items():
                idle[other] += airtime
                waiting.update([other], core[other])
    blocks = (core.subgraph(nodes).copy() for nodes in nx.biconnected_components(core))
    return [block for block in blocks if not nx.is_bipartite(block)]


def _odd_cuts(block: nx.Graph, pressure: float) -> Iterator[frozenset[int]]:
    """Yield odd sets above ``pressure``: at least one, if ``block`` has any."""
    outside = object()
    flows = block.copy()
    idle = ((node, outside, pressure - busy) for node, busy in _busy_time(block).items())
    flows.add_weighted_edges_from(idle, weight="airtime")
    names = [outside, *block]
    airtimes = nx.to_scipy_sparse_array(flows, names, weight="airtime")
    tree = _gomory_hu_tree((airtimes / pressure * FLOW_UNIT).ceil().astype(np.int32))
    for _, child, cut in tree.edges(data="cut"):
        if cut < FLOW_UNIT:
            below = nx.descendants(tree, child) | {child}
            if len(below) % 2 and len(below) > 1:
                yield frozenset(names[index] for index in below)


def _gomory_hu_tree(capacities: csr_array) -> nx.DiGraph:
    """Build the tree of minimum cuts, rooted at node 0, by Gusfield's method.

    networkx has one too, but its flows run in Python, which takes minutes on a ring of 500 nodes.
    """
    size = capacities.shape[0]
    parent, cut = np.zeros(size, dtype=np.int64), np.zeros(size, dtype=np.int64)
    for source in range(1, size):
        sink = parent[source]
        result = maximum_flow(capacities, source, sink)
        near = np.zeros(size, dtype=bool)
        near[breadth_first_order(capacities > result.flow, source, return_predecessors=False)] = 1
        swaps = sink != 0 and near[parent[sink]]
        parent[near & (parent == sink)] = source
        parent[source], cut[source] = sink, result.flow_value
        if swaps:
            parent[source], parent[sink] = parent[sink], source
            cut[source], cut[sink] = cut[sink], result.flow_value
    return nx.DiGraph((int(parent[v]), v, {"cut": cut[v]}) for v in range(1, size))
