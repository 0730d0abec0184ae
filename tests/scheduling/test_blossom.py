import networkx as nx
import numpy as np
import pytest
import rustworkx as rx
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import heaviest_weight, is_matching, link_lists
from wirelessbandit import Network
from wirelessbandit.scheduling.blossom import best_matching, make_matcher


def solve(network, weights, matcher=None):
    schedule = np.ones(network.num_links, dtype=bool)
    best_matching(matcher or make_matcher(network), np.array(weights, dtype=float), schedule)
    assert is_matching(network, schedule)
    return schedule


def networkx_weight(links, weights):
    graph = nx.Graph()
    graph.add_weighted_edges_from((u, v, int(w)) for (u, v), w in zip(links, weights, strict=True))
    return sum(graph[u][v]["weight"] for u, v in nx.max_weight_matching(graph))


@pytest.mark.slow
def test_agrees_with_networkx_on_thousands_of_random_graphs():
    rng = np.random.default_rng(0)
    for case in range(1200):
        nodes = int(rng.integers(2, 19))
        links = int(rng.integers(1, min(nodes * (nodes - 1) // 2, 3 * nodes) + 1))
        network = Network(nx.gnm_random_graph(nodes, links, seed=case).edges)
        matcher = make_matcher(network)  # Reused, as an agent does.
        # Narrow ranges make ties and blossoms. Wide ones make many small moves of the duals.
        for low, high in ((0, 4), (10, 16), (0, 1000)):
            weights = rng.integers(low, high, links)
            found = weights[solve(network, weights, matcher)].sum()
            assert found == networkx_weight(network.links, weights), (case, weights)


def test_agrees_with_rustworkx_on_large_graphs():
    rng = np.random.default_rng(1)
    for case in range(150):
        network = Network(nx.random_geometric_graph(120, rng.uniform(0.1, 0.3), seed=case).edges)
        weights = rng.integers(rng.choice([0, 90]), 100, network.num_links)
        graph = rx.PyGraph()
        graph.extend_from_weighted_edge_list(list(zip(*network.ends.T, weights, strict=True)))
        best = sum(
            graph.get_edge_data(*pair) for pair in rx.max_weight_matching(graph, weight_fn=int)
        )
        assert weights[solve(network, weights)].sum() == best, case


def nested_cycles(rng, depth, first_node=0):
    """Build an odd cycle of odd cycles of ..., whose links are heavier the deeper they lie."""
    if depth == 0:
        return [first_node], []
    parts, links = [], []
    for _ in range(rng.choice([3, 3, 5])):
        nodes, inner = nested_cycles(rng, depth - 1, first_node)
        first_node += len(nodes)
        parts.append(nodes)
        links += inner
    for part, following in zip(parts, parts[1:] + parts[:1], strict=True):
        links.append((rng.choice(part), rng.choice(following), 100 - 8 * depth + rng.integers(3)))
    return [node for part in parts for node in part], links


@pytest.mark.slow
@pytest.mark.parametrize("depth", [2, 3, 4])
def test_agrees_with_networkx_on_nested_blossoms(depth):
    rng = np.random.default_rng(depth)
    for _ in range(2000 // depth**3):
        nodes, links = nested_cycles(rng, depth)
        # Stalks enter the blossoms at random places, and so force them open again.
        for stalk in range(rng.integers(1, 4 * depth)):
            links.append((rng.choice(nodes), f"stalk {stalk}", rng.integers(40, 100)))
            if rng.random() < 0.5:
                links.append((f"stalk {stalk}", f"tip {stalk}", rng.integers(1, 100)))
        links = [links[position] for position in rng.permutation(len(links))]
        network, weights = Network(link[:2] for link in links), np.array([w for *_, w in links])
        assert weights[solve(network, weights)].sum() == networkx_weight(network.links, weights)


@pytest.mark.parametrize(
    ("weights", "expected"),
    [
        pytest.param({"ab": 3, "bc": 5, "cd": 3}, {"ab", "cd"}, id="two light beat one heavy"),
        pytest.param({"ab": 2, "bc": 5, "cd": 2}, {"bc"}, id="one heavy beats two light"),
        pytest.param({"ab": 0, "cd": -1, "ef": 1}, {"ef"}, id="only positive weights"),
        pytest.param(
            {"ab": 9, "bc": 9, "ca": 9, "bx": 2}, {"ca", "bx"}, id="leaves a blossom sideways"
        ),
        pytest.param(
            {"ab": 20, "bc": 20, "ca": 20, "cd": 15, "de": 15, "ea": 15, "bx": 9},
            {"bx", "ca", "de"},
            id="leaves a nested blossom through its core",
        ),
    ],
)
def test_small_cases_by_name(weights, expected):
    schedule = solve(Network(weights), list(weights.values()))
    assert {name for name, chosen in zip(weights, schedule, strict=True) if chosen} == expected


@given(link_lists(), st.data(), st.sampled_from([1e-200, 1.0, 1e200]))
def test_real_weights_on_multigraphs_match_brute_force(links, data, scale):
    draws = st.lists(st.floats(-1, 1, width=32), min_size=len(links), max_size=len(links))
    weights = np.array(data.draw(draws)) * scale
    found = weights[solve(Network(links), weights)].sum()
    assert found == pytest.approx(heaviest_weight(links, weights), rel=1e-14, abs=0)


def test_the_last_bit_of_a_weight_decides():
    network, more = Network(["ab", "bc"]), np.nextafter(0.3, 1)
    assert solve(network, [0.3, more]).tolist() == [False, True]
    assert solve(network, [more, 0.3]).tolist() == [True, False]
