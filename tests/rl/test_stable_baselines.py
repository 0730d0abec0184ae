"""The environments as Stable-Baselines3's users meet them."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3 import A2C, PPO, SAC
from stable_baselines3.common import env_checker
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import SubprocVecEnv

from tests.helpers import FRAME, SCHEDULE, WEIGHTS


@pytest.mark.parametrize("network", ["grid", "grid:1x2"])
@pytest.mark.parametrize("name", [SCHEDULE, WEIGHTS, FRAME])
def test_both_checkers_pass_without_warnings(name, network):
    env = gym.make(name, network=network, render_mode="rgb_array")
    check_env(env.unwrapped)  # The tests turn warnings into errors.
    env_checker.check_env(env, skip_render_check=False)


@pytest.mark.parametrize("name", [WEIGHTS, FRAME])
@pytest.mark.parametrize(
    ("algorithm", "settings"),
    [(PPO, {"n_steps": 64}), (A2C, {}), (SAC, {"buffer_size": 200, "learning_starts": 60})],
)
def test_the_algorithms_learn_and_are_evaluated(name, algorithm, settings):
    env = Monitor(gym.make(name, frame_length=30, slots=60))
    model = algorithm("MlpPolicy", env, seed=0, **settings).learn(64)
    returns, lengths = evaluate_policy(model, env, 2, return_episode_rewards=True)
    assert lengths == [60 if name == WEIGHTS else 2] * 2
    assert min(returns) > 0


def test_subprocesses_find_the_environment_by_its_prefixed_id():
    def observations(**options):
        envs = make_vec_env(f"wirelessbandit:{WEIGHTS}", 2, 0, env_kwargs={"slots": 9}, **options)
        envs.reset()
        seen = [envs.step(np.zeros((2, 24)))[0] for _ in range(15)]
        envs.close()
        return np.array(seen)

    apart = observations(vec_env_cls=SubprocVecEnv, vec_env_kwargs={"start_method": "spawn"})
    assert apart.tolist() == observations().tolist()
