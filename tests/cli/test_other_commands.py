import json
import os
from pathlib import Path

import pytest

from tests.helpers import AGENTS, python, shared_network

pytestmark = pytest.mark.usefixtures("no_workers")


def test_inspect_names_the_bottleneck_and_its_hungriest_link_first(cli):
    status, out, _ = cli("inspect grid")
    assert status == 0
    assert "0.0899842 packets a slot on every link" in out
    assert "node 6, where 4 links take turns" in out
    links = [line.split() for line in out.splitlines() if line.endswith("%")]
    assert (len(links), links[0]) == (4, ["6", "-", "10", "0.2929", "30.7%"])


def test_inspect_reports_an_odd_set_and_the_files_own_load(cli):
    Path("mesh.csv").write_text("source,target,rate,arrival\na,b,1,.1\nb,c,1,.1\nc,a,1,.2\n")
    facts = json.loads(cli("inspect mesh.csv --json").out)
    assert (facts["nodes"], facts["links"], facts["capacity"]) == (3, 3, pytest.approx(2.5))
    assert (facts["bottleneck"]["kind"], facts["bottleneck"]["nodes"]) == ("odd set", list("abc"))
    assert (
        "2.5 times the file's arrival rates, which are a load of 0.4" in cli("inspect mesh.csv").out
    )


def test_inspect_reads_leipzig(cli):
    facts = json.loads(cli("inspect --json", shared_network("leipzig.csv")).out)
    assert (facts["nodes"], facts["links"], round(facts["capacity"], 7)) == (87, 198, 0.0103259)


@pytest.mark.filterwarnings("default::wirelessbandit.InexactCapacityWarning")
def test_inspect_gives_bounds_for_a_network_that_is_too_large(cli):
    status, out, err = cli("inspect ring:5001 --json")
    facts = json.loads(out)
    assert (status, facts["exact"]) == (0, False)
    assert facts["capacity"] < 0.5 * 2500 / 5001 < facts["capacity_upper"]
    assert err.startswith("Note: ring:5001 is too large")
    assert "capacity    between" in cli("inspect ring:5001").out


@pytest.mark.slow
def test_letters_that_the_output_cannot_encode_are_escaped(workspace):
    Path("mesh.csv").write_text("source,target,rate\n東,b,0.5\n", "utf-8")
    legacy = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert r"\u6771 - b" in python("-m", "wirelessbandit", "inspect", "mesh.csv", env=legacy)


def test_inspect_refuses_a_bad_file(cli):
    Path("mesh.csv").write_text("source,target,rate\na,b,0.5\nb,c,-0.2\n")
    status, out, err = cli("inspect mesh.csv --json")
    assert (status, out) == (2, "")
    assert "mesh.csv, line 3" in err
    assert "-0.2" in err


def test_agents_lists_each_with_its_parameters_and_marks_oracles(cli):
    lines = {line.split()[0]: line for line in cli("agents").out.splitlines()}
    assert [name for name in AGENTS if "oracle" in lines[name]] == [
        "mwm",
        "gmm",
        "augment",
        "belief-mwm",
    ]
    assert [name for name in AGENTS if " yes " in lines[name]] == [
        "dak-ucb",
        "augment",
        "q-csma",
        "live-dak-ucb",
        "contend-ucb",
        "confirm-ucb",
    ]
    assert "k=3 p=0.2" in lines["dak-ucb"]
    assert "path=..." in lines["sb3"]


def test_help_loads_no_compiler():
    script = "import sys, wirelessbandit.cli; print('numba' in sys.modules)"
    assert python("-c", script) == "False\n"
    assert "--frame-length" in python("-m", "wirelessbandit", "compare", "--help")


@pytest.mark.slow
def test_stability_finds_mwms_edge_at_capacity_and_its_report_says_how_to_repeat_it(cli):
    line = "stability --network ring:5 --agent mwm --frame-length 5000 --slots 100000 --runs 4"
    status, out, err = cli(f"{line} --json")
    (edge,) = json.loads(out)["edges"]
    assert status == 0
    assert 0.97 <= edge["low"] < edge["load"] < edge["high"] <= 1.05
    assert (edge["capacity"], edge["guarantee"]) == (pytest.approx(0.2), 1)
    assert len(json.loads(out)["results"]) <= 13
    assert "unstable if the mean exceeds 1%" in " ".join(err.split())
    assert (
        f"wirelessbandit {line} --seed 0" in Path("runs/ring_5-stability/report.html").read_text()
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("stability --slots 50000", "Set at least 100,000 slots"),
        ("reproduce rign", "Did you mean 'ring'"),
        ("reproduce --runs 1", "runs must be a whole number of at least 2"),
        ("report .", "holds no experiment"),
        ("report missing", "holds no experiment"),
    ],
)
def test_bad_input_to_the_other_commands_leaves_nothing_behind(cli, line, message):
    status, out, err = cli(line)
    assert (status, out) == (2, "")
    assert message in err
    assert [path.name for path in Path().iterdir()] == ["puppet.py"]
