"""The built-in agents with several packets a slot, an observed channel, buffers and deadlines."""

import networkx as nx
import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import (
    AGE_AGENTS,
    AGE_ROUTERS,
    AGENTS,
    CORNERS,
    LINE,
    ROUTERS,
    make,
    make_routed,
    mean_backlog,
    rollout,
)
from tests.own_parts import fading
from wirelessbandit.toolkit import make_history, rate_unit
from wirelessbandit_agents.distributed.contend import ConfirmNode, ContendNode
from wirelessbandit_agents.protocol import NodeAkUcb, NodeDakUcb

POISSON = {"channel": "poisson", "arrival_process": "poisson"}
EVERYTHING = POISSON | {"rates": 20, "observe": ["channel", "ages"], "buffer": 200, "deadline": 60}
MAXWEIGHTS = ["maxweight-ucb", "maxweight-klucb", "maxweight-ts", "maxweight-ducb"]
CENTRAL = [*MAXWEIGHTS, "workload-ucb", "ppo", "es"]
DISTRIBUTED = ["live-dak-ucb", "contend-ucb", "confirm-ucb"]
TWO_WAYS = nx.MultiGraph([(0, 1), (0, 2), (1, 3), (2, 3)])


def env_for(name, **settings):
    is_routed = name in ROUTERS + AGE_ROUTERS
    return make_routed(flows=CORNERS, **settings) if is_routed else make(**settings)


def actions_of(env, agent):
    return [action.tolist() for _, action, _, _ in rollout(env, agent, seed=1)]


def grid_times(scale):
    return POISSON | {"rates": make().unwrapped.rates * scale}


@pytest.mark.parametrize("name", [*AGENTS, "aloha", *AGE_AGENTS, *ROUTERS, *AGE_ROUTERS])
def test_every_agent_delivers_under_all_the_options_at_once(name):
    env = env_for(name, load=0.3, slots=1500, frame_length=50, **EVERYTHING)
    infos = [info for *_, info in rollout(env, wb.make_agent(name), seed=0)]
    total = {key: sum(info[key] for info in infos) for key in infos[0]}
    # Under backpressure, packets wander, and many miss their deadline.
    assert total["departures"] > (0.3 if name == "backpressure" else 0.7) * total["arrivals"]
    assert total["collisions"] == 0 or name == "aloha"


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (POISSON, "at most one packet a slot"),
        ({"observe": "channel"}, "not observed"),
        ({"buffer": 5}, "drop nothing"),
        ({"deadline": 5}, "drop nothing"),
    ],
)
def test_optimal_says_which_option_it_cannot_solve(given, message):
    with pytest.raises(wb.InputError, match=message):
        wb.make_agent("optimal").reset(make("ring:3", load=0.5, **given))


def test_the_unit_is_the_largest_mean_and_never_below_1():
    history = make_history(3)
    history.plays[:], history.successes[:] = [0, 9, 99], [0, 9, 50]
    assert rate_unit(history) == 1
    history.successes[1:] = 200, 1000
    assert rate_unit(history) == 20


@pytest.mark.parametrize("name", [*CENTRAL, *DISTRIBUTED, "sp-bp-ucb"])
def test_a_users_channel_of_0s_and_1s_is_learned_as_the_built_in_one_is(name):
    env, twin = env_for(name, channel=fading, slots=600), wb.make_agent(name)
    twin.reset(env_for(name, slots=600), seed=0)
    for before, action, _, _ in rollout(env, wb.make_agent(name), seed=0):
        assert twin.act(before).tolist() == action.tolist()


@pytest.mark.parametrize("scale", [20, 1000])
@pytest.mark.parametrize("name", CENTRAL)
def test_learners_come_near_mwm_at_any_scale(name, scale):
    settings = grid_times(scale) | {"load": 0.9, "slots": 10_000}
    most = {"workload-ucb": 0.9, "ppo": 1.4}.get(name, 1.15)
    assert mean_backlog(name, **settings) < most * mean_backlog("mwm", **settings)


