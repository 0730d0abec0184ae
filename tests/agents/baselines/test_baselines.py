from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import wirelessbandit as wb
from tests.helpers import all_matchings, heaviest_weight, make, mean_backlog, rollout
from wirelessbandit_agents.lifelong import kl_ucb

MAXWEIGHT = [f"maxweight-{index}" for index in ("ucb", "klucb", "ts", "ducb")]


def seen(queues, schedule, outcomes=0.0):
    outcomes = np.multiply(schedule, outcomes)
    return {"queues": queues, "schedule": schedule, "outcomes": outcomes, "frame_slot": 1}


@pytest.mark.parametrize(
    ("spec", "c", "discount"),
    [("maxweight-ucb", 1.5, 1), ("maxweight-ducb:c=0.2,discount=0.9", 0.2, 0.9)],
)
def test_maxweight_plays_the_heaviest_matching_of_queues_times_indices(spec, c, discount):
    env, agent = make("ring:5", load=1.2, frame_length=30, slots=300), wb.make_agent(spec)
    slots, plays, successes = 1, np.zeros(5), np.zeros(5)
    for before, action, after, _ in rollout(env, agent, seed=0):
        counts = np.maximum(plays, 1e-300)
        index = np.where(
            plays, np.minimum(1, successes / counts + np.sqrt(c * np.log(slots) / counts)), 1
        )
        weights = before["queues"] * index
        assert agent.state.solver.weights == pytest.approx(weights)
        assert weights @ action == pytest.approx(
            heaviest_weight(env.unwrapped.network.links, weights)
        )
        slots, plays = discount * slots + 1, discount * plays + after["schedule"]
        successes = discount * successes + after["outcomes"]


def indices(name, slots):
    """Let two links succeed in 3 of 4 transmissions, and list their indices in the slots after."""
    agent, found = wb.make_agent(name), []
    agent.reset(make(nx.path_graph(3), rates=0.5), seed=0)
    for outcome in (1, 1, 0, 1):
        agent.act(seen([2, 2], [1, 1], outcome))
    for _ in range(slots):
        agent.act(seen([2, 2], [0, 0]))
        found.append(agent.state.solver.weights / 2)
    return np.transpose(found)


def test_the_other_two_agents_use_their_own_indices():
    assert indices("maxweight-klucb", 1)[0] == pytest.approx(kl_ucb(4.0, 3.0, np.log(5)))
    first, second = indices("maxweight-ts", 3000)
    assert stats.kstest(first, stats.beta(4, 2).cdf).statistic < 0.04
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.07


@pytest.mark.slow
@pytest.mark.parametrize("name", MAXWEIGHT)
@pytest.mark.parametrize(("solver", "oracle"), [("exact", "mwm"), ("greedy", "gmm")])
def test_maxweight_comes_close_to_its_solver_on_true_rates(name, solver, oracle):
    learned, known = (
        mean_backlog(each, slots=300_000) for each in (f"{name}:solver={solver}", oracle)
    )
    assert learned == pytest.approx(known, rel=0.08)


@pytest.mark.parametrize(("name", "choice"), [("maxweight-ucb", 0), ("maxweight-ducb", 1)])
def test_only_the_discounted_index_notices_that_two_links_have_swapped_rates(name, choice):
    agent = wb.make_agent(name, **{"discount": 0.995} if choice else {})
    agent.reset(make(nx.path_graph(3), rates=0.5))
    for outcomes in [[0.9, 0.3]] * 3000 + [[0.3, 0.9]] * 500:
        action = agent.act(seen([1, 1], [1, 1], outcomes))
    assert action.argmax() == choice


def test_gmm_takes_the_heaviest_link_where_mwm_takes_its_two_neighbours():
    env = make(nx.path_graph(4), rates=[0.9, 0.5, 0.9], initial_queues=[2, 5, 2], slots=1)
    actions = [next(rollout(env, wb.make_agent(name), 0))[1].tolist() for name in ("gmm", "mwm")]
    assert actions == [[0, 1, 0], [1, 0, 1]]


def test_augment_never_lowers_the_weight_of_its_schedule():
    env, last, gains = make(slots=500), np.zeros(24), []
    for before, action, _, _ in rollout(env, wb.make_agent("augment"), seed=0):
        gains.append(before["queues"] * env.unwrapped.rates @ (action - last))
        last = action
    assert min(gains) > -1e-9
    assert np.mean(np.array(gains) > 0) > 0.3


@pytest.mark.parametrize("window", [2, 48])
@pytest.mark.slow
def test_q_csma_with_fixed_queues_has_the_product_form_distribution(window):
    graph, queues = nx.Graph([(0, 1), (1, 2), (2, 0), (2, 3)]), np.array([5, 10, 20, 15])
    env, agent = make(graph, rates=0.5), wb.make_agent("q-csma", window=window)
    agent.reset(env, seed=0)
    schedule, visits = np.zeros(4), Counter()
    for _ in range(80_000):
        schedule = agent.act(seen(queues, schedule))
        visits[tuple(np.flatnonzero(schedule))] += 1
    odds = {each: np.prod(0.1 * queues[list(each)]) for each in all_matchings(graph.edges)}
    expected = {each: value / sum(odds.values()) for each, value in odds.items()}
    assert {each: count / 80_000 for each, count in visits.items()} == pytest.approx(
        expected, abs=0.025
    )


def test_random_is_maximal_among_waiting_links_and_favours_none():
    env, agent = make(nx.path_graph(5), rates=0.5), wb.make_agent("random")
    agent.reset(env, seed=0)
    visits = Counter(tuple(agent.act(seen([1, 90, 1, 0], [0] * 4))) for _ in range(3000))
    assert visits == pytest.approx({(1, 0, 1, 0): 2000, (0, 1, 0, 0): 1000}, abs=100)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("maxweight-ts:solver=blossom", "exact or greedy"),
        ("maxweight-ucb:c=0", "c must be above 0"),
        ("maxweight-ducb:discount=1.5", "discount must be"),
        ("q-csma:alpha=0", "alpha must be above 0"),
        ("q-csma:window=1", "at least 2"),
    ],
)
def test_bad_parameters_are_refused(spec, message):
    with pytest.raises(wb.InputError, match=message):
        wb.make_agent(spec)
