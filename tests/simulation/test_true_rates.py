import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import SCHEDULE, frames_of, heaviest_weight, make, rollout

FORK = nx.path_graph(3)
CHANGES = {0: [0.2, 0.9, 0.4, 0.5, 0.6], 130: 0.3, 200: [0.9, 0.1, 0.8, 0.0, 1.0], 201: 0.7}


def test_a_change_holds_from_its_very_slot():
    env = make(nx.path_graph(2), rates=1, arrivals=0, rate_changes={5: 1, 3: 0})
    for _ in range(2):
        env.reset(seed=0)
        assert [env.step([1])[0]["outcomes"][0] for _ in range(7)] == [1, 1, 1, 0, 0, 1, 1]


def test_each_copy_of_a_vector_environment_has_its_own_clock():
    settings = {"rates": 1, "arrivals": 0, "rate_changes": {2: 0}}
    envs = gym.make_vec(SCHEDULE, 2, network=nx.path_graph(2), **settings)
    envs.reset(seed=0)
    envs.step([[1], [1]])
    envs.reset(options={"reset_mask": np.array([False, True])})
    seen = [envs.step([[1], [1]])[0]["outcomes"].ravel().tolist() for _ in range(3)]
    assert seen == [[1, 1], [0, 1], [0, 0]]


def test_the_load_refers_to_the_networks_own_rates():
    assert make(rate_changes={10: 0.1}).unwrapped.arrivals[0] == make().unwrapped.arrivals[0]


@pytest.mark.parametrize("agent", ["mwm", "gmm"])
def test_an_oracle_follows_the_rates(agent):
    settings = {"rates": [1, 0.01], "arrivals": 0, "initial_queues": 9, "slots": 6}
    settings["rate_changes"] = {2: [0, 1], 4: [1, 0]}
    steps = rollout(make(FORK, **settings), wb.make_agent(agent), seed=0)
    assert [action.argmax() for _, action, _, _ in steps] == [0, 0, 1, 1, 0, 0]


def test_a_learner_cannot_read_the_changes():
    with pytest.raises(wb.InputError, match="hidden from learning agents"):
        _ = wb.EnvView(make(rate_changes={5: 0.5})).rate_changes


@pytest.mark.parametrize("resolution", [None, 65])
def test_regret_is_against_the_best_schedule_of_each_slot(resolution):
    settings = {"network": "ring:5", "frame_length": 100, "slots": 350, "rate_changes": CHANGES}
    env, regrets, bests = make(**settings), [], []
    for slot, (before, _, after, _) in enumerate(rollout(env, wb.make_agent("ak-ucb"), seed=3)):
        if slot % 100 == 0:
            queues = before["queues"]
            shares = queues / queues.max() if queues.any() else np.ones(5)
        weights = shares * CHANGES[max(start for start in CHANGES if start <= slot)]
        bests.append(heaviest_weight(env.unwrapped.network.links, weights))
        regrets.append(bests[-1] - weights @ after["schedule"])
    frames = frames_of("ak-ucb", 3, resolution, **settings)
    assert [frame.slot for frame in frames if frame.ended] == [100, 200, 300, 350]
    assert len(frames) == (7 if resolution else 4)
    for frame in frames:
        played = slice(frame.slot - frame.length, frame.slot)
        assert frame.raw_regret == pytest.approx(sum(regrets[played]))
        assert frame.best_weight == pytest.approx(np.mean(bests[played]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ([0.5], "maps a slot to the rates"),
        ({-1: 0.5}, "slot of a rate change must be a whole number"),
        ({"soon": 0.5}, "not 'soon'"),
        ({10: 0.5, "1e1": 0.4}, "twice at slot 10"),
        ({10: 1.5}, "change at slot 10: the rate of link 0"),
        ({10: [0.5, 0.5]}, "change at slot 10: the network has 24 links"),
    ],
)
def test_bad_changes_are_refused(changes, message):
    with pytest.raises(wb.InputError, match=message):
        make(rate_changes=changes)


def test_given_rates_replace_a_networks_own_changes_too():
    assert make("changing").unwrapped.rate_changes
    assert make("changing", rates=0.9).unwrapped.rate_changes == {}
