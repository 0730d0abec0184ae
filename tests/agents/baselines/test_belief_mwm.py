import networkx as nx
import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import CORNERS, heaviest_weight, make, make_routed, mean_backlog, rollout
from wirelessbandit.envs.view import EnvView


@pytest.mark.parametrize(
    ("other", "env"),
    [
        ("mwm", lambda: make("changing", slots=30_000)),
        ("mwm", lambda: make("servers:3x5", channel="markov:memory=0", slots=2000)),
        ("mwm", lambda: make(channel="markov", observe="channel", slots=2000)),
        ("sp-bp", lambda: make_routed(flows=CORNERS, slots=2000)),
    ],
)
@pytest.mark.usefixtures("no_loops")
@pytest.mark.slow
def test_without_memory_to_use_it_is_the_usual_oracle(other, env):
    own, theirs = (wb.trace(env(), wb.make_agent(each), 3) for each in ("belief-mwm", other))
    assert (own.actions == theirs.actions).all()
    assert env().unwrapped.scenario.reference == other


def test_it_plays_the_heaviest_matching_of_a_plain_filters_beliefs():
    env = make("grid:2x3", channel="markov:memory=0.8", slots=300)
    rates, links = env.unwrapped.rates, env.unwrapped.network.links
    beliefs, agent = rates.copy(), wb.make_agent("belief-mwm")
    for before, action, after, _ in rollout(env, agent, 0):
        assert agent.estimates == pytest.approx(beliefs, abs=1e-8)
        weights = before["queues"] * beliefs
        assert weights @ action == pytest.approx(heaviest_weight(links, weights))
        beliefs = 0.8 * np.where(after["schedule"], after["outcomes"], beliefs) + 0.2 * rates


def test_a_belief_is_the_chance_to_succeed_also_just_after_the_rate_changes():
    changes = {slot: 0.3 if slot % 8 else 0.8 for slot in range(4, 12_000, 4)}
    settings = {"rates": 0.8, "arrivals": 0.1, "channel": "markov:memory=0.6", "slots": 12_000}
    env, agent = (
        make(nx.path_graph(2), rate_changes=changes, **settings),
        wb.make_agent("belief-mwm"),
    )
    steps = [(agent.estimates[0], x["outcomes"][0]) for *_, x, _ in rollout(env, agent, 0)]
    pairs = np.array(steps[1:])  # The first belief rests on no outcome.
    beliefs = np.unique(pairs[:, 0].round(6))
    assert len(beliefs) == 6
    for belief in beliefs:
        assert pairs[pairs[:, 0].round(6) == belief, 1].mean() == pytest.approx(belief, abs=0.06)


def test_on_a_channel_with_memory_it_is_the_reference_and_far_better_than_mwm():
    settings = {"channel": "markov:memory=0.95", "load": 0.7, "slots": 50_000}
    assert 20 * mean_backlog("belief-mwm", **settings) < mean_backlog("mwm", **settings)
    scenario = make(**settings).unwrapped.scenario
    assert scenario.reference == "belief-mwm"
    assert "ignore the channel's memory" in " ".join(scenario.assumptions())


def test_with_flows_it_is_better_than_sp_bp():
    env = make_routed(flows=CORNERS, channel="markov", load=0.7, slots=30_000)
    own, theirs = (wb.trace(env, wb.make_agent(each), 0) for each in ("belief-mwm", "sp-bp"))
    assert 2 * own.queues.sum() < theirs.queues.sum()


def test_a_learner_is_not_told_the_memory():
    with pytest.raises(wb.InputError, match="hidden from learning agents"):
        _ = EnvView(make(channel="markov")).channel_memory
