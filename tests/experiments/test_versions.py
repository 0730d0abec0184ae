"""Stored runs are shown only for the version of an agent that made them."""

import json
import os
import sys
import types
from pathlib import Path

import pytest

import wirelessbandit as wb
from tests.helpers import ROOT, contents
from wirelessbandit.experiments.execution import trials
from wirelessbandit.experiments.store.folder import Folder
from wirelessbandit.report.comparison_page import write_comparison_page

SMALL = {"frame_lengths": 100, "slots": 600, "runs": 1, "out": "out", "regret": False}
SMALL |= {"resolution": 100}
LATE = trials.TRIAL_SLOTS + 50
# It does the same for as long as a trial lasts, unless `early` is set.
AGENT = """
import importlib, importlib.util, os, pathlib, sys, time
import numpy as np
HERE = pathlib.Path(__file__).parent
{head}
class Mine:
    def reset(self, env, seed=None):
        self.rng, self.slot, self.env = np.random.default_rng({seed}), 0, env
    def act(self, observation):
        self.slot += 1
        share = {late} if self.slot > LATE else {early}
        return self.rng.random(self.env.network.num_links) < share
""".replace("LATE", str(LATE))
BY_PATH = """
spec = importlib.util.spec_from_file_location("any", HERE.parent / "far/helper.py")
helper = importlib.util.module_from_spec(spec)
spec.loader.exec_module(helper)
"""
FROM_ENVIRONMENT = "float(os.environ['SHARE'])"

pytestmark = pytest.mark.usefixtures("workspace", "no_report", "no_workers")


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)
    os.utime(name, (1e9, 1e9))  # As if all edits fell into one second.


def write_agent(head="", late=0.2, early=0.2, seed="seed", name="lab/mine.py"):
    write(name, AGENT.format(head=head, late=late, early=early, seed=seed))


def backlog(agent="lab/mine.py", **changes):
    found = wb.compare(agents={"name": "Mine", "agent": agent}, **SMALL | changes)
    return found.results[0].values("mean_backlog")


def versions():
    return len(list(Path("out/runs").iterdir()))


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """Let a trial's wait only move the variable CLOCK, and let Python cache bytecode."""

    def sleep(seconds):
        monkeypatch.setenv("CLOCK", str(int(os.environ.get("CLOCK", "0")) + seconds))

    monkeypatch.setattr(trials, "time", found := types.SimpleNamespace(sleep=sleep))
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    return found


@pytest.mark.parametrize(
    ("helper", "head", "share"),
    [
        ("lab/helper.py", "import helper", "helper.SHARE"),
        ("lab/helper.py", "helper = importlib.import_module('hel' + 'per')", "helper.SHARE"),
        ("lab/tools/helper.py", "from tools import *", "helper.SHARE"),
        ("far/helper.py", "sys.path.append(str(HERE / '../far')); import helper", "helper.SHARE"),
        ("far/helper.py", BY_PATH, "helper.SHARE"),
        ("on-path/helper.py", "import helper", "helper.SHARE"),
        ("on-path/helper.py", "", "importlib.import_module('helper').SHARE"),
    ],
    ids=["plain", "importlib", "star", "sibling", "by path", "PYTHONPATH", "after the trial"],
)
@pytest.mark.slow
def test_an_edit_to_any_loaded_module_makes_a_new_version(
    workspace, monkeypatch, capfd, helper, head, share
):
    sys.path.append(str(workspace / "on-path"))
    monkeypatch.setattr(Path, "cwd", lambda: workspace / "lab")
    write("lab/tools/__init__.py", "__all__ = ['helper']")
    write_agent(head, late=share)
    found = []
    for value in (0.2, 0.2, 0.4, 0.2):
        write(helper, f"SHARE = {value}")
        found.append(backlog())
    assert found[0] == found[1] == found[3] != found[2]
    assert versions() == 2
    assert "What differs: its module " in capfd.readouterr().err
    write(helper, "SHARE = 0.4")
    assert backlog(out="fresh") == found[2]


def test_a_class_that_imports_relatively_while_it_plays_is_versioned_too(workspace):
    write("pack/__init__.py", "")
    write_agent("def chance():\n    from . import helper\n    return helper.SHARE", "chance()")
    Path("lab/mine.py").rename("pack/mine.py")
    sys.path.append(str(workspace))
    agent = __import__("pack.mine").mine.Mine
    del sys.modules["pack"], sys.modules["pack.mine"]
    found = []
    for value in (0.2, 0.2, 0.4):
        write("pack/helper.py", f"SHARE = {value}")
        found.append(backlog(agent))
    assert (found[0] == found[1] != found[2], versions()) == (True, 2)


