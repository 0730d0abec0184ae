"""Queues that several links serve: the network, its capacity and bound, and who plays it."""

import copy
import itertools
import json
import pickle

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import wirelessbandit as wb
from tests.helpers import (
    AGENTS,
    FRAME,
    MASKED,
    SCHEDULE,
    WEIGHTS,
    WEIGHTS_V1,
    frames_of,
    graphs,
    load_noting,
    make,
    mean_backlog,
    read_file,
    rollout,
    shared_network,
)
from wirelessbandit.network.formats.export import link_table
from wirelessbandit.network.loading import load_instance

RATES = [[0.6, 0.3, 0.4, 0.2, 0.5], [0.7, 0.5, 0.2, 0.4, 0.3], [0.3, 0.2, 0.6, 0.5, 0.4]]
SERVERS = {"network": "servers:3x5", "rates": RATES}
SERVED = np.repeat(range(3), 5)
K7 = """{"channels": [11, 12, 13]}
datetime,src,dst,channel,pdr
2018-01-01T00:00:00,a,b,11,0.5
2018-01-01T00:00:00,b,a,11,0.8
2018-01-01T00:00:00,b,c,13,1
2018-01-01T00:00:00,c,b,13,0.6
2018-01-01T00:00:00,b,a,12,0.9
2018-01-01T00:00:00,a,b,12,1
2018-01-01T00:00:00,a,b,13,0.7
2018-01-02T00:00:00,a,b,12,0.2
"""


def test_queues_are_numbered_by_their_first_links():
    graph = nx.MultiDiGraph([("a", "b"), ("a", "c"), ("a", "b"), ("b", "a"), ("b", "c")])
    links = list(graph.edges())
    assert links == [("a", "b"), ("a", "b"), ("a", "c"), ("b", "a"), ("b", "c")]
    for sharing, queues in {"source": [0, 0, 0, 1, 1], "pair": [0, 0, 1, 0, 2]}.items():
        env = make(graph, rates=0.5, shared_queues=sharing).unwrapped
        assert (env.link_queues.tolist(), len(env.arrivals)) == (queues, max(queues) + 1)


def test_a_queue_gets_the_sum_of_its_links_arrival_rates():
    graph = nx.DiGraph([(0, 1, {"arrival": 0.1}), (0, 2, {"arrival": 0.2}), (1, 2, {"arrival": 0})])
    settings = {"rates": 0.9, "shared_queues": "source"}
    assert make(graph, **settings).unwrapped.arrivals == pytest.approx([0.3, 0])
    assert make(graph, arrivals=[0.2, 0.1], **settings).unwrapped.arrivals.tolist() == [0.2, 0.1]


def test_a_matrix_has_a_row_for_each_queue():
    env = make(**SERVERS, rate_changes={9: RATES[::-1]}).unwrapped
    assert env.network.links[7] == ("q1", "s2")
    assert (env.rates[7], env.rate_changes[9][1]) == (RATES[1][2], RATES[2][1])


def test_pruning_keeps_each_queues_traffic():
    with pytest.warns(wb.InputNotice, match="14 links"):
        env = make(**SERVERS, arrivals=[0.1, 0.2, 0.3], min_rate=0.65).unwrapped
    assert (env.network.links, env.arrivals.tolist()) == ((("q1", "s0"),), [0.2])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rates": np.transpose(RATES)}, "has 3 x 5, and this matrix is 5 x 3.*servers:5x3"),
        ({"arrivals": [0.1] * 15}, "has 3 queues, so give one arrival rate for all or 3"),
        ({"rates": [[0] * 5, *RATES[1:]]}, r"queue 0 \(q0\) has rate 0 on all its links"),
        ({"flows": "random:2"}, "cannot have shared queues too"),
        ({"shared_queues": "sorce"}, "source"),
    ],
)
def test_a_mistake_is_named(settings, message):
    with pytest.raises(wb.InputError, match=message):
        make("servers:3x5", **settings)


def least_share(instance):
    """Solve the capacity's linear program over all schedules."""
    graph = nx.complement(instance.network.conflict_graph())
    served = [
        np.bincount(instance.link_queues[links], instance.rates[links], instance.num_queues)
        for links in nx.find_cliques(graph)
    ]
    return linprog(np.ones(len(served)), -np.transpose(served), -instance.traffic).fun


@given(graphs(), st.sampled_from(["source", "pair"]), st.sampled_from(["primary", "2-hop", "few"]))
def test_the_capacity_is_that_of_a_program_over_all_schedules(graph, sharing, model):
    links = graph.number_of_edges()
    pairs = [(a, b) for a, b in itertools.combinations(range(links), 2) if (a + 2 * b) % 3]
    conflicts = pairs or "primary" if model == "few" else model
    instance = load_instance(graph, shared_queues=sharing, interference=conflicts)
    limit = wb.capacity(instance)
    assert limit.exact
    assert limit == pytest.approx(1 / least_share(instance), rel=1e-6)
    carried = np.bincount(instance.link_queues, limit.routes.sum(axis=1))
    assert carried == pytest.approx(limit * instance.traffic, rel=1e-6)


