"""Any option or parameter can be swept, and a swept case is the case that it names."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import contents
from wirelessbandit.experiments.plan import make_plan
from wirelessbandit.experiments.spec import load_spec
from wirelessbandit.experiments.store.rerun import command
from wirelessbandit.experiments.sweep_values import read_sweep, sweep_from_text, sweep_words

SMALL = {"agents": "mwm", "networks": "ring", "frame_lengths": 100, "slots": 300, "runs": 2}
OWN = """
import numpy as np

class Mine:
    def __init__(self, chance=0.2):
        self.chance = chance

    def reset(self, env, seed=None):
        self.rng, self.links = np.random.default_rng(seed), env.network.num_links

    def act(self, observation):
        return self.rng.random(self.links) < self.chance

def bursts(means, slots, rng, size=1):
    return size * (rng.random((slots, len(means))) < means / size)

def fading(means, slots, rng, depth=0.0):
    return rng.random((slots, len(means))) < means * (1 - depth)
"""

pytestmark = pytest.mark.usefixtures("workspace", "no_workers")


@pytest.fixture(autouse=True)
def own_code(workspace):
    Path("mine.py").write_text(OWN)
    Path("net.csv").write_text("source,target,rate\na,b,0.9\nb,c,0.6\nc,d,0.3\n")
    Path("flows.csv").write_text("source,destination\n0,2\n")


def compare(out="out", **changes):
    swept = {"slots", "frame_lengths"} & set(changes.get("sweep", ()))
    settings = {key: value for key, value in SMALL.items() if key not in swept} | changes
    return wb.compare(out=out, quiet=True, report=False, resolution=100, **settings)


def backlogs(found):
    return [result.values("mean_backlog") for result in found.results]


def by_case(found):
    return {(e.agent, e.case.scenario.title()): e.values("mean_backlog") for e in found.results}


# A key, two values, what else the experiment has, and the arguments that say the second value.
KEYS = [
    ("buffer", [None, 2], {}, {"buffer": 2}),
    ("deadline", np.array([30, 3]), {}, {"deadline": 3}),
    ("load", [0.5, 0.7], {}, {"loads": 0.7}),
    ("arrivals", [0.1, 0.2], {}, {"arrivals": 0.2}),
    ("slots", range(200, 400, 100), {}, {"slots": 300}),
    ("initial_queues", [0, [9, 0, 9, 0, 9, 0]], {}, {"initial_queues": [9, 0, 9, 0, 9, 0]}),
    ("rates", [0.9, [0.9, 0.1] * 3], {}, {"rates": [0.9, 0.1] * 3}),
    ("interference", ["primary", "2-hop"], {}, {"interference": "2-hop"}),
    ("channel", ["bernoulli", "markov"], {}, {"channel": "markov"}),
    ("channel", ["markov", "mine.py:fading"], {}, {"channel": "mine.py:fading"}),
    ("flows", ["random:2,seed=1", "flows.csv"], {"agents": "sp-bp"}, {"flows": "flows.csv"}),
    ("min_rate", [0.1, 0.5], {"networks": "net.csv"}, {"min_rate": 0.5}),
    ("markov.memory", [0.5, 0.8], {}, {"channel": "markov:memory=0.8"}),
    ("channel.memory", [0.5, 0.8], {"channel": "markov"}, {"channel": "markov:memory=0.8"}),
    (
        "channel.memory",
        [0.5, 0.8],
        {"networks": [{"network": "ring", "name": "own", "channel": "markov"}]},
        {"channel": "markov:memory=0.8"},
    ),
    ("on-off.burst", [2, 9], {}, {"arrival_process": "on-off:burst=9"}),
    (
        "fading.depth",
        [0, 0.3],
        {"channel": "mine.py:fading"},
        {"channel": "mine.py:fading:depth=0.3"},
    ),
    (
        "arrival_process.size",
        [1, 3],
        {"arrival_process": "mine.py:bursts"},
        {"arrival_process": "mine.py:bursts:size=3"},
    ),
    ("grid.seed", range(2), {"networks": "grid:2x3"}, {"networks": "grid:2x3,seed=1"}),
    ("maxweight-ucb.c", [0.01, 9], {"agents": "maxweight-ucb"}, {"agents": "maxweight-ucb:c=9"}),
    ("Mine.chance", [0.1, 0.4], {"agents": "mine.py:Mine"}, {"agents": "mine.py:Mine:chance=0.4"}),
]


@pytest.mark.filterwarnings("ignore:.*left out 1 link")
@pytest.mark.parametrize(("key", "values", "rest", "alone"), KEYS, ids=[each[0] for each in KEYS])
@pytest.mark.usefixtures("no_loops")
@pytest.mark.slow
def test_a_swept_case_is_the_one_that_it_names_by_every_route(key, values, rest, alone, cli):
    first = compare(sweep={key: values[:1]}, **rest)
    before = contents("out/runs")
    found = compare(sweep={key: values}, **rest)
    assert before.items() < contents("out/runs").items()
    assert backlogs(found)[0] == backlogs(first)[0] != backlogs(found)[1]
    assert backlogs(found)[1:] == backlogs(compare("alone", **rest | alone))

    stored = wb.load_results("out")
    assert (by_case(stored), stored.missing) == (by_case(found), 0)
    cells = [stored.plan.point(each.case)[key] for each in stored.results]
    assert cells == stored.plan.sweep[key] == found.plan.sweep[key]
    last, seed = stored.results[1], stored.seeds[0]
    queues = wb.trace(last.make_env(), wb.make_agent(last.case.agent.spec), seed).queues
    assert queues.sum(axis=1).mean() == pytest.approx(backlogs(found)[1][0])

    before = contents("out/runs")
    assert by_case(wb.compare("out/spec.toml", out="out", report=False)) == by_case(found)
    if line := command(stored.plan):
        assert cli("", *shlex.split(line)[1:], "--out", "out", "--no-report").status == 0
    assert contents("out/runs") == before


def test_an_agents_parameter_multiplies_only_that_agents_cases():
    sweep = {"buffer": [2, 4], "maxweight-ucb.c": [0.1, 1.0, 2], "grid.seed": "0..1"}
    plan = make_plan(
        load_spec(agents=["maxweight-ucb", "mwm"], networks=["grid", "ring"], sweep=sweep)
    )
    assert [agent.name for agent in plan.agents] == [
        *(f"maxweight-ucb:c={c}" for c in ("0.1", "1", "2")),
        "mwm",
    ]
    assert [agent.family for agent in plan.agents] == [*["maxweight-ucb"] * 3, "mwm"]
    assert len({each.title() for each in plan.scenarios}) == len(plan.scenarios) == 6
    assert len(set(map(plan.pool_of, plan.scenarios))) == 4
    assert plan.point(plan.cases[2]) == {"buffer": 2, "maxweight-ucb.c": 0.1, "grid.seed": 1}
    assert plan.point(plan.cases[-1]) == {"buffer": 4}


def test_a_models_parameter_multiplies_only_that_models_cases():
    sweep = {"channel": ["bernoulli", "markov"], "markov.memory": [0.5, 0.8]}
    plan = make_plan(load_spec(agents="mwm", sweep=sweep))
    channels = [str(each.instance.channel) for each in plan.scenarios]
    assert channels == ["bernoulli", "markov:memory=0.5", "markov:memory=0.8"]
    assert {case.network for case in plan.cases} == {"grid"}


def test_a_class_and_an_instance_are_built_with_each_value():
    namespace = {"__name__": __name__}
    exec(OWN, namespace)
    mine, sweep = namespace["Mine"], {"Mine.chance": [0.1, 0.4]}
    expected = backlogs(compare(agents="mine.py:Mine", sweep=sweep))
    assert backlogs(compare("class", agents=mine, sweep=sweep)) == expected
    assert backlogs(compare("instance", agents=mine(0.9), sweep=sweep)) == expected
    trained = mine()
    trained.weights = [1, 2]
    with pytest.raises(wb.InputError, match="would lose what this instance holds"):
        compare("trained", agents=trained, sweep=sweep)


@pytest.mark.slow
def test_a_folder_keeps_the_values_that_are_not_asked_for_now():
    agents = ["maxweight-ucb", "mwm"]
    sweeps = [
        {"buffer": [8, 2], "grid.seed": [0, 1], "maxweight-ucb.c": [1]},
        {"buffer": [4], "grid.seed": [1, 2], "maxweight-ucb.c": [1.0, 0.5]},
    ]
    found = [compare(agents=agents, networks="grid:2x2", sweep=each) for each in sweeps]
    held = wb.load_results("out")
    assert (by_case(held), held.missing) == (by_case(found[0]) | by_case(found[1]), 0)
    whole = {"buffer": [2, 4, 8], "grid.seed": [0, 1, 2], "maxweight-ucb.c": [1, 0.5]}
    assert held.plan.sweep == whole == load_spec("out/spec.toml").sweep
    with pytest.raises(wb.InputError, match=r"it sweeps buffer, grid\.seed, not deadline"):
        compare(agents=agents, networks="grid:2x2", sweep={"deadline": [4]})
    with pytest.raises(wb.InputError, match="it has interference"):
        compare(networks="grid:2x2", interference="2-hop", sweep={"buffer": 2, "grid.seed": 7})


def test_a_spec_takes_keys_without_quotes_and_an_option_replaces_its_key():
    Path("a.toml").write_text('deadline = 5\n[sweep]\nbuffer = ["none", 4]\ngrid.seed = "0..2"\n')
    assert load_spec("a.toml").sweep == {"buffer": [None, 4], "grid.seed": [0, 1, 2]}
    spec = load_spec("a.toml", buffer=3, sweep={"deadline": [1, 2]})
    assert (spec.buffer, spec.deadline, list(spec.sweep)) == (3, None, ["grid.seed", "deadline"])


@pytest.mark.parametrize(
    ("texts", "values"),
    [
        (["buffer=2,4", "buffer=none"], [2, 4, None]),
        (["grid.seed=0..3,7"], [0, 1, 2, 3, 7]),
        (["load=0.1..0.7:0.2,90%"], [0.1, 0.3, 0.5, 0.7, 0.9]),
        (["rates=0.5,[0.1,0.2]"], [0.5, [0.1, 0.2]]),
        (["flows=random:4,seed=1,all-pairs"], ["random:4,seed=1", "all-pairs"]),
        (["directed=true,false"], [True, False]),
        (["rate_changes=50=0.3,80=0.1"], [{"50": 0.3}, {"80": 0.1}]),
        (['a.b=exact,"x,y",1e-3,inf'], ["exact", "x,y", 0.001, "inf"]),
    ],
    ids=str,
)
def test_values_are_read_from_text_and_spelt_again(texts, values):
    sweep = read_sweep(sweep_from_text("--sweep", texts))
    assert list(sweep.values()) == [values]
    assert read_sweep(sweep_from_text("--sweep", sweep_words(sweep)[1::2])) == sweep


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--sweep bufer=2,4", "Did you mean 'buffer'"),
        ("--sweep grid.sed=1,2", "Did you mean 'grid.seed'"),
        ("--sweep markov.memry=0.5", "Did you mean 'markov.memory'"),
        ("--agent ak-ucb --sweep ak-ubc.k=1,2", "Did you mean 'ak-ucb.k'"),
        ("--agent ak-ucb --sweep ak-ucb.kk=1,2", "Did you mean 'k'"),
        ("--sweep buffer=2,0", "in the sweep of buffer: a buffer must be"),
        ("--sweep markov.memory=0.5,1", "at markov.memory=1: memory must be"),
        ("--sweep buffer=2,2", "2 is given twice"),
        ("--sweep buffer=2,,4", "an empty value"),
        ("--sweep buffer", "needs a key and its values"),
        ("--sweep buffer=9..2", "write a range as"),
        ("--sweep buffer=1..999999999999", "from 1 to 10,000 values"),
        ("--sweep buffer=1..9999 --sweep grid.seed=1..9999", "the sweep has 99,980,001 cases"),
        ("--buffer 3 --sweep buffer=2,4", "both set and swept"),
    ],
)
def test_a_bad_sweep_is_refused_before_anything_is_written(cli, words, message):
    status, _, err = cli(f"compare --slots 100 --out out {words}")
    assert (status, message in err, Path("out").exists()) == (2, True, False), err


def test_the_size_of_a_sweep_is_told_first_and_repeated_flags_add_up(cli):
    line = "compare --agent mwm --slots 100 --runs 2 --load 0.5 --load 0.6,0.7 --sweep buffer=2,4"
    status, _, err = cli(f"{line} --out out --no-report")
    assert status == 0
    assert "3 values of load, 2 values of buffer. That makes 12 runs" in err.splitlines()[0]


def test_refused_cases_are_left_out_of_a_folder_that_reopens_and_grows():
    networks = [
        {"network": "ring", "name": "links", "arrivals": 0.1, "channel": "markov", "slots": 200},
        {"network": "ring", "name": "flows", "flows": "random:2", "load": 0.5},
    ]
    with pytest.raises(wb.InputError, match="mwm"):
        compare(networks=networks, agents=["mwm", "sp-bp"])
    mixed = {"networks": networks, "skip_refused": True}
    with pytest.warns(wb.InputNotice, match="left out .*: mwm from 1, sp-bp from 1"):
        found = compare(agents=["mwm", "sp-bp"], **mixed)
    played = [(e.agent, e.network, e.case.scenario.slots) for e in found.results]
    assert played == [("mwm", "links", 200), ("sp-bp", "flows", 300)]
    assert (found.results[0].arrival_rate, found.results[1].load) == (0.1, 0.5)
    assert json.loads(Path("out/experiment.json").read_text())["format"] == 4

    before = contents("out/runs")
    with pytest.warns(wb.InputNotice, match="left out"):
        assert by_case(wb.compare("out/spec.toml", out="out", report=False)) == by_case(found)
    assert contents("out/runs") == before
    with pytest.warns(wb.InputNotice, match="gmm from 1"):
        more = compare(agents="gmm", **mixed)
    held = wb.load_results("out")
    assert (by_case(held), held.missing) == (by_case(found) | by_case(more), 0)
    assert [case.is_refused for case in held.plan.fewer] == [True] * 3
    with pytest.raises(wb.InputError, match="sp-bp"):
        compare("none", agents=["mwm", "sp-bp"], skip_refused=True)


@pytest.mark.slow
def test_the_best_setting_of_each_pool_is_played_again_on_fresh_seeds():
    settings = {"agents": ["mine.py:Mine", "mwm"], "networks": "grid:2x2", "loads": 0.3}
    sweep = {"Mine.chance": [0.01, 0.3, 0.99], "buffer": [2, 9], "grid.seed": [0, 1]}
    found = compare(sweep=sweep, **settings)
    assert [(each.setting, each.among) for each in found.best_settings] == [
        ({"Mine.chance": 0.3}, 3)
    ] * 2
    assert len(list(Path("out/runs").glob("*/*/seed-*"))) == (16 + 4) * 2
    fresh = wb.load_results("out").best_settings[1].fresh
    assert [each.case.swept["grid.seed"] for each in fresh] == [0, 1]
    assert len({*fresh[0].runs, *found.seeds}) == 4
    seed, agent = next(iter(fresh[0].runs)), wb.make_agent("mine.py:Mine:chance=0.3")
    queues = wb.trace(fresh[0].make_env(), agent, seed).queues
    assert queues.sum(axis=1).mean() == pytest.approx(fresh[0].values("mean_backlog")[0])

    highest = compare(sweep=sweep, rank_by="-loss", **settings)
    assert all(each.setting != {"Mine.chance": 0.3} for each in highest.best_settings)
    assert (highest.missing, wb.load_results("out").missing) == (0, 0)


def test_a_value_that_is_added_alone_is_scored_again_if_it_is_the_folders_best():
    for chance in (0.01, 0.3):
        found = compare(agents="mine.py:Mine", sweep={"Mine.chance": chance})
    (best,) = wb.load_results("out").best_settings
    assert (found.best_settings, best.agent) == ((), "mine.py:Mine:chance=0.3")
    assert best.fresh[0].complete


@pytest.mark.parametrize("sweep", [{}, {"interference": ["primary", "2-hop"]}])
def test_a_folder_with_shared_queues_keeps_the_traffic_that_was_played(sweep):
    compare(networks="grid:2x3", shared_queues="source", sweep=sweep)
    assert json.loads(Path("out/experiment.json").read_text())["format"] == 4
    document = json.loads(Path("out/results.json").read_text())
    document["results"][-1]["mean_arrival_rate"] = 0.01
    Path("out/results.json").write_text(json.dumps(document))
    rates = [each.arrival_rate for each in wb.load_results("out").results]
    assert rates == pytest.approx([each["mean_arrival_rate"] for each in document["results"]])
