"""None of these problems is in a suite."""

import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import CORNERS, make, make_routed

ROW = [0.3, 0.65, 0.15, 0.45]
ONE_QUEUE = {"network": "servers:1x4", "rates": [ROW], "load": 0.8}


def over_oracle(agent, maker=make, **settings):
    env = maker(**{"slots": 12_000, "frame_length": 12_000} | settings)
    own, oracle = (
        sum(next(wb.play(env, each, seed, regret=False)).mean_backlog for seed in range(8))
        for each in map(wb.make_agent, (agent, "belief-mwm"))
    )
    return own / oracle


@pytest.mark.parametrize(
    ("settings", "most", "rival"),
    [
        ({}, 1.15, "maxweight-mean"),
        ({"channel": "markov:memory=0.93"}, 1.05, "maxweight-ts"),
        ({"rate_changes": {4000: [ROW[::-1]], 8000: [ROW]}}, 1.6, "maxweight-ts"),
        ({"rates": [[20 * each for each in ROW]], "channel": "poisson"}, 1.2, "random"),
    ],
)
@pytest.mark.slow
def test_it_is_near_the_oracle_where_another_learner_fails(settings, most, rival):
    settings = ONE_QUEUE | settings | {"arrival_process": "poisson"}
    assert over_oracle("adaptive-ts", **settings) < most
    assert over_oracle(rival, **settings) > 2


def test_with_a_queue_for_each_link_it_holds_fewer_packets_than_the_oracle():
    assert over_oracle("adaptive-ts", network="ring") < 0.95


@pytest.mark.parametrize("settings", [{}, {"channel": "markov"}, {"observe": "channel"}])
@pytest.mark.slow
def test_it_routes_flows(settings):
    assert over_oracle("adaptive-ts", make_routed, flows=CORNERS, load=0.7, **settings) < 1.15


@pytest.mark.usefixtures("no_loops")
def test_an_observed_channel_takes_the_place_of_its_draws():
    env = make(**ONE_QUEUE, observe="channel", slots=500)
    trace = wb.trace(env, wb.make_agent("adaptive-ts"), 0)
    assert trace.schedule.sum() > 100
    assert (trace.outcomes[trace.schedule] == 1).all()


def test_its_estimates_approach_the_rates_of_links_that_it_only_probes():
    agent = wb.make_agent("adaptive-ts")
    list(wb.play(make(**ONE_QUEUE, slots=20_000), agent, 0))
    assert agent.estimates == pytest.approx(np.array(ROW), abs=0.06)
