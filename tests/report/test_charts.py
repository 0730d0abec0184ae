import io
import itertools

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.text import Text

import wirelessbandit as wb
from tests.helpers import played, small_plan
from wirelessbandit.report.lines import Line, draw_levels
from wirelessbandit.report.plotting import ALL_PLOTS
from wirelessbandit.report.style import COLOURS, shown_apart

AGENTS = ["ak-ucb", "mwm"]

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


def plot(found, name, **options):
    return wb.plot(found, name, Figure().subplots(), **options)


@pytest.fixture(scope="module")
def found():
    return played(small_plan(AGENTS, slots=5000, runs=8))


@pytest.fixture(scope="module")
def sweep():
    return played(small_plan(AGENTS, arrivals=[0.12, 0.03], baseline="mwm"))


def test_the_ranking_has_the_best_on_top_with_intervals_ratios_and_the_bound(found):
    axes = plot(found, "ranking")
    best, other = (found.result(name).figure("mean_backlog") for name in ("mwm", "ak-ucb"))
    assert [each.get_text() for each in axes.get_yticklabels()] == ["mwm (oracle)", "ak-ucb"]
    assert axes.yaxis_inverted()
    drawn = [list(line.get_xdata()) for line in axes.get_lines()]
    assert drawn[:2] == [[best.low, best.high], [best.mean]]
    assert drawn[-1] == [pytest.approx(12.656, abs=1e-3)] * 2
    assert f"{other}  (\u00d7{other.mean / best.mean:.2f})\nqueues still grow" in [
        each.get_text() for each in axes.texts
    ]


def test_the_backlog_is_smoothed_and_each_agent_keeps_its_look(found):
    *agents, bound = lines(plot(found, "backlog"))
    for line, result, colour in zip(agents, found.results, COLOURS, strict=False):
        pairs = result.curve("backlog")[1].mean.reshape(25, 2)
        assert (list(line.get_ydata()), line.get_color()) == (pytest.approx(pairs.mean(1)), colour)
    assert bound.get_label() == "lower bound"
    assert agents[0].get_linestyle() != agents[1].get_linestyle()
    assert agents[0].get_markevery() != agents[1].get_markevery()
    assert lines(plot(found, "backlog", agents=["mwm"]))[0].get_color() == COLOURS[1]


def test_the_regret_curves_end_at_the_tables_values(found):
    result = found.result("ak-ucb")
    live, queue = (lines(plot(found, name)) for name in ("live_regret", "queue_regret"))
    assert live[0].get_ydata()[-1] == pytest.approx(5000 * result.figure("live_regret").mean)
    assert queue[0].get_ydata()[-1] == pytest.approx(found.queue_regret(result).mean)
    assert not live[1].get_ydata().any()
    assert not queue[1].get_ydata().any()


def test_the_papers_regret_is_drawn_within_a_frame_and_only_for_frame_based_agents(found):
    (line,) = lines(axes := plot(found, "frame_regret"))
    slots, values = found.result("ak-ucb").curve("frame_regret")
    assert (line.get_label(), slots[0], slots[-1]) == ("ak-ucb", 4, 100)
    assert band(axes, 0, slots[4]) == pytest.approx((values.low[4], values.high[4]))
    assert values.mean[-1] == pytest.approx(found.result("ak-ucb").figure("regret").mean, rel=0.1)
    (line,) = lines(plot(played(small_plan(["ak-ucb"], frame_lengths=3000)), "frame_regret"))
    assert len(line.get_xdata()) == 200


def test_an_interval_that_crosses_zero_does_not_flood_a_logarithmic_axis():
    axes, means = Figure().subplots(), np.array([10.0, 20, 1000, 2000])
    draw_levels(axes, [Line(np.arange(4), wb.Estimate(means, np.full(4, 50)), {"color": "k"})])
    assert axes.get_yscale() == "log"
    assert min(path.vertices[:, 1].min() for path in axes.collections[0].get_paths()) == 950


