import copy
import pickle

import gymnasium as gym
import networkx as nx
import numpy as np
import pettingzoo
import pytest
from pettingzoo.test import parallel_api_test
from pettingzoo.utils import parallel_to_aec

import wirelessbandit as wb
from tests.helpers import make, python

PATH = nx.path_graph(5)  # Link 1 has the rivals 0 and 2.


def named(values):
    return {f"link_{link}": value for link, value in enumerate(values)}


def episode(env, seed):
    """Play with actions from the seeded spaces, and list all that comes back."""
    results = [env.reset(seed=seed)]
    for number, name in enumerate(env.agents):
        env.action_space(name).seed(number)
    while env.agents:
        results.append(env.step({name: env.action_space(name).sample() for name in env.agents}))
        assert env.state() in env.state_space
    return results


@pytest.mark.parametrize("neighbours", [False, True])
def test_it_passes_pettingzoos_own_test(neighbours):
    parallel_api_test(wb.parallel_env(neighbours=neighbours, slots=50), num_cycles=60)


@pytest.mark.slow
def test_a_seed_sets_the_whole_episode():
    env, other = (wb.parallel_env(neighbours=True, slots=200) for _ in range(2))
    first = episode(env, 3)
    assert len(first) == 201
    np.testing.assert_equal(episode(other, 3), first)
    np.testing.assert_equal(episode(env, None), episode(other, None))
    np.testing.assert_equal(episode(env, 3), first)
    assert episode(env, 4)[-1][-1] != first[-1][-1]


@pytest.mark.parametrize("reward", ["backlog", "throughput", "weighted"])
@pytest.mark.parametrize("models", [{}, {"interference": "2-hop", "feedback": "nonempty"}])
def test_the_episode_is_gymnasiums_and_the_local_rewards_sum_to_its_reward(reward, models):
    settings = {"reward": reward, "slots": 150, "frame_length": 20, "load": 0.7, **models}
    single = make(**settings)
    scopes = ("shared", "local", "neighbourhood")
    envs = [wb.parallel_env(reward_scope=scope, **settings) for scope in scopes]
    rivals = single.unwrapped.network.conflict_graph()
    for env in (single, *envs):
        env.reset(seed=5)
    for action in (np.random.default_rng(0).random((150, 24)) < 0.12).astype(int):
        seen, total, _, is_over, info = single.step(action)
        shared, local, near = (env.step(named(action)) for env in envs)
        assert shared[4] == named(info | {"queue": queue} for queue in seen["queues"])
        assert shared[1:4] == (named([total] * 24), named([False] * 24), named([is_over] * 24))
        own = np.array(list(local[1].values()))
        assert own.sum() == pytest.approx(total)
        assert not own[seen["queues"] == 0 if reward == "backlog" else seen["schedule"] == 0].any()
        sums = [own[link] + own[list(rivals[link])].sum() for link in range(24)]
        assert list(near[1].values()) == pytest.approx(sums)
    assert envs[0].agents == []


def test_a_link_sees_its_queue_its_last_attempt_and_its_rivals():
    env = wb.parallel_env(
        PATH, rates=[1, 1, 1, 1e-12], arrivals=0, initial_queues=[3, 4, 0, 9], neighbours=True
    )
    env.reset(seed=0)
    seen = env.step(named([1, 0, 0, 1]))[0]
    confidence, weights = 1 - 0.5**0.5, [2 * 2 / 3, 4 / 2]
    assert seen["link_0"] == pytest.approx(
        [np.log(3) / 4, 2 / 3, confidence, 1, 0, 0, 1 / 2, weights[1] / sum(weights), 1 / 2, 0]
    )
    assert seen["link_2"] == pytest.approx([0, 1 / 2, 0, 0, 0, 0, 2 / 3, 1, 2 / 3, 1])
    assert seen["link_3"][1:6] == pytest.approx([1 / 3, confidence, 0, 1, 0])
    seen = env.step(named([1, 1, 0, 0]))[0]
    assert [row[3:6].tolist() for row in seen.values()] == [[0, 0, 1]] * 2 + [[0, 0, 0]] * 2


