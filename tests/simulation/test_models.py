"""Each model against its closed form, on one link that is always scheduled."""

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import AGENTS, FRAME, SCHEDULE, WEIGHTS, frames_of, make, mean_backlog, rollout

ONE = nx.path_graph(2)
FINITE = "finite:values=[0,0.5,1],probabilities=[0.2,0.5,0.3]"
UNUSUAL = [
    {"channel": "markov", "arrival_process": "poisson", "rate_changes": {70: 0.9}},
    {"channel": FINITE, "arrival_process": "on-off", "feedback": "nonempty"},
]


def backlog(**settings):
    return mean_backlog("gmm", network=ONE, slots=4_000_000, frame_length=1_000_000, **settings)


def series(key, slots=3000, **settings):
    """Transmit on 100 separate links, and return an observation by slot and link."""
    env = make(nx.Graph([(2 * n, 2 * n + 1) for n in range(100)]), **settings)
    env.reset(seed=0)
    return np.array([env.step(np.ones(100))[0][key] for _ in range(slots)])


def mean_of_chain(arrival_steps, channel_steps, most=400):
    """Solve the queue whose source and channel are chains of two states, in which 1 is active."""
    joint = np.kron(arrival_steps, channel_steps)
    steps = np.zeros((most, 4, most, 4))
    for queue, state in np.ndindex(most, 4):
        arrives, serves = divmod(state, 2)
        steps[queue, :, min(max(queue - serves, 0) + arrives, most - 1), state] = joint[:, state]
    balance = steps.reshape(4 * most, -1).T - np.eye(4 * most)
    balance[0] = 1
    return np.linalg.solve(balance, np.eye(4 * most)[0]) @ np.arange(most).repeat(4)


def chain(rises, falls):
    return np.array([[1 - rises, rises], [falls, 1 - falls]])


def test_bernoulli_arrivals_give_the_mean_of_the_geo_geo_1_queue():
    assert backlog(rates=0.6, arrivals=0.4) == pytest.approx(0.4 * 0.6 / 0.2, rel=0.015)
    assert mean_of_chain(chain(0.4, 0.6), chain(0.6, 0.4)) == pytest.approx(0.4 * 0.6 / 0.2)


def test_poisson_arrivals_give_the_mean_of_the_queue_with_batches():
    expected = (2 * 0.4 - 0.4**2) / (2 * 0.2)
    found = backlog(rates=0.6, arrivals=0.4, arrival_process="poisson")
    assert found == pytest.approx(expected, rel=0.015)


def test_poisson_arrivals_have_poissons_law():
    settings = {"rates": 1e-12, "arrivals": 1, "arrival_process": "poisson"}
    counts = np.diff(series("queues", **settings), axis=0).ravel()
    expected = np.exp(-1) / np.array([1, 1, 2, 6, 24, 120])
    assert np.bincount(counts)[:6] / len(counts) == pytest.approx(expected, abs=0.002)


def test_on_off_arrivals_give_the_mean_of_their_chain():
    expected = mean_of_chain(chain(0.3 / 0.7 / 5, 1 / 5), chain(0.6, 0.4))
    found = backlog(rates=0.6, arrivals=0.3, arrival_process="on-off:burst=5")
    assert found == pytest.approx(expected, rel=0.025)


def test_a_markov_channel_gives_the_mean_of_its_chain():
    expected = mean_of_chain(chain(0.3, 0.7), chain(0.2 * 0.6, 0.2 * 0.4))
    found = backlog(rates=0.6, arrivals=0.3, channel={"model": "markov", "memory": 0.8})
    assert found == pytest.approx(expected, rel=0.025)


def test_a_markov_channel_starts_stationary_and_has_its_memory():
    outcomes = series("outcomes", rates=0.3, arrivals=0, channel="markov:memory=0.8")
    assert outcomes[0].mean() == pytest.approx(0.3, abs=0.15)
    for lag in (1, 5):
        found = np.corrcoef(outcomes[lag:].ravel(), outcomes[:-lag].ravel())[0, 1]
        assert found == pytest.approx(0.8**lag, abs=0.015)


def test_a_finite_channel_shows_its_values_and_serves_at_their_mean():
    values, counts = np.unique(series("outcomes", channel=FINITE), return_counts=True)
    assert values.tolist() == [0, 0.5, 1]
    assert counts / counts.sum() == pytest.approx([0.2, 0.5, 0.3], abs=0.004)
    assert backlog(channel=FINITE, arrivals=0.4) == pytest.approx(0.4 * 0.6 / 0.15, rel=0.02)


