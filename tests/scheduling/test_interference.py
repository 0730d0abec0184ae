import itertools

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import wirelessbandit as wb
from tests.helpers import AGENTS, WEIGHTS, frames_of, link_lists, make, rollout
from wirelessbandit.network.loading import load_instance
from wirelessbandit.scheduling import optimum, time_sharing
from wirelessbandit.scheduling.optimum import Optimizer

NEED_MATCHINGS = ["ak-ucb", "dak-ucb", "augment", "live-dak-ucb", "contend-ucb", "confirm-ucb"]


def conflicts_of(network):
    pairs = (itertools.combinations(group, 2) for group in network.conflicts())
    return set(map(frozenset, itertools.chain(*pairs)))


def separate_links(count):
    return nx.Graph([(2 * n, 2 * n + 1) for n in range(count)])


def independent_sets(graph):
    return [np.isin(range(len(graph)), each) for each in nx.find_cliques(nx.complement(graph))]


@st.composite
def weighted_conflicts(draw):
    size = draw(st.integers(1, 14))
    graph = nx.gnp_random_graph(size, draw(st.floats(0, 1)), seed=draw(st.integers(0, 99)))
    weights = st.sampled_from([0, 0.25, 0.5]) | st.floats(0.01, 1)
    return graph, np.array(draw(st.lists(weights, min_size=size, max_size=size)), dtype=float)


@given(link_lists(), st.integers(1, 5))
def test_links_conflict_if_fewer_than_k_links_lie_between_them(links, hops):
    graph = nx.MultiGraph(links)
    network = load_instance(graph, 1, interference=f"{hops}-hop").network
    near = dict(nx.all_pairs_shortest_path_length(graph, hops - 1))
    assert conflicts_of(network) == {
        frozenset([i, j])
        for (i, one), (j, other) in itertools.combinations(enumerate(network.links), 2)
        if any(v in near[u] for u in one for v in other)
    }


@given(weighted_conflicts())
def test_a_conflict_graph_is_kept_as_it_is_and_its_best_schedule_is_found(case):
    graph, weights = case
    network = load_instance(separate_links(len(graph)), 1, interference=graph).network
    assert conflicts_of(network) == set(map(frozenset, graph.edges))
    schedule, gap = Optimizer(network).solve(weights)
    assert not any(schedule[u] and schedule[v] for u, v in graph.edges)
    assert (weights @ schedule, gap) == (pytest.approx(max(independent_sets(graph) @ weights)), 0)


@given(weighted_conflicts())
def test_capacity_is_that_of_the_program_over_all_schedules(case):
    graph, rates = case[0], case[1] + 0.001
    rates = np.minimum(rates, 1)
    sets = np.array(independent_sets(graph), dtype=float)
    slots = linprog(np.ones(len(sets)), A_ub=-sets.T, b_ub=-1 / rates).fun
    found = wb.capacity(separate_links(len(graph)), rates, interference=graph)
    assert (found.exact, found) == (True, pytest.approx(1 / slots, rel=1e-6))


@pytest.mark.parametrize(
    ("network", "expected"), [("grid", 0.0467769), ("ring", 1 / 6), ("ring:7", 1 / 7)]
)
def test_capacity_with_2_hop_interference(network, expected):
    found = wb.capacity(network, interference="2-hop")
    assert (found.exact, found) == (True, pytest.approx(expected, abs=5e-8))


@pytest.mark.parametrize("name", ["odd-set", "random"])
def test_the_line_graph_gives_what_primary_interference_does(name):
    instance = load_instance(name)
    lines = nx.line_graph(nx.Graph(instance.network.links))
    assert wb.capacity(name, interference=lines) == pytest.approx(wb.capacity(name), rel=1e-7)
    both = [instance.network, load_instance(name, interference=lines).network]
    for weights in np.random.default_rng(0).random((3, len(lines))):
        first, second = (Optimizer(network).solve(weights) for network in both)
        assert (weights @ first.schedule, 0) == (
            pytest.approx(weights @ second.schedule),
            second.gap,
        )


def test_past_the_limits_capacity_and_regret_are_true_bounds_and_say_so(monkeypatch):
    settings = {"network": "grid:7x7", "interference": "2-hop"}
    run = {"arrivals": 0.04, "frame_length": 200, "slots": 600, **settings}
    limit, frames = wb.capacity(**settings), frames_of("gmm", **run)
    for module in (optimum, time_sharing):
        monkeypatch.setattr(module, "MOST_LINKS_IN_A_PROGRAM", 0)
    with pytest.warns(wb.InexactCapacityWarning):
        rough = wb.capacity(**settings)
    assert 0.7 * limit < rough.lower < limit <= rough.upper < 1.3 * limit
    for exact, bound in zip(frames, frames_of("gmm", **run), strict=True):
        assert (exact.regret_is_bound, bound.regret_is_bound) == (False, True)
        assert exact.best_weight < bound.best_weight < 2.5 * exact.best_weight
        assert exact.regret < bound.regret


