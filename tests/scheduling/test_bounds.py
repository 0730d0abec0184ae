import itertools
import json
import math
import re

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

import wirelessbandit as wb
from tests.helpers import graphs, make, mean_backlog
from wirelessbandit.scheduling import bounds


def over_all_subsets(env):
    """Solve the linear program as it is written down."""
    rates, arrivals, rows, least = env.rates, env.arrivals, [], []
    for group in env.network.conflicts():
        for size in range(1, len(group) + 1):
            for links in map(list, itertools.combinations(group, size)):
                mu, lam = rates[links], arrivals[links]
                rho, variance = (lam / mu).sum(), ((lam * (2 - mu) - lam**2) / mu**2).sum()
                rows.append(-np.isin(range(len(rates)), links).astype(float) / rates)
                least.append(-(variance + rho - rho**2) / (2 * (1 - rho)))
    return linprog(np.ones(len(rates)), rows, least).fun


@pytest.mark.parametrize(
    ("network", "rates", "load", "bound"),
    [
        (nx.path_graph(2), 0.5, 0.8, 2.4),
        (nx.star_graph(3), [0.3, 0.6, 0.9], 0.8, 2.545),
        (nx.path_graph(4), [0.5, 0.8, 0.4], 0.8, 3.524),
        (nx.path_graph(4), 0.5, 0.8, 3.333),
        *[("grid", None, *pair) for pair in [(0.7, 5.714), (0.9, 12.656), (0.99, 77.76)]],
        *[("ring", None, *pair) for pair in [(0.7, 5.162), (0.9, 17.888), (0.99, 186.7)]],
    ],
)
def test_it_has_the_known_values(network, rates, load, bound):
    assert wb.backlog_bound(network, load, rates=rates) == pytest.approx(bound, rel=3e-4)


@given(graphs().filter(lambda graph: max(dict(graph.degree).values()) <= 8), st.floats(0.1, 0.99))
def test_it_is_the_optimum_over_all_subsets(graph, load):
    expected = over_all_subsets(make(graph, load=load).unwrapped)
    if wb.capacity(graph).bottleneck.kind == "node":
        assert wb.backlog_bound(graph, load) == pytest.approx(expected, rel=1e-5)
    assert wb.backlog_bound(graph, load) >= (1 - 1e-5) * expected


@pytest.fixture
def steps(monkeypatch):
    """List the steps of the simplex method in each round."""
    taken = []

    def counted(*arguments, **options):
        result = linprog(*arguments, **options)
        taken.append(result.nit)
        return result

    monkeypatch.setattr("scipy.optimize.linprog", counted)
    return taken


def served_together(links, servers, arrival, rate):
    """Return the least backlog of equal links that share some servers."""
    rho, variance = links * arrival / rate, links * arrival * (2 - rate - arrival) / rate**2
    return rate * (variance + rho % 1 - (rho % 1) ** 2) / (2 * (servers - rho))


