"""The lower bound and the capacity of flows on large or dense networks, where solvers can stall."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import networkx as nx
from ratios import Measure, Ratio, microseconds, side_by_side

import wirelessbandit as wb


def limits(brief: bool) -> Iterator[Ratio]:
    """Each is timed beside an easy case. Every call loads its network, and so solves it anew."""
    nodes, rounds = (7, 1) if brief else (51, 3)
    complete, grid = nx.complete_graph(nodes), "grid:4x4" if brief else "grid:26x26"  # 1,300 links
    easy = seconds(wb.backlog_bound, grid)
    for rates, work in {
        "equal": seconds(wb.backlog_bound, complete, rates=0.5),
        "unequal": seconds(wb.backlog_bound, f"random:{nodes}x{len(complete.edges)}"),
    }.items():
        title = f"bound on {nodes} nodes all linked, {rates} rates, on {grid}"
        yield side_by_side(title, work, easy, rounds, None, "s")
    all_pairs = partial(seconds, wb.capacity, rates=0.5, flows="all-pairs")
    large = nx.complete_graph(5 if brief else 151)
    title = f"all-pairs on {len(large)} nodes all linked, 2-hop, primary"
    hard, easy = all_pairs(large, interference="2-hop"), all_pairs(large)
    yield side_by_side(title, hard, easy, rounds, None, "s")
    easy = seconds(wb.capacity, "grid:3x3" if brief else "grid:6x6", flows="all-pairs")
    for network, flows, interference in [
        ("grid:6x6", "all-pairs", "2-hop"),
        ("random", "random:20", "2-hop"),
        ("grid:20x20", "random:25", "primary"),
        ("grid:100x100", "gateway:0", "primary"),
    ]:
        name = "grid:3x3" if brief else network
        hard = seconds(wb.capacity, name, flows=flows, interference=interference)
        title = f"{flows} on {name}, {interference}, all-pairs on a small grid"
        yield side_by_side(title, hard, easy, rounds, None, "s")


def seconds(solve: Callable[..., float], network: Any, **settings: Any) -> Measure:
    """Time a call, with the loading of its network."""

    def measure() -> float:
        with warnings.catch_warnings(action="ignore", category=wb.InexactCapacityWarning):
            return microseconds(lambda: solve(network, **settings)) / 1e6

    return measure
