import contextlib
import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy

import wirelessbandit as wb
from tests.helpers import FRAME, SCHEDULE, WEIGHTS
from wirelessbandit.rl import VecEnvAdapter

SETTINGS = {"network": "ring", "slots": 20, "frame_length": 8, "initial_queues": 1}


def record(envs):
    envs.seed(4)
    envs.action_space.seed(0)
    results = [copy.deepcopy(envs.reset())]
    for _ in range(45):
        actions = np.stack([envs.action_space.sample() for _ in range(3)])
        results.append(copy.deepcopy(envs.step(actions)))
        results.append([dict(info) for info in envs.reset_infos])
        for info in results[-2][3]:
            info.get("episode", {}).pop("t", None)
    return results


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("name", [SCHEDULE, WEIGHTS, FRAME])
def test_it_returns_what_a_dummy_vec_env_of_monitors_does(name, mode):
    option = {"autoreset_mode": mode}
    option = {"vector_kwargs": option | {"copy": False}} if name == FRAME else option
    ours = record(VecEnvAdapter(gym.make_vec(name, 3, **option, **SETTINGS)))
    np.testing.assert_equal(ours, record(make_vec_env(name, 3, env_kwargs=SETTINGS)))
    ends = [result[3][0] for result in ours[1::2] if result[2][0]]
    assert len(ends) >= 2
    assert all(info["TimeLimit.truncated"] and "terminal_observation" in info for info in ends)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(("name", "settings"), [(WEIGHTS, SETTINGS), ("CartPole-v1", {})])
def test_processes_without_shared_memory_play_no_phantom_step(name, settings, mode):
    options = {"shared_memory": False, "autoreset_mode": mode}
    apart = gym.make_vec(name, 3, "async", options, **settings)
    with contextlib.closing(VecEnvAdapter(apart)) as envs:
        ours = record(envs)
    np.testing.assert_equal(ours, record(make_vec_env(name, 3, env_kwargs=settings)))


def test_an_episode_that_terminates_is_not_called_truncated():
    envs = VecEnvAdapter(gym.make_vec("CartPole-v1", 3, "sync"))
    ends = [result[3][0] for result in record(envs)[1::2] if result[2][0]]
    assert {info["TimeLimit.truncated"] for info in ends} == {False}


def test_ppo_runs_on_it_and_evaluate_policy_counts_its_episodes():
    envs = VecEnvAdapter(gym.make_vec(WEIGHTS, 4, render_mode="rgb_array", **SETTINGS))
    model = PPO("MlpPolicy", envs, n_steps=32, seed=0).learn(128)
    assert [episode["l"] for episode in model.ep_info_buffer] == [20] * 4
    assert evaluate_policy(model, envs, 8, return_episode_rewards=True)[1] == [20] * 8
    assert envs.get_attr("slots", [0, 1]) == [20, 20]
    assert envs.render().ndim == 3


@pytest.mark.parametrize("name", [WEIGHTS, FRAME])
def test_settings_and_the_slot_can_be_read(name):
    envs = VecEnvAdapter(gym.make_vec(name, 2, **SETTINGS))
    envs.reset()
    envs.step(np.zeros((2, 6)))
    assert envs.get_attr("network", 1)[0].num_links == 6
    assert envs.get_attr("slot") == [1 if name == WEIGHTS else 8] * 2


def test_what_it_cannot_do_is_refused():
    envs = VecEnvAdapter(gym.make_vec(WEIGHTS, 2))
    for call in (lambda: envs.set_attr("slots", 3), lambda: envs.env_method("reset")):
        with pytest.raises(wb.InputError, match="in a batch"):
            call()
    with pytest.raises(wb.InputError, match="make_vec"):
        VecEnvAdapter(gym.make(WEIGHTS))