def test_maxweight_is_stable_just_below_the_capacity_and_not_above():
    assert wb.capacity(**SERVERS) == pytest.approx(17 / 30)
    below, above = (frames_of("mwm", **SERVERS, load=x, slots=300_000)[-1] for x in (0.98, 1.03))
    assert below.backlog < 300
    assert above.backlog > 0.02 * 300_000


def test_the_bound_of_one_queue_is_the_backlog_at_its_best_server():
    one = {"network": "servers:1x3", "rates": [0.35, 0.55, 0.1], "arrivals": 0.45}
    assert wb.backlog_bound(**one) == pytest.approx(0.45 * 0.55 / 0.1)
    assert mean_backlog("mwm", **one) == pytest.approx(2.475, rel=0.03)


@pytest.mark.parametrize("network", ["servers:3x5", "servers:4x1", "servers:4x2", "grid:3x3"])
def test_no_agent_is_below_the_bound(network):
    settings = {"network": network, "shared_queues": "source", "load": 0.8}
    best = min(mean_backlog(each, **settings, slots=200_000) for each in ("mwm", "mwm:power=0.3"))
    assert 0.15 * best < wb.backlog_bound(**settings) < best


def test_parallel_links_have_the_bound_of_the_best_ones():
    graph = nx.MultiGraph([(v, (v + 1) % 3, {"rate": r}) for v in range(3) for r in (0.2, 0.5)])
    assert wb.backlog_bound(graph, shared_queues="pair") == pytest.approx(
        wb.backlog_bound("ring:3")
    )


def test_links_that_send_together_share_the_packets_and_have_no_bound():
    settings = {"network": "servers:1x3", "rates": 1, "interference": [(0, 1)], "arrivals": 0}
    env = make(**settings, initial_queues=3)
    env.reset(seed=0)
    assert [env.step([1, 0, 1])[4]["departures"] for _ in range(3)] == [2, 1, 0]
    with pytest.raises(wb.InputError, match="can send together"):
        wb.backlog_bound(**settings)


@pytest.mark.usefixtures("no_loops")
def test_each_link_shows_its_queue_and_the_backlog_counts_that_once():
    env = make(**SERVERS, initial_queues=[4, 0, 7], observe="ages", slots=300)
    trace = wb.trace(env, wb.make_agent("mwm"), 0)
    assert env.reset(seed=0)[1]["backlog"] == 11
    for slot, (_, _, seen, info) in enumerate(rollout(env, wb.make_agent("mwm"), 0)):
        assert seen["queues"].tolist() == trace.queues[slot, SERVED].tolist()
        assert seen["ages"].tolist() == seen["ages"][::5][SERVED].tolist()
        assert ((seen["ages"] > 0) == (seen["queues"] > 0)).all()
        assert info["backlog"] == trace.queues[slot].sum()


@pytest.mark.parametrize("name", [*AGENTS, "q-ucb", "aloha", "mwm-age"])
def test_every_agent_plays_alike_compiled_and_by_steps(name):
    settings = {**SERVERS, "load": 0.3, "frame_length": 100, "slots": 400}
    settings |= {"observe": "ages"} if name == "mwm-age" else {}
    *_, (_, _, last, _) = rollout(make(**settings), wb.make_agent(name), 0)
    frames = frames_of(name, **settings)
    assert frames[-1].queues[SERVED].tolist() == last["queues"].tolist()
    assert sum(frame.departures for frame in frames) > 50
    if name != "gmm":  # At this low load, the greedy schedule is often the best.
        is_best = max(frame.live_regret for frame in frames) == 0
        assert is_best == (name in ("mwm", "belief-mwm"))


def test_edf_knows_the_deadline_of_each_links_queue():
    agent = wb.make_agent("edf")
    agent.reset(make(**SERVERS, deadline=[3, 9, 5], observe="ages"))
    assert agent.state.deadlines.tolist() == np.repeat([3, 9, 5], 5).tolist()


def test_optimal_refuses_with_the_reason():
    with pytest.raises(wb.InputError, match="a queue for each link"):
        wb.make_agent("optimal").reset(make("servers:1x3"))


@pytest.mark.parametrize("name", [SCHEDULE, WEIGHTS, WEIGHTS_V1, MASKED, FRAME])
def test_every_environment_passes_the_checker_and_goes_on_from_a_pickle(name):
    env = gym.make(name, **SERVERS, frame_length=20, initial_queues=[9, 0, 3]).unwrapped
    check_env(env, skip_render_check=True)
    env.reset(seed=0)
    actions = [env.action_space.sample() for _ in range(40)]
    env.step(actions[0])
    twin = pickle.loads(pickle.dumps(env))
    np.testing.assert_equal(*([each.step(action) for action in actions] for each in (env, twin)))


