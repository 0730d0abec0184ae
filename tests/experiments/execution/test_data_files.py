import shutil
from pathlib import Path

import numpy as np
import pytest

import wirelessbandit as wb
from tests.helpers import PUPPET, frames_of
from wirelessbandit_agents.stored_policy import PPO_FILE

SMALL = {"slots": 300, "workers": 1, "quiet": True, "out": "out"}

pytestmark = pytest.mark.usefixtures("workspace", "no_report")


@pytest.mark.slow
def test_a_policy_is_found_beside_its_spec_and_known_by_its_content():
    Path("a,b").mkdir()
    shutil.copy(PPO_FILE, "a,b/mine.npz")
    Path("a,b/spec.toml").write_text('agents = ["ppo:path=mine.npz"]\nruns = 1')
    wb.compare("a,b/spec.toml", **SMALL)
    assert r"path=\"../a,b/mine.npz\"" in Path("out/spec.toml").read_text()
    found = wb.compare("out/spec.toml", runs=2, **SMALL)
    expected = [frames_of("ppo", seed, slots=300)[-1].mean_backlog for seed in found.seeds]
    assert found.result().values("mean_backlog") == pytest.approx(expected)
    with np.load(PPO_FILE) as arrays:
        np.savez("a,b/mine.npz", **{**arrays, "weights_2": -arrays["weights_2"]})
    changed = wb.compare("a,b/spec.toml", runs=2, **SMALL).result().values("mean_backlog")
    assert changed != pytest.approx(expected)
    assert len(wb.load_results("out", earlier=True).results) == 2


@pytest.mark.slow
def test_a_file_that_changes_mid_sweep_is_played_as_it_was_at_first():
    reader = """def __init__(self, path="a, b.txt"):
        self.data_files, self.links = {"path": path}, int(pathlib.Path(path).read_text())
        pathlib.Path("started").exists() and pathlib.Path("a, b.txt").write_text("spoilt")
    def unused(self, links):"""
    Path("puppet.py").write_text(PUPPET.replace("def __init__(self, links=24):", reader))
    Path("a, b.txt").write_text("24")
    assert wb.compare(agents="puppet.py", runs=3, **SMALL).missing == 0
    assert Path("a, b.txt").read_text() == "spoilt"
