import itertools
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import linprog

import wirelessbandit as wb
from tests.helpers import CORNERS, LINE, all_matchings, graphs, shared_network
from wirelessbandit.network.loading import load_instance
from wirelessbandit.scheduling import flow_capacity, flow_program, time_sharing


def by_all_schedules(instance, schedules):
    """Solve one program, with a variable for each schedule and for each flow on each arc."""
    network, ends = instance.network, instance.flows.ends
    links, first = network.num_links, 1 + len(schedules)
    balance = np.zeros((len(ends), network.num_nodes, first + 2 * links * len(ends)))
    room = np.zeros((links + 1, balance.shape[2]))
    room[-1, 1:first] = 1
    for number, schedule in enumerate(schedules, 1):
        room[list(schedule), number] = -instance.rates[list(schedule)]
    arcs = itertools.product(range(len(ends)), range(links), (1, -1))
    for column, (flow, link, way) in enumerate(arcs, first):
        room[link, column] = 1
        if way == 1 or not network.one_way[link]:
            balance[flow, network.ends[link], column] = way, -way
    for flow, share in enumerate(instance.traffic):
        balance[flow, ends[flow], 0] = -share, share
    balance = balance.reshape(-1, balance.shape[2])
    cost, limits = -np.eye(1, balance.shape[1])[0], np.eye(links + 1)[-1]
    return linprog(cost, room, limits, balance, np.zeros(len(balance))).x[0]


def assert_routes_deliver(instance, found):
    network, net = instance.network, np.zeros(instance.network.num_nodes)
    np.add.at(net, network.ends, np.outer(found.routes @ [1, -1], [1, -1]))
    np.add.at(net, instance.flows.ends, np.outer(found * instance.traffic, [-1, 1]))
    assert net == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("moves_at_once", [0, flow_program.MOST_MOVES_AT_ONCE])
@given(graphs(), st.data())
@pytest.mark.slow
def test_it_equals_a_program_over_all_matchings(moves_at_once, graph, data):
    pairs = [(u, v) for u in graph for v in nx.descendants(graph, u)]
    shares = data.draw(st.dictionaries(st.sampled_from(pairs), st.floats(0.1, 3), max_size=5))
    assume(shares)
    instance = load_instance(graph, flows=shares)
    with mock.patch.multiple(flow_program, MOST_MOVES_AT_ONCE=moves_at_once, FIRST_SEARCHES=1):
        found = wb.capacity(instance)
    assert found.exact
    expected = by_all_schedules(instance, all_matchings(instance.network.links))
    assert found == pytest.approx(expected, rel=1e-6)

    # The routes bring each node's traffic there, and can be scheduled.
    assert_routes_deliver(instance, found)
    carried = np.minimum(found.routes.sum(axis=1), 1)
    assert wb.capacity(graph, arrivals=carried) == pytest.approx(1, rel=1e-5)


def test_it_equals_that_program_under_two_hop_interference():
    instance = load_instance("grid:3x3", flows=[(0, 8), (2, 6, 2)], interference="2-hop")
    links = instance.network.links
    near = nx.power(nx.line_graph(nx.Graph(links)), 2)
    conflicts = {frozenset(map(frozenset, pair)) for pair in near.edges}
    schedules = [
        chosen
        for chosen in all_matchings(links)
        if not any(
            frozenset({frozenset(links[a]), frozenset(links[b])}) in conflicts
            for a, b in itertools.combinations(chosen, 2)
        )
    ]
    assert wb.capacity(instance) == pytest.approx(by_all_schedules(instance, schedules), rel=1e-6)


@pytest.mark.parametrize(
    ("network", "settings", "expected", "kind"),
    [
        (LINE, {"flows": [(0, 3)]}, 0.25, None),
        ("grid", {"flows": CORNERS}, 0.1598844, None),
        ("grid", {"flows": "gateway:0"}, 0.0401453, None),
        ("ring:4", {"flows": [(0, 2)]}, 0.5, None),
        ("ring:3", {"flows": [(0, 1), (1, 2), (2, 0)], "rates": 1.0}, 1 / 3, "odd set"),
    ],
)
def test_known_values(network, settings, expected, kind):
    found = wb.capacity(network, **settings)
    assert found == pytest.approx(expected, abs=5e-8)
    assert kind in (None, found.bottleneck.kind)


@pytest.fixture
def programs(monkeypatch):
    """The number of variables of each linear program that is solved."""
    sizes = []

    def counted(costs, **arguments):
        sizes.append(len(costs))
        return linprog(costs, **arguments)

    monkeypatch.setattr("scipy.optimize.linprog", counted)
    return sizes


