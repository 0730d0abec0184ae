import networkx as nx
import pytest

from tests.support import small_plan
from wirelessbandit.experiments.folder import OutputFolder
from wirelessbandit.experiments.runner import run_plan
from wirelessbandit.report.plots import comparison_figure


def draw(plan, path):
    results = run_plan(plan, OutputFolder(path).log_dirs(plan), lambda slots: None)
    figure = comparison_figure(results)
    figure.savefig(path / "picture.png")
    return results, figure


def test_each_scenario_has_a_row_with_every_agents_curves(tmp_path):
    results, figure = draw(small_plan(["ak-ucb", "mwm"], loads=[0.5, 0.9]), tmp_path)
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["ak-ucb", "mwm (oracle)"]
    assert len(figure.axes) == 4
    assert "load 0.9" in figure.axes[2].get_title("left")
    for axes, measure in zip(figure.axes[2:], ("backlog", "regret"), strict=True):
        assert len(axes.collections) == 2
        for line, result in zip(axes.get_lines(), results[1::2], strict=True):
            assert line.get_ydata() == pytest.approx(result.curve(measure)[1].mean)


def test_one_long_frame_is_drawn_from_within(tmp_path):
    _, figure = draw(small_plan(["ak-ucb"], frame_lengths=[3000], runs=1), tmp_path)
    assert len(figure.axes[1].get_lines()[0].get_xdata()) == 200


def test_no_traffic_and_a_name_that_looks_like_broken_mathtext_are_drawn(tmp_path):
    graph = nx.Graph([(0, 1, {"rate": 1})], name=r"$\oops{$")
    _, figure = draw(small_plan(["mwm"], graph, arrivals=[0], slots=1), tmp_path)
    assert graph.name in figure.axes[0].get_title("left")
