import itertools
import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.support import AGENTS, ROOT, frames_of, read_logs, shared_network

QUICK = "compare --slots 2000 --frame-length 500 --runs 2"
COMMAND = Path(sys.executable).with_name("wirelessbandit")

NOISY_AGENT = """
import numpy as np
class Noisy:
    def __init__(self, links=24, fail_at=-1):
        self.links, self.left = links, fail_at
    def reset(self, env, seed=None):
        print("chatter")
        np.random.seed(seed)
    def act(self, observation):
        self.left -= 1
        1 / self.left
        return np.random.random(self.links) < 0.2
"""


def test_it_prints_a_table_writes_logs_and_a_picture_and_says_where(cli):
    status, out, err = cli(QUICK)
    assert status == 0
    rows = [line for line in out.splitlines() if "±" in line]
    assert [row.split("  ")[0] for row in rows] == [*AGENTS[:3], "mwm (oracle)"]
    assert "100%" in err
    assert "tensorboard --logdir runs/grid/tensorboard" in out
    assert "runs/grid/comparison.png" in out
    with Image.open("runs/grid/comparison.png") as picture:
        assert np.asarray(picture).std() > 10
    saved = json.loads(Path("runs/grid/results.json").read_text())
    for item, seed in itertools.product(saved["results"], saved["seeds"]):
        name = item["agent"].replace("mwm", "mwm_oracle")
        logs = read_logs(f"runs/grid/tensorboard/{name}/seed-{seed}")
        last = logs.Scalars("backlog/total")[-1]
        final = item["per_run"]["final_backlog"][saved["seeds"].index(seed)]
        assert (last.step, last.value) == (2000, final)
        text = logs.Tensors("parameters")[0].tensor_proto.string_val[0].decode()
        assert f"seed: {seed}" in text
        assert ("agent.k: 3" in text) == item["agent"].endswith("ak-ucb")


def test_json_has_an_item_per_agent_load_and_frame_length_in_the_order_given(cli):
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


def test_arrivals_are_reported_as_a_load_and_one_run_has_no_interval(cli):
    out = cli("compare --network ring --agent mwm --arrivals 0.2,0 --slots 99 --runs 1 --json").out
    busy, idle = json.loads(out, parse_constant=pytest.fail)["results"]
    assert (busy["load"], busy["mean_backlog_ci"]) == (pytest.approx(0.8), None)
    assert (idle["load"], idle["mean_delay"]) == (0, None)


def test_a_real_mesh_runs(cli):
    out = cli(f"{QUICK} --load 0.9 --json --network", shared_network("leipzig.csv")).out
    assert [item["links"] for item in json.loads(out)["results"]] == [198] * 4


def test_a_plain_agent_runs_by_file_and_by_module_and_cannot_spoil_the_json(tmp_path):
    (tmp_path / "noisy.py").write_text(NOISY_AGENT)
    line = [COMMAND, *QUICK.split(), "--json", "--agent", "noisy.py", "--agent", "noisy:Noisy"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=True)
    by_file, by_module = json.loads(done.stdout)["results"]
    assert "chatter" in done.stderr
    assert by_file["per_run"] == by_module["per_run"]
    assert by_file["collisions"] > 0


def test_agents_whose_names_differ_only_in_odd_letters_keep_their_own_logs(cli):
    for name in ("[bold]a b.py", "[bold]a_b.py"):
        shutil.copy(ROOT / "examples/plain_agent.py", name)
    out = cli(f"{QUICK} --out here", "--agent", "[bold]a b.py", "--agent", "./[bold]a_b.py").out
    assert "[bold]a b.py" in out
    assert len(list(Path("here/tensorboard").iterdir())) == 2


def test_earlier_results_are_never_overwritten(cli):
    def contents():
        return {path: path.read_bytes() for path in Path("runs/grid").rglob("*") if path.is_file()}

    cli(f"{QUICK} --agent mwm")
    before = contents()
    status, _, err = cli(f"{QUICK} --out runs/grid")
    assert (status, "already holds results" in err) == (2, True)
    assert "runs/grid-2/comparison.png" in cli(f"{QUICK} --agent mwm").out
    assert contents() == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--network missing.csv", "missing.csv does not exist"),
        ("--network rign", "Did you mean 'ring'"),
        ("--agent mwm --agent ak-ubc", "Did you mean 'ak-ucb'"),
        ("--agent ak-ucb:k=0", "k must be"),
        ("--agent ak-ucb:p=1", "p must lie"),
        ("--agent mwm --agent mwm", "given 2 times"),
        ("--agent noisy.py:links=3", "noisy.py:links=3: an action must have shape (24,)"),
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
        ("--out noisy.py/below", "cannot write to noisy.py/below"),
    ],
)
def test_bad_input_gets_one_message_and_status_2_and_writes_nothing(cli, options, message):
    Path("noisy.py").write_text(NOISY_AGENT.replace('print("chatter")', ""))
    status, out, err = cli(f"compare {options}")
    (line,) = [line for line in err.splitlines() if not line.startswith("Compiling")]
    assert (status, out) == (2, "")
    assert line.startswith("Error: ")
    assert message in line
    assert {path.name for path in Path().iterdir()} <= {"noisy.py", "__pycache__"}


def test_a_bug_in_a_users_agent_keeps_its_traceback(cli):
    Path("noisy.py").write_text(NOISY_AGENT)
    with pytest.raises(ZeroDivisionError):
        cli(f"{QUICK} --agent noisy.py:fail_at=900")


def test_ctrl_c_stops_it_inside_a_frame_that_would_never_end(tmp_path):
    line = [COMMAND, "compare", "--agent", "mwm", "--slots", "1e15", "--frame-length", "1e15"]
    with subprocess.Popen(
        line,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            while not list(tmp_path.glob("runs/grid/tensorboard/*/*/events*")):
                with pytest.raises(subprocess.TimeoutExpired):
                    process.wait(0.2)
            process.send_signal(signal.SIGINT)
            _, err = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == 130
    assert "Stopped" in err
    assert "Traceback" not in err
