import itertools
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from tests.helpers import COMMAND, LEARNERS, ROOT, contents, frames_of, read_logs, shared_network
from wirelessbandit.experiments.plan import run_seeds

QUICK = "compare --slots 2000 --frame-length 500 --runs 2"

pytestmark = pytest.mark.usefixtures("no_workers")


@pytest.mark.slow
def test_it_prints_a_table_writes_logs_and_a_picture_and_says_where(cli):
    status, out, err = cli(QUICK)
    assert status == 0
    rows = [line for line in out.partition("────")[2].splitlines() if "±" in line]
    saved = json.loads(Path("runs/grid/results.json").read_text())
    ranked = sorted(saved["results"], key=lambda item: item["mean_backlog"])
    assert [item["agent"] for item in saved["results"]] == [
        *LEARNERS,
        "mwm",
        "ppo",
        "workload-ucb",
        "live-dak-ucb",
        "es",
        "maxweight-ucb",
        "adaptive-ts",
    ]
    assert [row.split()[0] for row in rows] == [item["agent"] for item in ranked]
    assert any(row.startswith("mwm (oracle)") for row in rows[:6])
    assert max(map(len, out.split("Report:")[0].splitlines())) <= 80
    assert "runs/grid/report.html" in out
    assert "100%" in err
    assert "tensorboard --logdir runs/grid/tensorboard" in out
    assert "runs/grid/comparison.png" in out
    with Image.open("runs/grid/comparison.png") as picture:
        assert np.asarray(picture).std() > 10
    for item, seed in itertools.product(saved["results"], saved["seeds"]):
        name = item["agent"].replace("mwm", "mwm_oracle")
        logs = read_logs(f"runs/grid/tensorboard/{name}/seed-{seed}")
        last = logs.Scalars("backlog/total")[-1]
        final = item["per_run"]["final_backlog"][saved["seeds"].index(seed)]
        assert (last.step, last.value) == (2000, final)
        text = logs.Tensors("parameters")[0].tensor_proto.string_val[0].decode()
        assert f"seed: {seed}" in text
        assert ("agent.k: 3" in text) == item["agent"].endswith("ak-ucb")


def test_json_has_an_item_per_agent_load_and_frame_length_in_the_order_given(cli, no_report):
    status, out, _ = cli(
        "compare --agent mwm --agent ak-ucb:k=4,p=0.1 --load 0.9,0.5 --frame-length 200,100 "
        "--slots 4e3 --runs 2 --seed 5 --json"
    )
    document = json.loads(out)
    items = document["results"]
    assert status == 0
    assert [(item["agent"], item["load"], item["frame_length"]) for item in items] == list(
        itertools.product(["mwm", "ak-ucb:k=4,p=0.1"], [0.9, 0.5], [200, 100])
    )
    assert len(list(Path("runs/grid/tensorboard").glob("*/*/seed-*/events*"))) == 16
    runs = [
        frames_of("ak-ucb:k=4,p=0.1", seed, load=0.5, frame_length=100, slots=4000)
        for seed in document["seeds"]
    ]
    for name in ("mean_backlog", "throughput", "regret"):
        first, second = (np.mean([getattr(frame, name) for frame in run]) for run in runs)
        assert items[-1][name] == pytest.approx((first + second) / 2)
        assert items[-1][f"{name}_ci"] == pytest.approx(12.7062 * abs(first - second) / 2, rel=1e-5)


def test_arrivals_are_reported_as_a_load_and_one_run_has_no_interval(cli, no_report):
    out = cli("compare --network ring --agent mwm --arrivals 0.2,0 --slots 99 --runs 1 --json").out
    busy, idle = json.loads(out, parse_constant=pytest.fail)["results"]
    assert (busy["load"], busy["mean_backlog_ci"]) == (pytest.approx(0.8), None)
    assert (idle["load"], idle["mean_delay"]) == (0, None)


@pytest.mark.filterwarnings("ignore:.*one weak link")
@pytest.mark.slow
def test_a_real_mesh_runs(cli, no_report):
    out = cli(f"{QUICK} --load 0.9 --json --network", shared_network("leipzig.csv")).out
    assert [item["links"] for item in json.loads(out)["results"]] == [198] * 10


@pytest.mark.slow
def test_a_plain_agent_runs_by_file_and_by_module_and_cannot_spoil_the_json(workspace):
    line = f"{QUICK} --json --no-report --agent puppet.py --agent puppet:Puppet"
    done = subprocess.run([COMMAND, *line.split()], capture_output=True, text=True, check=True)
    by_file, by_module = json.loads(done.stdout)["results"]
    assert "chatter" in done.stderr
    assert by_file["per_run"] == by_module["per_run"]
    assert by_file["collisions"] > 0


def test_agents_whose_names_differ_only_in_odd_letters_keep_their_own_logs(cli, no_report):
    for name in ("[bold]a b.py", "[bold]a_b.py"):
        shutil.copy(ROOT / "examples/plain_agent.py", name)
    out = cli(f"{QUICK} --out here", "--agent", "[bold]a b.py", "--agent", "./[bold]a_b.py").out
    assert "[bold]a b.py" in out
    assert len(list(Path("here/tensorboard").iterdir())) == 2