def test_links_two_hops_apart_collide():
    env = make("ring", interference="2-hop")
    env.reset(seed=0)
    assert env.step([1, 0, 1, 0, 0, 0])[4]["collisions"] == 2
    assert env.step([1, 0, 0, 1, 0, 0])[4]["collisions"] == 0


def test_priorities_are_decoded_under_the_interference():
    env = gym.make(WEIGHTS, network="ring", rates=1, initial_queues=5, interference="2-hop")
    env.reset(seed=0)
    info = env.step([1, 0, 0.9, 0, 0.8, 0])[4]
    assert (info["departures"], info["collisions"]) == (2, 0)


@pytest.mark.parametrize("interference", ["2-hop", nx.gnp_random_graph(24, 0.2, seed=0), []])
@pytest.mark.parametrize("name", [name for name in AGENTS if name not in NEED_MATCHINGS])
def test_an_agent_serves_without_collisions(name, interference):
    env = make(interference=interference, load=0.5, initial_queues=20, slots=300)
    infos = [info for *_, info in rollout(env, wb.make_agent(name), seed=0)]
    assert sum(info["collisions"] for info in infos) == 0
    assert sum(info["departures"] for info in infos) > 150


@pytest.mark.slow
def test_mwm_is_stable_just_below_the_2_hop_capacity_and_not_above():
    below, above = (
        frames_of("mwm", interference="2-hop", load=load, slots=200_000)[-1].backlog
        for load in (0.97, 1.03)
    )
    assert below < 300 < 1500 < above


@pytest.mark.parametrize("name", [*NEED_MATCHINGS, "wirelessbandit_agents.protocol:NodeAkUcb"])
def test_agents_that_need_matchings_refuse_other_interference(name):
    with pytest.raises(wb.InputError, match="needs matchings, and so primary interference"):
        frames_of(name, interference="2-hop")


def test_mwm_refuses_a_large_network_and_names_the_cure():
    with pytest.raises(wb.InputError, match=r"at most 200 links.*solver=greedy"):
        frames_of("mwm", network="ring:201", arrivals=0.01, interference="2-hop")


def test_conflicts_can_stand_in_a_file(tmp_path):
    (tmp_path / "c.csv").write_text("link;other\n0;3\n# a group\n1 2 4\n")
    network = load_instance("ring", interference=tmp_path / "c.csv").network
    assert sorted(network.conflicts()) == [[0, 3], [1, 2, 4]]
    (tmp_path / "c.csv").write_text("0,3\n1,6\n")
    with pytest.raises(wb.InputError, match=r"c\.csv, line 2: .* from 0 to 5"):
        load_instance("ring", interference=tmp_path / "c.csv")


@pytest.mark.parametrize(
    ("interference", "message"),
    [
        ("0-hop", "number of hops"),
        ("two-hop", "unknown interference model"),
        (2, "unknown interference model"),
        ([[0, 6]], "name 6, which is no link"),
        ([[(0, 1), (0, 3)]], r"name \(0, 3\), which is no link"),
        ([0, 1], "a conflict is a list of links"),
        (np.eye(6, dtype=int), "not a row of a matrix"),
    ],
)
def test_bad_interference_is_refused(interference, message):
    with pytest.raises(wb.InputError, match=message):
        make("ring", interference=interference)


def test_a_line_graph_fits_a_saved_graph_and_a_multigraph(tmp_path):
    ring, doubled = nx.cycle_graph(5), nx.MultiGraph([(0, 1), (0, 1), (1, 2), (2, 3)])
    nx.write_edgelist(ring, tmp_path / "ring.edges", data=False)
    for source, graph, expected in [
        (tmp_path / "ring.edges", ring, 0.4),
        (doubled, doubled, 1 / 3),
    ]:
        assert wb.capacity(source, 1, interference=nx.line_graph(graph)) == pytest.approx(expected)


def test_too_many_conflicts_are_refused_before_they_are_listed():
    with pytest.raises(wb.InputError, match="too many conflicts"):
        make(nx.star_graph(20_000), rates=1, arrivals=0, interference="2-hop")
