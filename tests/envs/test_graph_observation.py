import itertools

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given

import wirelessbandit as wb
from tests.helpers import FRAME, MASKED, ROUTING_WEIGHTS, WEIGHTS_V1, graphs, make


@given(graphs())
def test_links_are_the_nodes_and_conflicts_are_the_edges(graph):
    flat = gym.make(WEIGHTS_V1, network=graph, initial_queues=range(graph.number_of_edges()))
    env, network = wb.GraphObservation(flat), flat.unwrapped.network
    seen, ends = env.reset(seed=0)[0], list(map(set, network.links))
    pairs = [[i, j] for i, j in itertools.permutations(range(len(ends)), 2) if ends[i] & ends[j]]
    assert seen in env.observation_space
    assert (seen.edge_links.tolist(), seen.edge_links.dtype) == (pairs, np.int64)
    assert seen.nodes.T.ravel().tolist() == flat.reset(seed=0)[0].tolist()
    assert sorted(map(list, network.conflict_graph().to_directed().edges)) == pairs
    numbered = {link: {u, v} for u, v, link in network.to_networkx().edges(data="link")}
    assert numbered == dict(enumerate(ends))


def test_other_interference_gives_its_own_conflicts():
    network = make("ring:9", interference="2-hop").unwrapped.network
    assert nx.utils.graphs_equal(network.conflict_graph(), nx.circulant_graph(9, [1, 2]))


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
@pytest.mark.parametrize(("name", "features"), [(WEIGHTS_V1, 3), (FRAME, 4), (MASKED, 5)])
def test_it_passes_the_checker_on_every_flat_observation(name, features):
    env = wb.GraphObservation(gym.make(name, frame_length=30))
    check_env(env, skip_render_check=True)
    assert env.reset()[0].nodes.shape == (24, features)


def test_another_observation_is_refused():
    with pytest.raises(wb.InputError, match="needs a flat observation"):
        wb.GraphObservation(make())


def test_the_queues_of_nodes_are_not_taken_for_those_of_links():
    # A ring has as many nodes as links, so the size of the observation fits.
    with pytest.raises(wb.InputError, match="the queues belong to nodes"):
        wb.GraphObservation(gym.make(ROUTING_WEIGHTS, network="ring"))
