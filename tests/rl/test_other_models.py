"""A saved model, on a scenario that observes more or has another channel than its training."""

import gymnasium as gym
import pytest
from stable_baselines3 import PPO

import wirelessbandit as wb
from tests.helpers import SCHEDULE, WEIGHTS_V1, make
from tests.own_parts import fading

pytestmark = pytest.mark.usefixtures("workspace")

SMALL = {"network": "ring", "slots": 40, "frame_length": 10}


def trained(env_id, **given):
    policy = "MultiInputPolicy" if env_id == SCHEDULE else "MlpPolicy"
    model = PPO(policy, gym.make(env_id, **SMALL, **given), n_steps=64, n_epochs=1, seed=0)
    model.learn(64).save("model.zip")
    return wb.make_agent("sb3:path=model.zip")


def actions(agent, **given):
    return wb.trace(make(**SMALL, **given), agent, 0).actions.tolist()


@pytest.mark.parametrize("env_id", [WEIGHTS_V1, SCHEDULE])
def test_it_sees_only_what_its_training_saw(env_id):
    agent = trained(env_id, observe="channel")
    assert actions(agent, observe=["channel", "ages"]) == actions(agent, observe="channel")
    with pytest.raises(wb.InputError, match="likewise with observe"):
        actions(agent)


def test_it_plays_on_a_users_channel_whose_outcomes_have_no_bound():
    assert any(map(any, actions(trained(WEIGHTS_V1), channel=fading)))
