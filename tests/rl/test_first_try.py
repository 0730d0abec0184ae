"""Stable-Baselines3 with its own defaults, as a newcomer would use it."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import wirelessbandit as wb
from tests.helpers import MASKED, ROUTING_WEIGHTS, WEIGHTS_V1, make_routed, mean_backlog, read_logs
from wirelessbandit.rl import BacklogCallback, VecEnvAdapter

pytestmark = pytest.mark.usefixtures("workspace")


@pytest.mark.slow
@pytest.mark.parametrize(("name", "algorithm"), [(WEIGHTS_V1, PPO), (MASKED, MaskablePPO)])
def test_the_defaults_learn(name, algorithm):
    model = algorithm("MlpPolicy", gym.make(name, network="ring"), seed=0)
    model.save("before.zip")
    model.learn(4096).save("after.zip")
    before, after = (
        mean_backlog(spec, network="ring", seed=1, slots=2000)
        for spec in ("sb3:path=before.zip", "sb3:path=after.zip")
    )
    assert after < before / 1.5


@pytest.mark.slow
def test_the_defaults_learn_to_route():
    settings = {"network": "grid:2x4", "flows": [(0, 7), (7, 0)], "load": 0.5}
    model = PPO("MlpPolicy", gym.make(ROUTING_WEIGHTS, **settings), seed=0)
    model.save("before.zip")
    model.learn(4096).save("after.zip")
    before, after = (
        next(wb.play(make_routed(slots=2000, **settings), wb.make_agent(spec), 1)).mean_backlog
        for spec in ("sb3:path=before.zip", "sb3:path=after.zip")
    )
    assert after < before / 1.5


@pytest.mark.parametrize("kind", ["single", "native"])
def test_the_callback_logs_the_slots_backlog_and_live_regret(kind):
    settings = {"network": "ring", "initial_queues": 3}
    envs = make_vec_env(WEIGHTS_V1, env_kwargs=settings)
    envs = VecEnvAdapter(gym.make_vec(WEIGHTS_V1, **settings)) if kind == "native" else envs
    model = PPO("MlpPolicy", envs, n_steps=64, n_epochs=1, seed=0, tensorboard_log="logs")
    model.learn(64, BacklogCallback())

    env, backlogs, regrets = gym.make(WEIGHTS_V1, **settings), [], []
    observation, _ = env.reset(seed=0)
    for action in model.rollout_buffer.actions.reshape(64, 6).clip(-1, 1):
        queues = np.rint(np.expm1(4 * observation[:6]))
        observation, *_, info = env.step(action)
        best = max(
            queues[list(links)].sum() for links in ((0, 2, 4), (1, 3, 5), (0, 3), (1, 4), (2, 5))
        )
        regrets.append(1 - queues @ env.unwrapped.truth.schedule / best)
        backlogs.append(info["backlog"])
    logs = read_logs(next(Path("logs").iterdir()))
    logged = [logs.Scalars(tag)[0].value for tag in ("backlog/mean", "live_regret/mean")]
    assert logged == pytest.approx([np.mean(backlogs), np.mean(regrets)])


def test_with_flows_the_callback_logs_the_backlog_and_no_regret():
    model = PPO("MlpPolicy", gym.make(ROUTING_WEIGHTS), n_steps=64, seed=0, tensorboard_log="logs")
    model.learn(64, BacklogCallback())
    tags = read_logs(next(Path("logs").iterdir())).Tags()["scalars"]
    assert "backlog/mean" in tags
    assert "live_regret/mean" not in tags


def test_the_callback_refuses_another_environment():
    with pytest.raises(wb.InputError, match="needs a wirelessbandit environment"):
        PPO("MlpPolicy", "CartPole-v1").learn(1, BacklogCallback())


@pytest.mark.slow
def test_a_routed_model_plays_as_in_its_own_loop_and_only_on_flows(no_report, no_workers):
    settings = {"flows": "gateway:0", "slots": 300}
    env = gym.make(ROUTING_WEIGHTS, network="grid:2x3", **settings)
    model = PPO("MlpPolicy", env, n_steps=64, seed=0).learn(64)
    model.save("router.zip")
    found = wb.compare(agents="sb3:path=router.zip", networks="grid:2x3", runs=1, **settings)

    (observation, _), backlogs = env.reset(seed=found.plan.seeds[0]), []
    for _ in range(300):
        observation, *_, info = env.step(model.predict(observation, deterministic=True)[0])
        backlogs.append(info["backlog"])
    assert found.result().values("mean_backlog") == [pytest.approx(np.mean(backlogs))]
    with pytest.raises(wb.InputError, match="flows"):
        mean_backlog("sb3:path=router.zip", network="grid:2x3", slots=10)
