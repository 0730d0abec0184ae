"""Every declared option reaches every face of the product."""

import inspect
import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import wirelessbandit as wb
from tests.helpers import ROOT, frames_of, make, python
from wirelessbandit.experiments.options import SPEC_OPTIONS
from wirelessbandit.experiments.store.rerun import command
from wirelessbandit.network.loading import load_instance
from wirelessbandit.simulation.options import MODEL_OPTIONS, NETWORK_OPTIONS, OPTIONS

MESH = """source,target,rate,rate back,other
a,b,0.5,1,0.9
b,c,0.8,1,0.7
d,c,0.3,1,0.6
d,e,0.9,1,0.4
x,y,0.6,1,0.5
y,z,0.6,0,0
"""
USUAL = {"frame_length": 50, "slots": 400}
# For each option, a value that changes what happens on `MESH`.
UNUSUAL = {
    **{"load": 0.5, "arrivals": 0.1, "frame_length": 70, "slots": 300, "initial_queues": 4},
    **{"rates": [0.9, 0.8, 0.7, 0.6, 0.5, 0.4], "rate_column": "other", "rate_kind": "percent"},
    **{"columns": "rate=other", "directed": True},
    **{"keep_one_way": True, "min_rate": 0.4, "largest_component": True, "traffic": "proportional"},
    **{"interference": "2-hop", "channel": "markov:memory=.8", "rate_changes": {"90": 0.2}},
    **{"arrival_process": "on-off:burst=5", "feedback": "nonempty", "flows": "random:2"},
    **{"buffer": 2, "deadline": [3, 9, 9, 4, 2], "order": "lifo", "observe": ["channel", "ages"]},
    "shared_queues": "source",
}


def defaults_of(function, *others):
    parameters = inspect.signature(function).parameters
    return {name: each.default for name, each in parameters.items() if name not in others}


@pytest.mark.parametrize("env_class", [wb.WirelessBanditEnv, wb.WirelessBanditWeightsEnv])
def test_the_environments_take_the_declared_options_with_their_defaults(env_class):
    own = defaults_of(env_class, "network", "reward", "render_mode", "misspelt")
    # Each environment has its own length of an episode, which None stands for.
    assert own == {name: option.default for name, option in OPTIONS.items()} | {"slots": None}
    assert make().unwrapped.slots == OPTIONS["slots"].default


def test_the_loader_takes_the_networks_options_with_their_defaults():
    declared = {option.name: option.default for option in NETWORK_OPTIONS}
    assert defaults_of(load_instance, "source", "arrivals") == declared


def test_each_is_described_in_the_docstring_and_in_the_manual():
    docstring = inspect.getdoc(wb.WirelessBanditEnv.__init__)
    described = re.findall(r"^    (\w+): ", docstring, re.MULTILINE)
    assert set(described) == {*OPTIONS, "network", "reward", "render_mode"}
    arguments, keys = (
        (ROOT / f"docs/{page}.md").read_text()
        for page in ("reference/environment", "reference/spec")
    )
    assert [name for name in OPTIONS if f"`{name}`" not in arguments] == []
    own = [option.key for option in SPEC_OPTIONS if option.list_key or option.name not in OPTIONS]
    assert [key for key in own if f"`{key}`" not in keys] == []


@pytest.mark.filterwarnings("ignore::wirelessbandit.InputNotice")
@pytest.mark.parametrize("name", sorted(OPTIONS.keys() - {"flows", "directed"}))  # See test_flows.
@pytest.mark.usefixtures("no_loops")
@pytest.mark.slow
def test_a_flag_reaches_the_workers_and_the_folder(name, cli, no_workers, no_report):
    Path("mesh.csv").write_text(MESH)
    values = USUAL | {name: UNUSUAL[name]}
    usual, line = (
        "compare --network mesh.csv --agent ucb-gmm --runs 1 "
        + " ".join(word for key in given for word in OPTIONS[key].spell(given[key]))
        for given in (USUAL, values)
    )
    assert cli(f"{line} --out out").status == 0
    found = wb.load_results("out")
    frames, others = (
        frames_of("ucb-gmm", found.seeds[0], network="mesh.csv", **given)
        for given in (values, USUAL)
    )
    assert repr(frames) != repr(others)
    backlog = sum(frame.mean_backlog * frame.length for frame in frames) / frames[-1].slot
    assert found.result().values("mean_backlog") == [pytest.approx(backlog)]

    status, _, err = cli(f"{usual} --out out")
    if name in ("load", "frame_length"):  # A folder takes in a further value of these.
        assert (status, len(wb.load_results("out").results)) == (0, 2)
    else:
        assert (status, "holds a different experiment" in err) == (2, True)
    for again in (shlex.join(shlex.split(command(found.plan))[1:]), "compare out/spec.toml"):
        status, _, err = cli(f"{again} --out out")
        assert (status, "Resuming" in err, "Playing" in err) == (0, True, False), err


@pytest.mark.parametrize("option", MODEL_OPTIONS, ids=lambda option: option.name)
def test_a_model_has_a_column_and_a_label(option, workspace, no_workers, no_report):
    agent = "sp-bp" if option.name == "flows" else "gmm"
    other = {option.key: 5 if option.name == "deadline" else UNUSUAL[option.name], "agents": agent}
    usual, unusual = (
        wb.compare(networks="ring", slots=100, runs=1, out=out, **given)
        for out, given in (("usual", {"agents": "gmm"}), ("unusual", other))
    )
    cells = [pd.read_csv(each.path / "results.csv")[option.name][0] for each in (usual, unusual)]
    assert (None if pd.isna(cells[0]) else cells[0]) == option.usual_value != cells[1]
    assert (
        json.loads(Path("unusual/results.json").read_text())["results"][0][option.name] == cells[1]
    )
    titles = [each.plan.scenarios[0].title() for each in (usual, unusual)]
    assert titles[0] == "ring, load 0.9, frames of 5,000"
    assert re.fullmatch(f"{titles[0]}, [^,]+", titles[1])


@pytest.mark.parametrize("text", ["9007199254740993", "+9_007_199_254_740_993"])
def test_a_long_whole_number_is_not_rounded(text):
    assert OPTIONS["slots"].read(text) == 2**53 + 1


def test_none_passes_only_where_it_is_the_default():
    assert OPTIONS["load"].checked(None) is None
    with pytest.raises(wb.InputError, match="unknown feedback None"):
        make(feedback=None)


def test_the_help_lists_every_flag_without_loading_a_heavy_library():
    script = """
import atexit, sys
from wirelessbandit.cli import main
atexit.register(lambda: print({"numba", "networkx", "scipy"} & set(sys.modules)))
main()
"""
    text = python("-c", script, "compare", "--help")
    assert [option.flag for option in SPEC_OPTIONS if option.flag not in text] == []
    assert text.endswith("\nset()\n")
