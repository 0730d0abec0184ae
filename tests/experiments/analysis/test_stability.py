from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import made_up_run, played, small_plan
from wirelessbandit.experiments.analysis.result_set import make_result_set, wanted_results
from wirelessbandit.experiments.analysis.stability import growth, search_plan
from wirelessbandit.experiments.spec import load_spec
from wirelessbandit.report.tables import edge_table

# Only one of the ring's links transmits, each in its turn: a third of what the ring can do.
ROUND_ROBIN = """
import numpy as np
class RoundRobin:
    def reset(self, env, seed=None):
        self.slot = 0
    def act(self, observation):
        self.slot += 1
        return np.arange(6) == self.slot % 6
"""


def run_with(case, share):
    """Make up a run in which ``share`` of the first link's packets pile up."""
    return made_up_run(slopes=case.scenario.arrivals * np.eye(24)[0] * share)


def edge_of(shares, spread=0.001):
    plan = small_plan(["ak-ucb"], loads=list(shares), slots=10**6)
    runs = {
        (case, seed): run_with(case, shares[case.scenario.load] + spread * noise)
        for case in plan.cases
        for seed, noise in zip(plan.seeds, (-1, 0, 1), strict=True)
    }
    (edge,) = make_result_set(plan, Path(), runs, []).edges
    return edge


def test_the_edge_is_where_the_worst_links_growth_crosses_one_percent():
    edge = edge_of({0.9: 0.09, 0.7: 0, 0.8: 0.002, 0.82: 0.042})
    assert (edge.low, edge.load, edge.high) == pytest.approx((0.8, 0.804, 0.82))
    assert (edge.capacity, edge.guarantee) == (wb.capacity("grid"), 0.5)


def test_far_apart_loads_do_not_pull_the_edge_down():
    assert edge_of({0.2: 0, 1.0: 0.06}).load == pytest.approx(0.95)


def test_the_range_reaches_past_loads_that_are_in_doubt():
    edge = edge_of({0.6: 0, 0.7: 0.009, 0.8: 0.011, 0.9: 0.1})
    assert (edge.low, edge.high) == (0.6, 0.9)


def test_a_load_is_not_clearly_stable_while_any_link_is_in_doubt():
    plan = small_plan(["mwm"], loads=[0.5, 1, 1.1], slots=10**6)
    swings = {0.5: (0, 0, 0), 1: (-0.05, 0, 0.02), 1.1: (0.1, 0.1, 0.1)}
    runs = {
        (case, seed): run_with(case, share)
        for case in plan.cases
        for seed, share in zip(plan.seeds, swings[case.scenario.load], strict=True)
    }
    (edge,) = make_result_set(plan, Path(), runs, []).edges
    assert (edge.low, edge.load > 1, edge.high) == (0.5, True, 1.1)


def test_growth_below_a_stable_load_is_noise():
    assert edge_of({0.5: 0.02, 0.8: 0, 0.9: 0.2}).low == 0.8


def test_an_edge_outside_the_loads_tried_is_only_bounded():
    assert str(edge_of({0.5: 0, 0.8: 0})) == "above 0.800"
    assert str(edge_of({0.5: 0.3, 0.8: 0.5})) == "below 0.500"


@pytest.mark.parametrize("true_edge", [0.003, 0.37, 0.9, 1.5])
def test_the_search_closes_in_with_few_loads(true_edge):
    plan, runs = search_plan(load_spec(agents="mwm", runs=2)), {}
    while todo := [result.case for result in wanted_results(plan, runs) if not result.complete]:
        share = max(0, 1 - true_edge / todo[0].scenario.load)
        runs |= {(todo[0], seed): run_with(todo[0], share) for seed in plan.seeds}
    (edge,) = make_result_set(plan, Path(), runs, []).edges
    assert len(runs) <= 2 * 11
    assert (edge.low or 0) <= true_edge / 0.99 <= (edge.high or 2)
    assert edge.load is None or edge.high - edge.low == pytest.approx(0.01)
    assert (edge.load is None) == (true_edge in (0.003, 1.5))


