import networkx as nx
import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import (
    AGENTS,
    frames_of,
    is_matching,
    make,
    mean_backlog,
    played,
    rollout,
    small_plan,
)

FOUR = {"network": nx.path_graph(5), "rates": [0.5, 0.8, 0.4, 0.6]}


@pytest.mark.parametrize(
    ("graph", "rates", "optimum"),
    [
        (nx.path_graph(2), 0.5, 2.4),
        (nx.star_graph(3), [0.3, 0.6, 0.9], 2.545),
        (nx.path_graph(4), [0.5, 0.8, 0.4], 3.579),
        (nx.path_graph(4), 0.5, 4.242),
    ],
)
@pytest.mark.slow
def test_it_holds_the_known_optimum(graph, rates, optimum):
    settings = {"network": graph, "rates": rates, "load": 0.8, "frame_length": 10**6}
    assert mean_backlog("optimal", slots=10**7, **settings) == pytest.approx(optimum, rel=0.012)


def test_on_a_star_it_serves_the_fastest_waiting_link():
    env = make(nx.star_graph(3), rates=[0.3, 0.9, 0.6], load=0.7, slots=3000)
    for seen, action, *_ in rollout(env, wb.make_agent("optimal"), seed=0):
        fastest = [link for link in (1, 2, 0) if seen["queues"][link]][:1]
        assert np.flatnonzero(action).tolist() == fastest


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [{"networks": FOUR["network"], "rates": FOUR["rates"]}, {"networks": "ring:5", "loads": 0.7}],
    ids=["path", "ring"],
)
def test_the_bound_is_below_it_and_no_agent_clearly_beats_it(settings):
    size = {"slots": 60_000, "frame_lengths": 5000, "runs": 4, "regret": False}
    best, *others = played(small_plan(["optimal", *AGENTS], **size | settings)).results
    assert best.backlog_bound < best.figure("mean_backlog").mean
    assert [each.agent for each in others if each.minus(best).high < 0] == []
    assert next(each for each in others if each.agent == "mwm").minus(best).low > 0


def test_it_drains_queues_beyond_its_table_without_a_collision():
    settings = FOUR | {"load": 0.5, "initial_queues": [900, 0, 500, 70], "slots": 10_000}
    assert frames_of("optimal", **settings)[-1].backlog < 20
    env = make(**settings | {"slots": 4000})
    steps = rollout(env, wb.make_agent("optimal"), seed=0)
    assert all(is_matching(env.unwrapped.network, action) for _, action, *_ in steps)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"network": "grid"}, "up to 6 links, and this has 24"),
        ({"network": "ring:4", "load": 0.95}, "Give a load of at most 0.91"),
        ({"network": "ring:4", "load": 1.2}, "Give a load of at most 0.91"),
        ({"network": "ring", "load": 0.8}, "Give a lower load"),
        ({"network": "ring:4", "channel": "markov"}, "a channel without memory"),
        ({"network": "ring:4", "arrival_process": "poisson"}, "needs Bernoulli arrivals"),
    ],
)
@pytest.mark.slow
def test_what_it_cannot_solve_is_refused(settings, message):
    with pytest.raises(wb.InputError, match=message):
        wb.make_agent("optimal").reset(make(**settings))


def test_a_policy_that_has_not_settled_is_refused(monkeypatch):
    monkeypatch.setattr("wirelessbandit_agents.baselines.optimal.MOST_CHECKS", 1)
    with pytest.raises(wb.InputError, match="no steady policy in 100 sweeps"):
        wb.make_agent("optimal").reset(make(network="ring:4", rates=0.31, load=0.77))
