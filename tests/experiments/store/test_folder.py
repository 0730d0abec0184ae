import json
import shutil
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import wirelessbandit as wb
from tests.helpers import PUPPET, USUAL_MEASURES, contents, played, small_plan, started
from wirelessbandit.experiments.plan import run_seeds
from wirelessbandit.experiments.store.exports import results_csv, results_document
from wirelessbandit.experiments.store.folder import Folder

FORMAT_1 = Path(__file__).with_name("format-1")
SMALL = {"agents": "puppet.py", "frame_lengths": 100, "slots": 300, "out": "out"}
MESH = "source,target,rate\na,b,0.5\nb,c,0.8\n"

pytestmark = pytest.mark.usefixtures("workspace", "no_report", "no_workers")


def stored(plan, path=Path("out")):
    """Fill a folder without starting any process."""
    found = played(plan, path)
    with Folder.claimed(path, plan) as folder:
        for result in found.results:
            for seed, run in result.runs.items():
                folder.save_run((result.case, seed), run)
    return found


def test_raising_runs_plays_only_the_new_ones_and_lowering_them_loses_none():
    few = wb.compare(runs=2, **SMALL)
    before = contents("out/runs")
    many = wb.compare(runs=4, **SMALL)
    assert before.items() < contents("out/runs").items()
    again = wb.compare(runs=2, **SMALL)
    assert [seed for seed, _ in started()] == list(many.seeds)
    assert results_document(again) == results_document(few)
    assert len(pd.read_csv("out/results.csv")) == len(wb.load_results("out").seeds) == 4


@pytest.mark.slow
def test_lowering_runs_hides_neither_a_failure_nor_part_of_a_search():
    Path(f"on-{run_seeds(0, 3)[2]}").write_text("1 / 0")
    settings = SMALL | {"agents": ["puppet.py", "mwm"]}
    with pytest.warns(wb.FailedRunsWarning):
        failed = wb.compare(runs=3, **settings)
    assert wb.compare(runs=1, **settings).failures == ()
    assert results_document(wb.load_results("out")) == results_document(failed)

    settings = SMALL | {"agents": "mwm", "slots": 2000, "out": "search"}
    whole = wb.stability(runs=3, **settings)
    assert len(wb.stability(runs=1, **settings).seeds) == 1
    assert Path("search/results.csv").read_bytes().decode() == results_csv(whole)


def test_lowering_the_runs_of_a_broken_off_sweep_keeps_its_whole_rounds():
    found = stored(small_plan(["mwm", "ak-ucb"], runs=5))
    for seed in found.seeds[3:]:
        next(Path("out").rglob(f"seed-{seed}.json")).unlink()
    with Folder.claimed(Path("out"), small_plan(["mwm", "ak-ucb"], runs=2)) as folder:
        assert (len(folder.plan.seeds), folder.load().missing) == (3, 0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 1}, "it has seed = 0, not 1"),
        ({"slots": 301}, "it has slots = 300, not 301"),
        ({"arrivals": 0.1}, "it has arrivals = none"),
        ({"resolution": 7}, "it has resolution"),
        ({"initial_queues": 1}, "it has initial_queues"),
        (
            {"networks": "other/mesh.csv"},
            "its network mesh has other links, rates, traffic or models",
        ),
    ],
)
def test_another_experiment_is_refused_and_the_folder_untouched(changes, message):
    Path("other").mkdir()
    Path("mesh.csv").write_text(MESH)
    Path("other/mesh.csv").write_text(MESH.replace("0.8", "0.81"))
    settings = {"agents": {"name": "mine", "agent": "ak-ucb"}, "networks": "mesh.csv", "slots": 300}
    stored(small_plan(**settings))
    before = contents("out")
    with pytest.raises(wb.InputError, match=f"holds a different experiment: .*{message}"):
        stored(small_plan(**settings | changes))
    assert contents("out") == before


def test_an_agent_that_cannot_be_loaded_keeps_its_runs():
    Path("puppet.py").write_text("import helper" + PUPPET)
    Path("helper.py").write_text("1 / 0")
    with pytest.warns(wb.FailedRunsWarning):
        wb.compare(runs=1, **SMALL)
    Path("helper.py").write_text("# Mended.")
    assert wb.compare(runs=1, **SMALL).missing == 0
    # While it cannot be loaded, the folder remembers which code made its run.
    Path("helper.py").write_text("1 / 0")
    with pytest.warns(wb.FailedRunsWarning, match="2 runs failed"):
        wb.compare(runs=2, **SMALL)
    Path("helper.py").write_text("# Mended.")
    assert wb.compare(runs=2, **SMALL).missing == 0
    assert len(started()) == 2


