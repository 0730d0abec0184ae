"""The built-in networks. A builder's arguments are the network's parameters."""

import dataclasses
import inspect
import itertools
import math
import re
from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np
import scipy
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..errors import InputError, real_number, unknown, whole_number
from ..support.arrays import Floats, Ints
from ..support.spec_grammar import split_spec
from .graph import Network, check_link_count
from .instance import Instance, make_instance

# The paper does not publish its grid's rates. These are a draw from its distribution,
# U[0.25, 0.75], that has the capacity which it reports: 0.09.
PAPER_GRID_RATES = (
    0.655, 0.5382, 0.4305, 0.3949, 0.7451, 0.4415, 0.7499, 0.7046, 0.3309, 0.4188, 0.3002, 0.2929,
    0.3305, 0.4787, 0.4785, 0.5323, 0.6154, 0.7217, 0.6048, 0.3148, 0.6942, 0.6338, 0.367, 0.3664,
)  # fmt: skip

MAX_RANDOM_NODES = 3_000
MOST_REDRAWS = 10_000


def grid(rows: int = 4, columns: int = 4, seed: int = 0) -> Instance:
    """Build a grid with rates from U[0.25, 0.75]. Nodes are numbered row by row."""
    check_link_count(2 * rows * columns - rows - columns)
    links = []
    for node in range(rows * columns):
        if node // columns < rows - 1:
            links.append((node, node + columns))
        if node % columns < columns - 1:
            links.append((node, node + 1))
    network = Network(links, {v: (v % columns, -(v // columns)) for v in range(rows * columns)})
    is_papers = (rows, columns, seed) == (4, 4, 0)
    rates = PAPER_GRID_RATES if is_papers else _rates(_generator(seed), len(links))
    return make_instance("grid", network, rates)


def ring(nodes: int = 6) -> Instance:
    """Build a ring whose links all have rate 1/2, numbered clockwise."""
    if nodes < 3:
        raise InputError(f"a ring needs at least 3 nodes, not {nodes}.")
    check_link_count(nodes)
    network = Network(
        [(node, (node + 1) % nodes) for node in range(nodes)],
        {node: _on_circle(node / nodes) for node in range(nodes)},
    )
    return make_instance("ring", network, 0.5)


def random(nodes: int = 50, links: int = 200, seed: int = 0) -> Instance:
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
    generator = _generator(seed)
    places = generator.uniform(size=(nodes, 2))
    network = Network(closest_pairs(places, links), dict(enumerate(places.tolist())))
    instance = make_instance("random", network, _rates(generator, links))
    return dataclasses.replace(instance, traffic=generator.uniform(0.4, 0.7, links))


def geometric(nodes: int = 30, degree: float = 6, seed: int = 0) -> Instance:
    """Scatter nodes over the unit square, and link all pairs within one range.

    The range is the one that gives the mean ``degree``. A node outside the largest component is
    placed anew, until the network is connected. Rates are from U[0.25, 0.75].
    """
    if not 2 <= nodes <= MAX_RANDOM_NODES:
        raise InputError(f"a geometric network has 2 to {MAX_RANDOM_NODES:,} nodes, not {nodes:,}.")
    if not 2 - 2 / nodes <= degree <= nodes - 1:
        raise InputError(
            f"a connected network of {nodes} nodes has a mean degree of {2 - 2 / nodes:.3g} to "
            f"{nodes - 1}, not {degree:g}. Set one, as in geometric:nodes={nodes},degree=2."
        )
    check_link_count(count := round(nodes * degree / 2))
    generator = _generator(seed)
    places = generator.uniform(size=(nodes, 2))
    links, apart = _within_range(places, count)
    for _ in range(MOST_REDRAWS):
        if not len(apart):
            network = Network(links.tolist(), dict(enumerate(places.tolist())))
            return make_instance("geometric", network, _rates(generator, count))
        moved = places.copy()
        moved[apart[generator.randint(len(apart))]] = generator.uniform(size=2)
        if len((found := _within_range(moved, count))[1]) <= len(apart):
            places, (links, apart) = moved, found
    raise InputError(
        f"no connected network of {nodes:,} nodes with the mean degree {degree:g} was found. "
        "Raise the degree."
    )


def _within_range(places: Floats, count: int) -> tuple[Ints, Ints]:
    """Return the ``count`` closest pairs, and the nodes outside their largest component."""
    tree, reach = scipy.spatial.KDTree(places), math.sqrt(count) / len(places)
    while len(pairs := tree.query_pairs(reach, output_type="ndarray")) < count:
        reach *= 1.3
    lengths = ((places[pairs[:, 0]] - places[pairs[:, 1]]) ** 2).sum(axis=1)
    links = pairs[np.argpartition(lengths, count - 1)[:count]]
    _, parts = connected_components(coo_array((np.ones(count), links.T), (len(places),) * 2), False)
    return links[np.lexsort(links.T[::-1])], np.flatnonzero(parts != np.bincount(parts).argmax())


def servers(queues: int = 3, servers: int = 5, seed: int = 0) -> Instance:
    """Link each of some queues to each server, with rates from U[0.05, 0.8]."""
    check_link_count(queues * servers)
    places = {
        f"{letter}{node}": (side * max(queues, servers), (count - 1) / 2 - node)
        for letter, side, count in (("q", 0, queues), ("s", 1, servers))
        for node in range(count)
    }
    links = [(f"q{queue}", f"s{server}") for queue, server in np.ndindex(queues, servers)]
    rates = _generator(seed).uniform(0.05, 0.8, len(links))
    return make_instance("servers", Network(links, places), rates, shared_queues="source")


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
    **{"grid": grid, "ring": ring, "random": random, "geometric": geometric, "servers": servers},
    **{"odd-set": odd_set, "hubs": hubs, "changing": changing},
}
SIZES = {
    **{"grid": "ROWSxCOLUMNS", "ring": "NODES", "random": "NODESxLINKS"},
    **{"geometric": "NODES", "servers": "QUEUESxSERVERS"},
}
"""The parameters that a name can give without their keys, as ``grid:3x5`` does."""


def is_builtin(source: object) -> bool:
    """Say whether a network is given by the name of a built-in one, with or without parameters."""
    return isinstance(source, str) and source.partition(":")[0] in BUILDERS


def builtin_instance(name: str) -> Instance | None:
    """Build the network that a name such as ``grid`` or ``grid:3x5,seed=2`` stands for, if any."""
    if not is_builtin(name):
        return None
    kind, parameters = name.partition(":")[0], network_parameters(name)
    return dataclasses.replace(BUILDERS[kind](**parameters), name=_name(kind, parameters))


def network_parameters(name: str) -> dict[str, Any]:
    """Return all parameters of a built-in network: those in its name, and the defaults.

    >>> network_parameters("servers:2x4,seed=7")
    {'queues': 2, 'servers': 4, 'seed': 7}
    """
    kind, colon, rest = name.partition(":")
    if colon and kind not in SIZES:
        raise InputError(f"the network {kind} has one size only. Write {kind}.")
    # After this, a size is part of the label, and the parameters follow a colon.
    label, given = split_spec(kind + colon + re.sub("^([^=,:]*),", r"\1:", rest))
    size, pattern = label[len(kind) + 1 :], re.sub("[A-Z]+", "[0-9]{1,9}", SIZES.get(kind, ""))
    if colon and (size or not given) and not re.fullmatch(pattern, size):
        raise InputError(f"cannot read the size in {name!r}. Write {kind}:{SIZES[kind]}.")
    sizes = dict(zip(_size_keys(kind), map(int, size.split("x")), strict=True)) if size else {}
    for key in sizes.keys() & given.keys():
        raise InputError(f"{name!r} sets {key} twice. Keep one.")
    return _defaults(kind) | sizes | {key: _checked(kind, key, given[key]) for key in given}


def with_network_parameter(name: str, key: str, value: Any) -> str:
    """Return the name of the same built-in network, with another value of one parameter.

    >>> with_network_parameter("geometric:nodes=40", "seed", 3)
    'geometric:nodes=40,seed=3'
    """
    kind = name.partition(":")[0]
    return _name(kind, network_parameters(name) | {key: _checked(kind, key, value)})


def _defaults(kind: str) -> dict[str, Any]:
    return {key: each.default for key, each in inspect.signature(BUILDERS[kind]).parameters.items()}


def _size_keys(kind: str) -> list[str]:
    return SIZES[kind].lower().split("x") if kind in SIZES else []


def _checked(kind: str, key: str, value: Any) -> float:
    if key not in _defaults(kind):
        raise unknown(f"parameter of the network {kind}", key, _defaults(kind))
    return real_number(key, value) if key == "degree" else whole_number(key, value, 0, 2**32 - 1)


def _name(kind: str, parameters: dict[str, Any]) -> str:
    """Write a network's name in the one form that results use. It leaves out the defaults."""
    keys = _size_keys(kind)
    changed = [key for key, usual in _defaults(kind).items() if parameters[key] != usual]
    parts = [f"{key}={parameters[key]:.10g}" for key in changed if key not in keys]
    if kind == "geometric":
        parts.insert(0, f"nodes={parameters['nodes']}")
    elif kind == "servers" or set(changed) & set(keys):
        parts.insert(0, "x".join(str(parameters[key]) for key in keys))
    return f"{kind}:{','.join(parts)}".removesuffix(":")


def _on_circle(turns: float) -> Floats:
    return np.array([math.sin(math.tau * turns), math.cos(math.tau * turns)])


def _generator(seed: int = 0) -> np.random.RandomState:
    # NumPy promises that RandomState's stream never changes, and so neither do these networks.
    return np.random.RandomState(seed)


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
