import copy
import pickle

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from numpy.lib.recfunctions import drop_fields

import wirelessbandit as wb
from tests.helpers import AGENTS, make, python

TWO_LINKS = nx.Graph([(0, 1), (2, 3)])


@pytest.mark.parametrize("network", ["grid", "grid:1x2", "ring", "random"])
def test_gymnasiums_checker_passes_without_warnings(network):
    env = make(network, render_mode="rgb_array")
    check_env(env.unwrapped)  # The tests turn warnings into errors.
    assert env.action_space == gym.spaces.MultiBinary(env.unwrapped.network.num_links)


def test_observations_stay_in_their_space_under_overload():
    env = make("ring", arrivals=1, initial_queues=10**12, frame_length=4)
    env.reset(seed=0)
    env.action_space.seed(0)
    observations = [env.step(env.action_space.sample())[0] for _ in range(9)]
    assert all(observation in env.observation_space for observation in observations)
    assert [each["frame_slot"] for each in observations] == [1, 2, 3, 0, 1, 2, 3, 0, 1]


def test_spoiling_what_was_returned_does_not_reach_the_environment():
    env, twin = make(initial_queues=3), make(initial_queues=3)
    observation, info = env.reset(seed=0)
    twin.reset(seed=0)
    for link in range(24):
        for name in ("queues", "schedule", "outcomes"):
            observation[name][:] = 99
        info.clear()
        result = env.step(np.arange(24) == link)
        assert data_equivalence(result, twin.step(np.arange(24) == link), exact=True)
        observation, *_, info = result


def test_episodes_only_truncate():
    env = make(slots=3)
    for _ in range(2):
        env.reset()
        ends = [env.step(np.zeros(24))[2:4] for _ in range(3)]
        assert ends == [(False, False), (False, False), (False, True)]


def test_the_seed_never_changes_the_instance():
    first, second = make("random"), make("random")
    first.reset(seed=1)
    second.reset(seed=2)
    assert first.unwrapped.network.links == second.unwrapped.network.links
    assert first.unwrapped.rates.tolist() == second.unwrapped.rates.tolist()


@pytest.mark.parametrize(
    ("reward", "expected"),
    [
        ("weighted", [1.5, 1.5, 1.5, 1, 2]),
        ("backlog", [-4, -2, -1, 0, 0]),
        ("throughput", [2, 2, 1, 1, 0]),
    ],
)
def test_rewards(reward, expected):
    env = make(TWO_LINKS, rates=1, arrivals=0, initial_queues=[4, 2], frame_length=3, reward=reward)
    env.reset(seed=0)
    rewards = [env.step([1, 1])[1] for _ in range(7)]
    # The frames start with queues (4, 2), (1, 0) and (0, 0).
    assert [*rewards[:4], rewards[6]] == expected


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda both: pickle.loads(pickle.dumps(both))])
@pytest.mark.parametrize("name", AGENTS)
def test_a_copy_taken_mid_episode_goes_on_like_the_original(name, clone):
    def go_on(env, agent, observation, slots):
        results = []
        for _ in range(slots):
            results.append(env.step(agent.act(observation)))
            observation = results[-1][0]
        return results

    env, agent = make(frame_length=60, render_mode="rgb_array"), wb.make_agent(name)
    agent.reset(env, seed=0)
    observation = go_on(env, agent, env.reset(seed=0)[0], 100)[-1][0]
    env.render()
    copies = clone((env, agent))
    original = go_on(env, agent, observation, 100)
    assert data_equivalence(go_on(*copies, observation, 100), original, exact=True)


def test_a_pickled_environment_goes_on_in_another_process(tmp_path):
    env = make(initial_queues=5)
    env.reset(seed=0)
    env.step([1] + [0] * 23)
    (tmp_path / "env").write_bytes(pickle.dumps(env))
    script = "import pickle; print(pickle.load(open('env', 'rb')).step([1] + [0] * 23))"
    assert python("-c", script, cwd=tmp_path).strip() == str(env.step([1] + [0] * 23))


