"""`sb3` plays a model as it was trained, or says that it cannot."""

import gc
import sys
import threading
from pathlib import Path

import gymnasium as gym
import pytest
from sb3_contrib import ARS, MaskablePPO, RecurrentPPO
from stable_baselines3 import A2C, DQN

import wirelessbandit as wb
from tests.helpers import MASKED, SCHEDULE, WEIGHTS_V1, make
from wirelessbandit.rl import VecEnvAdapter
from wirelessbandit.support.code_specs import find_object

SETTINGS = {"network": "ring", "frame_length": 25, "slots": 200}
BRIEF = {"n_steps": 32, "batch_size": 32, "n_epochs": 1}
WRAPPERS = """
import numpy as np
from gymnasium import Wrapper, spaces, wrappers
from sb3_contrib.common.wrappers import ActionMasker

def stacked(env):
    env = wrappers.FlattenObservation(wrappers.FrameStackObservation(env, 3))
    return wrappers.TransformAction(env, np.negative, env.action_space)

def halved(env):
    return wrappers.TransformObservation(env, lambda seen: seen / 2, env.observation_space)

def even_links(env):
    def mask(env):
        return np.array([[True, link % 2 == 0] for link in range(env.unwrapped.network.num_links)])
    return ActionMasker(env, lambda env: mask(env).ravel())

class WithReward(Wrapper):
    def step(self, action):
        seen, reward, *rest = self.env.step(action)
        return seen + 0 * reward, reward, *rest
"""

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_report")]


@pytest.fixture(autouse=True)
def wrappers(workspace):
    (workspace / "wraps.py").write_text(WRAPPERS)


def at_home(name, wrapper):
    env = gym.make(name, **SETTINGS)
    return find_object(f"wraps.py:{wrapper}")(env) if wrapper else env


def trained(name, algorithm, wrapper=None, **options):
    kind = "MultiInputPolicy" if name == SCHEDULE else "MlpPolicy"
    kind = "MlpLstmPolicy" if algorithm is RecurrentPPO else kind
    model = algorithm(kind, at_home(name, wrapper), seed=0, **options).learn(64)
    model.save("model.zip")
    return model


def as_agent(parameters=""):
    agent = wb.make_agent(f"sb3:path=model.zip{parameters}")
    return [frame.backlog for frame in wb.play(make(**SETTINGS), agent, seed=1)]


@pytest.mark.parametrize(
    ("name", "algorithm", "wrapper", "options"),
    [
        (MASKED, MaskablePPO, None, BRIEF),
        (MASKED, MaskablePPO, "halved", BRIEF),
        (MASKED, DQN, None, {"buffer_size": 99, "learning_starts": 10}),
        (SCHEDULE, MaskablePPO, "even_links", BRIEF),
        (WEIGHTS_V1, ARS, None, {"n_delta": 2, "zero_policy": False}),
        (WEIGHTS_V1, RecurrentPPO, None, BRIEF | {"policy_kwargs": {"lstm_hidden_size": 4}}),
        (WEIGHTS_V1, A2C, "stacked", {}),
    ],
)
def test_a_model_plays_as_in_its_own_loop(name, algorithm, wrapper, options):
    model, env = trained(name, algorithm, wrapper, **options), at_home(name, wrapper)
    observation, truncated, memory, backlogs = env.reset(seed=1)[0], False, None, {}
    while not truncated:
        is_masked = algorithm is MaskablePPO
        masks = {"action_masks": env.get_wrapper_attr("action_masks")()} if is_masked else {}
        action, memory = model.predict(observation, memory, deterministic=True, **masks)
        observation, _, _, truncated, info = env.step(action)
        backlogs[env.unwrapped.slot] = info["backlog"]
    expected = [backlogs[slot] for slot in range(25, 201, 25)]
    assert as_agent(f",wrapper=wraps.py:{wrapper}" if wrapper else "") == expected


@pytest.mark.parametrize(
    ("name", "algorithm", "wrapper", "given", "message"),
    [
        (SCHEDULE, MaskablePPO, "even_links", "", "trained with action masks.*wrapper="),
        (WEIGHTS_V1, A2C, "halved", "", "is none of WirelessBanditWeights-v1's.*wrapper="),
        (WEIGHTS_V1, A2C, "stacked", "", "not from one of.*wrapper="),
        (WEIGHTS_V1, A2C, "stacked", ",wrapper=wraps.py:halved", "behind this wrapper"),
        (WEIGHTS_V1, A2C, "WithReward", ",wrapper=wraps.py:WithReward", "may pass a reward on"),
        (WEIGHTS_V1, A2C, None, ",wrapper=wraps.py:halve", "Did you mean 'halved'"),
        (WEIGHTS_V1, A2C, None, ",wrapper=wraps.py", "FILE.py:NAME"),
        (WEIGHTS_V1, A2C, None, ",env_id=Weights", "unknown env_id"),
    ],
)
def test_what_cannot_be_played_as_it_was_trained_is_refused(
    name, algorithm, wrapper, given, message
):
    trained(name, algorithm, wrapper, **BRIEF if algorithm is MaskablePPO else {})
    with pytest.raises(wb.InputError, match=message):
        as_agent(given)


def test_no_thread_outlives_its_episode_or_its_agent():
    trained(WEIGHTS_V1, A2C, "halved")
    gc.collect()
    before = set(threading.enumerate())
    agent = wb.make_agent("sb3:path=model.zip", wrapper=find_object("wraps.py:halved"))
    for _ in range(3):
        list(wb.play(make(**SETTINGS), agent))
    started = set(threading.enumerate()) - before
    del agent
    gc.collect()
    for thread in started:
        thread.join(10)
    assert [thread.is_alive() for thread in started] == [False] * max(len(started), 1)


def test_an_experiment_watches_the_wrappers_file_and_repeats_from_its_folder(no_workers):
    trained(WEIGHTS_V1, A2C, "halved")
    del sys.modules[find_object("wraps.py:halved").__module__]  # A worker would not have it.
    settings = {"networks": "ring", "slots": 50, "runs": 1, "out": "out"}
    spec = "sb3:path=model.zip,wrapper=wraps.py:halved"
    assert wb.compare(agents=spec, **settings).missing == 0
    assert wb.compare("out/spec.toml", out="out").missing == 0
    Path("wraps.py").write_text(WRAPPERS + "import lab_helper")
    for text in ("", "", "# Edited."):
        Path("lab_helper.py").write_text(text)
        assert wb.compare(agents=spec, **settings).missing == 0
    assert len(wb.load_results("out", earlier=True).results) == 3


def test_masks_pass_through_the_vector_adapter():
    envs = VecEnvAdapter(gym.make_vec(MASKED, 2, initial_queues=[1, 0, 0, 1, 0, 0], **SETTINGS))
    model = MaskablePPO("MlpPolicy", envs, seed=0, **BRIEF).learn(1)
    assert model.rollout_buffer.action_masks.reshape(-1, 6)[0].tolist() == [1, 0, 0, 1, 0, 0]
