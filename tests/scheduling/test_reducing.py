import hashlib
import pickle

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp

import wirelessbandit as wb
from tests.helpers import frames_of, python
from wirelessbandit import toolkit as tk
from wirelessbandit.scheduling import branching, optimum
from wirelessbandit.scheduling.optimum import Optimizer
from wirelessbandit.scheduling.reducing import make_reducer, reduce_and_branch
from wirelessbandit.scheduling.solver import BRANCHING, GREEDY

BRANCHES = 100_000
KINDS_OF_WEIGHTS = [
    lambda rng, links: rng.random(links),
    lambda rng, links: rng.integers(0, 4, links) * 0.7,
    lambda rng, links: rng.integers(9, 12, links) * rng.choice([0.3, 0.35], links),
    lambda rng, links: np.ones(links),
    lambda rng, links: 1 + 1e-9 * rng.random(links),
]


def network_of(graph):
    graph = nx.convert_node_labels_to_integers(graph)
    return wb.Network((2 * n, 2 * n + 1) for n in graph).with_interference(list(graph.edges))


def checked(network, weights, schedule):
    assert not schedule[network.conflict_pairs()].all(axis=1).any()
    assert (weights[schedule] > 0).all()
    return weights[schedule].sum()


def found_weight(network, weights, reducer=None, branches=BRANCHES):
    schedule = np.ones(len(weights), np.bool_)
    assert reduce_and_branch(reducer or make_reducer(network, branches), weights, schedule)
    return checked(network, weights, schedule)


def best_schedule(network, weights):
    schedule = np.ones(len(weights), np.bool_)
    tk.best_independent_set(tk.make_brancher(network), weights, schedule)
    return schedule


