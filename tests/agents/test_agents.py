import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wirelessbandit as wb
from tests.helpers import (
    AGENTS,
    LEARNERS,
    frames_of,
    graphs,
    heaviest_weight,
    is_matching,
    make,
    rollout,
)


@pytest.mark.parametrize("name", [*AGENTS, "ak-ucb:k=1,p=0.7", "dak-ucb:k=1000000,p=0.05"])
@settings(max_examples=20)
@given(graph=graphs(), seed=st.integers(0, 2**32))
def test_every_schedule_is_a_matching_on_graphs_and_multigraphs(name, graph, seed):
    env = make(graph, arrivals=0.3, frame_length=60, slots=150)
    for _, action, _, info in rollout(env, wb.make_agent(name), seed):
        assert action in env.action_space
        assert is_matching(env.unwrapped.network, action)
        assert info["collisions"] == 0


@pytest.mark.parametrize("name", LEARNERS)
def test_each_frame_warms_up_with_a_maximal_schedule_for_each_link(name):
    env = make(frame_length=40, slots=400)
    network, first_schedules = env.unwrapped.network, set()
    for before, action, _, _ in rollout(env, wb.make_agent(name), seed=0):
        if before["frame_slot"] < 24:
            assert action[before["frame_slot"]] == 1
            assert np.isin(network.ends, network.ends[action == 1]).any(axis=1).all()
        if before["frame_slot"] == 0:
            first_schedules.add(action.tobytes())
    assert len(first_schedules) > 2


@pytest.mark.parametrize("name", LEARNERS)
def test_a_frame_must_be_longer_than_the_warm_up(name):
    with pytest.raises(wb.InputError, match="frame length above 24"):
        wb.make_agent(name).reset(make(frame_length=24))
    assert len(frames_of(name, frame_length=25, slots=50)) == 2


def test_mwm_needs_no_frames():
    assert frames_of("mwm", frame_length=1, slots=50)[-1].queues.tolist() == (
        frames_of("mwm", slots=50)[-1].queues.tolist()
    )


@pytest.mark.parametrize("name", ["ak-ucb", "ucb-gmm"])
def test_the_index_is_equation_6_and_starts_over_in_each_frame(name):
    agent = wb.make_agent(name)
    for before, _, after, _ in rollout(make(frame_length=80, slots=240), agent, seed=0):
        t = before["frame_slot"] + 1
        if t == 1:
            queues, plays, successes = before["queues"], np.zeros(24), np.zeros(24)
            shares = queues / queues.max() if queues.any() else 1
        if t > 24:
            expected = shares * successes / plays + np.sqrt(25 * np.log(t) / plays)
            assert agent.state.ucb.values == pytest.approx(expected, rel=1e-14)
        plays += after["schedule"]
        successes += after["outcomes"]


@pytest.mark.parametrize("name", ["ak-ucb", "dak-ucb"])
def test_augmentation_starts_from_the_last_schedule_of_the_warm_up(name):
    agent = wb.make_agent(name, p=1e-12)  # No seeds, so nothing changes.
    actions = [action.tolist() for _, action, _, _ in rollout(make(slots=30), agent, seed=0)]
    assert actions[24:] == [actions[23]] * 6


@given(graphs())
def test_mwm_plays_the_heaviest_matching_of_current_queues_times_true_rates(graph):
    env = make(graph, arrivals=0.4, slots=12)
    for before, action, _, _ in rollout(env, wb.make_agent("mwm"), seed=0):
        weights = before["queues"] * env.unwrapped.rates
        assert weights @ action == pytest.approx(heaviest_weight(list(graph.edges()), weights))


@pytest.mark.parametrize("name", AGENTS)
def test_both_directions_of_a_link_are_served(name):
    graph = nx.DiGraph([(0, 1), (1, 0)])
    frames = frames_of(name, network=graph, rates=0.8, load=0.6, frame_length=100, slots=50_000)
    assert frames[-1].backlog < 100


def test_mwm_is_stable_just_below_an_odd_sets_capacity_and_not_above():
    final = [frames_of("mwm", network="ring:5", load=load)[-1].backlog for load in (0.98, 1.02)]
    assert final[0] < 500
    assert final[1] == pytest.approx(0.02 * 10**6, rel=0.15)
