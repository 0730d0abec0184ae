import networkx as nx
import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import make, shared_network
from wirelessbandit.network.loading import load_instance


@pytest.mark.parametrize(
    ("name", "nodes", "links"),
    [
        ("grid", 16, 24),
        ("grid:3x5", 15, 22),
        ("grid:1x2", 2, 1),
        ("ring", 6, 6),
        ("ring:5", 5, 5),
        ("random", 50, 200),
        ("random:20x19", 20, 19),
    ],
)
def test_built_in_networks_are_connected_and_of_their_size(name, nodes, links):
    instance = load_instance(name)
    graph = nx.Graph(instance.network.links)
    assert (instance.name, len(graph), graph.number_of_edges()) == (name, nodes, links)
    assert instance.network.num_links == links
    assert nx.is_connected(graph)
    assert ((instance.rates >= 0.25) & (instance.rates <= 0.75)).all()


def test_a_grid_of_any_size_is_a_grid():
    graph = nx.Graph(load_instance("grid:3x5").network.links)
    assert nx.is_isomorphic(graph, nx.grid_2d_graph(3, 5))


def test_grid_is_the_reference_file_row_for_row():
    grid, file = load_instance("grid"), load_instance(shared_network("paper-grid.csv"))
    assert [(str(u), str(v)) for u, v in grid.network.links] == list(file.network.links)
    assert grid.rates.tolist() == file.rates.tolist()


def test_the_random_network_has_the_papers_uneven_traffic():
    traffic = load_instance("random").traffic
    assert 0.4 <= traffic.min() < 0.42
    assert 0.68 < traffic.max() <= 0.7
    assert np.ptp(make("random").unwrapped.arrivals / traffic) < 1e-15


def test_links_follow_the_order_of_the_graphs_edges():
    graph = nx.Graph()
    graph.add_node("isolated")
    graph.add_edge("z", (1, 2), rate=0.3, arrival=0.1)
    graph.add_edge("a", "z", rate=0.7, arrival=0.2)
    env = make(graph).unwrapped
    assert env.network.links == tuple(graph.edges)
    assert env.network.num_nodes == 3
    assert (env.rates.tolist(), env.arrivals.tolist()) == ([0.3, 0.7], [0.1, 0.2])


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_directions_and_parallel_edges_are_separate_links(kind):
    graph = kind()
    graph.add_edge(0, 1, rate=0.2)
    graph.add_edge(1, 0, rate=0.8)
    assert load_instance(graph).rates.tolist() == [0.2, 0.8]


def test_arguments_replace_what_the_network_carries():
    graph = nx.Graph([(0, 1, {"rate": 0.0, "arrival": 0.5})])
    env = make(graph, rates=0.5, arrivals=0.1).unwrapped
    assert (env.rates[0], env.arrivals[0]) == (0.5, 0.1)


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (nx.Graph(), "no links"),
        (nx.empty_graph(3), "no links"),
        (nx.Graph([(0, 1), (1, 1)]), r"link 1 \(1 - 1\) is a self-loop"),
        (nx.path_graph(3), "no 'rate'"),
        (nx.Graph([(0, 1, {"rate": 1}), (1, 2)]), r"link 1 \(1 - 2\) has no 'rate'"),
        (nx.Graph([(0, 1, {"rate": "high"})]), "rates must be a number"),
        (nx.Graph([(0, 1, {"rate": 0})]), "rate 0 but has traffic"),
        ("gird", "Did you mean 'grid'"),
        ("grid:4", "grid:ROWSxCOLUMNS"),
        ("grid:1x1", "no links"),
        ("grid:99999x99999", "at most"),
        ("ring:2", "at least 3"),
        ("random:5x11", "4 to 10 links"),
        ("nowhere/mesh.csv", "nowhere/mesh.csv does not exist"),
        ("~no-such-user/mesh.csv", "does not exist"),
        ("", "unknown network"),
        (7, "not int"),
    ],
)
def test_a_bad_network_is_refused_with_its_cause(network, message):
    with pytest.raises(wb.InputError, match=message):
        load_instance(network)