def test_paths_and_schedules_are_found_together_in_few_programs(programs):
    """Cutting planes alone find the same value, with 1,376 programs."""
    instance = load_instance("grid:5x5", flows="random:4", interference="2-hop")
    found = wb.capacity(instance)
    assert found.exact
    assert found == pytest.approx(0.1224238151, rel=1e-8)
    assert len(programs) < 200
    assert_routes_deliver(instance, found)
    carried = found.routes.sum(axis=1).clip(0)
    assert wb.capacity("grid:5x5", arrivals=carried, interference="2-hop") == pytest.approx(1)


def test_a_search_for_schedules_that_is_cut_short_gives_true_bounds(monkeypatch):
    monkeypatch.setattr(flow_capacity, "MIXING_WORK", 2500)
    with pytest.warns(wb.InexactCapacityWarning):
        found = wb.capacity("grid:5x5", flows="random:4", interference="2-hop")
    assert 0.11 < found.lower < 0.1224238151 < found.upper < 0.14


def test_a_large_program_holds_few_of_its_variables(programs):
    """The value is that of the whole program, which has 39,480 variables."""
    rates = np.random.default_rng(0).uniform(0.25, 0.75, 141 * 70)
    found = wb.capacity(nx.complete_graph(141), rates, flows="random:2")
    assert found.exact
    assert found == pytest.approx(0.7374411483, rel=1e-8)
    assert max(programs) < 2000


def test_a_program_that_starts_from_single_paths_finds_the_others(monkeypatch):
    """On a ring of four, the single path needs 2 slots for a packet, and both paths need 1."""
    monkeypatch.setattr(flow_program, "MOST_MOVES_AT_ONCE", 0)
    monkeypatch.setattr(flow_program, "FIRST_SEARCHES", 1)
    instance = load_instance("ring:4", 1.0, flows=[(0, 2)])
    paths = flow_program.Paths(instance.network, instance.rates, instance.flows, np.ones(1))
    nodes = instance.network.groups.T.tocsr().astype(float)
    assert flow_program.Program(paths, nodes).solve(nodes, 0.0)[0] == pytest.approx(1)

    paths = flow_program.Paths(instance.network, instance.rates, instance.flows, np.ones(1))
    share, _, cost = flow_program.Program(paths, nodes).mix([np.zeros(4, dtype=bool)])
    assert (share, cost) == pytest.approx((2, 0), abs=1e-9)  # The other path has no price yet.


def test_a_gateway_in_the_middle_of_a_large_grid_is_always_busy():
    found = wb.capacity("grid:53x53", 0.5, flows="gateway:1404")
    assert found.exact
    assert found == pytest.approx(0.5 / (53 * 53 - 1), rel=1e-8)
    assert (found.bottleneck.kind, found.bottleneck.nodes) == ("node", (1404,))


def test_a_real_mesh():
    found = wb.capacity(shared_network("leipzig.csv"), flows="gateway:n003")
    assert found == pytest.approx(0.00953298, abs=5e-9)


def test_a_network_too_large_for_the_program_gets_labelled_bounds(monkeypatch):
    exact = wb.capacity("grid", flows=CORNERS)
    monkeypatch.setattr(flow_capacity, "MOST_VARIABLES", 0)
    with pytest.warns(wb.InexactCapacityWarning):
        found = wb.capacity("grid", flows=CORNERS)
    assert 0.9 * exact < found.lower < exact <= found.upper < 1.1 * exact


def test_a_program_with_too_many_entries_is_not_begun(monkeypatch):
    """All links of a complete graph are within two hops, so two flows get a slot in turn."""
    monkeypatch.setattr(flow_program, "least_share", None)
    monkeypatch.setattr(flow_capacity, "MOST_PRICINGS", 10)
    graph, flows = nx.complete_graph(110), [(0, 1), (2, 3)]
    with pytest.warns(wb.InexactCapacityWarning):
        found = wb.capacity(graph, 0.5, flows=flows, interference="2-hop")
    assert found.lower == pytest.approx(0.25)


@pytest.mark.slow
def test_very_many_links_that_all_conflict_take_turns_without_a_search(monkeypatch):
    schedule, calls = time_sharing.greedy_schedule, itertools.count()

    def counted(*arguments):
        assert next(calls) == 0
        schedule(*arguments)

    monkeypatch.setattr(time_sharing, "greedy_schedule", counted)
    monkeypatch.setattr(flow_capacity, "MOST_PRICINGS", 10)
    with pytest.warns(wb.InexactCapacityWarning):
        found = wb.capacity(nx.complete_graph(140), 0.5, flows="all-pairs", interference="2-hop")
    assert found.lower == pytest.approx(0.5 / (140 * 139))
