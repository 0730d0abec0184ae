"""Exact matching on the weights that `mwm` meets, beside rustworkx and networkx."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
import rustworkx as rx
from ratios import Ratio, microseconds, side_by_side

import wirelessbandit as wb
from wirelessbandit import toolkit as tk

SCALE = 10**12  # rustworkx takes whole weights only.
SLOTS_APART = 20


def matching(brief: bool) -> Iterator[Ratio]:
    """The peers get their graphs ready-made, and without the links of weight 0."""
    count, rounds = (5, 1) if brief else (500, 5)
    for name in ("grid", "random"):
        network, weights = record(name, count)
        matcher, schedules = tk.make_matcher(network), np.zeros(weights.shape, np.bool_)
        ours = partial(solve_all, matcher, weights, schedules)
        ours()  # Compiles.
        for peer, prepare, most in [("rustworkx", by_rx, 1 / 5), ("networkx", by_nx, 1 / 100)]:
            solve, weigh = prepare([whole_links(network, row) for row in weights])
            if not np.allclose(np.divide(weigh(), SCALE), (weights * schedules).sum(axis=1)):
                raise RuntimeError(f"{peer} finds matchings of another weight on {name}")
            own, theirs = (partial(microseconds, work, count) for work in (ours, solve))
            yield side_by_side(f"exact matching on {name}, {peer}", own, theirs, rounds, most)


def record(name: str, count: int) -> tuple[wb.Network, tk.Floats]:
    """Play `mwm` at load 0.9, and note its weights every few slots."""
    env = wb.WirelessBanditEnv(name, slots=count * SLOTS_APART)
    frames = wb.play(env, wb.make_agent("mwm"), seed=0, resolution=SLOTS_APART)
    return env.network, np.array([frame.queues * env.rates for frame in frames])


@tk.kernel
def solve_all(matcher: tk.Matcher, weights: tk.Floats, schedules: tk.Bools) -> None:
    """Call the solver as an agent does: from a kernel."""
    for row in range(len(weights)):
        tk.best_matching(matcher, weights[row], schedules[row])


Links = list[tuple[int, int, int]]
Peer = tuple[Callable[[], object], Callable[[], list[int]]]
"""Solves all instances, and returns the weight of each one's matching."""


def whole_links(network: wb.Network, weights: tk.Floats) -> Links:
    pairs = zip(network.ends.tolist(), weights.tolist(), strict=True)
    return [(u, v, math.ceil(weight * SCALE)) for (u, v), weight in pairs if weight > 0]


def by_nx(instances: list[Links]) -> Peer:
    graphs = [nx.Graph([(u, v, {"weight": w}) for u, v, w in links]) for links in instances]
    solve = nx.max_weight_matching
    return (
        lambda: [solve(graph) for graph in graphs],
        lambda: [sum(graph[u][v]["weight"] for u, v in solve(graph)) for graph in graphs],
    )


def by_rx(instances: list[Links]) -> Peer:
    graphs = [rx.PyGraph[None, Any]() for _ in instances]
    for graph, links in zip(graphs, instances, strict=True):
        # Nor does it get the nodes that are left without a link.
        nodes = {node: graph.add_node(None) for node in {n for link in links for n in link[:2]}}
        graph.add_edges_from([(nodes[u], nodes[v], weight) for u, v, weight in links])
    solve = partial(rx.max_weight_matching, weight_fn=int)
    return (
        lambda: [solve(graph) for graph in graphs],
        lambda: [sum(graph.get_edge_data(u, v) for u, v in solve(graph)) for graph in graphs],
    )