def test_the_default_folder_is_the_experiments_own(cli, no_report):
    cli(f"{QUICK} --agent mwm")
    before = contents("runs/grid")
    assert "runs/grid-2/results.csv" in cli(f"{QUICK} --agent mwm --seed 1").out
    again = cli(f"{QUICK} --agent mwm --seed 1")
    assert "Resuming runs/grid-2, which has 2 runs" in again.err
    assert "Playing" not in again.err
    assert contents("runs/grid") == before


def test_options_replace_the_keys_of_a_spec_whose_paths_start_at_its_own_folder(cli, no_report):
    Path("lab").mkdir()
    shutil.move("puppet.py", "lab")
    Path("lab/mesh.csv").write_text("source,target,rate\na,b,0.5\nb,c,0.8\n")
    Path("lab/sweep.toml").write_text(
        'networks = ["mesh.csv", "ring:3"]\nloads = [0.5]\nslots = 200\nruns = 9\n'
        'agents = ["mwm", {name = "=1+1", agent = "ucb-gmm"}]'
    )
    status, out, _ = cli("compare lab/sweep.toml --runs 2 --arrivals 0.1 --json")
    table = pd.read_csv("runs/sweep/results.csv")
    assert status == 0
    assert list(table.network) == ["mesh", "mesh", "ring:3", "ring:3"] * 2
    assert list(table.agent) == ["mwm"] * 4 + ["'=1+1"] * 4
    assert list(table.seed) == list(run_seeds(0, 2)) * 4
    assert set(table.mean_arrival_rate) == {0.1}
    per_run = [item["per_run"]["mean_backlog"] for item in json.loads(out)["results"]]
    assert list(table.mean_backlog) == list(itertools.chain(*per_run))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--network missing.csv", "missing.csv does not exist"),
        ("--network rign", "Did you mean 'ring'"),
        ("--agent mwm --agent ak-ubc", "Did you mean 'ak-ucb'"),
        ("--agent ak-ucb:k=0", "k must be"),
        ("--agent ak-ucb:p=1", "p must lie"),
        ("--agent mwm --agent mwm", "given 2 times"),
        ("--agent puppet.py:links=3", "puppet.py:links=3: an action must have shape (24,)"),
        ("--frame-length 500,24", "ak-ucb: a frame of 24 slots"),
        ("--frame-length 0.5", "whole number"),
        ("--load 0.5 --arrivals 0.1", "not both"),
        ("--load high", "--load needs a number"),
        ("--load nan", "finite number"),
        ("--load 90", "fraction of capacity"),
        ("--arrivals 1.5", "probability in [0, 1]"),
        ("--slots 0", "slots must be"),
        ("--runs 0", "runs must be"),
        ("--seed -1", "seed must be"),
        ("--resolution 0", "resolution must be"),
        ("--scheduler=", "give the scheduler's address"),
        ("--workers 0", "workers must be"),
        ("--workers 1 --scheduler 127.0.0.1:1", "not both"),
        ("--runs 100000 --load 0.1,0.2,0.3", "3,000,000 runs"),
        ("--network grid --network grid:4x4", "among the networks, grid is given 2 times"),
        ("missing.toml", "cannot read missing.toml"),
        ("--out puppet.py/below", "cannot write to puppet.py/below"),
    ],
)
def test_bad_input_gets_one_message_and_status_2_and_writes_nothing(cli, options, message):
    status, out, err = cli(f"compare {options}")
    others = ("Compiling", "chatter", "Try: wirelessbandit compare ")
    (line,) = [line for line in err.splitlines() if not line.startswith(others)]
    assert (status, out) == (2, "")
    assert line.startswith("Error: ")
    assert message in line
    assert {path.name for path in Path().iterdir()} <= {"puppet.py", "__pycache__"}


@pytest.mark.usefixtures("no_pixels")
def test_a_failing_agent_shows_its_traceback_and_sets_the_status(cli):
    seed = run_seeds(0, 2)[1]
    Path(f"on-{seed}").write_text("1 / 0")
    status, out, err = cli(f"{QUICK} --agent puppet.py --agent mwm")
    assert status == 1
    assert "puppet.py [1 of 2 runs]" in out
    assert (
        f"puppet.py failed in 1 run, the first on grid, load 0.9, frames of 500, with seed {seed}"
        in err
    )
    assert 'puppet.py", line' in err
    assert "ZeroDivisionError" in Path("runs/grid/report.html").read_text()


def test_with_nothing_but_failures_there_is_still_a_report(cli):
    Path("broken.py").write_text("import a_library_that_is_missing")
    status, out, _ = cli(f"{QUICK} --agent broken.py --json")
    assert (status, json.loads(out)["results"], json.loads(out)["missing"]) == (1, [], 2)
    assert "a_library_that_is_missing" in Path("runs/grid/report.html").read_text()


@pytest.mark.usefixtures("no_pixels")
def test_regret_can_be_switched_off_and_the_folder_remembers_it(cli):
    line = f"{QUICK} --agent ak-ucb --out out"
    status, out, _ = cli(f"{line} --no-regret")
    assert (status, "regret" in out.lower()) == (0, False)
    (item,) = json.loads(Path("out/results.json").read_text())["results"]
    assert (item["regret"], item["mean_backlog"] > 0) == (None, True)
    assert "--no-regret" in Path("out/report.html").read_text()
    assert "Resuming" in cli("compare out/spec.toml --out out").err
    assert "it has regret = False, not True" in cli(line).err
