import csv
import json
import shutil

import pytest

import wirelessbandit as wb
from tests.helpers import ROOT, played, small_plan
from wirelessbandit.report.ranked_tables import meanings, ranked_tables
from wirelessbandit.report.text import Table, as_latex, as_markdown

FORMAT_1 = ROOT / "tests/experiments/store/format-1"


def columns(table):
    return {name: [row[index] for row in table.rows] for index, name in enumerate(table.headers)}


@pytest.fixture(scope="module")
def found():
    return played(small_plan(["ak-ucb", "mwm", "random"]))


def test_the_papers_regret_stands_only_beside_frame_based_agents(found):
    ranking = columns(*ranked_tables(found, "ranking"))
    assert ranking["agent"] == ["mwm (oracle)", "random", "ak-ucb", "lower bound"]
    assert ranking["frame regret"] == ["-", "-", str(found.result("ak-ucb").figure("regret")), ""]
    assert (ranking["live regret"][0], ranking["queue regret"][0]) == ("0", "0")
    assert ranking["mean backlog"][-1] == "12.66"
    (table,) = ranked_tables(played(small_plan(["gmm"], runs=1)), "ranking")
    assert not {"frame regret", "queue regret"} & set(table.headers)


@pytest.mark.parametrize("kind", ["terminal", "ranking", "delays"])
def test_every_measure_shown_is_explained(found, kind):
    (table,) = ranked_tables(found, kind)
    explained = meanings(found, [table])
    assert set(table.headers) - explained.keys() <= {"agent", "rank"}
    assert all(sentence.endswith(".") for sentence in explained.values())
    assert ("delay p95" in table.headers) == ("final backlog" in table.headers)


def test_names_stay_text_in_markdown_and_in_latex():
    table = Table("a\n\\b", ["agent", "50%"], [["[x]_y|z & <b>", "1 ± 2"]])
    assert as_markdown([table], []).splitlines()[4] == r"| \[x\]\_y\|z \& \<b\> | 1 ± 2 |"
    lines = as_latex([table], []).splitlines()
    assert lines[2:4] == [r"% a \b", r"\begin{tabular}{lr}"]
    assert lines[5:8:2] == [r"agent & 50\% \\", r"{[}x]\_y$|$z \& $<$b$>$ & 1 $\pm$ 2 \\"]


@pytest.mark.usefixtures("no_pixels")
def test_a_released_folder_reports_without_the_new_measures_and_takes_runs_with_them(
    workspace, no_workers
):
    shutil.copytree(FORMAT_1, "out")
    page = wb.write_report("out").read_text()
    assert [each in page for each in ("frame regret", "queue regret", "lower bound")] == [True] * 3
    assert "from a version without delays and live regret" in page
    assert (page.count("live regret"), page.count("delay p95")) == (1, 0)
    assert "| lower bound |" in (workspace / "out/figures/ranking.md").read_text("utf-8")
    assert r"lower bound &" in (workspace / "out/figures/ranking.tex").read_text("utf-8")

    wb.compare("out/spec.toml", out="out", runs=3)
    old, new = (
        list(csv.DictReader((folder / "results.csv").read_text().splitlines()))
        for folder in (FORMAT_1, workspace / "out")
    )
    shared = list(old[0])
    assert list(new[0])[: len(shared)] == shared
    assert {(row["run"], bool(row["delay_p95"])) for row in new} == {
        ("0", False),
        ("1", False),
        ("2", True),
    }
    assert all(row["queue_regret"] and row["backlog_bound"] for row in new)
    results = json.loads((workspace / "out/results.json").read_text())["results"]
    assert {(each["agent"], each["frame_based"]) for each in results} == {
        ("mine", True),
        ("mwm", False),
    }
