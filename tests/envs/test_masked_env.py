import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wirelessbandit as wb
from tests.helpers import MASKED, WEIGHTS_V1, graphs


@given(graphs(), st.integers(0, 99), st.sampled_from(["primary", "2-hop"]))
def test_choosing_by_priority_plays_the_slots_of_the_weights_environment(graph, seed, model):
    settings = {"network": graph, "arrivals": 0.2, "slots": 10, "interference": model}
    env, twin = gym.make(MASKED, **settings).unwrapped, gym.make(WEIGHTS_V1, **settings)
    env.reset(seed=seed)
    twin.reset(seed=seed)
    twin.action_space.seed(seed)
    for slot in range(10):
        priorities, rewards = twin.action_space.sample(), []
        while env.slot == slot:
            seen, reward, *rest = env.step(np.where(env.action_masks(), priorities, -2).argmax())
            rewards.append(reward)
            assert env.slot > slot or not (reward or rest[1])
        expected, reward, *others = twin.step(priorities)
        assert (seen[: len(expected)].tolist(), sum(rewards), rest) == (
            expected.tolist(),
            reward,
            others,
        )


def test_a_masked_action_stands_for_the_next_link_that_is_allowed():
    queues = [1, 1, 1, 0, 1, 0]
    env = gym.make(MASKED, network=nx.path_graph(7), rates=1, arrivals=0, initial_queues=queues)
    env.reset(seed=0)
    blocks = env.step(3)[0].reshape(5, 6)
    assert blocks[3:].tolist() == [[1, 1, 1, 0, 0, 0], [0, 0, 0, 0, 1, 0]]
    assert env.unwrapped.action_masks().tolist() == blocks[3].tolist()
    assert env.step(4)[0].reshape(5, 6)[3:].tolist() == [[0, 0, 1, 0, 0, 0], [1, 0, 0, 0, 1, 0]]
    assert env.step(2)[4]["departures"] == 3


def test_without_packets_any_action_passes_the_slot():
    env = gym.make(MASKED, arrivals=0, slots=1)
    env.reset(seed=0)
    assert (env.unwrapped.action_masks().all(), env.step(5)[3]) == (True, True)


@pytest.mark.parametrize("action", [-1, 24, 0.5, True, [1, 2], None])
def test_a_bad_action_is_refused(action):
    env = gym.make(MASKED)
    env.reset(seed=0)
    with pytest.raises(wb.InputError, match="a link's number, from 0 to 23"):
        env.step(action)