def test_each_link_can_have_a_distribution_of_its_own():
    channel = {"model": "finite", "values": [0.1, 0.9], "probabilities": [[1, 0], [0, 1], [1, 0]]}
    env = make(nx.Graph([(0, 1), (2, 3), (4, 5)]), channel=channel, min_rate=0.05)
    env.reset(seed=0)
    assert env.step([1, 1, 1])[0]["outcomes"].tolist() == [0.1, 0.9, 0.1]
    with pytest.warns(wb.InputNotice, match="2 links with a rate below"):
        env = make(nx.Graph([(0, 1), (2, 3), (4, 5)]), channel=channel, min_rate=0.5)
    env.reset(seed=0)
    assert env.step([1])[0]["outcomes"].tolist() == env.unwrapped.rates.tolist() == [0.9]


def test_without_feedback_an_empty_link_shows_nothing_and_the_queues_are_the_same():
    usual, silent = (make(ONE, rates=0.6, arrivals=0.3, feedback=f) for f in ("always", "nonempty"))
    before = usual.reset(seed=0)[0]
    silent.reset(seed=0)
    for _ in range(200):
        after, (seen, reward, *_) = usual.step([1])[0], silent.step([1])
        assert seen["queues"] == after["queues"]
        assert seen["schedule"] == (before["queues"] > 0)
        assert seen["outcomes"] == reward == after["outcomes"] * (before["queues"] > 0)
        before = after


def test_without_feedback_neither_a_frame_policy_nor_the_picture_learns_of_an_empty_link():
    env = gym.make(FRAME, network=ONE, rates=1, arrivals=0, feedback="nonempty", render_mode="ansi")
    first = env.reset(seed=0)[0]
    assert env.step([1])[0].tolist() == first.tolist()
    assert "idle" in env.render()


def test_regret_counts_a_scheduled_link_even_if_it_reveals_nothing():
    settings = {"network": ONE, "rates": 1, "arrivals": 0, "slots": 50, "feedback": "nonempty"}
    assert frames_of("ucb-gmm", **settings)[0].regret == 0


@pytest.mark.parametrize("models", UNUSUAL)
def test_arrivals_and_channel_do_not_depend_on_the_actions(models):
    busy, lazy = (make("ring", initial_queues=200, **models) for _ in range(2))
    for env in (busy, lazy):
        env.reset(seed=1)
    for slot in range(100):
        one, *_, first = busy.step([1, 0, 1, 0, 1, 0])
        other, *_, second = lazy.step([slot % 7 == 0, 0, 0, 0, 0, 0])
        assert first["arrivals"] == second["arrivals"]
        assert other["outcomes"][0] == one["outcomes"][0] * (slot % 7 == 0)


@pytest.mark.parametrize("models", UNUSUAL)
@pytest.mark.parametrize("name", AGENTS)
def test_every_agent_plays_compiled_as_it_does_by_steps(name, models):
    settings = {"slots": 300, "frame_length": 100, **models}
    steps = list(rollout(make(**settings), wb.make_agent(name), seed=0))
    assert frames_of(name, **settings)[-1].queues.tolist() == steps[-1][2]["queues"].tolist()
    assert sum(info["collisions"] for *_, info in steps) == 0


@pytest.mark.parametrize("models", UNUSUAL)
@pytest.mark.parametrize("name", [SCHEDULE, WEIGHTS])
def test_a_native_vector_environment_has_the_models_too(name, models):
    both = [
        gym.make_vec(name, 3, mode, slots=90, interference="2-hop", **models)
        for mode in ("vector_entry_point", "sync")
    ]
    for envs in both:
        envs.reset(seed=0)
    both[0].action_space.seed(0)
    for _ in range(120):
        actions = both[0].action_space.sample()
        np.testing.assert_equal(*(envs.step(actions)[:4] for envs in both))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"channel": "markow"}, "Did you mean 'markov'"),
        ({"channel": 3}, "name the channel with a string"),
        ({"channel": "markov:memry=0.5"}, "Did you mean 'memory'"),
        ({"channel": "markov:memory=1"}, r"memory must be in \[0, 1\)"),
        ({"channel": "markov:memory"}, "cannot read the channel's parameters"),
        ({"channel": "finite:values=[1]"}, "needs probabilities"),
        ({"channel": "finite:values=[0,-2],probabilities=[0.5,0.5]"}, r"numbers in \[0, 10+\]"),
        ({"channel": "finite:values=[0,1],probabilities=[0.5,0.6]"}, "sum to 1.1"),
        ({"channel": "finite:values=[0,1],probabilities=[1]"}, "a list of 2"),
        ({"channel": "finite:values=[1],probabilities=[[1],[1]]"}, "has 24 links"),
        ({"channel": FINITE, "rates": 0.5}, "either that or rates"),
        ({"channel": FINITE, "network": "changing"}, "cannot change too"),
        ({"channel": "trace"}, "replays a k7 file"),
        ({"arrival_process": "on-off:burst=0.5"}, "at least 1"),
        ({"arrival_process": "poison"}, "Did you mean 'poisson'"),
        ({"feedback": False}, "unknown feedback"),
    ],
)
def test_a_bad_model_is_refused_with_its_cause(settings, message):
    with pytest.raises(wb.InputError, match=message):
        make(**settings)
