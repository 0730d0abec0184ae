"""The exact schedule on conflict graphs of 100 to 200 links, beside HiGHS on the same weights."""

import math
import time
import warnings
from collections.abc import Iterator

import networkx as nx
import numpy as np
from ratios import Ratio, ratio_of
from scipy.optimize import LinearConstraint, milp

import wirelessbandit as wb
from wirelessbandit import toolkit as tk

UNIFORM, NEARLY_EQUAL = "uniform", "nearly equal"
WARM_UP, SLOTS_APART = 500, 50

# The kind of graph, its links, its mean degree, the weights or the load of `mwm`, and how many sets
CASES: list[tuple[str, int, int, str | float, int]] = [
    ("Erdos-Renyi", 100, 5, 0.9, 20),
    ("Erdos-Renyi", 100, 20, 0.9, 20),
    ("Erdos-Renyi", 150, 10, 0.7, 20),
    ("Erdos-Renyi", 150, 10, 0.9, 20),
    ("Erdos-Renyi", 200, 5, 0.9, 20),
    ("Erdos-Renyi", 200, 20, 0.9, 10),
    ("Barabasi-Albert", 200, 10, 0.9, 20),
    ("geometric", 200, 10, 0.9, 20),
    ("Erdos-Renyi", 100, 20, UNIFORM, 10),
    ("Erdos-Renyi", 150, 10, UNIFORM, 10),
    ("Erdos-Renyi", 200, 5, UNIFORM, 20),
    ("Erdos-Renyi", 200, 20, UNIFORM, 2),
    ("Barabasi-Albert", 200, 10, UNIFORM, 20),
    ("geometric", 200, 10, UNIFORM, 20),
    ("geometric", 200, 15, UNIFORM, 20),
    ("Erdos-Renyi", 150, 10, NEARLY_EQUAL, 2),
    ("geometric", 200, 15, NEARLY_EQUAL, 10),
    ("line graph", 200, 15, 0.9, 20),
    ("line graph", 200, 15, UNIFORM, 10),
]


def conflicts(brief: bool) -> Iterator[Ratio]:
    """Each row has the mean CPU time of a call. Both solvers must find the same total weight."""
    for kind, links, degree, weights, count in [("geometric", 61, 5, 0.9, 1)] if brief else CASES:
        network, rows = make_case(conflict_graph(kind, links, degree), weights, count)
        brancher, schedule = tk.make_brancher(network), np.zeros(links, np.bool_)
        tk.best_independent_set(brancher, 0 * rows[0], schedule)  # Compiles.
        times = [time_both(network, brancher, row) for row in rows]
        source = weights if isinstance(weights, str) else f"mwm at {weights}"
        name = f"{kind} of {links}, degree {degree}, {source}, HiGHS"
        yield ratio_of(name, [tuple(np.mean(times, axis=0))], None, "s")


def conflict_graph(kind: str, links: int, degree: int) -> nx.Graph:
    if kind == "Erdos-Renyi":
        return nx.gnm_random_graph(links, links * degree // 2, seed=0)
    if kind == "Barabasi-Albert":
        return nx.barabasi_albert_graph(links, degree // 2, seed=0)
    if kind == "line graph":
        nodes = nx.gnm_random_graph(4 * links // (degree + 1), links, seed=0)
        return nx.convert_node_labels_to_integers(nx.line_graph(nodes))
    places = np.random.default_rng(0).random((links, 2))
    pairs = nx.complete_graph(links).edges
    graph = nx.empty_graph(links)
    closest = sorted(pairs, key=lambda pair: math.dist(places[pair[0]], places[pair[1]]))
    graph.add_edges_from(closest[: links * degree // 2])
    return graph


def make_case(graph: nx.Graph, weights: str | float, count: int) -> tuple[wb.Network, tk.Floats]:
    """Draw rows of weights, or play `mwm` at a load and note its weights every few slots."""
    rng, links = np.random.default_rng(1), len(graph)
    with warnings.catch_warnings(action="ignore", category=wb.InexactCapacityWarning):
        env = wb.WirelessBanditEnv(
            f"ring:{links}",
            rates=rng.uniform(0.25, 0.75, links),
            interference=graph,
            load=0.9 if isinstance(weights, str) else weights,
            slots=WARM_UP + count * SLOTS_APART,
        )
    if weights == UNIFORM:
        return env.network, rng.random((count, links))
    if weights == NEARLY_EQUAL:
        return env.network, 0.7 * rng.integers(90, 110, (count, links)).astype(np.float64)
    frames = wb.play(env, wb.make_agent("mwm"), seed=0, resolution=SLOTS_APART, regret=False)
    return env.network, np.array([frame.queues * env.rates for frame in frames][-count:])


def time_both(network: wb.Network, brancher: tk.Brancher, weights: tk.Floats) -> list[float]:
    """HiGHS gets a ready-made program over the conflict groups, without the links of weight 0."""
    schedule, waiting = np.zeros(len(weights), np.bool_), np.flatnonzero(weights)
    groups = network.groups[waiting].T.tocsr().astype(np.float64)
    limits = LinearConstraint(groups[np.flatnonzero(groups.sum(axis=1) > 1)], ub=1)
    exact = {"integrality": 1, "bounds": (0, 1), "options": {"mip_rel_gap": 0}}
    start = time.process_time()
    tk.best_independent_set(brancher, weights, schedule)
    middle = time.process_time()
    best = -milp(-weights[waiting], constraints=limits, **exact).fun
    end = time.process_time()
    if not math.isclose(weights @ schedule, best, rel_tol=1e-6):
        raise RuntimeError("HiGHS finds a schedule of another weight")
    return [middle - start, end - middle]
