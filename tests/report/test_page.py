import base64
import json
import re
import shlex
import shutil
from html.parser import HTMLParser
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from PIL import Image

import wirelessbandit as wb
from tests.helpers import ROOT, contents, played, small_plan
from wirelessbandit.measures.declarations import MEASURES
from wirelessbandit.report import comparison_page
from wirelessbandit.report.scenario_charts import scenario_figure
from wirelessbandit.report.style import house_style, rendered, styles_for

pytestmark = pytest.mark.slow

NAMES = [
    "<script>alert(1)</script>",
    '"><img src=x>',
    r"$\oops{$",
    "_hidden",
    "../../up",
    "@日本\n語",
]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)


def test_the_page_holds_all_it_shows_and_its_command_gives_the_same_numbers(cli, no_workers):
    found = wb.compare(agents=["ak-ucb", "mwm"], loads=[0.5, 1.1], frame_lengths=100, slots=2000)
    page = Page("runs/grid/report.html")
    embedded = {
        base64.b64decode(attributes["src"].removeprefix("data:image/png;base64,"))
        for tag, attributes in page.tags
        if tag == "img"
    }
    figures = sorted(Path("runs/grid/figures").glob("*.png"))
    assert [path.stem for path in figures] == [
        *("edges", "excess_backlog-by-scenario", "mean_backlog-by-load", "network_grid")
    ]
    assert embedded == {path.read_bytes() for path in figures}
    assert not [tag for tag, keys in page.tags if tag in ("script", "link") or "href" in keys]
    for path in figures:
        pdf = path.with_suffix(".pdf").read_bytes()
        assert (pdf[:4], b"/Type3" in pdf, b"/FontFile2" in pdf) == (b"%PDF", False, True)
        with Image.open(path) as picture:
            assert round(picture.info["dpi"][0]) == 300
    assert str(found.result("mwm", load=1.1).figure("mean_backlog")) in page.texts
    assert f"{found.edges[0]}, short runs" in page.texts

    before = {path: data for path, (data, _) in contents("runs/grid").items()}
    for path in ("report.html", "results.csv", "figures/edges.pdf"):
        Path("runs/grid", path).unlink()
    assert wb.write_report("runs/grid") == Path("runs/grid/report.html")
    assert {path: data for path, (data, _) in contents("runs/grid").items()} == before

    command = next(text for text in page.texts if text.startswith("wirelessbandit compare --"))
    assert cli("", *shlex.split(command)[1:], "--out", "again", "--no-report").status == 0
    assert Path("again/results.csv").read_bytes() == before[Path("runs/grid/results.csv")]


def test_names_stay_text_in_the_page_the_table_and_the_paths(workspace, no_workers):
    graph = nx.Graph(name="=</title><b>$x^$/..")
    nx.add_path(graph, NAMES, rate=0.5)
    agents = [{"name": name, "agent": "mwm"} for name in NAMES]
    wb.compare(networks=graph, agents=agents, arrivals=[0, 0.1], slots=50, runs=1, out="a/b/out")
    page = Page("a/b/out/report.html")
    assert not {tag for tag, _ in page.tags} & {"script", "b"}
    assert all(keys["src"].startswith("data:") for tag, keys in page.tags if tag == "img")
    assert {graph.name, *(f"{name} (oracle)" for name in NAMES)} <= set(page.texts)
    table = pd.read_csv("a/b/out/results.csv")
    assert list(table.agent[::2]) == [*NAMES[:-1], f"'{NAMES[-1]}"]
    assert set(table.network) == {f"'{graph.name}"}
    assert all(path.is_relative_to("a/b/out") for path in contents("a"))
    assert len(list(Path("a/b/out/runs").iterdir())) == len(NAMES)


def test_names_stay_text_in_a_legend():
    found = played(small_plan([{"name": name, "agent": "ak-ucb"} for name in NAMES], runs=1))
    styles = styles_for({name: name for name in NAMES})
    with house_style():
        figure = scenario_figure(["ranking", "backlog"], found, found.results, styles)
        rendered(figure)
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert labels == [name.replace("\n", " ") for name in [*NAMES, "lower bound"]]


@pytest.mark.usefixtures("no_pixels")
def test_a_sweep_has_every_table_but_no_chart_for_each_case(tmp_path):
    plan = small_plan(["ak-ucb"], frame_lengths=[30, 40, 50, 60], slots=100, runs=1)
    page = Page(comparison_page.write_comparison_page(played(plan, tmp_path)))
    assert [tag for tag, _ in page.tags].count("table") == 1 + 2 * 4
    names = [path.stem for path in sorted(tmp_path.glob("figures/*.png"))]
    assert names == ["backlog-by-scenario", "mean_backlog-by-frame_length", "network_grid"]


@pytest.mark.parametrize("lacking", [["collisions", "throughput", "regret"], list(MEASURES)])
def test_runs_that_lack_measures_are_reported(lacking, tmp_path):
    shutil.copytree(ROOT / "tests/experiments/store/format-1", tmp_path, dirs_exist_ok=True)
    for path in tmp_path.glob("runs/mwm/*/*.json"):
        run = json.loads(path.read_text())
        for name in lacking:
            run["figures"].pop(name, None)
            run["curves"].pop(MEASURES[name].curve, None)
        path.write_text(json.dumps(run))
    assert "nan" not in re.sub(r'"data:.*?"', "", wb.write_report(tmp_path).read_text()).split()
    results = json.loads((tmp_path / "results.json").read_text())["results"]
    assert {each["agent"] for each in results if each["throughput"] is None} == {"mwm"}
    assert {each["agent"] for each in results if each["rank"] is None} == (
        {"mwm"} if "mean_backlog" in lacking else set()
    )
