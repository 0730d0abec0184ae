import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wirelessbandit as wb
from tests.helpers import frames_of, graphs, make, mean_backlog, rollout
from wirelessbandit_agents.distributed.contend import ContendNode


def assert_twins(network, seed, budget, **arguments):
    agents = wb.make_agent("contend-ucb", budget=budget), ContendNode(budget)
    episodes = (rollout(make(network, **arguments), agent, seed) for agent in agents)
    for compiled, by_nodes in zip(*episodes, strict=True):
        assert by_nodes[1].tolist() == compiled[1].tolist()
        assert agents[1].control_counts.tolist() == agents[0].control_counts.tolist()
        assert len(agents[1].exchanges) <= budget
    return agents[1]


@settings(max_examples=30)
@given(graph=graphs(), seed=st.integers(0, 2**32), budget=st.integers(1, 20))
def test_the_nodes_play_the_kernels_episode_on_any_graph(graph, seed, budget):
    assert_twins(graph, seed, budget, arrivals=0.2, slots=40)


@pytest.mark.parametrize(
    ("network", "models"),
    [
        ("grid", {}),
        ("ring", {"initial_queues": 50}),
        ("hubs", {"feedback": "nonempty"}),
        ("odd-set", {"channel": "markov:memory=0.9"}),
    ],
)
def test_the_nodes_play_the_kernels_episode_near_capacity(network, models):
    agent = assert_twins(network, 1, 14, load=0.99, slots=500, **models)
    assert agent.control_counts[0] > 400


def test_a_message_is_six_numbers_on_any_network():
    agent = assert_twins("hubs", 0, 14, initial_queues=5, slots=2)
    sent = [dataclasses.astuple(each) for step in agent.exchanges for each in step.messages]
    assert np.array(sent, dtype=float).shape[1:] == (6,)
    assert any(step.collisions for step in agent.exchanges)


@pytest.mark.parametrize("network", ["grid", "ring", "hubs"])
def test_it_holds_little_more_than_mwm(network):
    own, oracle = (mean_backlog(a, network=network, slots=100_000) for a in ("contend-ucb", "mwm"))
    assert own < 1.35 * oracle


def test_fewer_mini_slots_cost_backlog():
    few, many = (frames_of(f"contend-ucb:budget={each}", slots=20_000)[-1] for each in (2, 14))
    assert few.mini_slots <= 2 < many.mini_slots
    assert few.mean_backlog > 1.5 * many.mean_backlog


def test_aloha_delivers_what_its_formula_says():
    frame = frames_of("aloha:p=0.3", network="ring", rates=0.5, initial_queues=10**6, slots=5000)[0]
    assert frame.throughput == pytest.approx(6 * 0.5 * 0.3 * 0.7**2, rel=0.05)
    assert frames_of("aloha:p=1", arrivals=0, slots=10)[0].collisions == 0


@pytest.mark.parametrize("spec", ["aloha:p=0", "aloha:p=1.5", "contend-ucb:budget=0"])
def test_a_parameter_out_of_range_is_refused(spec):
    with pytest.raises(wb.InputError, match="must be"):
        wb.make_agent(spec)
