import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

import wirelessbandit as wb
from tests.helpers import SCHEDULE, WEIGHTS, WEIGHTS_V1
from wirelessbandit.envs.vector import NetworkVectorEnv

SETTINGS = {"network": "ring:5", "slots": 7, "frame_length": 3, "initial_queues": [2, 0, 1, 0, 3]}
SOME = np.array([False, True, False])

pytestmark = pytest.mark.parametrize("name", [SCHEDULE, WEIGHTS, WEIGHTS_V1])


def twins(name, mode=AutoresetMode.NEXT_STEP, **settings):
    native = gym.make_vec(name, 3, autoreset_mode=mode, **SETTINGS | settings)
    sync = gym.make_vec(name, 3, "sync", {"autoreset_mode": mode}, **SETTINGS | settings)
    native.action_space.seed(0)
    return native, sync


def assert_same(native, sync):
    assert data_equivalence(native, sync, exact=True), (native, sync)


@pytest.mark.parametrize("reward", ["weighted", "backlog", "throughput"])
@pytest.mark.parametrize("mode", AutoresetMode)
def test_it_returns_what_sync_vector_env_does_across_autoresets(name, mode, reward):
    native, sync = twins(name, mode, reward=reward, render_mode="ansi")
    assert_same(native.reset(seed=5), sync.reset(seed=5))
    results = []
    for step in range(30):
        actions = native.action_space.sample()
        results.append((native.step(actions), sync.step(actions)))
        assert native.render() == sync.render()
        truncated = results[-1][0][3]
        # One copy falls out of step with the others, so that episodes end apart.
        mask = SOME if step == 2 else truncated & (mode is AutoresetMode.DISABLED)
        if mask.any():
            assert_same(*(each.reset(options={"reset_mask": mask}) for each in (native, sync)))
    for ours, theirs in results:  # Only now, to see that no later step wrote over a result.
        assert_same(ours, theirs)
        assert ours[0] in native.observation_space
    assert sum(ours[3].sum() for ours, _ in results) >= 9


def test_make_vec_gives_the_native_one_with_its_mode_declared(name):
    envs = gym.make_vec(f"wirelessbandit:{name}", 2)
    assert isinstance(envs, NetworkVectorEnv)
    assert envs.metadata["autoreset_mode"] is AutoresetMode.NEXT_STEP
    sync = gym.make_vec(envs.spec.id, 2, "sync")
    assert (envs.action_space, envs.observation_space) == (
        sync.action_space,
        sync.observation_space,
    )
    assert gym.make_vec(envs.spec).num_envs == 2


def test_a_list_of_seeds_and_a_limit_on_steps_work_as_in_sync_vector_env(name):
    native, sync = twins(name, max_episode_steps=4)
    for seed in ([3, 3, 9], [None, 1, None], None):
        assert_same(native.reset(seed=seed), sync.reset(seed=seed))
        for _ in range(6):
            actions = native.action_space.sample()
            assert_same(native.step(actions), sync.step(actions))


def test_gymnasiums_episode_statistics_are_right(name):
    envs = gym.wrappers.vector.RecordEpisodeStatistics(gym.make_vec(name, 3, **SETTINGS))
    envs.reset(seed=0)
    results = [envs.step(envs.action_space.sample()) for _ in range(15)]
    episode = results[-1][4]["episode"]
    assert episode["l"].tolist() == [7, 7, 7]
    assert episode["r"] == pytest.approx(sum(result[1] for result in results[8:]))


def test_a_pickled_batch_goes_on_like_the_original(name):
    envs, _ = twins(name)
    envs.reset(seed=0)
    actions = envs.action_space.sample()
    envs.step(actions)
    twin = pickle.loads(pickle.dumps(envs))
    for _ in range(10):
        assert_same(twin.step(actions), envs.step(actions))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda envs: envs.step(np.zeros(5)), r"shape \(3, 5\)"),
        (lambda envs: envs.step(np.where(np.eye(3, 5, 2)[::-1], np.nan, 0)), "4 of environment 0"),
        (lambda envs: envs.reset(seed=[1, 2]), "3 of them"),
        (lambda envs: envs.reset(seed=[1, 2, -3]), "seed"),
        (lambda envs: envs.reset(options={"reset_mask": [0, 1, 0]}), "3 booleans"),
        (lambda envs: envs.reset(options={"load": 1}), "option"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(name, call, message):
    envs, _ = twins(name)
    envs.reset(seed=0)
    before = pickle.dumps(envs)
    with pytest.raises(wb.InputError, match=message):
        call(envs)
    assert pickle.dumps(envs) == before


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"num_envs": 0}, "num_envs"),
        ({"num_envs": 10**9}, "at most"),
        ({"autoreset_mode": "next"}, "NextStep"),
        ({"lode": 0.5}, "Did you mean 'load'"),
    ],
)
def test_bad_settings_are_refused(name, settings, message):
    with pytest.raises(wb.InputError, match=message):
        gym.make_vec(name, **settings)


def test_stepping_needs_a_reset_at_first_and_where_autoreset_is_off(name):
    envs, _ = twins(name, AutoresetMode.DISABLED, slots=1)
    actions = envs.action_space.sample()
    for call in (lambda: envs.step(actions), lambda: envs.reset(options={"reset_mask": SOME})):
        with pytest.raises(gym.error.ResetNeeded):
            call()
    envs.reset(seed=0)
    envs.step(actions)
    with pytest.raises(gym.error.ResetNeeded):
        envs.step(actions)


@pytest.mark.parametrize("given", [{"max_episode_steps": -1}, {"disable_env_checker": True}])
def test_it_takes_the_arguments_that_gym_make_keeps_for_itself(name, given):
    envs = gym.make_vec(name, 2, slots=3, **given)
    envs.reset(seed=0)
    assert [envs.step(np.zeros((2, 24)))[3].all() for _ in range(3)] == [False, False, True]
