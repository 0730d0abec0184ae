"""The reward of WirelessBanditWeights-v1."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import MASKED, WEIGHTS, WEIGHTS_V1, graphs, heaviest_weight


def weights_of(observation, links):
    log_queues, estimates, _ = 4 * observation.reshape(3, links).astype(float)
    return np.rint(np.expm1(log_queues)) * estimates


@given(graphs(), st.integers(0, 99))
def test_it_follows_from_the_observation_and_all_else_is_as_in_v0(graph, seed):
    env, old = (gym.make(name, network=graph, arrivals=0.2) for name in (WEIGHTS_V1, WEIGHTS))
    observation, _ = env.reset(seed=seed)
    old.reset(seed=seed)
    env.action_space.seed(seed)
    links = env.unwrapped.network.links
    for _ in range(8):
        weights, action = weights_of(observation, len(links)), env.action_space.sample()
        (observation, reward, *rest), (seen, _, *others) = env.step(action), old.step(action)
        assert data_equivalence((4 * observation, rest), (seen, others), exact=True)
        lead = weights @ env.unwrapped.truth.schedule - heaviest_weight(links, weights)
        assert reward == pytest.approx(lead / (weights.max() or 1), abs=1e-6)


@pytest.mark.parametrize("discount", [0, 0.9, 0.99, 1])
@pytest.mark.parametrize("settings", [{}, {"network": "random", "interference": "2-hop"}])
def test_no_discount_pays_for_long_queues(discount, settings):
    def play(name, sign):
        env, rewards = gym.make(name, **settings), []
        observation, _ = env.reset(seed=0)
        for _ in range(1500):
            observation, reward, *_, info = env.step(
                sign * weights_of(observation, env.action_space.shape[0])
            )
            rewards.append(reward)
        returns = np.convolve(rewards[::-1], discount ** np.arange(1500.0))[:1500]
        return info["backlog"], returns.mean(), max(rewards)

    (short, high, most), (long, low, _) = (play(WEIGHTS_V1, sign) for sign in (1, -1))
    assert (short < long / 1.5, high > low, most) == (True, True, 0)


@pytest.mark.parametrize("name", [WEIGHTS_V1, MASKED])
def test_it_passes_the_checker_and_a_pickle_goes_on_alike(name):
    check_env(gym.make(name, initial_queues=2).unwrapped, skip_render_check=True)
    env = gym.make(name, initial_queues=2)
    env.reset(seed=0)
    env.action_space.seed(0)
    env.step(env.action_space.sample())
    copy = pickle.loads(pickle.dumps(env))
    for action in (env.action_space.sample() for _ in range(40)):
        assert data_equivalence(env.step(action), copy.step(action), exact=True)
