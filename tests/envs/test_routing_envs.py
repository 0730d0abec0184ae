import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import wirelessbandit as wb
from tests.helpers import LINE, ROUTING, ROUTING_WEIGHTS, make, make_routed

both = pytest.mark.parametrize("name", [ROUTING, ROUTING_WEIGHTS])


@both
def test_the_vector_environment_equals_sync_vector_env(name):
    settings = {"network": "ring:5", "slots": 9, "initial_queues": 3, "render_mode": "ansi"}
    native, sync = (gym.make_vec(name, 3, mode, **settings) for mode in (None, "sync"))
    assert not isinstance(native, gym.vector.SyncVectorEnv)
    assert data_equivalence(native.reset(seed=5), sync.reset(seed=5), exact=True)
    native.action_space.seed(0)
    for _ in range(30):
        actions = native.action_space.sample()
        assert data_equivalence(native.step(actions), sync.step(actions), exact=True)
        assert native.render() == sync.render()


@both
def test_the_picture_follows_the_packets(name):
    env = gym.make(name, render_mode="rgb_array", arrivals=1.0)
    env.reset(seed=0)
    first = env.render()
    env.step(np.zeros(env.action_space.shape, env.action_space.dtype))
    assert (env.render() != first).any()


def test_no_bias_leads_to_a_collision():
    env = gym.make(ROUTING_WEIGHTS, initial_queues=20)
    env.reset(seed=0)
    env.action_space.seed(0)
    steps = [env.step(env.action_space.sample()) for _ in range(500)]
    assert not any(info["collisions"] for *_, info in steps)
    assert sum(info["departures"] for *_, info in steps) > 10
    assert min(step[1] for step in steps) < 0 >= max(step[1] for step in steps)


def test_a_bias_pushes_packets_over_its_own_link_only():
    def delivered(biases):
        env = gym.make(ROUTING_WEIGHTS, network=LINE, rates=1.0, flows=[(0, 3)], arrivals=0.01)
        env.reset(seed=0)
        infos = [env.step(biases)[-1] for _ in range(300)]
        return sum(info["departures"] for info in infos), infos[-1]["backlog"]

    packets, left = delivered([1, 1, 1])
    assert (packets > 0, left) == (True, 0)
    assert delivered([1, -1, 1]) == (0, packets)


def test_a_directed_link_has_no_moves_back():
    assert make_routed(LINE, flows=[(0, 3), (0, 2)]).action_space.nvec.tolist() == [5] * 3
    env = make_routed(nx.DiGraph([(0, 1), (1, 2)]), rates=1.0, flows=[(0, 2)])
    env.reset(seed=0)
    with pytest.raises(wb.InputError, match="move"):
        env.step([2, 0])


def test_links_and_flows_are_not_mixed_up():
    with pytest.raises(wb.InputError, match="For flows, use WirelessBanditRouting-v0"):
        make(flows="random:2")
    with pytest.raises(wb.InputError, match="Choose an agent that routes"):
        next(wb.play(make_routed(), wb.make_agent("mwm")))
    with pytest.raises(wb.InputError, match="Add flows"):
        next(wb.play(make(), wb.make_agent("sp-bp")))