@pytest.mark.parametrize("name", ["results.json", "spec.toml", "report.html"])
def test_a_users_own_file_is_never_replaced(name):
    Path("out").mkdir()
    Path("out", name).write_text("mine")
    with pytest.raises(wb.InputError, match=f"already holds {name}"):
        stored(small_plan(["mwm"]))
    assert [path.name for path in Path("out").iterdir()] == [name]


def test_the_folder_opens_without_the_networks_file_or_the_agents_and_holds_no_pickle():
    Path("mesh.csv").write_text(MESH)
    found = stored(small_plan(["puppet.py:links=2"], networks="mesh.csv", arrivals=[0, 0.1]))
    Path("mesh.csv").unlink()
    Path("puppet.py").write_text("raise SystemExit")
    shutil.move("out", "moved")
    assert results_document(wb.load_results("moved")) == results_document(found)
    for path in Path("moved").rglob("*.json"):
        document = json.loads(path.read_text(), parse_constant=pytest.fail)
        assert (document["format"], document["version"]) == (1, wb.__version__)


def test_the_folders_own_spec_repeats_and_resumes_it():
    graph = nx.MultiGraph(name='a "mesh"')
    graph.add_edges_from([((0, 0), 8), ((0, 0), 8), (8, "8")], rate=0.7, arrival=0.1)
    settings = {"networks": graph, "agents": "puppet.py:links=3", "initial_queues": [5, 0, 2]}
    found = wb.compare(**SMALL | settings, runs=2)
    assert results_csv(wb.compare("out/spec.toml", out="again")) == results_csv(found)
    assert wb.compare("out/spec.toml", out="out").missing == 0
    assert len(started()) == 4


def test_a_damaged_or_misplaced_run_counts_as_not_played():
    stored(small_plan(["mwm"], runs=4))
    first, second, third, _ = sorted(Path("out").rglob("seed-*.json"))
    shutil.copy(first, second)
    first.write_bytes(first.read_bytes()[:-20])
    third.write_text(json.dumps(json.loads(third.read_text()) | {"slopes": [0]}))
    with pytest.warns(UserWarning, match="is damaged, and counts as not played"):
        assert wb.load_results("out").missing == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"format": 99}', "Upgrade wirelessbandit"), ('{"format": 1}', "damaged"), ("[", "damaged")],
)
def test_a_folder_that_cannot_be_understood_is_left_alone(text, message):
    Path("out").mkdir()
    Path("out/experiment.json").write_text(text)
    before = contents("out")
    for attempt in (lambda: stored(small_plan(["mwm"])), lambda: wb.write_report("out")):
        with pytest.raises(wb.InputError, match=message):
            attempt()
    assert contents("out") == before


def test_a_folder_of_format_1_opens_whole_and_resumes():
    shutil.copytree(FORMAT_1, "out")
    figures = dict.fromkeys(("mean_backlog", "regret", "backlog_growth"), float)
    expected = pd.read_csv("out/results.csv", converters=figures)
    found = wb.load_results("out")
    assert (found.missing, len(found.results)) == (0, 4)
    for name in figures:
        assert [x for each in found.results for x in each.values(name)] == list(expected[name])
    before = contents("out/runs")
    assert wb.compare("out/spec.toml", out="out", runs=3).missing == 0
    assert before.items() < contents("out/runs").items()


@pytest.mark.slow
@pytest.mark.parametrize("measure", USUAL_MEASURES.values(), ids=USUAL_MEASURES)
def test_a_run_that_lacks_a_measure_is_whole_and_is_not_played_again(measure):
    wb.compare(FORMAT_1 / "spec.toml", out="out")
    for path in Path("out/runs/mwm").rglob("*.json"):
        run = json.loads(path.read_text())
        del run["figures"][measure.column]
        run["curves"].pop(measure.curve, None)
        path.write_text(json.dumps(run))
    before = contents("out/runs")
    found = wb.compare("out/spec.toml", out="out", runs=3)
    assert (found.missing, before.items() < contents("out/runs").items()) == (0, True)
    undefined = pd.read_csv("out/results.csv").query(f"{measure.column}.isna()")
    assert set(zip(undefined["agent"], undefined["run"], strict=True)) == {("mwm", 0), ("mwm", 1)}
    old, whole = (found.select(agent)[0] for agent in ("mwm", "mine"))
    assert [str(each.figure(measure.column)) == "-" for each in (old, whole)] == [True, False]
    if measure.curve:
        assert len(old.curve(measure.curve)[0]) == 0 < len(whole.curve(measure.curve)[0])


def test_defaults_that_are_spelt_out_make_the_same_experiment():
    stored(small_plan(["mwm"], slots=100, runs=1))
    spelt = {"loads": 0.9, "feedback": "always", "arrival_process": "bernoulli"}
    with Folder.claimed(Path("out"), small_plan(["mwm"], slots=100, runs=1, **spelt)) as folder:
        assert len(folder.load_runs()) == 1
