import copy
import pickle

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given
from hypothesis import strategies as st

import wirelessbandit as wb
from tests.helpers import FRAME, WEIGHTS, graphs, make

PATH = nx.path_graph(4)


def decoded(network, priorities, queues):
    used, schedule = set(), np.zeros(len(queues), dtype=np.int8)
    for link in sorted(range(len(queues)), key=lambda link: (-priorities[link], link)):
        if queues[link] and not used & set(network.links[link]):
            used |= set(network.links[link])
            schedule[link] = 1
    return schedule


def check_against_the_schedule_environment(settings, seed, slots):
    env, twin = gym.make(WEIGHTS, **settings), make(**settings)
    env.reset(seed=seed)
    queues = twin.reset(seed=seed)[0]["queues"]
    generator, plays, successes = np.random.default_rng(seed), 0, 0
    for _ in range(slots):
        priorities = generator.choice(np.float32([-1, -0.5, 0, 1e-30, 2e-30, 1]), len(queues))
        observation, reward, _, _, info = env.step(priorities)
        after, _, _, _, expected = twin.step(decoded(twin.unwrapped.network, priorities, queues))
        plays, successes = plays + after["schedule"].astype(int), successes + after["outcomes"]
        blocks = np.log1p(after["queues"]), (successes + 1) / (plays + 2), 1 - (1 + plays) ** -0.5
        assert observation == pytest.approx(np.concatenate(blocks), abs=1e-6)
        assert reward == pytest.approx(queues @ after["outcomes"] / max(queues.max(), 1))
        assert info == expected
        assert info["collisions"] == 0
        queues = after["queues"]


@given(graphs(), st.integers(0, 99))
def test_it_is_the_schedule_environment_under_a_greedy_decoder(graph, seed):
    check_against_the_schedule_environment({"network": graph, "arrivals": 0.2}, seed, 20)


def test_the_same_holds_with_many_links_and_with_queues_beyond_the_table_of_logarithms():
    queues = np.arange(200) % 3 * 511
    settings = {"network": "random", "initial_queues": queues, "arrivals": 0.3}
    check_against_the_schedule_environment(settings, 0, 30)


def test_only_the_order_of_the_priorities_counts():
    def departures(priorities):
        env = gym.make(WEIGHTS, network=PATH, rates=1, arrivals=0, initial_queues=1)
        env.reset(seed=0)
        return env.step(priorities)[4]["departures"]

    assert [departures(each) for each in ([5, 7, 6], [-9, -7, -8], [1e300, 2e300, 0])] == [1, 1, 1]
    assert departures([0, 0, 0]) == 2


@pytest.mark.parametrize(("reward", "expected"), [("backlog", -7), ("throughput", 2)])
def test_the_other_rewards(reward, expected):
    env = gym.make(WEIGHTS, network=PATH, rates=1, arrivals=0, initial_queues=3, reward=reward)
    env.reset(seed=0)
    assert env.step([1, 0, 1])[1] == expected


@pytest.mark.parametrize("name", [WEIGHTS, FRAME])
@pytest.mark.parametrize("queues", [0, 10**15])
def test_observations_stay_in_their_space_under_overload(name, queues):
    env = gym.make(name, network="ring", arrivals=1, initial_queues=queues, frame_length=9)
    observations = [env.reset(seed=0)[0]]
    env.action_space.seed(0)
    observations += [env.step(env.action_space.sample())[0] for _ in range(50)]
    assert all(observation in env.observation_space for observation in observations)


@pytest.mark.parametrize("name", [WEIGHTS, FRAME])
def test_the_first_observation_does_not_depend_on_the_rates(name):
    first, second = (gym.make(name, rates=rate).reset(seed=0)[0] for rate in (0.1, 0.9))
    assert first.tolist() == second.tolist()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("name", [WEIGHTS, FRAME])
def test_a_copy_taken_mid_episode_goes_on_like_the_original(name, clone):
    def go_on(env):
        return [(env.step(action), env.render()) for action in actions]

    env = gym.make(name, frame_length=50, initial_queues=2, render_mode="ansi")
    actions = np.random.default_rng(0).uniform(-1, 1, (20, 24))
    env.reset(seed=0)
    go_on(env)
    twin = clone(env)
    assert data_equivalence(go_on(twin), go_on(env), exact=True)


@pytest.mark.parametrize("name", [WEIGHTS, FRAME])
@pytest.mark.parametrize(
    ("action", "message"),
    [
        ([1], r"shape \(3,\), a number for each link"),
        ([0, np.nan, 0], "has nan for link 1"),
        (np.float32([0, 0, -np.inf]), "has -inf for link 2"),
        (["1", "0", "0"], "only numbers"),
        ([0, None, 0], "only numbers"),
    ],
)
def test_a_bad_action_is_refused_and_changes_nothing(name, action, message):
    env = gym.make(name, network=PATH, rates=0.5, frame_length=10).unwrapped
    env.reset(seed=0)
    before = pickle.dumps(env)
    with pytest.raises(wb.InputError, match=message):
        env.step(action)
    assert pickle.dumps(env) == before


def test_an_episode_is_short_enough_for_evaluate_policy():
    assert [gym.make(name).unwrapped.slots for name in (WEIGHTS, FRAME)] == [5000, 10**6]


def test_play_says_how_to_get_a_model_to_play():
    with pytest.raises(wb.InputError, match="sb3:path="):
        wb.play(gym.make(WEIGHTS), wb.make_agent("mwm"))
