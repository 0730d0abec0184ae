"""A folder grows by what it lacks, and loses nothing."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import wirelessbandit as wb
from tests.helpers import PUPPET, contents, started
from wirelessbandit.experiments import benchmark as suite
from wirelessbandit.experiments.store.exports import results_csv
from wirelessbandit.storage import files

HERE = Path(__file__).parent
SMALL = {"agents": ["puppet.py", "mwm"], "frame_lengths": 100, "slots": 300, "runs": 2}
SMALL |= {"resolution": 100}
EDITED = PUPPET.replace("< 0.2", "< 0.1")

pytestmark = pytest.mark.usefixtures("workspace", "no_report", "no_workers")


def compare(out="out", **changes):
    return wb.compare(out=out, quiet=True, **SMALL | changes)


def backlogs(found):
    return {
        (e.agent, e.network, e.load, e.frame_length): list(e.values("mean_backlog"))
        for e in found.results
    }


@pytest.mark.parametrize(
    ("changes", "new_runs"),
    [
        ({"agents": ["puppet.py", "mwm", "gmm"]}, 2),
        ({"agents": ["gmm", "mwm"]}, 2),
        ({"agents": "gmm"}, 2),
        ({"loads": [0.5, 0.9]}, 4),
        ({"loads": 0.5}, 4),
        ({"frame_lengths": [100, 50]}, 4),
        ({"agents": "mwm", "networks": ["ring", "grid"]}, 2),
        ({"agents": "gmm", "networks": "ring", "loads": 0.5, "runs": 3}, 3),
    ],
    ids=str,
)
@pytest.mark.slow
def test_only_the_new_cases_are_played(changes, new_runs):
    first = compare()
    before = contents("out/runs")
    second = compare(**changes)
    after = contents("out/runs")
    assert before.items() <= after.items()
    assert len(after) - len(before) == new_runs
    assert results_csv(second) == results_csv(compare("fresh", **changes))
    held = wb.load_results("out")
    assert (backlogs(held), held.missing) == (backlogs(first) | backlogs(second), 0)
    assert len(pd.read_csv("out/results.csv")) == len(after)


def test_an_edit_plays_only_that_agent_and_keeps_its_earlier_version(capfd):
    first = compare()
    before = contents("out/runs")
    Path("puppet.py").write_text(EDITED)
    second = wb.compare(out="out", **SMALL)
    assert "puppet.py has changed. The runs of its earlier version stay" in capfd.readouterr().err
    assert before.items() < contents("out/runs").items()
    assert len(contents("out/runs")) == 6
    assert results_csv(second) == results_csv(compare("fresh")) != results_csv(first)
    assert results_csv(wb.load_results("out")) == results_csv(second)
    both = wb.load_results("out", earlier=True)
    for name, found in (("puppet.py (version 1)", first), ("puppet.py", second)):
        assert both.result(name).figure("mean_backlog") == found.results[0].figure("mean_backlog")


def test_undoing_an_edit_plays_nothing():
    first = compare()
    for text in (EDITED, PUPPET):
        Path("puppet.py").write_text(text)
        last = compare()
    assert (len(started()), results_csv(last)) == (4, results_csv(first))
    assert wb.load_results("out", earlier=True).result("puppet.py (version 2)").complete


def test_other_parameters_under_the_same_name_are_another_version():
    found = [compare(agents={"name": "mine", "agent": f"ak-ucb:k={k}"}) for k in (1, 4)]
    assert backlogs(found[0]) != backlogs(found[1])
    assert len(wb.load_results("out", earlier=True).results) == 2


def test_a_version_is_dropped_by_deleting_its_runs():
    compare()
    Path("puppet.py").write_text(EDITED)
    compare()
    shutil.rmtree("out/runs/puppet.py")
    assert compare().missing == 0
    assert [e.agent for e in wb.load_results("out", earlier=True).results] == SMALL["agents"]
    assert len(started()) == 4


@pytest.mark.slow
def test_a_search_takes_another_agent():
    settings = {"slots": 2000, "frame_lengths": 100, "runs": 2, "quiet": True}
    wb.stability(agents="mwm", out="out", **settings)
    before = contents("out/runs")
    grown = wb.stability(agents=["mwm", "random"], out="out", **settings)
    assert before == contents("out/runs/mwm")
    fresh = wb.stability(agents=["mwm", "random"], out="fresh", **settings)
    assert results_csv(grown) == results_csv(fresh) == results_csv(wb.load_results("out"))


def test_the_default_folder_is_reused_only_where_its_report_would_show_what_is_asked():
    first = compare(None).path
    assert compare(None, agents=["gmm", *SMALL["agents"]], loads=[0.5, 0.9]).path == first
    assert compare(None, agents="random").path != first


def test_the_default_folder_takes_other_agents_only_if_they_have_its_baseline():
    first = compare(None, baseline="mwm").path
    assert compare(None, agents=["gmm", "mwm"], baseline="mwm").path == first
    assert compare(None, agents=["random", "mwm"], baseline="random").path != first


def test_logs_move_into_their_scenarios_folder_when_a_second_one_joins():
    def logs(folder):
        return {path.parent.relative_to(folder) for path in Path(folder).rglob("events.*")}

    compare()
    compare(loads=[0.9, 0.5])
    compare("fresh", loads=[0.9, 0.5])
    assert logs("out") == logs("fresh") != set()


def test_scoring_an_edited_or_another_agent_does_not_replay_the_baseline(monkeypatch):
    monkeypatch.setitem(suite.QUICK, "slots", 300)
    settings = {"networks": "grid", "quick": True, "runs": 1, "quiet": True}
    path = wb.benchmark("puppet.py", **settings).path
    before = contents(path / "runs/mwm")
    Path("puppet.py").write_text(EDITED)
    assert {wb.benchmark(agent, **settings).path for agent in ("puppet.py", "gmm")} == {path}
    assert len(before) == 3
    assert contents(path / "runs/mwm") == before


def test_a_released_folder_grows():
    shutil.copytree(HERE / "format-1", "out")
    old, before = wb.load_results("out"), contents("out/runs")
    added = wb.compare("out/spec.toml", out="out", agents=["mwm", "gmm"], quiet=True)
    assert before.items() < contents("out/runs").items()
    assert len(contents("out/runs")) - len(before) == len(added.select("gmm")) * len(added.seeds)
    assert backlogs(wb.load_results("out")) == backlogs(old) | backlogs(added)


def test_a_folder_keeps_format_1_as_long_as_it_can():
    def format_after(**changes):
        compare(**changes)
        return json.loads(Path("out/experiment.json").read_text())["format"]

    assert format_after() == format_after(agents=["puppet.py", "mwm", "gmm"]) == 1
    assert format_after(loads=0.5) == 2


def test_a_folder_with_flows_has_format_2_so_that_the_first_release_refuses_it():
    compare(agents="sp-bp", flows="random:2")
    assert json.loads(Path("out/experiment.json").read_text())["format"] == 2


def test_a_folder_of_format_2_opens_whole():
    shutil.copytree(HERE / "format-2", "out")
    expected = pd.read_csv("out/results.csv", converters={"mean_backlog": float})
    found = wb.load_results("out", earlier=True)
    assert found.missing == 0
    for column in ("agent", "network", "seed", "mean_backlog"):
        assert list(found.to_frame()[column]) == list(expected[column])


def test_a_manifest_cannot_point_outside_its_folder():
    shutil.copytree(HERE / "format-2", "out")
    manifest = json.loads(Path("out/experiment.json").read_text())
    manifest["agent_folders"][0] = "../../elsewhere"
    Path("out/experiment.json").write_text(json.dumps(manifest))
    with pytest.raises(wb.InputError, match="damaged"):
        wb.load_results("out")


class Killed(BaseException):
    pass


@pytest.mark.slow
def test_a_stop_before_any_write_loses_nothing_and_resumes(monkeypatch):
    first = compare("start", runs=1)
    Path("puppet.py").write_text(EDITED)
    changes = {"runs": 1, "loads": [0.5, 0.9], "logged_runs": 0}
    whole, replace = compare("fresh", **changes), files.os.replace

    def stopped_after(writes):
        left = iter(range(writes))

        def counted(*paths):
            if next(left, None) is None:
                raise Killed
            replace(*paths)

        with monkeypatch.context() as patch:
            patch.setattr(files.os, "replace", counted)
            try:
                compare(f"out{writes}", **changes)
            except Killed:
                return True
        return False

    for writes in range(100):
        shutil.copytree("start", f"out{writes}")
        if not stopped_after(writes):
            break
        kept = backlogs(wb.load_results(f"out{writes}", earlier=True)).values()
        assert all(values in kept for values in backlogs(first).values())
        assert results_csv(compare(f"out{writes}", **changes)) == results_csv(whole)
        assert len(list(Path(f"out{writes}/runs").rglob("seed-*.json"))) == 5
    assert writes > 5


@pytest.mark.parametrize("broken", ["np.flor", "def rounded(x): np.flor"], ids=["load", "play"])
@pytest.mark.slow
def test_an_agent_that_is_broken_now_is_an_error_whatever_is_stored(cli, broken):
    # No reader of imports can see this helper.
    loads = "import pathlib\nexec(pathlib.Path('helper.txt').read_text())"
    Path("mine.py").write_text(loads + PUPPET.replace("slot += 1", "slot += rounded(1)"))
    line = "compare --agent mine.py --agent mwm --slots 100 --runs 2 --out out"
    Path("helper.txt").write_text("rounded = round")
    assert cli(line).status == 0
    before, table = contents("out/runs"), Path("out/results.csv").read_text()
    Path("helper.txt").write_text(f"import numpy as np\n{broken}")
    status, out, err = cli(line)
    assert (status, "flor" in err, "mine.py" in out) == (1, True, False)
    assert set(pd.read_csv("out/results.csv")["agent"]) == {"mwm"}
    Path("helper.txt").write_text("rounded = round")
    assert cli(line).status == 0
    assert (contents("out/runs"), Path("out/results.csv").read_text()) == (before, table)


def test_runs_at_a_load_of_an_earlier_capacity_keep_their_rates_and_get_no_others(monkeypatch):
    settings = {"agents": "sp-bp", "networks": "ring", "flows": "random:2"}
    with monkeypatch.context() as patch:
        patch.setattr("wirelessbandit.simulation.arguments.capacity", lambda instance: 0.05)
        first = results_csv(compare(**settings))
    wb.write_report("out")
    assert results_csv(wb.load_results("out")) == first
    with pytest.raises(wb.InputError, match="a less exact capacity"):
        compare(**settings, runs=3)
