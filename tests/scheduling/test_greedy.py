import networkx as nx
import numpy as np
import pytest

from wirelessbandit import Network
from wirelessbandit.scheduling.greedy import greedy_schedule, make_greedy, maximal_schedule
from wirelessbandit.scheduling.solver import GREEDY, make_solver


def first_fit(network, order):
    chosen, busy = [], set()
    for link in order:
        if busy.isdisjoint(network.links[link]):
            chosen.append(link)
            busy.update(network.links[link])
    return sorted(chosen)


@pytest.mark.parametrize("nodes", [64, 65])  # Up to 64 fit in a word.
@pytest.mark.parametrize("links", [1, 24, 32, 33, 64, 97, 300])
def test_takes_positive_weights_from_the_top_with_ties_to_the_lower_link(nodes, links):
    network = Network(nx.gnm_random_graph(nodes, links, seed=links).edges)
    greedy, schedule = make_greedy(network), np.ones(links, dtype=bool)
    for weights in np.random.default_rng(0).integers(-1, 8, (40, links)).astype(float):
        greedy_schedule(greedy, weights, schedule)
        order = [link for link in np.argsort(-weights, kind="stable") if weights[link] > 0]
        assert np.flatnonzero(schedule).tolist() == first_fit(network, order)


@pytest.mark.parametrize("graph", [nx.petersen_graph(), nx.wheel_graph(65)])
def test_a_maximal_schedule_has_its_first_link_and_goes_round_from_the_start(graph):
    network, links = Network(graph.edges), len(graph.edges)
    greedy, schedule = make_greedy(network), np.ones(links, dtype=bool)
    for first in range(links):
        for start in range(links):
            maximal_schedule(greedy, first, start, schedule)
            order = [first, *range(start, links), *range(start)]
            assert np.flatnonzero(schedule).tolist() == first_fit(network, order)


def test_a_misspelt_solver_is_greedy_with_a_warning():
    with pytest.warns(UserWarning, match="no solver 'exakt'"):
        assert make_solver(Network([(0, 1)]), "exakt").method == GREEDY