def test_backlog_is_drawn_against_rising_traffic_with_the_capacity_and_the_edges(sweep):
    axes, low = plot(sweep, "load"), sweep.result("mwm", arrival_rate=0.03)
    means = [sweep.result("mwm", arrival_rate=x).figure("mean_backlog").mean for x in (0.03, 0.12)]
    assert lines(axes)[1].get_xydata() == pytest.approx(np.transpose([[0.03, 0.12], means]))
    assert lines(axes)[3].get_xydata().tolist() == [[0.03, low.backlog_bound]]
    assert axes.get_lines()[-1].get_xdata()[0] == pytest.approx(0.0899842)
    assert lines(plot(sweep, "edges"))[1].get_xydata().tolist() == [[0.5, 0], [1, 1]]


def test_queues_that_still_grow_are_marked_and_no_others(sweep):
    rings = lines(plot(sweep, "load"))[2]
    above = [[0.12, each.figure("mean_backlog").mean] for each in sweep.select(arrival_rate=0.12)]
    assert (rings.get_gid(), rings.get_xydata().tolist()) == ("queues still grow", above)
    for rate, marked in ((0.03, 0), (0.12, 2)):
        texts = plot(sweep, "ranking", arrival_rate=rate).texts
        assert sum("still grow" in text.get_text() for text in texts) == marked


def test_no_limit_ends_the_line_of_a_buffers_sizes():
    found = played(small_plan(["mwm"], sweep={"buffer": [4, None, 1]}, runs=1, slots=300))
    axes = wb.plot(found, ax=Figure().subplots(), x="buffer", y="mean_backlog")
    line = lines(axes)[0]
    assert [each.get_text() for each in axes.get_xticklabels()] == ["1", "4", "no limit"]
    assert line.get_linestyle() != "None"
    assert list(line.get_ydata()) == sorted(
        each.figure("mean_backlog").mean for each in found.results
    )


def test_frame_lengths_are_lines_in_a_sweep_of_loads_and_else_the_axis():
    found = played(small_plan(["ak-ucb"], loads=[0.3, 0.6], frame_lengths=[200, 100], runs=1))
    assert [line.get_gid() for line in lines(plot(found, "load"))][:2] == ["T = 100", "T = 200"]
    assert list(lines(plot(found, "frame_length", load=0.3))[0].get_xdata()) == [100, 200]


@pytest.mark.parametrize("name", ALL_PLOTS)
def test_each_plot_goes_on_the_users_axes_with_their_labels_and_no_title(name, sweep):
    figure = Figure()
    own, other = figure.subplots(2)
    own.set_xlabel("mine")
    chosen = {} if name in ("load", "edges") else {"arrival_rate": 0.03}
    assert wb.plot(sweep, name, own, labels={"ak-ucb": "Ours"}, **chosen) is own
    figure.savefig(io.BytesIO())
    titles = [own.get_title(place) for place in ("left", "center")]
    assert (titles, figure.texts, own.get_xlabel(), other.has_data()) == (
        ["", ""],
        [],
        "mine",
        False,
    )
    words = {text.get_text() for text in own.findobj(Text)}
    assert ("Ours" in words, "ak-ucb" in words) == (name != "network", False)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("rankings", {}, "Did you mean 'ranking'"),
        ("ranking", {}, "shows one arrival_rate. Pick one, as in arrival_rate=0.12"),
        ("ranking", {"load": 0.1}, "no finished result"),
        ("load", {"labels": {"mwn": "MWM"}}, "Did you mean 'mwm'"),
        ("frame_regret", {"arrival_rate": 0.03, "agents": "mwm"}, "needs a frame-based agent"),
    ],
)
def test_a_plot_that_cannot_be_drawn_is_refused_with_its_cause(sweep, name, options, message):
    with pytest.raises(wb.InputError, match=message):
        plot(sweep, name, **options)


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
