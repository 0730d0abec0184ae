"""What worked with a release still works. The scripts beside this file made its folders."""

import io
import json
import pickle
import pkgutil
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import wirelessbandit as wb
from tests.helpers import ROOT, contents
from tests.release import own_agents, record
from wirelessbandit.experiments.store.exports import results_csv
from wirelessbandit.support.defaults import DEFAULT_METHOD, DEFAULT_STEPS

RELEASES = {
    path.parent: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*/*.json")
}
NEVER_PICKLED = {
    "wirelessbandit.rl.evaluation:Evaluation",
    "wirelessbandit.simulation.batch:Reports",
    "wirelessbandit.simulation.dynamics:Dynamics",
}
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
since_0_2 = pytest.mark.parametrize(
    "release", [each for each in RELEASES if each.name != "5f0de43"], ids=lambda folder: folder.name
)


@pytest.fixture
def stored(release, workspace):
    """The release's result folders and trainings, in the working directory."""
    with zipfile.ZipFile(release / "stored.zip") as archive:
        archive.extractall()


def unpickled(release, name):
    with zipfile.ZipFile(release / "pickles.zip") as archive:
        return pickle.loads(archive.read(name))


def takes_the_calls_of(then, now):
    """Say whether each call that fitted the parameters `then` means the same `now`."""
    if then is None or now is None:
        return then is None
    by_position = [[each for each in both if each[1] != "KEYWORD_ONLY"] for both in (then, now)]
    by_position = [[each for each in both if each[1] != "VAR_KEYWORD"] for both in by_position]
    added = [each for each in now if each not in then]
    return (
        all(each in now for each in then)
        and by_position[0] == by_position[1][: len(by_position[0])]
        and all(len(each) == 3 or each[1].startswith("VAR") for each in added)
    )


@pytest.mark.parametrize(
    ("now", "fits"),
    [
        (lambda a, b=1, c=2, *, d=3, e=4: 0, True),
        (lambda a, c=2, b=1, *, d=3: 0, False),
        (lambda a, b=2, *, d=3: 0, False),
        (lambda a, b=1, *, d=3, e: 0, False),
        (lambda a, b=1: 0, False),
    ],
)
def test_only_optional_parameters_at_the_end_count_as_harmless(now, fits):
    then = record.parameters_of(lambda a, b=1, *, d=3: 0)
    assert takes_the_calls_of(then, record.parameters_of(now)) == fits


@each_release
def test_every_public_name_takes_the_calls_that_it_took(release):
    now = record.public_names()
    # The default of `steps` now depends on the method, and for the default method it is as it was.
    for each in now["wirelessbandit:train"]:
        if (release.name, each[0]) == ("5f0de43", "steps"):
            each[2] = repr(DEFAULT_STEPS[DEFAULT_METHOD])
    broken = [
        name
        for name, parameters in RELEASES[release]["names"].items()
        if name not in now or not takes_the_calls_of(parameters, now[name])
    ]
    assert broken == []


@each_release
def test_every_entry_point_leads_to_the_class_of_today(release):
    now = record.entry_points()
    for name, point in RELEASES[release]["entry points"].items():
        assert pkgutil.resolve_name(point) is pkgutil.resolve_name(now[name])


@since_0_2
def test_every_class_is_found_under_the_name_that_a_pickle_would_hold(release):
    names = RELEASES[release]["classes"].keys() - NEVER_PICKLED
    found = {name: pkgutil.resolve_name(name) for name in names}
    assert [name for name, each in found.items() if not isinstance(each, type)] == []


@since_0_2
def test_an_agent_is_no_new_version_because_a_name_that_it_uses_has_moved(release):
    assert RELEASES[release]["hashes"].items() - record.hashes().items() == set()


@each_release
def test_every_flag_is_given_as_it_was(release):
    now = record.flags()
    for flag, (kind, may_repeat, *rest) in RELEASES[release]["flags"].items():
        assert [now[flag][0], *now[flag][2:]] == [kind, *rest], flag
        assert now[flag][1] >= may_repeat, flag  # A flag that takes a list now takes repeats too.


@each_release
def test_a_spec_with_every_key_gives_the_same_numbers_under_the_same_names(
    release, tmp_path, no_report, no_workers
):
    then, now = RELEASES[release], record.outputs(tmp_path)
    assert set(then["json keys"]) <= set(now["json keys"])
    assert set(then["tags"]) <= set(now["tags"])
    for name, cells in then["columns"].items():
        try:
            numbers = list(map(float, cells))
        except ValueError:
            assert now["columns"][name] == cells
        else:
            assert list(map(float, now["columns"][name])) == pytest.approx(numbers, rel=1e-9)


@pytest.mark.parametrize(
    ("release", "name"),
    [
        # The pickle of es holds its kernels, which then compile anew.
        pytest.param(
            release, name, id=f"{release.name} {name}", marks=[pytest.mark.slow] * (name == "es")
        )
        for release, interface in RELEASES.items()
        for name in interface["sequels"]
    ],
)
def test_a_pickled_episode_goes_on_as_it_did(release, name, monkeypatch):
    if name == "es" and sys.version_info[:2] != (3, 11):
        pytest.skip("this pickle holds the bytecode of Python 3.11")
    monkeypatch.chdir(ROOT)
    assert record.sequel(*unpickled(release, name)) == RELEASES[release]["sequels"][name]


@each_release
def test_pickled_values_equal_those_of_today(release):
    assert unpickled(release, "values") == record.values()


@since_0_2
@pytest.mark.usefixtures("stored", "no_report", "no_workers")
def test_stored_folders_open_whole_and_their_runs_give_the_same_numbers_today():
    for name, today in record.results(Path("today")).items():
        then = pd.read_csv(f"{name}/results.csv")
        for found in (wb.load_results(name), today):
            assert found.missing == 0
            now = pd.read_csv(io.StringIO(results_csv(found))).iloc[:, : len(then.columns)]
            assert list(now.columns) == list(then.columns)
            pd.testing.assert_frame_equal(now, then, rtol=1e-9)


@since_0_2
@pytest.mark.usefixtures("stored", "no_report", "no_workers")
def test_stored_runs_are_used_although_an_agent_has_gained_a_parameter():
    before = contents("links/runs")
    found = record.results(Path())["links"]
    assert contents("links/runs") == before
    assert [each.label for each in found.plan.agents] == ["gmm (oracle)", "contend-ucb (forgiving)"]


@since_0_2
@pytest.mark.usefixtures("stored")
def test_a_pickled_comparison_shows_what_its_folder_shows(release):
    then, now = unpickled(release, "comparison"), wb.load_results("flows")
    assert isinstance(then, wb.Comparison)
    assert str(then) == str(now)
    assert then.to_frame().equals(now.to_frame())


@since_0_2
@pytest.mark.slow
@pytest.mark.usefixtures("stored")
@pytest.mark.parametrize("objective", ["backlog", "delay_p95"])
def test_a_stored_training_goes_on_as_it_did(release, objective):
    weights = record.train_es(Path(f"es-{objective}"), objective, 2)
    assert weights == pytest.approx(RELEASES[release]["es"][objective], abs=1e-4)


@each_release
@pytest.mark.usefixtures("workspace", "no_report", "no_workers")
def test_stored_runs_of_a_users_agents_are_used_until_the_agents_change(
    release, monkeypatch, capfd
):
    with zipfile.ZipFile(release / "own-agents.zip") as archive:
        archive.extractall()
    # The hash of a class covers its bytecode.
    with_objects = release.name != "5f0de43" and sys.version_info[:2] == (3, 11)
    before = contents("own/runs")
    for notes in (4 if with_objects else 2, 0):
        assert own_agents.compare(with_objects).missing == 0
        assert contents("own/runs") == before
        assert capfd.readouterr().err.count("An earlier release stored") == notes
    monkeypatch.setitem(own_agents.PROJECT, "tools/deep.py", "FACTOR = 1.5  # An edit.")
    own_agents.compare(with_objects)
    assert len(contents("own/runs")) == len(before) + (4 if with_objects else 2)


@each_release
@pytest.mark.usefixtures("workspace", "no_report", "no_workers")
def test_an_edit_between_a_release_and_today_is_noticed(release, monkeypatch):
    with zipfile.ZipFile(release / "own-agents.zip") as archive:
        archive.extractall()
    before = contents("own/runs")
    monkeypatch.setitem(own_agents.PROJECT, "helper.py", "SHARE = 0.3")
    own_agents.compare(with_objects=False)
    assert len(contents("own/runs")) == len(before) + 2