def test_gymnasiums_vector_environment_works():
    envs = gym.make_vec("WirelessBandit-v0", 2, "sync", slots=2)
    envs.reset(seed=0)
    truncations = [envs.step(envs.action_space.sample())[3].all() for _ in range(3)]
    assert truncations == [False, True, False]


@pytest.mark.parametrize(
    "action",
    [[1, 0], (True, False), np.array([1.0, 0.0], np.float32), np.array([1, 1, 0, 1], np.int8)[::2]],
)
def test_an_action_may_be_of_any_numeric_type(action):
    env = make(TWO_LINKS, rates=1)
    env.reset(seed=0)
    assert env.step(action)[0]["schedule"].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("action", "message"),
    [
        ([1], r"shape \(2,\).* not shape \(1,\)"),
        ([[1, 0]], r"not shape \(1, 2\)"),
        (1, "not 1"),
        (None, "not None"),
        ([1, [0, 1]], "only 0 and 1"),
        ([1, 2], "has 2 for link 1"),
        ([0.5, 0], "has 0.5 for link 0"),
        ([0, np.nan], "has nan for link 1"),
        ([256, 0], "has 256 for link 0"),
        (np.array([1, -1], np.int8), "has -1 for link 1"),
        (["1", "0"], "has '1' for link 0"),
    ],
)
def test_a_bad_action_is_refused_and_changes_nothing(action, message):
    env = make(TWO_LINKS, rates=0.5).unwrapped
    env.reset(seed=0)
    env.step([0, 1])
    before = pickle.dumps(env)
    with pytest.raises(wb.InputError, match=message):
        env.step(action)
    assert pickle.dumps(env) == before


@pytest.mark.parametrize("arguments", [{"seed": -1}, {"seed": 0.5}, {"options": {"load": 1}}])
def test_a_bad_reset_is_refused_and_changes_nothing(arguments):
    env = make().unwrapped
    env.reset(seed=0)
    env.step(np.zeros(24))
    before = pickle.dumps(env)
    with pytest.raises(wb.InputError, match=r"seed|option"):
        env.reset(**arguments)
    assert pickle.dumps(env) == before


def test_a_refused_first_reset_or_step_does_not_spoil_the_wrappers():
    env = make()
    with pytest.raises(wb.InputError):
        env.reset(seed=-1)
    env.reset(seed=0)
    with pytest.raises(wb.InputError):
        env.step([1])
    assert [env.step(np.zeros(24))[0]["frame_slot"] for _ in range(2)] == [1, 2]


def test_stepping_needs_a_reset():
    with pytest.raises(gym.error.ResetNeeded):
        wb.WirelessBanditEnv().step(np.zeros(24))


def test_a_pickle_whose_records_lack_a_field_plays_on():
    env, action = make("ring").unwrapped, [1, 0, 1, 0, 0, 0]
    env.reset(seed=0)
    env.step(action)
    state = copy.deepcopy(env.__getstate__())
    state["_simulation"]["links"] = drop_fields(state["_simulation"]["links"], "rate")
    twin = object.__new__(type(env))
    twin.__setstate__(state)
    np.testing.assert_equal(*([each.step(action) for _ in range(50)] for each in (env, twin)))


def test_a_copy_of_a_measured_episode_is_small_and_steps_as_the_original_does():
    env, action = make("ring", frame_length=50), [1, 0, 1, 0, 0, 0]
    next(wb.play(env, wb.make_agent("mwm"), seed=0))
    env.step(action)
    assert len(pickle.dumps(env)) < 50_000
    twin = pickle.loads(pickle.dumps(env))
    np.testing.assert_equal(*([each.step(action) for _ in range(50)] for each in (env, twin)))


def test_a_subclass_may_call_its_own_things_shapes_or_dynamics():
    class Mine(wb.WirelessBanditEnv):
        def __init__(self):
            super().__init__(slots=10)
            self.shapes = self.dynamics = "mine"

    assert next(wb.play(Mine(), wb.make_agent("mwm"), seed=0)).slot == 10