def random_cases(count, least, most):
    """Yield networks of one to three clusters, some of them joined, with rows of weights."""
    rng = np.random.default_rng(0)
    for seed in range(count):
        links, parts = int(rng.integers(least, most + 1)), seed % 3 + 1
        sizes = [(links + part) // parts for part in range(parts)]
        graph = nx.random_partition_graph(sizes, rng.uniform(0.1, 0.6), seed % 2 * 0.01, seed=seed)
        yield network_of(graph), [kind(rng, links) for kind in KINDS_OF_WEIGHTS]


def test_it_finds_the_weight_that_brute_force_finds():
    for network, rows in random_cases(200, 3, 22):
        maximal = nx.find_cliques(nx.complement(network.conflict_graph()))
        schedules = np.array([np.isin(range(network.num_links), each) for each in maximal])
        reducer = make_reducer(network, BRANCHES)
        for weights in rows:
            best = max(schedules @ weights)
            assert found_weight(network, weights, reducer) == pytest.approx(best, rel=1e-12)


def test_it_finds_the_weight_that_the_search_for_small_networks_finds():
    for network, rows in random_cases(200, 40, 60):
        reducer = make_reducer(network, BRANCHES)
        for weights in rows:
            best = weights @ best_schedule(network, weights)
            assert found_weight(network, weights, reducer) == pytest.approx(best, rel=1e-12)


@pytest.mark.parametrize(
    "graph",
    [
        nx.gnm_random_graph(61, 300, seed=0),
        nx.gnm_random_graph(129, 400, seed=0),
        nx.gnm_random_graph(200, 500, seed=0),
        nx.barabasi_albert_graph(200, 4, seed=0),
        nx.random_geometric_graph(200, 0.15, seed=0),
        nx.grid_2d_graph(14, 14),
        nx.complete_graph(200),
        nx.empty_graph(200),
    ],
    ids=str,
)
def test_it_finds_the_weight_that_highs_finds(graph):
    network, rng = network_of(graph), np.random.default_rng(0)
    limits = LinearConstraint(network.groups.T.astype(float), ub=1) if graph.edges else ()
    for kind in KINDS_OF_WEIGHTS[:2]:
        weights = kind(rng, len(graph))
        exact = {"integrality": 1, "bounds": (0, 1), "options": {"mip_rel_gap": 0}}
        best = -milp(-weights, constraints=limits, **exact).fun
        assert checked(network, weights, best_schedule(network, weights)) == pytest.approx(best)


@pytest.mark.parametrize(
    ("graph", "kind", "branches"),
    [
        (nx.gnm_random_graph(150, 750, seed=0), 0, 1_000),
        (nx.gnm_random_graph(150, 750, seed=0), 1, 1_000),
        (nx.barabasi_albert_graph(200, 5, seed=0), 0, 300),
        (nx.disjoint_union_all([nx.petersen_graph()] * 20), 3, 300),
        (nx.path_graph(200), 2, 1),
    ],
    ids=str,
)
def test_few_branches_are_enough(graph, kind, branches):
    weights = KINDS_OF_WEIGHTS[kind](np.random.default_rng(0), len(graph))
    found_weight(network_of(graph), weights, branches=branches)


def test_small_networks_keep_the_schedules_of_the_releases_even_among_ties():
    digest = hashlib.sha256()
    for network, rows in random_cases(60, 20, 60):
        for weights in rows:
            digest.update(best_schedule(network, weights).tobytes())
    assert digest.hexdigest()[:16] == "0847b4a7e527a104"


def test_the_schedule_does_not_depend_on_earlier_calls():
    network, rows = next(random_cases(1, 100, 100))
    brancher, schedule = tk.make_brancher(network), np.zeros(100, np.bool_)
    for weights in rows:
        tk.best_independent_set(brancher, weights, schedule)
        assert (schedule == best_schedule(network, weights)).all()


def test_unusual_weights_give_a_schedule():
    network, rng = network_of(nx.gnm_random_graph(80, 300, seed=0)), np.random.default_rng(0)
    weights = rng.choice([-1, np.nan, -np.inf, 0, 1, 2], 80)
    best = found_weight(network, np.where(weights > 0, weights, 0))
    for scale in (1, 2.0**-1070, 2.0**900):
        assert found_weight(network, weights * scale) == best * scale
    assert found_weight(network, np.zeros(80)) == 0
    endless = rng.random(80) < 0.7
    schedule = best_schedule(network, np.where(endless, np.inf, 1))
    checked(network, np.ones(80), schedule)
    assert schedule[endless].sum() == found_weight(network, endless * 1.0)


def test_plain_python_gives_the_same_schedule(tmp_path, monkeypatch):
    network = network_of(nx.random_geometric_graph(200, 0.11, seed=0))
    weights = np.random.default_rng(0).integers(9, 12, 200) * 0.7
    (tmp_path / "case").write_bytes(pickle.dumps((tk.make_brancher(network), weights)))
    script = """
import pathlib, pickle, wirelessbandit.toolkit as tk
brancher, weights = pickle.loads(pathlib.Path("case").read_bytes())
tk.best_independent_set(brancher, weights, schedule := weights < 0)
print(schedule.tolist())
"""
    expected = f"{best_schedule(network, weights).tolist()}\n"
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    assert python("-c", script, cwd=tmp_path) == expected


def test_the_default_solver_stays_greedy_beyond_60_links():
    small, large = (network_of(nx.cycle_graph(links)) for links in (60, 61))
    solvers = tk.make_solver(small), tk.make_solver(large), tk.make_solver(large, "exact")
    assert [each.method for each in solvers] == [BRANCHING, GREEDY, BRANCHING]


def test_mwm_has_no_live_regret_on_150_links_and_gmm_has_some(monkeypatch):
    monkeypatch.setattr(optimum, "MOST_FRACTIONAL_LINKS", 0)  # Frame regret may be a bound here.
    conflicts = nx.gnm_random_graph(150, 750, seed=0)
    run = {"network": "ring:150", "interference": conflicts, "arrivals": 0.1, "slots": 200}
    exact, greedy = (frames_of(name, **run)[0] for name in ("mwm", "gmm"))
    assert (exact.collisions, exact.live_regret) == (0, 0)
    assert 0 < greedy.live_regret < 0.2


def test_a_search_that_is_too_long_is_stopped_and_names_the_cure(monkeypatch):
    monkeypatch.setattr(branching, "MOST_BRANCHES", 1_000)
    conflicts = nx.convert_node_labels_to_integers(nx.line_graph(nx.complete_graph(20)))
    run = {"network": "ring:190", "interference": conflicts, "rates": 1, "arrivals": 0.01}
    with pytest.raises(wb.InputError, match=r"^the search .* was stopped.*solver=greedy"):
        frames_of("mwm", initial_queues=5, slots=1, **run)


def test_live_regret_needs_highs_only_after_a_search_that_was_too_long(monkeypatch):
    network = network_of(nx.gnm_random_graph(70, 200, seed=0))
    rows, calls = np.random.default_rng(0).random((2, 70)), []
    monkeypatch.setattr("scipy.optimize.milp", lambda **given: calls.append(given) or milp(**given))
    best = Optimizer(network).best_weights(rows)
    assert calls == []
    monkeypatch.setattr(optimum, "MOST_MEASURED_BRANCHES", 1)
    assert Optimizer(network).best_weights(rows) == pytest.approx(best, rel=1e-12)
    assert calls