def test_two_helpers_whose_texts_are_swapped_make_a_new_version():
    write_agent("import first, second", late="first.SHARE")
    found = []
    for names in (("first", "second"), ("second", "first")):
        for name, value in zip(names, (0.2, 0.4), strict=True):
            write(f"lab/{name}.py", f"SHARE = {value}")
        found.append(backlog())
    assert found[0] != found[1]


def test_a_module_that_takes_the_place_of_an_unchanged_one_makes_a_new_version(monkeypatch):
    write_agent("helper = importlib.import_module(os.environ['HELPER'])", late="helper.SHARE")
    found = []
    for name, value in (("first", 0.2), ("second", 0.4)):
        write(f"lab/{name}.py", f"SHARE = {value}")
        monkeypatch.setenv("HELPER", name)
        found.append(backlog())
    assert found[0] != found[1]


def test_what_never_ran_or_only_moved_makes_no_new_version():
    head = "import helper\nif __name__ == '__main__':\n    import plots"
    write_agent(head, late="importlib.import_module('late').SHARE")
    for name in ("helper", "plots", "late"):
        write(f"lab/{name}.py", "SHARE = 0.3")
    backlog()
    write("lab/plots.py", "# An edit.")
    Path("lab").rename("moved")
    Path("moved/mine.py").rename("moved/renamed.py")
    backlog("moved/renamed.py")
    backlog("moved/renamed.py", loads=0.5, frame_lengths=50, networks=["grid", "ring"])
    assert versions() == 1


def test_a_library_in_any_folder_is_not_the_users_code(workspace):
    write("lab/vendored/__init__.py", "")
    write("lab/vendored-1.0.dist-info/RECORD", "vendored/__init__.py,,\n")
    write("lab/site-packages/on_a_cluster.py", "")
    sys.path.append(str(workspace / "lab/site-packages"))
    write("lab/helper.py", "")
    generate = "(HERE / 'made.py').write_text(f'# {time.time()}'); __import__('made')"
    write_agent(f"import vendored, on_a_cluster, helper\ntime.sleep(0.02); {generate}")
    backlog()
    (agent,) = json.loads(Path("out/experiment.json").read_text())["agents"]
    assert list(agent["version"]["modules"].values()) == ["helper.py"]


@pytest.mark.parametrize(
    "early",
    [
        FROM_ENVIRONMENT,
        "float((HERE / 'share.txt').read_text())",
        f"({FROM_ENVIRONMENT} if self.slot > 2.9 * self.env.frame_length else 0.2)",
        f"{FROM_ENVIRONMENT} / (self.env.frame_length == 150)",
    ],
    ids=["environment", "undeclared file", "in a later frame", "insists on its frames"],
)
@pytest.mark.slow
def test_an_agent_that_acts_differently_is_a_new_version(monkeypatch, capfd, early):
    write_agent(early=early)
    found = []
    for value in ("0.2", "0.2", "0.4", "0.2"):
        monkeypatch.setenv("SHARE", value)
        write("lab/share.txt", value)
        found.append(backlog(frame_lengths=150))
    assert versions() == 2
    assert found[0] == found[1] == found[3] != found[2]
    assert "What differs: its actions in a short trial" in capfd.readouterr().err


@pytest.mark.parametrize("other", [{"networks": "ring"}, {"loads": 0.95}, {"frame_lengths": 60}])
def test_two_versions_are_not_mixed_when_they_are_asked_for_in_other_scenarios(monkeypatch, other):
    write_agent(early=FROM_ENVIRONMENT)
    for value, changes in (("0.2", {}), ("0.4", other)):
        monkeypatch.setenv("SHARE", value)
        backlog(**changes)
    assert (len(wb.load_results("out").results), versions()) == (1, 2)


@pytest.mark.filterwarnings("ignore:Mine acted differently")
@pytest.mark.parametrize("kind", ["usual", "unrepeatable", "stored without a trial"])
def test_an_agent_that_now_fails_after_its_first_slot_is_an_error(monkeypatch, kind):
    early = f"({FROM_ENVIRONMENT} if self.slot > 300 else 0.2)"
    write_agent(early=early, seed=None if kind == "unrepeatable" else "seed")
    monkeypatch.setenv("SHARE", "0.2")
    first = backlog()
    if kind == "stored without a trial":
        manifest = json.loads(Path("out/experiment.json").read_text())
        del manifest["agents"][0]["version"]
        Path("out/experiment.json").write_text(json.dumps(manifest))
    monkeypatch.delenv("SHARE")
    with pytest.warns(wb.FailedRunsWarning, match="SHARE"):
        assert not wb.compare(agents={"name": "Mine", "agent": "lab/mine.py"}, **SMALL).results
    monkeypatch.setenv("SHARE", "0.2")
    assert (backlog(), versions()) == (first, 1)


