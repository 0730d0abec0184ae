import copy

import networkx as nx
import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import frames_of, heaviest_weight, make, mean_backlog, rollout


def test_workload_ucb_plays_the_heaviest_matching_of_its_stated_weights():
    env, agent = (
        make("ring:5", rates=[0.2, 0.9, 0.5, 0.7, 0.4], initial_queues=3, slots=300),
        wb.make_agent("workload-ucb"),
    )
    ends, (plays, successes, arrivals) = env.unwrapped.network.ends, np.zeros((3, 5))
    for slot, (before, action, after, info) in enumerate(rollout(env, agent, seed=0), 1):
        queues, mean = before["queues"], (successes + 1) / (plays + 2)
        index = np.minimum(1, mean + np.sqrt(0.2 * np.log(slot) * mean / (plays + 1)))
        busy = np.minimum(np.bincount(ends.ravel(), (arrivals / slot / mean).repeat(2)), 1)
        urgency = (1.002 - busy)[ends] ** -2
        parts = queues[:, None] * urgency / urgency.sum(axis=1, keepdims=True)
        prices = 1.5 * busy**3 * np.sqrt(np.bincount(ends.ravel(), parts.ravel()))
        own = queues * index * (index + 0.5) + 2.5 * np.sqrt(index)
        weights = (queues > 0) * (own + prices[ends].sum(axis=1))
        assert agent.state.solver.weights == pytest.approx(weights)
        assert weights @ action == pytest.approx(heaviest_weight(ends.tolist(), weights))
        arrived = after["queues"] - queues + after["outcomes"] * (queues > 0)
        assert arrived.sum() == info["arrivals"]
        plays, successes, arrivals = (
            plays + after["schedule"],
            successes + after["outcomes"],
            arrivals + arrived,
        )


@pytest.mark.slow
def test_on_the_grid_workload_ucb_beats_mwm_and_live_dak_ucb_comes_within_three_times():
    mwm, workload, live, more = (
        mean_backlog(agent, slots=500_000)
        for agent in ("mwm", "workload-ucb", "live-dak-ucb", "live-dak-ucb:rounds=4")
    )
    assert workload < 0.95 * mwm
    assert 1.2 * more < live < 3 * mwm


@pytest.mark.parametrize(("name", "load"), [("workload-ucb", 0.99), ("live-dak-ucb", 0.97)])
@pytest.mark.slow
def test_they_stay_stable_close_to_capacity(name, load):
    # An agent that carried 1% less than the load would end with some 2,000 packets.
    assert frames_of(name, load=load)[-1].backlog < 700


def test_a_node_of_live_dak_ucb_does_not_notice_a_part_of_the_network_that_it_cannot_reach():
    near = nx.grid_2d_graph(3, 3)
    graphs = near, nx.disjoint_union(near, nx.complete_graph(9))
    agents = [wb.make_agent("live-dak-ucb") for _ in graphs]
    agents[1].reset(make(graphs[1], rates=0.5), seed=0)
    far = {"queues": np.arange(36) * 10**6, "schedule": np.ones(36), "outcomes": np.ones(36)}
    for before, action, _, _ in rollout(make(near, rates=0.5, slots=500), agents[0], seed=0):
        joined = before | {key: np.concatenate([before[key], far[key]]) for key in far}
        assert agents[1].act(joined)[:12].tolist() == action.tolist()


def test_in_a_slot_a_queue_matters_only_as_far_as_the_messages_travel():
    env, agent = make(nx.path_graph(60), rates=0.5, slots=300), wb.make_agent("live-dak-ucb")
    observation, reached = env.reset(seed=0)[0], set()
    agent.reset(env, seed=0)
    for _ in range(300):
        queues = observation["queues"] + 1000 * (np.arange(59) == 0)
        other, action = (
            copy.deepcopy(agent).act(observation | {"queues": queues}),
            agent.act(observation),
        )
        reached |= set(np.flatnonzero(other != action))
        observation = env.step(action)[0]
    assert 1 <= max(reached) <= 4 * agent.k + 2


def test_the_leaves_of_a_hub_hold_back_so_that_their_requests_get_through():
    assert mean_backlog("live-dak-ucb", network=nx.star_graph(20), rates=0.5, slots=100_000) < 90
