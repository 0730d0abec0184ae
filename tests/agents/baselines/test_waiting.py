import networkx as nx
import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import (
    AGE_AGENTS,
    AGE_ROUTERS,
    CORNERS,
    LINE,
    heaviest_weight,
    make,
    make_routed,
    rollout,
)

RING = list(nx.cycle_graph(7).edges)


def ring(**settings):
    rates = np.linspace(0.3, 0.9, 7)
    return make(nx.cycle_graph(7), rates=rates, load=1.1, slots=300, **settings)


@pytest.mark.parametrize(("name", "power"), [("mwm", 0.5), ("mwm", 2), ("maxweight-ucb", 0.5)])
def test_power_is_the_exponent_of_the_queue(name, power):
    env = ring(observe=["channel", "ages"], channel="poisson")
    for before, action, _, _ in rollout(env, wb.make_agent(name, power=power), seed=0):
        weights = before["queues"] ** power * before["channel"]
        assert weights @ action == pytest.approx(heaviest_weight(RING, weights))


@pytest.mark.parametrize("name", ["mwm", "gmm", "maxweight-ts"])
def test_the_power_1_changes_nothing(name):
    plain, given = (
        [action.tolist() for _, action, _, _ in rollout(ring(), wb.make_agent(spec), seed=0)]
        for spec in (name, f"{name}:power=1")
    )
    assert plain == given


@pytest.mark.parametrize("spec", ["mwm:power=0", "gmm:power=5", "maxweight-ducb:power=high"])
def test_a_bad_power_is_refused(spec):
    with pytest.raises(wb.InputError, match="power must be"):
        wb.make_agent(spec)


def test_mwm_age_plays_the_heaviest_matching_of_ages_times_rates():
    env = ring(observe="ages")
    for before, action, _, _ in rollout(env, wb.make_agent("mwm-age"), seed=0):
        weights = before["ages"] * env.unwrapped.rates
        assert weights @ action == pytest.approx(heaviest_weight(RING, weights))


def test_edf_leaves_a_link_waiting_only_for_a_rival_that_is_as_urgent():
    deadlines = np.array([3, 30, 8, 15, 5, 40, 10])
    env = ring(observe="ages", deadline=deadlines)
    for before, action, _, _ in rollout(env, wb.make_agent("edf"), seed=0):
        slack = deadlines - before["ages"]
        assert before["queues"][action == 1].all()
        for link in np.flatnonzero((before["queues"] > 0) & (action == 0)):
            rivals = [k for k in np.flatnonzero(action) if set(RING[k]) & set(RING[link])]
            assert slack[rivals].min() <= slack[link]


@pytest.mark.parametrize("name", [*AGE_AGENTS, *AGE_ROUTERS])
def test_they_refuse_to_play_without_ages(name):
    env = make_routed(flows=CORNERS) if name in AGE_ROUTERS else make(deadline=9)
    with pytest.raises(wb.InputError, match=f"{name} needs .* --observe ages"):
        wb.make_agent(name).reset(env)


def test_edf_refuses_to_play_without_deadlines():
    with pytest.raises(wb.InputError, match="--deadline"):
        wb.make_agent("edf").reset(make(observe="ages"))


def last_queues(name, network, **settings):
    env = make_routed(network, observe="ages", **settings)
    *_, (_, _, last, _) = rollout(env, wb.make_agent(name), seed=0)
    return last["queues"]


def test_delay_bp_empties_a_network_in_which_backpressure_strands_packets():
    settings = {"flows": CORNERS, "arrivals": 0, "initial_queues": 10, "slots": 3000}
    assert last_queues("delay-bp", "grid", **settings).sum() == 0
    assert last_queues("backpressure", "grid", **settings).sum() > 0


def test_delay_bp_serves_a_flows_last_packets_beside_a_flow_that_overloads_its_links():
    settings = {"flows": [(0, 3), (1, 2)], "arrivals": [0, 0.6], "initial_queues": [5, 0]}
    for name, is_stranded in (("delay-bp", False), ("shortest-path", True)):
        queues = last_queues(name, LINE, slots=2000, **settings).reshape(4, 2)
        assert queues.any(axis=0).all() == is_stranded


@pytest.mark.slow
def test_delay_bp_is_stable_where_many_paths_merge():
    settings = {"flows": "gateway:0", "load": 0.9, "slots": 60_000}
    # Without the least lead, it holds about 3,000 packets by then.
    assert last_queues("delay-bp", "grid", **settings).sum() < 1000
