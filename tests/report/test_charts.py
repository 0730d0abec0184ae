import itertools

import numpy as np
import pytest
from matplotlib.colors import to_rgb

from tests.helpers import played, small_plan
from wirelessbandit.report.charts import course_figure, edge_figure, frame_figure, load_figure
from wirelessbandit.report.style import COLOURS, shown_apart, styles_for

AGENTS = ["ak-ucb", "mwm"]
STYLES = styles_for(AGENTS)

# Machado, Oliveira and Fernandes (2009), at full severity, for linear RGB.
VISIONS = {
    "normal": np.eye(3),
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
}


def lines(axes):
    return [line for line in axes.get_lines() if line.get_gid()]


def band(axes, index, x):
    corners = axes.collections[index].get_paths()[0].vertices
    heights = corners[corners[:, 0] == x, 1]
    return heights.min(), heights.max()


def test_the_course_shows_each_agents_mean_in_its_interval_and_its_own_colour():
    results = played(small_plan(AGENTS)).results
    figure = course_figure(results, STYLES)
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["ak-ucb", "mwm (oracle)"]
    for axes, measure in zip(figure.axes, ("backlog", "regret"), strict=True):
        for index, (line, result) in enumerate(zip(lines(axes), results, strict=True)):
            slots, values = result.curve(measure)
            assert line.get_ydata() == pytest.approx(values.mean)
            assert band(axes, index, slots[4]) == pytest.approx((values.low[4], values.high[4]))
            assert line.get_color() == COLOURS[index]
    assert lines(course_figure(results[1:], STYLES).axes[0])[0].get_color() == COLOURS[1]


def test_one_long_frame_is_drawn_from_within():
    figure = course_figure(played(small_plan(["ak-ucb"], frame_lengths=3000)).results, STYLES)
    assert len(lines(figure.axes[1])[0].get_xdata()) == 200


def test_backlog_is_drawn_against_rising_traffic_with_the_capacity_and_the_edges():
    found = played(small_plan(AGENTS, arrivals=[0.12, 0.03]))
    (axes,) = load_figure(found.results, STYLES, ["final_backlog"], by_rate=True).axes
    means = [found.result("mwm", arrival_rate=x).figure("final_backlog").mean for x in (0.03, 0.12)]
    assert lines(axes)[1].get_xydata() == pytest.approx(np.transpose([[0.03, 0.12], means]))
    assert axes.get_lines()[-1].get_xdata()[0] == pytest.approx(0.0899842)
    (axes,) = edge_figure(found.edges, STYLES).axes
    assert lines(axes)[1].get_xydata().tolist() == [[0.5, 0], [1, 1]]


def test_frame_lengths_are_lines_in_a_sweep_of_loads_and_else_the_axis():
    found = played(small_plan(["ak-ucb"], loads=[0.3, 0.6], frame_lengths=[200, 100], runs=1))
    (axes,) = load_figure(found.results, STYLES, ["mean_backlog"], by_rate=False).axes
    assert [line.get_gid() for line in lines(axes)] == ["T = 200", "T = 100"]
    (axes,) = frame_figure(found.select(load=0.3), STYLES, ["mean_backlog"]).axes
    assert list(lines(axes)[0].get_xdata()) == [100, 200]


@pytest.mark.parametrize("vision", VISIONS)
def test_the_colours_stay_apart_for_colour_blind_readers(vision):
    def seen(colour):
        linear = np.array(VISIONS[vision]) @ np.array(to_rgb(colour)) ** 2.2
        return np.clip(linear, 0, 1) ** (1 / 2.2)

    def closest(colours):
        return min(np.linalg.norm(seen(a) - seen(b)) for a, b in itertools.combinations(colours, 2))

    assert closest(COLOURS) > 0.15
    # matplotlib's own orange, green and red show that the measure can tell.
    assert (closest(["tab:orange", "tab:green", "tab:red"]) > 0.15) == (vision == "normal")


def test_long_names_that_shorten_alike_stay_apart():
    labels = shown_apart([f"{'a' * 30}{n}{'z' * 50}" for n in (1, 2)])
    assert (len(set(labels)), max(map(len, labels)) < 60) == (2, True)
