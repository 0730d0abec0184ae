import networkx as nx
import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import CORNERS, LINE, ROUTERS, make_routed, rollout

TWO_WAYS = nx.MultiGraph([(0, 1), (0, 2), (1, 3), (2, 3)])  # Links 0 and 2, or 1 and 3.


def backlogs(spec, network="grid", seed=0, **settings):
    frames = wb.play(make_routed(network, **settings), wb.make_agent(spec), seed)
    return np.array([frame.mean_backlog for frame in frames])


@pytest.mark.parametrize(
    ("network", "flows", "plain", "biased"),
    [
        (LINE, [(0, 3)], 2.25, 1.21),
        ("grid", CORNERS, 82.5, 5.24),
        ("grid", "gateway:0", 10.2, 2.45),
    ],
)
@pytest.mark.slow
def test_the_oracles_hold_what_an_independent_simulation_gives(network, flows, plain, biased):
    settings = {"flows": flows, "load": 0.5, "slots": 200_000}
    assert backlogs("sp-bp", network, **settings).mean() == pytest.approx(biased, rel=0.03)
    # Without a bias, the rule for ties matters.
    assert backlogs("backpressure", network, **settings).mean() == pytest.approx(plain, rel=0.1)


def test_fixed_paths_cannot_use_a_second_way():
    settings = {"flows": [(0, 3)], "rates": 0.5, "arrivals": 0.4, "slots": 20_000}
    assert backlogs("sp-bp", TWO_WAYS, **settings)[-1] < 20
    assert backlogs("shortest-path", TWO_WAYS, **settings)[-1] > 2000


@pytest.mark.parametrize("spec", ROUTERS)
def test_packets_go_the_long_way_round_a_ring_of_one_way_links(spec):
    ring = nx.cycle_graph(5, nx.DiGraph)
    env = make_routed(ring, flows=[(1, 0)], rates=0.8, load=0.5, slots=4000)
    assert all(env.action_space.contains(a) for _, a, *_ in rollout(env, wb.make_agent(spec), 0))
    (frame,) = wb.play(env, wb.make_agent(spec), seed=0)
    assert frame.mean_hops == 4
    assert frame.departures > 0.95 * frame.arrivals


@pytest.mark.parametrize("flows", [CORNERS, "gateway:5", "random:7,seed=3"])
@pytest.mark.slow
def test_learning_costs_little(flows):
    settings = {"flows": flows, "load": 0.8, "slots": 200_000}
    assert backlogs("sp-bp-ucb", **settings).mean() < 1.05 * backlogs("sp-bp", **settings).mean()


@pytest.mark.parametrize("feedback", ["always", "nonempty"])
@pytest.mark.parametrize(
    ("before", "after"),
    [([0.9, 0.5, 0.9, 0.5], [0.9, 0.5, 0.0, 0.5]), ([0.3, 0.02, 0.3, 0.9], [0.3, 0.9, 0.3, 0.9])],
    ids=["a link dies", "a bad link turns good"],
)
def test_it_finds_the_better_way_after_a_change(before, after, feedback):
    settings = {"flows": [(0, 3)], "arrivals": 0.08, "slots": 200_000, "feedback": feedback}
    settings |= {"rates": before, "rate_changes": {50_000: after}}
    own, oracle = (backlogs(spec, TWO_WAYS, **settings) for spec in ("sp-bp-ucb", "sp-bp"))
    assert own[-15:].mean() < 1.15 * oracle[-15:].mean()


def test_the_learner_is_no_oracle():
    assert not wb.make_agent("sp-bp-ucb").oracle
    assert wb.make_agent("sp-bp").oracle


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("sp-bp:bias=-1", "bias must be from 0"),
        ("sp-bp-ucb:solver=best", "exact, greedy or augment"),
    ],
)
def test_bad_parameters(spec, message):
    with pytest.raises(wb.InputError, match=message):
        wb.make_agent(spec)