@pytest.mark.parametrize("nodes", [50, 51])
def test_a_complete_graph_takes_two_rounds_and_has_its_closed_form(nodes, steps):
    """By symmetry, some optimum gives every link the same backlog."""
    links = math.comb(nodes, 2)
    arrival = 0.9 * 0.5 * (nodes // 2) / links
    expected = nodes / 2 * served_together(nodes - 1, 1, arrival, 0.5)
    if nodes % 2:
        expected = max(expected, served_together(links, nodes // 2, arrival, 0.5))
    assert wb.backlog_bound(nx.complete_graph(nodes), 0.9, rates=0.5) == pytest.approx(expected)
    assert len(steps) <= 2


def test_less_work_gives_a_weaker_bound_that_still_holds(monkeypatch, steps):
    found = []
    for work in (0, 60_000, 10**9):
        steps.clear()
        monkeypatch.setattr(bounds, "MOST_WORK", work)
        found.append(wb.backlog_bound("random:20x150", 0.9))
        assert bounds.LEAST_COST * sum(steps[1:]) <= work
        assert work or len(steps) == 1
    assert 0.95 * found[-1] < found[0] < found[1] < found[2]


def test_a_round_that_is_cut_short_leaves_the_bound_of_the_round_before(monkeypatch, steps):
    monkeypatch.setattr(bounds, "MOST_WORK", 0)
    first = wb.backlog_bound("random:20x150", 0.9)
    monkeypatch.setattr(bounds, "MOST_WORK", 26_000)
    assert wb.backlog_bound("random:20x150", 0.9) == first
    assert len(steps) == 3


def test_a_step_costs_more_at_a_hub(monkeypatch, steps):
    monkeypatch.setattr(bounds, "FIRST_WORK", 30_000)
    with pytest.raises(wb.InputError, match="too much work"):
        wb.backlog_bound(nx.complete_bipartite_graph(3, 300), rates=0.5)
    assert steps == [100]


@pytest.mark.usefixtures("no_pixels")
def test_a_bound_that_is_too_much_work_is_left_out_and_the_comparison_goes_on(
    cli, workspace, monkeypatch, no_workers
):
    monkeypatch.setattr(bounds, "FIRST_STEPS", 3)
    notice = "lower bound on the backlog is available for grid:5x6, because it is too much work"
    with pytest.raises(wb.InputError, match=notice):
        wb.backlog_bound("grid:5x6")
    facts = json.loads(cli("inspect grid:5x6 --load 0.9 --json").out)
    assert (facts["backlog_bound"], notice in facts["backlog_bound_note"]) == (None, True)
    out = cli("compare --network grid:5x6 --agent gmm --slots 10 --runs 1 --out run").out
    assert notice in " ".join(out.split())
    assert re.search(r"^gmm.* \d", out, re.MULTILINE)
    assert not re.search(r"^lower bound +\d", out, re.MULTILINE)
    assert notice in (workspace / "run/report.html").read_text()


def test_a_triangle_is_as_good_as_a_star_since_one_link_transmits_at_a_time():
    star, triangle = (
        wb.backlog_bound(graph, 0.8, rates=[0.3, 0.6, 0.9])
        for graph in (nx.star_graph(3), nx.cycle_graph(3))
    )
    assert triangle == pytest.approx(star)


@pytest.mark.parametrize("network", ["ring:5", "odd-set"])
@pytest.mark.slow
def test_it_follows_the_backlog_where_an_odd_set_is_the_bottleneck(network):
    bound = wb.backlog_bound(network, 0.97)
    backlog = mean_backlog("workload-ucb", network=network, load=0.97, slots=10**6)
    assert bound < backlog < 2.5 * bound
    assert wb.backlog_bound(network, 1) == math.inf


def test_a_hub_of_a_thousand_links_has_the_backlog_of_serving_the_fastest_first():
    rates = np.linspace(1, 0.1, 1000)
    arrival = make(nx.star_graph(1000), rates=rates).unwrapped.arrivals[0]
    rho, variance = (
        (arrival / rates).cumsum(),
        (arrival * (2 - rates - arrival) / rates**2).cumsum(),
    )
    works = np.diff((variance + rho - rho**2) / (2 * (1 - rho)), prepend=0)
    assert wb.backlog_bound(nx.star_graph(1000), rates=rates) == pytest.approx(rates @ works)


@pytest.mark.parametrize(
    "settings",
    [
        {"network": "hubs"},
        {"network": "ring", "interference": "2-hop"},
        {"network": "ring:4", "interference": [[0, 1]], "feedback": "nonempty"},
        {"network": "ring:3", "channel": "finite:values=[0,0.4,1],probabilities=[0.2,0.4,0.4]"},
    ],
)
def test_good_agents_come_near_it_and_not_below(settings):
    bound = wb.backlog_bound(load=0.7, **settings)
    assert (
        0.98 * bound < mean_backlog("workload-ucb", load=0.7, slots=400_000, **settings) < 2 * bound
    )


@pytest.mark.parametrize("ports", [2, 3, 4])
@pytest.mark.slow
def test_maxweight_on_a_switch_follows_the_heavy_traffic_law(ports):
    """Maguluri and Srikant (2016) give the limit of the backlog times the distance to capacity."""
    switch = nx.complete_bipartite_graph(ports, ports)
    backlog = mean_backlog("mwm", network=switch, rates=1, load=0.98, slots=4_000_000)
    assert 0.02 * backlog == pytest.approx(ports - 3 / 2 + 1 / (2 * ports), rel=0.07)


def test_it_is_zero_without_traffic_and_infinite_from_capacity_on():
    assert wb.backlog_bound(arrivals=0) == 0
    assert [wb.backlog_bound(*each) for each in [("grid", 1), ("odd-set", 1.001)]] == [math.inf] * 2
    assert (
        0 < wb.backlog_bound("grid:1x2", 1, rates=1) <= 1
    )  # A packet comes and goes in each slot.


@pytest.mark.parametrize(
    "option", ["--channel markov", "--arrival-process poisson", "--rate-change 5=0.5"]
)
def test_other_models_get_a_reason_and_no_number(cli, option, no_workers, no_report):
    facts = json.loads(cli(f"inspect grid --load 0.9 --json {option}").out)
    assert (facts["backlog_bound"], "no lower bound" in facts["backlog_bound_note"]) == (None, True)
    out = cli(f"compare --agent gmm --slots 10 --runs 1 {option}").out
    assert "No lower bound on the backlog" in " ".join(out.split())
    assert not re.search(r"^lower bound +\d", out, re.MULTILINE)


def test_python_raises_for_those_and_inspect_prints_the_bound(cli):
    with pytest.raises(wb.InputError, match=r"no lower bound .* for these models"):
        wb.backlog_bound("changing")
    assert "mean backlog is below 12.66 packets" in cli("inspect grid --load 0.9").out
    assert "backlog_bound" not in json.loads(cli("inspect grid --json").out)
