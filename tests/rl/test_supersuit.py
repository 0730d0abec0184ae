"""`parallel_env` behind SuperSuit's wrappers."""

from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import A2C
from stable_baselines3.common.vec_env import VecNormalize

import wirelessbandit as wb
from tests.helpers import make, python
from wirelessbandit.rl import VecEnvAdapter

# Doctest asks each global for attributes, and SuperSuit's module answers with an ImportError.
ss = SimpleNamespace(**vars(pytest.importorskip("supersuit")))

WRAPPERS = {
    "none": lambda env: env,
    "agent_indicator": ss.agent_indicator_v0,
    "clip_reward": ss.clip_reward_v0,
    "frame_skip": lambda env: ss.frame_skip_v0(env, 2),
    "frame_stack": ss.frame_stack_v1,
    "normalize_obs": ss.normalize_obs_v0,
    "pad_observations": ss.pad_observations_v0,
}
each_wrapper = pytest.mark.parametrize("wrap", WRAPPERS.values(), ids=WRAPPERS)


def links(**settings):
    return wb.parallel_env("ring", slots=10, **settings)


def joined(env):
    return ss.concat_vec_envs_v1(ss.pettingzoo_env_to_vec_env_v1(env), 2)


@each_wrapper
def test_its_vector_plays_renders_and_passes_an_error_on(wrap):
    envs = joined(wrap(links(render_mode="ansi")))
    envs.reset(seed=0)
    assert sum(envs.step(np.zeros(12, int))[3].all() for _ in range(20)) >= 2
    assert (envs.render_mode, envs.render()[:7]) == ("ansi", "slot 0 ")
    with pytest.raises(wb.InputError, match=r"^link_0 needs the action 0 or 1, not .*2\)?\.$"):
        envs.step(np.full(12, 2))


@pytest.mark.slow
def test_an_error_in_one_of_its_processes_arrives_whole():
    script = """
import numpy as np, supersuit as ss, wirelessbandit as wb
envs = ss.concat_vec_envs_v1(ss.pettingzoo_env_to_vec_env_v1(wb.parallel_env("ring")), 2, 2)
envs.graceful_shutdown_timeout = 0
envs.reset(seed=0)
try:
    envs.step(np.full(12, 2))
except wb.InputError as error:
    print("caught:", error)
envs.close()
"""
    assert "caught: link_0 needs the action 0 or 1, not np.int64(2).\n" in python("-c", script)


@each_wrapper
def test_the_adapter_keeps_the_render_mode_and_draws_each_network_once(wrap):
    envs = VecEnvAdapter([wrap(links(render_mode="rgb_array")) for _ in range(2)])
    envs = VecNormalize(envs)
    envs.reset()
    envs.step(np.repeat([0, 1], 6))
    idle, colliding = envs.get_images()
    assert envs.render_mode == "rgb_array"
    assert (idle != colliding).any()
    assert np.array_equal(envs.render(), np.concatenate([idle, colliding]))


@pytest.mark.parametrize("convert", [ss.pettingzoo_env_to_vec_env_v1, joined])
def test_the_adapter_says_to_leave_its_vectors_out(convert):
    with pytest.raises(wb.InputError, match="leave out pettingzoo_env_to_vec_env_v1"):
        VecEnvAdapter(convert(links()))


def test_the_wrapper_that_hides_the_end_of_an_episode_is_named():
    envs = joined(ss.black_death_v3(links()))
    envs.reset(seed=0)
    assert not any(envs.step(np.zeros(12, int))[3].any() for _ in range(10))
    with pytest.raises(gym.error.ResetNeeded, match="black_death_v3, remove it"):
        envs.step(np.zeros(12, int))


def test_a_model_from_behind_its_wrappers_is_refused_with_the_remedy(tmp_path):
    A2C("MlpPolicy", VecEnvAdapter(ss.frame_stack_v1(links()))).save(tmp_path / "model.zip")
    with pytest.raises(wb.InputError, match=r"parallel_env, subclass .*PolicyAgent"):
        wb.make_agent("sb3", path=tmp_path / "model.zip").reset(make("ring"))


def test_skipping_frames_leaves_the_episode_as_it_is():
    plain, skipping = links(), ss.frame_skip_v0(links(), 5)
    for env in (plain, skipping):
        env.reset(seed=3)
        while env.agents:
            env.step(dict.fromkeys(env.agents, 0))
    assert plain.state().any()
    assert np.array_equal(plain.state(), skipping.state())
