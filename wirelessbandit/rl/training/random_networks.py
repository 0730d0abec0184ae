"""Small random networks, for a policy that is to run on any."""

import dataclasses
from collections.abc import Callable

import networkx as nx
import numpy as np

from ...network.builtin import closest_pairs
from ...network.graph import Link, Network
from ...network.instance import Instance
from ...scheduling.blossom import best_matching, make_matcher
from ...support.arrays import Floats

NODES = (8, 18)
MOST_LINKS_PER_NODE = 2.4
MOST_LINKS = int(NODES[1] * MOST_LINKS_PER_NODE)
LOWEST_RATE = 0.01
RING_NODES = (4, 5, 7, 8, 9, 10, 12)
"""The ring of six belongs to the benchmark suite, so no training draws it."""


def draw_instance(generator: np.random.Generator) -> Instance:
    """Draw a graph of 8 to 18 nodes, its rates, and the shares of its traffic."""
    nodes = int(generator.integers(*NODES, endpoint=True))
    shape = SHAPES[generator.integers(len(SHAPES))]
    network = Network(shape(nodes, generator))
    rates = _rates(network.num_links, generator)
    traffics = [np.ones_like(rates), generator.uniform(0.3, 1, len(rates)), np.sqrt(rates)]
    traffic = traffics[generator.integers(len(traffics))]
    return Instance("varied", network, rates, traffic, traffic_is_absolute=False)


def draw_tight_instance(generator: np.random.Generator) -> Instance:
    """Draw a network whose traffic is a mix of a few large schedules.

    Nearly all its nodes are then bottlenecks, and near capacity few other schedules will do.
    """
    instance = draw_instance(generator)
    if generator.random() < 0.4:
        network = Network(sorted(nx.cycle_graph(int(generator.choice(RING_NODES))).edges))
        instance = dataclasses.replace(instance, network=network)
    network = instance.network
    matcher, schedule = make_matcher(network), np.zeros(network.num_links, dtype=np.bool_)
    airtimes = np.full(network.num_links, 0.001)
    for _ in range(generator.integers(2, 5, endpoint=True)):
        # The links that have had no turn yet are the likeliest to get the next.
        best_matching(matcher, generator.uniform(1, 2, len(schedule)) + (airtimes < 0.1), schedule)
        airtimes += generator.uniform(0.5, 1) * schedule
    rates = _rates(network.num_links, generator)
    return Instance("varied", network, rates, rates * airtimes / airtimes.max(), False)


def draw_odd_set_instance(generator: np.random.Generator) -> Instance:
    """Draw a dense core of 3, 5 or 7 nodes, with a few more nodes around it.

    One node of the core is free in every slot. So the core as a whole often limits the capacity,
    while none of its nodes looks like a bottleneck.
    """
    core, density = int(generator.choice((3, 5, 5, 7))), generator.uniform(0.4, 1)
    graph = nx.gnp_random_graph(core, density, seed=_seed(generator))
    nx.add_cycle(graph, range(core))
    for node in range(core, core + generator.integers(0, 8, endpoint=True)):
        others = generator.choice(node, generator.integers(1, 2, endpoint=True), replace=False)
        graph.add_edges_from((int(other), node) for other in others)
    links = sorted(graph.edges)
    rates = _rates(len(links), generator)
    shares = np.where(np.max(links, axis=1) < core, 1, generator.uniform(0.1, 0.6))
    traffic = shares * rates ** generator.uniform(0, 1) * generator.uniform(0.5, 1, len(links))
    return Instance("varied", Network(links), rates, traffic, traffic_is_absolute=False)


def _geometric(nodes: int, generator: np.random.Generator) -> list[Link]:
    places = generator.uniform(size=(nodes, 2))
    return list(closest_pairs(places, int(nodes * generator.uniform(1, MOST_LINKS_PER_NODE))))


def _regular(nodes: int, generator: np.random.Generator) -> list[Link]:
    degree, even = int(generator.integers(2, 4, endpoint=True)), nodes - nodes % 2
    return sorted(nx.random_regular_graph(degree, even, seed=_seed(generator)).edges)


def _hubs(nodes: int, generator: np.random.Generator) -> list[Link]:
    new_links = int(generator.integers(1, 2, endpoint=True))
    return sorted(nx.barabasi_albert_graph(nodes, new_links, seed=_seed(generator)).edges)


SHAPES: list[Callable[[int, np.random.Generator], list[Link]]] = [_geometric, _regular, _hubs]


def _rates(links: int, generator: np.random.Generator) -> Floats:
    """Draw rates as the paper does, or as meshes have them: many good links, and a few poor."""
    if generator.random() < 0.5:
        return generator.uniform(0.25, 0.75, links)
    return np.maximum(generator.beta(generator.uniform(0.8, 2), 0.6, links), LOWEST_RATE)


def _seed(generator: np.random.Generator) -> int:
    return int(generator.integers(2**32))
