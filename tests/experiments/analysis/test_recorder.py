import math

import numpy as np
import pytest

from tests.helpers import frames_of
from wirelessbandit.experiments.analysis.recorder import CURVE_POINTS, RunRecorder
from wirelessbandit.measures.declarations import MEASURES, Totals
from wirelessbandit.simulation.arguments import make_scenario


def record(resolution=None, **settings):
    frames = frames_of("ak-ucb", resolution=resolution, **settings)
    recorder = RunRecorder(make_scenario(**settings))
    for frame in frames:
        recorder.add(frame)
    return frames, recorder.finish(Totals({}, {}))


def test_figures_average_over_slots_but_regret_over_whole_frames():
    frames, run = record(resolution=1, frame_length=100, slots=230)
    mean_backlog = np.mean([frame.backlog for frame in frames])
    delivered = sum(frame.arrivals for frame in frames if frame.ended) - frames[-1].backlog
    assert run.figures["mean_backlog"] == pytest.approx(mean_backlog)
    assert run.figures["final_backlog"] == frames[-1].backlog
    assert run.figures["throughput"] == pytest.approx(delivered / 230)
    assert run.figures["mean_delay"] == pytest.approx(mean_backlog * 230 / delivered)
    assert run.figures["regret"] == pytest.approx((frames[99].regret + frames[199].regret) / 2)
    assert run.curves["backlog"].values == pytest.approx([frame.backlog for frame in frames])
    coarse = record(frame_length=100, slots=230)[1].figures
    assert list(coarse) == list(MEASURES)
    differing = [name for name in MEASURES if repr(coarse[name]) != repr(run.figures[name])]
    assert differing == ["backlog_growth"]


def test_a_run_shorter_than_a_frame_has_the_regret_so_far():
    (frame,), run = record(slots=300)
    assert run.figures["regret"] == frame.regret


def test_curves_keep_a_fixed_number_of_points():
    _, run = record(frame_length=50, slots=100_000)
    for name, figure in (("backlog", "mean_backlog"), ("regret", "regret")):
        assert len(run.curves[name].slots) == CURVE_POINTS
        assert run.curves[name].values.mean() == pytest.approx(run.figures[figure])


@pytest.mark.parametrize("resolution", [None, 30])
def test_slopes_are_those_of_lines_through_the_frames_ends_in_the_second_half(resolution):
    frames, run = record(resolution, load=1.2, frame_length=100, slots=4000)
    late = [frame for frame in frames if frame.ended and frame.slot >= 2000]
    slopes, _ = np.polyfit([frame.slot for frame in late], [frame.queues for frame in late], 1)
    assert run.slopes == pytest.approx(slopes)
    assert run.figures["backlog_growth"] == pytest.approx(slopes.sum())


def test_one_reading_has_no_slope():
    assert math.isnan(record(slots=300)[1].figures["backlog_growth"])