def test_an_agent_that_cannot_repeat_itself_gets_a_notice_and_is_played_once():
    write_agent(seed=None)
    found = []
    for _ in range(3):
        with pytest.warns(wb.InputNotice, match="Mine acted differently in two trials"):
            found.append(backlog())
    assert (found[0] == found[1] == found[2], versions()) == (True, 1)


def test_an_agent_that_is_seeded_by_the_clock_is_not_played_for_ever(clock):
    write_agent(seed="int(os.environ['CLOCK'])")
    clock.sleep(5)
    backlog()
    for _ in range(3):
        clock.sleep(5)
        with pytest.warns(wb.InputNotice, match="acted differently"):
            backlog()
    assert versions() == 2


def test_replay_plays_again_and_keeps_what_was_stored(cli, monkeypatch):
    write_agent(late=FROM_ENVIRONMENT)
    line = "compare --agent lab/mine.py --agent mwm --slots 600 --runs 1 --json"

    def means(share, *more):
        monkeypatch.setenv("SHARE", share)
        assert cli(line, *more).status == 0
        return [each.figure("mean_backlog").mean for each in wb.load_results("runs/grid").results]

    first = means("0.2")
    before = contents("runs/grid/runs")
    assert means("0.4") == first  # The trial is too short to see this.
    second = means("0.4", "--replay")
    assert (second[0] != first[0], second[1]) == (True, first[1])
    after = contents("runs/grid/runs")
    assert (before.items() < after.items(), len(after)) == (True, 4)
    assert (means("0.4"), contents("runs/grid/runs")) == (second, after)
    assert len(wb.load_results("runs/grid", earlier=True).results) == 4
    with pytest.raises(wb.InputError, match="replay must be True or False"):
        backlog(replay="mwm")


@pytest.mark.parametrize("head", ["# An edit.", "1 / 0"])
@pytest.mark.usefixtures("no_pixels")
def test_a_stopped_command_leaves_no_table_or_plot_of_the_earlier_version(monkeypatch, head):
    def files():
        found = (path for path in Path("out").glob("**/*.*") if path.is_file())
        return {path.name for path in found if not {"runs", "tensorboard"} & set(path.parts)}

    def stop(*_):
        raise KeyboardInterrupt

    write_agent()
    backlog()
    write_comparison_page(wb.load_results("out"))
    write("out/figures/my-own.pdf", "")
    assert {"results.csv", "report.html", "ranking.tex", "comparison.png"} < files()
    monkeypatch.setattr(Folder, "save_run", stop)
    with pytest.raises(KeyboardInterrupt):
        backlog(runs=2)
    assert "results.csv" in files()
    write_agent(head)
    with pytest.raises(KeyboardInterrupt):
        wb.compare(agents=[{"name": "Mine", "agent": "lab/mine.py"}, "mwm"], **SMALL)
    assert files() == {".lock", "experiment.json", "spec.toml", "my-own.pdf"}
    assert len(wb.load_results("out", earlier=True).results) == 1


@pytest.mark.slow
def test_a_changed_default_of_a_kernel_makes_a_new_version_with_new_machine_code():
    helper = "import numpy as np\nfrom wirelessbandit.toolkit import kernel\n@kernel\n"
    helper += "def weight(queue, link, scale=np.full(2000, 1.0)):\n"
    helper += "    return queue * scale[1000 + link]"
    text = (ROOT / "examples/compiled_agent.py").read_text()
    text = text.replace("observation.queues[link]", "weight(observation.queues[link], link)")
    write("lab/mine.py", text.replace("import numpy", "from helper import weight\nimport numpy"))
    found = []
    for scale in ("np.full(2000, 1.0)", "np.r_[np.ones(1000), np.arange(24), np.ones(976)]"):
        write("lab/helper.py", helper.replace("np.full(2000, 1.0)", scale))
        found.append(backlog())
    assert found[0] != found[1]


def test_an_earlier_version_is_tried_on_its_own_network_before_it_comes_back(monkeypatch):
    write_agent(early=FROM_ENVIRONMENT)
    for value, network in (("0.2", "grid"), ("0.4", "ring"), ("0.6", "ring")):
        monkeypatch.setenv("SHARE", value)
        backlog(networks=network)
    assert [each.network for each in wb.load_results("out").results] == ["ring"]
    assert versions() == 3


def test_an_agent_that_insists_on_its_frames_repeats_its_trial_when_a_load_is_added(monkeypatch):
    write_agent(early=f"{FROM_ENVIRONMENT} / (self.env.frame_length == 100)")
    monkeypatch.setenv("SHARE", "0.2")
    first = backlog(loads=0.5)
    assert (backlog(loads=[0.5, 0.6]), versions()) == (first, 1)
    monkeypatch.setenv("SHARE", "0.4")
    assert backlog(loads=[0.5, 0.6, 0.7]) != first
