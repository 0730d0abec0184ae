from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import wirelessbandit as wb
from wirelessbandit.experiments.plan import make_plan, run_seeds
from wirelessbandit.experiments.spec import load_spec

SPEC = """# Länge
networks = ["ring", {name = "Zürich", links = [["a", "b"], ["b", 8]], rates = [0.5, 1]}]
agents = "mwm"
loads = [0.5, 1]
frame_lengths = [1e2, 2_000]
"""


def test_a_spec_crosses_its_lists_and_takes_one_value_for_a_list(workspace):
    Path("s.toml").write_text(SPEC, encoding="utf-8")
    plan = make_plan(load_spec("s.toml"))
    assert [(s.instance.name, s.load, s.frame_length) for s in plan.scenarios] == [
        (network, load, length)
        for network in ("ring", "Zürich")
        for load in (0.5, 1)
        for length in (100, 2000)
    ]
    assert plan.scenarios[-1].arrivals == pytest.approx([1 / 3, 1 / 3])
    assert (plan.name, len(plan.cases), len(plan.seeds)) == ("s", 8, 5)


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_a_spec_saved_on_another_system_is_the_same(workspace, encoding, newline):
    Path("s.toml").write_text(SPEC, encoding="utf-8")
    clean = load_spec("s.toml")
    Path("s.toml").write_text(SPEC, encoding=encoding, newline=newline)
    assert load_spec("s.toml") == clean


def test_arguments_may_be_arrays_ranges_and_graphs():
    graph = nx.Graph([(0, 1, {"rate": 0.5})])
    spec = load_spec(networks=graph, loads=np.linspace(0.5, 1, 3), frame_lengths=range(10, 30, 10))
    assert (spec.networks, spec.loads, spec.frame_lengths) == ([graph], [0.5, 0.75, 1], [10, 20])


def test_a_dict_is_a_spec_and_networks_without_names_are_numbered():
    graph = nx.Graph([(0, 1, {"rate": 0.5})])
    spec = load_spec(
        {"networks": [graph, graph, {"links": [(0, 1)], "rates": 1}], "runs": 1}, runs=2
    )
    assert [each.name for each in make_plan(spec).networks] == ["graph 1", "graph 2", "network 3"]
    assert spec.runs == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("frame_length = [5]", "s.toml: unknown key 'frame_length'. Did you mean 'frame_lengths'?"),
        ("[experiment]\nruns = 2", "s.toml: unknown key 'experiment'."),
        ("agents = [{agnet = 'mwm'}]", "key agents[0]: unknown key 'agnet'. Did you mean 'agent'?"),
        ("agents = ['mwm', 'ak-ubc']", "key agents[1]: unknown agent 'ak-ubc'. Did you mean 'ak-u"),
        (
            "agents = 'ak-ucb:kk=2'",
            "key agents[0]: unknown ak-ucb parameter 'kk'. Did you mean 'k'",
        ),
        ("agents = [{name = 'x'}]", "key agents[0].agent: it is missing"),
        ("agents = [3]", "key agents[0]: an agent is a name such as"),
        ("agents = []", "key agents: the list is too short"),
        ("agents = ['mwm', 'mwm']", "key agents: among the agents, mwm is given 2 times"),
        ("networks = ['grid', 'rign']", "key networks[1]: unknown network 'rign'. Did you mean"),
        ("networks = 'gone.csv'", "key networks[0]: the network file lab/gone.csv does not exist"),
        ("[[networks]]\nlinks = [[1, 2]]\nrate = 1", "unknown key 'rate'. Did you mean 'rates'?"),
        ("[[networks]]\nlinks = [[1, 2, 3]]\nrates = 1", "key networks[0].links[0]: a link is a"),
        ("[[networks]]\nlinks = [[1, 2]]\nrates = 85", "key networks[0]: the rate of link 0"),
        ("loads = [0.5, '0.9']", "key loads[1]: load must be a finite number, not '0.9'"),
        ("loads = [0.5, 90]", "key loads[1]: load 90 needs more than one arrival"),
        ("loads = 0.5\narrivals = 0.1", "key arrivals: give either"),
        ("networks = {links = [[1, 2]], rates = 1, traffic = 0}", "key networks[0]: capacity"),
        ("agents = {agent = 'ak-ucb', k = 4}", "as in ak-ucb:k=4"),
        ("workers = 2", "Give it as --workers"),
        ("runs = true", "key runs: runs must be a whole number"),
        ("resolution = 0.5", "key resolution: resolution must be a whole number"),
        ("initial_queues = [1, 2]", "key initial_queues: the network has 24 links"),
        ("name = 7", "key name: input should be a valid string, not 7"),
        ("# runs = 2", "s.toml sets nothing"),
        ("runs = 2\nloads = 0,9", "s.toml is not valid TOML: Expected newline"),
        ("runs = " + "[" * 5000, "s.toml is not valid TOML"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_is_reported_by_key(workspace, text, message):
    Path("lab").mkdir()
    Path("lab/s.toml").write_text(text)
    with pytest.raises(wb.InputError, match=r"^lab/s\.toml") as error:
        wb.compare("lab/s.toml")
    assert message in str(error.value)
    assert not Path("runs").exists()


def test_a_mistake_in_an_argument_is_not_blamed_on_the_file(workspace):
    Path("s.toml").write_text("runs = 3")
    with pytest.raises(wb.InputError, match=r"^runs must be"):
        wb.compare("s.toml", runs=0)
    with pytest.raises(wb.InputError, match=r"^unknown key 'load'. Did you mean 'loads'"):
        wb.compare("s.toml", load=0.5)


def test_seeds_come_from_a_seed_sequence_and_more_runs_keep_the_first():
    children = np.random.SeedSequence(7).spawn(3)
    assert run_seeds(7, 10)[:3] == tuple(child.generate_state(1)[0] for child in children)
    assert len({*run_seeds(0, 10), *run_seeds(1, 10)}) == 20