@pytest.mark.parametrize(("neighbours", "changed"), [(False, [3]), (True, [2, 3])])
def test_a_queue_shows_only_to_its_link_and_perhaps_its_rivals(neighbours, changed):
    first, second = (
        wb.parallel_env(PATH, rates=0.5, initial_queues=[1, 1, 1, last], neighbours=neighbours)
        .reset()[0]
        .values()
        for last in (1, 7)
    )
    assert np.flatnonzero(np.subtract(list(first), list(second)).any(axis=1)).tolist() == changed


def test_the_spaces_are_the_same_on_every_network():
    grid, hubs = wb.parallel_env("grid"), wb.parallel_env("hubs")
    assert grid.observation_space("link_0") == hubs.observation_space("link_9")
    assert grid.observation_space("link_0").shape == (6,)
    assert grid.action_space("link_0") == gym.spaces.Discrete(2)


def test_what_it_returns_is_fresh_and_numeric():
    env = wb.parallel_env(slots=20)
    twin = copy.deepcopy(env)
    expected = episode(twin, 0)
    seen, infos = env.reset(seed=0, options={"anything": 1})
    state = env.state()
    seen["link_0"][:] = infos["link_0"]["backlog"] = -1
    assert infos["link_1"]["backlog"] == 0
    assert (env.state() == state).all()
    assert set(expected[0][1]["link_0"]) == set(expected[-1][4]["link_0"])
    assert {type(value) for value in expected[-1][4]["link_0"].values()} == {int}


def test_a_pickled_environment_goes_on_alike():
    env = wb.parallel_env(neighbours=True)
    env.reset(seed=0)
    env.step(named([1, 0, 0] * 8))
    twin = pickle.loads(pickle.dumps(env))
    np.testing.assert_equal(*(each.step(named([0, 0, 1] * 8)) for each in (env, twin)))


def test_it_renders_and_converts_to_turns():
    env = parallel_to_aec(wb.parallel_env("ring", render_mode="rgb_array", slots=2))
    env.reset(seed=0)
    assert env.render().ndim == 3
    turns = 0
    for _ in env.agent_iter():
        env.step(None if env.last()[3] else 1)
        turns += 1
    assert turns == 6 * 3


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ([0, 1, 0, 0], "a dict from agents"),
        (named([0, 1, 0]), "link_3 needs the action 0 or 1, but has none"),
        (named([0, 2, 0, 0]), "link_1 needs the action 0 or 1, not 2"),
        (named([0, [1, 0], 0, 0]), r"not \[1, 0\]"),
        (named([0] * 5), "no agent 'link_4'"),
    ],
)
def test_a_bad_action_is_named_and_plays_nothing(actions, message):
    env = wb.parallel_env(PATH, rates=0.5)
    env.reset()
    with pytest.raises(wb.InputError, match=message):
        env.step(actions)
    assert env.env.slot == 0
    env.step(named([np.array([1]), True, np.int64(0), 0.0]))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"neighbors": True}, "Did you mean 'neighbours'"),
        ({"reward_scope": "locale"}, "Did you mean 'local'"),
        ({"neighbours": "no"}, "True or False"),
        ({"slots": 5, "max_cycles": 5}, "only one"),
    ],
)
def test_a_bad_argument_is_named(settings, message):
    with pytest.raises(wb.InputError, match=message):
        wb.parallel_env(**settings)


def test_it_must_be_reset_before_and_after_an_episode():
    env = wb.parallel_env(slots=1)
    for _ in range(2):
        with pytest.raises(gym.error.ResetNeeded):
            env.step({})
        episode(env, 0)


@pytest.mark.skipif(not hasattr(pettingzoo, "make"), reason="this PettingZoo has no registry")
def test_pettingzoo_makes_it_by_its_id():
    script = """
import pettingzoo, wirelessbandit
env = pettingzoo.make("parallel", "WirelessBanditParallelNeighbours-v0", max_cycles=7)
print(env.env.slots, env.neighbours)
"""
    assert python("-W", "error", "-c", script) == "7 True\n"