@pytest.mark.parametrize("name", [*MAXWEIGHTS, "workload-ucb", *DISTRIBUTED])
def test_learners_tell_a_fast_link_from_a_slow_one_above_the_rate_1(name):
    settings = POISSON | {"rates": [100, 1000], "arrivals": [50, 600], "slots": 2000}
    *_, (_, _, last, _) = rollout(make(nx.path_graph(3), **settings), wb.make_agent(name), seed=0)
    # Overloaded, MaxWeight balances queue times rate. An index that is cut at 1 balances queues.
    assert last["queues"][0] > 4 * last["queues"][1]


@pytest.mark.parametrize(
    ("name", "twin"),
    [
        ("contend-ucb", ContendNode),
        ("confirm-ucb", ConfirmNode),
        ("ak-ucb", NodeAkUcb),
        ("dak-ucb", NodeDakUcb),
    ],
)
def test_the_nodes_play_what_the_kernel_plays(name, twin):
    env = make(slots=150, frame_length=75, **EVERYTHING | grid_times(20))
    assert actions_of(env, twin()) == actions_of(env, wb.make_agent(name))


@pytest.mark.parametrize("name", ["mwm", "gmm", *MAXWEIGHTS, "workload-ucb", *AGE_AGENTS])
@pytest.mark.slow
def test_on_an_observed_star_a_packet_leaves_whenever_some_channel_is_good(name):
    settings = {"rates": 0.5, "arrivals": 1.0, "slots": 4000, "deadline": 60, "buffer": 200}
    env = make(nx.star_graph(4), observe=["channel", "ages"], **settings)
    slots = list(rollout(env, wb.make_agent(name), seed=0))[10:]
    departures = [info["departures"] for *_, info in slots]
    assert departures == [before["channel"].max() for before, *_ in slots]
    assert np.mean(departures) == pytest.approx(0.9375, abs=0.012)


@pytest.mark.parametrize("name", [*ROUTERS, *AGE_ROUTERS])
def test_no_router_uses_a_link_that_it_sees_to_be_bad(name):
    env = make_routed(flows=CORNERS, slots=300, **EVERYTHING | {"rates": 0.7})
    slots = list(rollout(env, wb.make_agent(name), seed=0))
    seen = np.concatenate([before["channel"][action > 0] for before, action, _, _ in slots])
    assert len(seen) > 100
    assert seen.min() > 0


def test_sp_bp_ucb_learns_the_means_of_an_observed_channel_and_not_of_its_choices():
    agent = wb.make_agent("sp-bp-ucb")
    env = make_routed(flows=CORNERS, slots=3000, **EVERYTHING | grid_times(4))
    actions_of(env, agent)
    assert agent.state.indices == pytest.approx(env.unwrapped.rates, rel=0.1)


@pytest.mark.parametrize(("rate", "packets"), [(0.5, 4), (1, 2), (20, 40)])
def test_the_bias_of_a_hop_grows_with_rates_above_1(rate, packets):
    env = make_routed(LINE, flows=[(0, 3)], rates=rate, slots=1, **POISSON)
    actions_of(env, agent := wb.make_agent("sp-bp"))
    assert agent.state.dispatcher.router.bias == pytest.approx(packets * np.array([3, 2, 1, 0]))


def test_sp_bp_ucb_leaves_a_fast_link_that_dies():
    settings = POISSON | {"flows": [(0, 3)], "arrivals": 3, "slots": 20_000, "frame_length": 1000}
    settings |= {"rates": [36, 20, 36, 20], "rate_changes": {15_000: [36, 20, 0, 20]}}
    own, oracle = (
        list(wb.play(make_routed(TWO_WAYS, **settings), wb.make_agent(name), 0))[-1].mean_backlog
        for name in ("sp-bp-ucb", "sp-bp")
    )
    assert own < 1.5 * oracle


@pytest.mark.slow
@pytest.mark.usefixtures("workspace", "no_report", "no_workers")
def test_the_observed_star_is_stable_up_to_a_load_of_1_875():
    found = wb.stability(
        agents="mwm", networks=nx.star_graph(4), rates=0.5, observe="channel", slots=200_000, runs=3
    )
    (edge,) = found.edges
    assert edge.load == pytest.approx(1.875, abs=0.04)
