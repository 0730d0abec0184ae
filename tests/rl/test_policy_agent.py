"""A `PolicyAgent` that has played is the same agent as before."""

import gymnasium as gym
import pytest
from stable_baselines3 import A2C
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import wirelessbandit as wb
from tests.helpers import ROOT, WEIGHTS, make
from wirelessbandit.rl import PolicyAgent

pytestmark = pytest.mark.usefixtures("workspace", "no_report", "no_workers")


def doubled(env):
    return gym.wrappers.TransformObservation(env, lambda seen: 2 * seen, env.observation_space)


class Bare(PolicyAgent):
    def __init__(self):
        self.sign = 1

    def predict(self, observation):
        return self.sign * observation.reshape(3, -1)[0]


class Wrapped(Bare):
    def wrap(self, env):
        return doubled(env)


def normalized_model():
    envs = VecNormalize(
        make_vec_env(WEIGHTS, wrapper_class=doubled, env_kwargs={"network": "ring"})
    )
    A2C("MlpPolicy", envs, use_sde=True, seed=0).learn(20).save("model.zip")
    envs.save("vecnormalize.pkl")
    return wb.make_agent("sb3:path=model.zip,deterministic=false", wrapper=doubled)


def shared_model():
    return wb.make_agent("sb3", path=ROOT / "tests/rl/format-1/shared/model.zip")


def compare(agent):
    named = {"name": "x", "agent": agent}
    found = wb.compare(agents=named, networks="ring", slots=50, runs=1, out="out")
    assert found.missing == 0
    return len(wb.load_results("out", earlier=True).results)


@pytest.mark.parametrize("build", [Bare, Wrapped, normalized_model, shared_model])
def test_playing_makes_no_new_version(build):
    agent = build()
    assert compare(agent) == 1
    env = make("ring", slots=30)
    list(wb.play(env, agent, seed=0))
    assert compare(agent) == 1
    agent.act(env.step(env.action_space.sample())[0])  # Its own episode goes on.


def test_a_change_after_playing_is_a_new_version():
    agent = Wrapped()
    list(wb.play(make("ring", slots=30), agent))
    assert compare(agent) == 1
    agent.sign = -1
    assert compare(agent) == 2
