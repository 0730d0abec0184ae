import re

import pytest

import wirelessbandit as wb
from tests.helpers import ROOT, python

pytestmark = pytest.mark.slow

EXPECTED = {
    "compiled_agent.py": "frame 3: mean backlog",
    "graph_policy.py": "odd-set, graph network: mean backlog",
    "moving_nodes.py": "need not be the means of the channel Mobility",
    "node_agent.py": "frame 1: mean backlog",
    "own_loop.py": "The final backlog is",
    "plain_agent.py": "frame 3: mean backlog",
    "play_frames.py": "0.08998",
    "protocol_slot.py": "New schedule: kl bf cg ei, of weight 24",
    "shared_link_policy.py": "shared policy: mean backlog",
    "switching_cost.py": "Ranked by cost",
    "train_and_compare.py": "my PPO: mean backlog",
}
BRIEFLY = {
    "graph_policy.py": ["--updates", 2, "--slots", 100],
    "shared_link_policy.py": ["--steps", 1, "--slots", 100],
    "switching_cost.py": [1],
    "train_and_compare.py": ["--steps", 1, "--slots", 200],
}


AGE = ROOT / "examples/age_of_information.py"


def test_the_ages_of_information_agree_with_their_closed_forms(tmp_path):
    """Unlike the other examples, it has a process of its own, and real workers."""
    text = python(AGE, cwd=tmp_path)
    for agent, age in {"MaxAge": 5.104, "RoundRobin": 6.373}.items():
        assert f"Closed form of {agent}: {age}" in text
        assert float(re.search(rf"^{agent} +(\d\S*)", text, re.M)[1]) == pytest.approx(
            age, abs=0.12
        )


@pytest.mark.parametrize(
    "path", sorted({*ROOT.glob("examples/*.py")} - {AGE}), ids=lambda path: path.name
)
def test_the_example_runs(path, script):
    assert EXPECTED[path.name] in script(path, *BRIEFLY.get(path.name, ()))


def test_the_example_spec_runs(workspace, no_report, no_workers):
    assert wb.compare(ROOT / "examples/sweep.toml", slots=100, runs=1).missing == 0


def test_the_parts_of_adaptive_ts_can_be_switched_off(script):
    rows = script(ROOT / "benchmarks/adaptive.py", "--brief").splitlines()[1:]
    assert len({row[22:] for row in rows}) > len(rows) / 2 > 4


def test_the_benchmark_reports_every_ratio():
    report = python(ROOT / "benchmarks/speed.py", "--brief")
    assert len(re.findall(r" (us|ns|s |MB|kB) +[\d/.]+", report)) == 40