def test_priorities_skip_the_links_of_an_empty_queue():
    env = gym.make(WEIGHTS, network="servers:2x2", rates=1, arrivals=0, initial_queues=[0, 5])
    assert env.reset(seed=0)[0][:4] == pytest.approx(np.log1p([0, 0, 5, 5]))
    assert env.step([1, 0.9, 0.5, 0])[0][:4] == pytest.approx(np.log1p([0, 0, 4, 4]))


@pytest.mark.parametrize("name", [SCHEDULE, WEIGHTS_V1])
def test_a_batch_equals_single_environments(name):
    native, single = (
        gym.make_vec(name, 3, mode, **SERVERS, slots=25) for mode in ("vector_entry_point", "sync")
    )
    np.testing.assert_equal(native.reset(seed=1), single.reset(seed=1))
    for _ in range(60):
        action, native = native.action_space.sample(), copy.deepcopy(native)
        np.testing.assert_equal(native.step(action), single.step(action))


def test_each_link_agent_is_charged_its_queue():
    env = wb.parallel_env(
        **SERVERS, arrivals=0, initial_queues=[1, 2, 3], reward="backlog", reward_scope="local"
    )
    env.reset(seed=0)
    assert list(env.step(dict.fromkeys(env.agents, 0))[1].values()) == (-1 - SERVED).tolist()


def test_the_rendering_shows_a_queue_at_its_node():
    env = make("servers:2x2", initial_queues=[0, 7], render_mode="ansi")
    env.reset(seed=0)
    lines = [line.split() for line in env.render().splitlines()]
    assert (lines[0][2:4], lines[-1]) == (["backlog", "7"], ["q1", "7", "#######"])


@pytest.mark.parametrize("text", [K7, K7.replace('"channels": [11, 12, 13]', '"channels": null')])
def test_a_trace_has_a_link_for_each_pair_and_channel(tmp_path, text):
    links, notices = read_file(tmp_path, text, "radio.k7", shared_queues="pair")
    assert [ends for ends, _ in links] == [("a", "b"), ("a", "b"), ("b", "c")]
    assert [rate for _, rate in links] == pytest.approx([0.4, 0.54, 0.6])
    assert "1 pair heard one way only" in notices


def test_a_trace_is_replayed_channel_by_channel(tmp_path):
    (tmp_path / "radio.k7").write_text(K7)
    replay = "trace:windows=2,window_slots=10"
    instance, _ = load_noting(tmp_path / "radio.k7", shared_queues="pair", channel=replay)
    assert instance.rate_changes[0] == pytest.approx([0.4, 0.9, 0.6])
    assert instance.rate_changes[10] == pytest.approx([0.4, 0.18, 0.6])


def test_a_table_with_channels_is_read_so_too_and_written_back(tmp_path):
    table = "source,target,channel,rate\na,b,11,0.5\nb,c,11,0.3\na,b,12,0.9\na,b,13,0.2\n"
    links, notices = read_file(tmp_path, table, shared_queues="pair")
    assert ([rate for _, rate in links], notices) == ([0.5, 0.3, 0.9, 0.2], "")
    instance = load_instance(tmp_path / "mesh.csv", arrivals=[0.1, 0.2], shared_queues="pair")
    assert read_file(tmp_path, link_table(instance), "again.csv", shared_queues="pair")[0] == links
    again = load_instance(tmp_path / "again.csv", shared_queues="pair")
    assert again.traffic.tolist() == [0.1, 0.2]


def test_grenoble_by_radio_channel():
    mesh, _ = load_noting(shared_network("grenoble.k7.gz"), shared_queues="pair", min_rate=0.1)
    assert (mesh.network.num_nodes, mesh.network.num_links, mesh.num_queues) == (50, 2788, 217)
    assert wb.capacity(mesh) == pytest.approx(0.0390149, abs=5e-8)


def test_the_command_line_takes_a_matrix_and_the_folder_keeps_it(cli, no_workers, no_report):
    rates = "--rates [0.6,0.1],[0.2,0.5]"
    facts = json.loads(cli(f"inspect servers:2x2 {rates} --json").out)
    assert (facts["queues"], facts["capacity"]) == (2, pytest.approx(0.5))
    assert (
        cli(
            f"compare --network servers:2x2 {rates} --agent mwm --slots 500 --runs 1 --out out"
        ).status
        == 0
    )
    env = wb.load_results("out").result().make_env().unwrapped
    assert (env.rates.tolist(), len(env.arrivals)) == ([0.6, 0.1, 0.2, 0.5], 2)
    assert "Resuming" in cli("compare out/spec.toml --out out").err
