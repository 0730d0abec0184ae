"""The plots of a trace, by link, and of a user's measure."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import wirelessbandit as wb
from tests.helpers import make, make_routed
from tests.own_parts import Careless, energy


def plot(found, name, **options):
    return wb.plot(found, name, Figure().subplots(), **options)


def test_a_trace_has_a_row_for_each_link_and_means_over_time():
    trace = wb.trace(make("ring", slots=1201, feedback="nonempty"), Careless(), 0, start=200)
    axes = plot(trace, "queues", links=[trace.network.links[4], 1])
    shown = axes.images[0].get_array()
    assert shown[:, 0].tolist() == trace.queues[:3, [4, 1]].mean(axis=0).tolist()
    assert shown[:, -1].tolist() == trace.queues[-2:, [4, 1]].mean(axis=0).tolist()
    assert axes.get_xlim() == (200, 1201)
    assert [label.get_text()[:2] for label in axes.get_yticklabels()] == ["4:", "1:"]

    env = make("ring", slots=400, feedback="nonempty")
    collisions = plot(wb.trace(env, Careless(), 0), "collisions").images[0].get_array()
    assert collisions.sum() == next(wb.play(env, Careless(), 0)).collisions > 0


def test_with_flows_the_rows_are_queues_flows_or_links():
    trace = wb.trace(make_routed("ring", flows=[(0, 3), (1, 3)], slots=50), Careless(), 0)
    for name, each, rows in (("queues", "queue", 6), ("arrivals", "flow", 2)):
        axes = plot(trace, name)
        assert (axes.get_ylabel(), len(axes.images[0].get_array())) == (each, rows)


def test_estimates_are_the_agents_own_or_are_called_what_they_are():
    env = make("ring", rates=np.linspace(0.3, 0.8, 6), slots=4000)
    trace = wb.trace(env, wb.make_agent("maxweight-ucb"), 0)
    axes = plot(trace, "estimates", links=[5])
    estimate, truth = (line.get_ydata() for line in axes.get_lines())
    assert (axes.get_ylabel(), set(truth)) == ("the agent's estimate", {0.8})
    assert estimate[-1] == pytest.approx(0.8, abs=0.05)

    trace = wb.trace(env, Careless(), 0, start=1000)
    axes = plot(trace, "estimates", links=[2])
    assert axes.get_ylabel() == "mean of the outcomes so far"
    assert axes.get_lines()[0].get_ydata()[-1] == trace.outcomes[trace.schedule[:, 2], 2].mean()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("queue", {}, "Did you mean 'queues'"),
        ("queues", {"links": [6]}, "at most 5"),
        ("queues", {"agents": "mwm"}, "one agent"),
    ],
)
def test_a_bad_plot_of_a_trace_is_refused(name, options, message):
    with pytest.raises(wb.InputError, match=message):
        plot(wb.trace(make("ring", slots=5), Careless(), 0), name, **options)


@pytest.mark.slow
def test_a_measure_is_drawn_in_the_report_and_on_the_network(workspace, no_workers):
    gain = {"gain": lambda trace: -1.0 * energy(trace)}
    settings = {"networks": "ring", "slots": 500, "runs": 2, "loads": [0.3, 0.6]}
    found = wb.compare(agents=["gmm", "random"], measures=gain, rank_by="gain", **settings)
    page = (found.path / "report.html").read_text()
    assert 0 < page.index("Gain against load") < page.index("Mean backlog against load")

    result = found.result("random", load=0.6)
    axes = plot(found, "ranking", load=0.6)
    assert (axes.get_xlabel(), axes.get_yticklabels()[0].get_text()) == ("gain", "random")
    assert axes.get_xlim()[0] < result.figure("gain").mean < 0
    assert plot(found, "gain", load=0.6).get_ylim()[0] < -2
    line = plot(found, "load", measure="throughput", agents="random").get_lines()[0]
    assert line.get_ydata()[1] == result.figure("throughput").mean
    axes = plot(found, "network", measure="delay_mean", agents="random", load=0.6)
    assert axes.collections[0].get_array().tolist() == [
        e.mean for e in result.per_link("delay_mean")
    ]
    with pytest.raises(wb.InputError, match="of one agent"):
        plot(found, "network", measure="delay_mean", load=0.6)
