import math

import numpy as np
import pytest
from scipy import stats

from tests.support import frames_of
from wirelessbandit.experiments.results import CURVE_POINTS, RunRecorder, estimate
from wirelessbandit.simulation.scenario import make_scenario


def record(resolution=None, **settings):
    frames = frames_of("ak-ucb", resolution=resolution, **settings)
    recorder = RunRecorder(make_scenario(**settings))
    for frame in frames:
        recorder.add(frame)
    return frames, recorder.finish()


def test_the_interval_is_students():
    values = [3.0, 9.0, 4.0, 7.5]
    interval = stats.ttest_1samp(values, 0).confidence_interval(0.95)
    mean, half_width = estimate(values)
    assert (mean - half_width, mean + half_width) == pytest.approx(tuple(interval))


def test_one_run_has_no_interval():
    assert math.isnan(estimate([2.0]).half_width)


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
    assert run.figures == record(frame_length=100, slots=230)[1].figures


def test_a_run_shorter_than_a_frame_has_the_regret_so_far():
    (frame,), run = record(slots=300)
    assert run.figures["regret"] == frame.regret


def test_curves_keep_a_fixed_number_of_points():
    _, run = record(frame_length=50, slots=100_000)
    for name, figure in (("backlog", "mean_backlog"), ("regret", "regret")):
        assert len(run.curves[name].slots) == CURVE_POINTS
        assert run.curves[name].values.mean() == pytest.approx(run.figures[figure])
