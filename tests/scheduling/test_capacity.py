import pickle

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

import wirelessbandit as wb
from tests.helpers import all_matchings, make, shared_network
from wirelessbandit.scheduling import odd_sets


def capacity_by_linear_program(links, rates, traffic):
    """Find the fewest slots in which a mix of matchings serves the traffic, and invert that."""
    matchings = all_matchings(links)
    service = np.zeros((len(links), len(matchings)))
    for column, chosen in enumerate(matchings):
        service[chosen, column] = rates[list(chosen)]
    return 1 / linprog(np.ones(len(matchings)), A_ub=-service, b_ub=-traffic).fun


def random_case(rng):
    """Draw a multigraph. Half are made of odd cycles with even traffic, where odd sets bind."""
    graph, nodes = nx.MultiGraph(), rng.integers(3, 10)
    if rng.random() < 0.5:
        for _ in range(rng.integers(1, 4)):
            cycle = rng.permutation(nodes)[: rng.choice(np.arange(3, nodes + 1, 2))]
            nx.add_cycle(graph, cycle[:7].tolist())
        links = graph.number_of_edges()
        return graph, rng.uniform(0.8, 1, links), rng.uniform(0.8, 1, links)
    graph.add_edges_from(rng.choice(nodes, 2, replace=False) for _ in range(rng.integers(2, 14)))
    links = graph.number_of_edges()
    traffic = rng.uniform(0, 1, links) * (np.arange(links) % 5 != 1)
    return graph, rng.uniform(0.1, 1, links), traffic


@pytest.mark.slow
def test_agrees_with_a_linear_program_over_all_matchings():
    rng, sizes = np.random.default_rng(0), []
    for _ in range(600):
        graph, rates, traffic = random_case(rng)
        found = wb.capacity(graph, rates, traffic)
        expected = capacity_by_linear_program(list(graph.edges()), rates, traffic)
        assert found.exact
        assert found == pytest.approx(expected, rel=1e-7)
        links, size = list(found.bottleneck.links), len(found.bottleneck.nodes)
        airtime = (found * traffic / rates)[links].sum()
        assert airtime == pytest.approx(max(1, size // 2))
        sizes.append(size)
    assert min(sizes.count(size) for size in (1, 3, 5, 7)) >= 10


def test_finds_the_worst_odd_set_when_several_are_overloaded():
    graph = nx.disjoint_union_all([nx.cycle_graph(7), nx.cycle_graph(5), nx.cycle_graph(9)])
    graph.add_edges_from([(0, 7), (8, 12), (14, 3)])
    arrivals = [0.001 if (u, v) in {(0, 7), (8, 12), (3, 14)} else 1 for u, v in graph.edges]
    found = wb.capacity(graph, 1.0, arrivals)
    assert (found, set(found.bottleneck.nodes)) == (pytest.approx(0.4), {7, 8, 9, 10, 11})


@pytest.mark.parametrize(
    ("network", "rates", "expected", "kind"),
    [
        (nx.cycle_graph(3), 1, 1 / 3, "odd set"),
        (nx.cycle_graph(5), 1, 0.4, "odd set"),
        (nx.cycle_graph(101), 1, 50 / 101, "odd set"),
        (nx.complete_graph(21), 1, 1 / 21, "odd set"),
        (nx.petersen_graph(), 1, 1 / 3, "node"),
        (nx.path_graph(2), 0.3, 0.3, "node"),
        ("ring", None, 0.25, "node"),
        ("grid", None, 0.0899842, "node"),
    ],
)
def test_known_capacities(network, rates, expected, kind):
    found = wb.capacity(network, rates)
    assert (found, found.exact) == (pytest.approx(expected, rel=1e-6), True)
    assert found.bottleneck.kind == kind


def test_looks_again_when_a_worse_odd_set_hides_inside_the_first_one_found():
    graph = nx.Graph()
    links = [(0, 1, 0.5), (0, 4, 0.3), (0, 2, 0.2), (1, 2, 0.5), (2, 3, 0.1), (3, 4, 0.7)]
    graph.add_weighted_edges_from(links, weight="arrival")
    found = wb.capacity(graph, rates=1)
    assert (found, set(found.bottleneck.nodes)) == (pytest.approx(1 / 1.2), {0, 1, 2})


def test_leipzig_is_limited_by_its_weakest_links():
    found = wb.capacity(shared_network("leipzig.csv"))
    assert found == pytest.approx(0.0103259, abs=5e-8)
    assert found.bottleneck.nodes == ("n118",)


def test_a_large_irregular_mesh_is_solved_exactly():
    assert wb.capacity("random:1000x4000").exact


def test_bounds_hold_the_capacity_when_the_work_is_cut_short(monkeypatch):
    rng, inexact = np.random.default_rng(1), 0
    for _ in range(100):
        case = random_case(rng)
        truth = wb.capacity(*case)
        if truth.bottleneck.kind == "odd set":
            with monkeypatch.context() as patch:
                patch.setattr(odd_sets, "WORK_LIMIT", 0)
                with pytest.warns(wb.InexactCapacityWarning):
                    found = wb.capacity(*case)
            assert found.lower * (1 - 1e-12) <= truth < found.upper <= 1.5 * found * (1 + 1e-12)
            inexact += 1
    assert inexact > 10


def test_a_network_that_is_too_large_says_so_and_takes_loads_of_the_lower_bound():
    with pytest.warns(wb.InexactCapacityWarning, match="between 0.166667 and 0.25"):
        env = make("ring:5001", load=0.6)
    assert env.unwrapped.arrivals == pytest.approx(0.1)


def test_the_result_survives_pickling():
    found = wb.capacity("ring:5")
    copy = pickle.loads(pickle.dumps(found))
    assert (copy, copy.upper, copy.bottleneck) == (found, found.upper, found.bottleneck)


@pytest.mark.parametrize("arrivals", [0, 1e-320])
def test_no_traffic_has_no_direction(arrivals):
    with pytest.raises(wb.InputError, match="every arrival rate is 0"):
        wb.capacity("grid", arrivals=arrivals)
