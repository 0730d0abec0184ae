"""The built-in networks: the paper's three in any size, and three more for the benchmark."""

import dataclasses
import itertools
import math
import re
from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np

from ..errors import InputError
from ..support.arrays import Floats
from .graph import Network, check_link_count
from .instance import Instance, make_instance

# The paper does not publish its grid's rates. These are a draw from its distribution,
# U[0.25, 0.75], that has the capacity which it reports: 0.09.
PAPER_GRID_RATES = (
    0.655, 0.5382, 0.4305, 0.3949, 0.7451, 0.4415, 0.7499, 0.7046, 0.3309, 0.4188, 0.3002, 0.2929,
    0.3305, 0.4787, 0.4785, 0.5323, 0.6154, 0.7217, 0.6048, 0.3148, 0.6942, 0.6338, 0.367, 0.3664,
)  # fmt: skip

MAX_RANDOM_NODES = 3_000


def grid(rows: int = 4, columns: int = 4) -> Instance:
    """Build a grid with rates from U[0.25, 0.75]. Nodes are numbered row by row."""
    check_link_count(2 * rows * columns - rows - columns)
    links = []
    for node in range(rows * columns):
        if node // columns < rows - 1:
            links.append((node, node + columns))
        if node % columns < columns - 1:
            links.append((node, node + 1))
    network = Network(links, {v: (v % columns, -(v // columns)) for v in range(rows * columns)})
    if (rows, columns) == (4, 4):
        return make_instance("grid", network, PAPER_GRID_RATES)
    return make_instance(f"grid:{rows}x{columns}", network, _rates(_generator(), len(links)))


def ring(nodes: int = 6) -> Instance:
    """Build a ring whose links all have rate 1/2, numbered clockwise."""
    if nodes < 3:
        raise InputError(f"a ring needs at least 3 nodes, not {nodes}.")
    check_link_count(nodes)
    network = Network(
        [(node, (node + 1) % nodes) for node in range(nodes)],
        {node: _on_circle(node / nodes) for node in range(nodes)},
    )
    return make_instance("ring" if nodes == 6 else f"ring:{nodes}", network, 0.5)


def random(nodes: int = 50, links: int = 200) -> Instance:
    """Scatter nodes over a square, and link the closest pairs so that all are connected.

    As in the paper, rates are from U[0.25, 0.75], and traffic shares (``rho``) from U[0.4, 0.7].
    """
    if not 2 <= nodes <= MAX_RANDOM_NODES:
        raise InputError(f"a random network has 2 to {MAX_RANDOM_NODES:,} nodes, not {nodes:,}.")
    most = nodes * (nodes - 1) // 2
    if not nodes - 1 <= links <= most:
        raise InputError(
            f"a connected network of {nodes} nodes has {nodes - 1} to {most} links, not {links}."
        )
    check_link_count(links)
    generator = _generator()
    places = generator.uniform(size=(nodes, 2))
    network = Network(closest_pairs(places, links), dict(enumerate(places.tolist())))
    name = "random" if (nodes, links) == (50, 200) else f"random:{nodes}x{links}"
    instance = make_instance(name, network, _rates(generator, links))
    return dataclasses.replace(instance, traffic=generator.uniform(0.4, 0.7, links))


def odd_set() -> Instance:
    """Build a slow clique of 5 nodes, which limits the capacity, inside a fast ring of 5."""
    links = list(itertools.combinations(range(5), 2))
    links += [(node, node + 5) for node in range(5)]
    links += [(5 + node, 5 + (node + 1) % 5) for node in range(5)]
    places = {node: (1 + node // 5) * _on_circle(node / 5) for node in range(10)}
    rates = [
        0.30, 0.50, 0.25, 0.45, 0.45, 0.55, 0.30, 0.40, 0.28, 0.35,
        0.80, 0.70, 0.90, 0.75, 0.85, 0.60, 0.90, 0.70, 0.80, 0.65,
    ]  # fmt: skip
    return make_instance("odd-set", Network(links, places), rates)


def hubs() -> Instance:
    """Build three linked hubs in a ring of 24 leaves. Six of the leaves reach two hubs."""
    links = [(0, 1), (0, 2), (1, 2)]
    links += [(hub, 3 + (8 * hub + step) % 24) for hub in range(3) for step in range(10)]
    places = {hub: _on_circle((8 * hub + 4.5) / 24) for hub in range(3)}
    places |= {3 + leaf: 2.2 * _on_circle(leaf / 24) for leaf in range(24)}
    return make_instance("hubs", Network(links, places), _rates(_generator(), len(links)))


def changing() -> Instance:
    """Build the paper's grid, with rates that rotate by 90 degrees every 25,000 slots.

    The rotations stop after a million slots. They change neither the capacity nor the load.
    """
    still = grid()
    links: list[Any] = list(still.network.links)
    number = {frozenset(ends): link for link, ends in enumerate(links)}
    turned = [number[frozenset(4 * (v % 4) + 3 - v // 4 for v in ends)] for ends in number]
    rates, changes = still.rates, {}
    for slot in range(25_000, 1_000_000, 25_000):
        changes[slot] = rates = rates[turned]
    return dataclasses.replace(still, name="changing", rate_changes=changes)


BUILDERS: dict[str, Callable[..., Instance]] = {
    **{"grid": grid, "ring": ring, "random": random},
    **{"odd-set": odd_set, "hubs": hubs, "changing": changing},
}
SIZES = {"grid": "ROWSxCOLUMNS", "ring": "NODES", "random": "NODESxLINKS"}


def is_builtin(source: object) -> bool:
    """Say whether a network is given by the name of a built-in one, with or without a size."""
    return isinstance(source, str) and source.partition(":")[0] in BUILDERS


def builtin_instance(name: str) -> Instance | None:
    """Build the network that a name such as ``grid`` or ``grid:3x5`` stands for, if any."""
    if not is_builtin(name):
        return None
    kind, colon, size = name.partition(":")
    if colon and kind not in SIZES:
        raise InputError(f"the network {kind} has one size only. Write {kind}.")
    if colon and not re.fullmatch(re.sub("[A-Z]+", "[0-9]{1,9}", SIZES[kind]), size):
        raise InputError(f"cannot read the size in {name!r}. Write {kind}:{SIZES[kind]}.")
    return BUILDERS[kind](*map(int, size.split("x") if colon else ()))


def _on_circle(turns: float) -> Floats:
    return np.array([math.sin(math.tau * turns), math.cos(math.tau * turns)])


def _generator() -> np.random.RandomState:
    # NumPy promises that RandomState's stream never changes, and so neither do these networks.
    return np.random.RandomState(0)


def _rates(generator: np.random.RandomState, links: int) -> Floats:
    return generator.uniform(0.25, 0.75, links)


def closest_pairs(places: Floats, count: int) -> list[tuple[int, int]]:
    """Return ``count`` links: the minimum spanning tree, and the closest other pairs."""
    first, second = np.triu_indices(len(places), 1)
    distances = ((places[first] - places[second]) ** 2).sum(axis=1)
    components = nx.utils.UnionFind()
    spare = count - (len(places) - 1)
    pairs: list[tuple[int, int]] = []
    for pair in np.argsort(distances, kind="stable"):
        u, v = int(first[pair]), int(second[pair])
        if components[u] != components[v]:
            components.union(u, v)
        elif spare:
            spare -= 1
        else:
            continue
        pairs.append((u, v))
        if len(pairs) == count:
            break
    return sorted(pairs)