def test_the_search_goes_on_past_a_load_that_only_seemed_unstable():
    plan, runs = search_plan(load_spec(agents="mwm", runs=2)), {}
    while todo := [result.case for result in wanted_results(plan, runs) if not result.complete]:
        load = todo[0].scenario.load
        shares = (0.03, 0.03) if 0.55 < load < 0.7 else [max(0, 1 - 0.9 / load)] * 2
        runs |= {
            (todo[0], s): run_with(todo[0], x) for s, x in zip(plan.seeds, shares, strict=True)
        }
    (edge,) = make_result_set(plan, Path(), runs, []).edges
    assert (edge.low, edge.high) == (0.9, 0.91)


def test_the_largest_of_many_noisy_slopes_is_not_taken_for_growth():
    plan, generator = small_plan(["mwm"], slots=10**6, runs=5), np.random.default_rng(0)
    (case,) = plan.cases
    means = []
    for _ in range(200):
        noise = generator.normal(0, 0.05, (5, 24)) * case.scenario.arrivals
        runs = {(case, s): made_up_run(x) for s, x in zip(plan.seeds, noise, strict=True)}
        means.append(growth(make_result_set(plan, Path(), runs, []).result()).mean)
    # The largest mean of 24 would average 0.044.
    assert np.mean(means) == pytest.approx(0, abs=0.008)


def test_one_run_gives_an_edge_but_no_range():
    (edge,) = played(small_plan(["mwm"], loads=[0.3, 2], runs=1)).edges
    assert (edge.low, 0.3 < edge.load < 2, edge.high) == (None, True, None)


@pytest.mark.slow
def test_one_overloaded_link_shows_among_many_that_are_not():
    graph = nx.Graph([(2 * n, 2 * n + 1, {"rate": 1 if n else 0.2}) for n in range(100)])
    plan = small_plan(["mwm"], networks=graph, loads=[0.9, 1.1], frame_lengths=1000, slots=100_000)
    found = played(plan)
    overloaded = found.result(load=1.1)
    assert overloaded.figure("backlog_growth").mean < 0.001 * 100 * overloaded.arrival_rate
    assert found.edges[0].load == pytest.approx(1.01, abs=0.03)


@pytest.mark.parametrize(("node", "share"), [(0, 0.2), (1, 0.2 / 101)], ids=["source", "relay"])
def test_a_small_flow_that_piles_up_at_its_source_shows_beside_a_large_one(node, share):
    flows = [(0, 3, 1), (4, 3, 100)]
    plan = small_plan(["sp-bp"], networks="ring", flows=flows, slots=10**6, runs=1)
    (case,) = plan.cases
    run = made_up_run(slopes=0.2 * case.scenario.arrivals[0] * np.eye(6)[node])
    found = make_result_set(plan, Path(), {(case, plan.seeds[0]): run}, [])
    assert growth(found.result()).mean == pytest.approx(share)


@pytest.mark.slow
def test_the_search_finds_the_known_edge_of_a_users_agent(workspace, no_report, no_workers):
    Path("round_robin.py").write_text(ROUND_ROBIN)
    settings = {"networks": [{"links": list(map(list, nx.cycle_graph(6).edges)), "rates": 1}]}
    found = wb.stability(
        agents="round_robin.py", frame_lengths=500, slots=20_000, runs=3, **settings
    )
    (edge,) = found.edges
    assert edge.load == pytest.approx(1 / 3, abs=0.015)
    assert (edge.capacity, edge.guarantee) == (0.5, None)
    assert wb.load_results(found.path).edges == found.edges


def test_an_edge_from_few_frames_is_marked():
    plan = small_plan(["mwm"], loads=[0.5, 2], frame_lengths=[60, 61])
    table = edge_table(played(plan).edges)
    assert [row[1].endswith(", short runs") for row in table.rows] == [False, True]
    assert "fewer than 50 frames" in table.note


def test_the_search_takes_no_loads():
    with pytest.raises(wb.InputError, match="picks its own loads"):
        wb.stability(loads=[0.5])
