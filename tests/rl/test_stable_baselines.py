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

from tests.helpers import FRAME, ROUTING, ROUTING_WEIGHTS, SCHEDULE, WEIGHTS


@pytest.mark.parametrize(
    ("name", "network"),
    [(name, network) for name in (SCHEDULE, WEIGHTS, FRAME) for network in ("grid", "grid:1x2")]
    + [(ROUTING, "grid"), (ROUTING_WEIGHTS, "grid")],
)
def test_both_checkers_pass_without_warnings(name, network):
    env = gym.make(name, network=network, render_mode="rgb_array")
    check_env(env.unwrapped)  # The tests turn warnings into errors.
    env_checker.check_env(env, skip_render_check=False)


# An episode has 50 steps. The inner agent's indices stay at 1, so it follows the weights alone.
EPISODES = {
    WEIGHTS: {"slots": 50},
    FRAME: {"slots": 500, "frame_length": 10, "agent": "maxweight-ucb:c=1000"},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", EPISODES)
@pytest.mark.parametrize(
    ("algorithm", "steps", "settings"),
    [
        (PPO, 512, {"n_steps": 64}),
        (A2C, 600, {}),
        (SAC, 250, {"buffer_size": 250, "learning_starts": 60, "batch_size": 32, "ent_coef": 0.01}),
    ],
)
def test_the_algorithms_learn_which_of_two_links_is_better(name, algorithm, steps, settings):
    """Both orders are tried, since an untrained policy may happen to prefer one link."""
    settings = settings | {"gamma": 0, "learning_rate": 0.003, "policy_kwargs": {"net_arch": [16]}}
    full = {"arrivals": 0, "initial_queues": 500, "reward": "throughput", **EPISODES[name]}

    def throughput(model, env):
        returns, lengths = evaluate_policy(model, env, 6, False, return_episode_rewards=True)
        assert lengths == [50] * 6
        return np.mean(returns) / 50

    before, after = [], []
    for rates in ([0.1, 0.9], [0.9, 0.1]):
        env = Monitor(gym.make(name, network="grid:1x3", rates=rates, **full))
        model = algorithm("MlpPolicy", env, seed=0, **settings)
        before.append(throughput(model, env))
        after.append(throughput(model.learn(steps), env))
    assert min(before) < 0.6 < 0.75 < min(after)


@pytest.mark.slow
def test_subprocesses_find_the_environment_by_its_prefixed_id():
    def observations(**options):
        envs = make_vec_env(f"wirelessbandit:{WEIGHTS}", 2, 0, env_kwargs={"slots": 9}, **options)
        envs.reset()
        seen = [envs.step(np.zeros((2, 24)))[0] for _ in range(15)]
        envs.close()
        return np.array(seen)

    apart = observations(vec_env_cls=SubprocVecEnv, vec_env_kwargs={"start_method": "spawn"})
    assert apart.tolist() == observations().tolist()
