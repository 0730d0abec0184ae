"""The paper's settings, against figures from an independent implementation.

Each is a mean over the seeds 0, 1, 2, ..., as many as the reference has runs, or half as many where
the runs lie close together.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.helpers import frames_of

pytestmark = pytest.mark.slow

GRID_AGENTS = ["mwm", "ucb-gmm", "ak-ucb:k=2", "ak-ucb:k=3", "ak-ucb:k=4", "dak-ucb:k=3"]
GRID_BACKLOGS = {
    ("arrivals", 0.070): [10.4, 339, 667, 389, 332, 389],
    ("load", 0.9): [20.8, 748, 1081, 711, 633, 719],
    ("arrivals", 0.084): [29.7, 921, 1491, 953, 844, 960],
    ("arrivals", 0.088): [74, 1400, 5885, 4269, 4162, 4508],
}


def mean_over_runs(agent, measure, runs=10, **settings):
    def run(seed):
        return [getattr(frame, measure) for frame in frames_of(agent, seed, **settings)]

    with ThreadPoolExecutor(2) as pool:
        return np.mean(list(pool.map(run, range(runs))), axis=0)


@pytest.mark.parametrize(
    ("agent", "traffic", "value", "expected"),
    [
        (agent, *traffic, backlog)
        for traffic, backlogs in GRID_BACKLOGS.items()
        for agent, backlog in zip(GRID_AGENTS, backlogs, strict=True)
    ],
)
def test_mean_backlog_on_the_grid(agent, traffic, value, expected):
    # Close to capacity, the reference's own interval is up to 5% wide.
    runs, tolerance = (10, 0.1) if value == 0.088 else (5, 0.06)
    found = mean_over_runs(agent, "mean_backlog", runs, **{traffic: value}).mean()
    assert found == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize(
    ("agent", "expected"), [("ak-ucb", [682, 2323, 6517]), ("ucb-gmm", [1109, 7304, 62433])]
)
def test_regret_within_one_long_frame(agent, expected):
    regret = mean_over_runs(agent, "regret", arrivals=0.08, frame_length=10**6, resolution=10**4)
    assert regret[[0, 9, 99]] == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(
    ("agent", "expected"),
    [
        ("ak-ucb", {5: 11414, 20: 9733, 50: 7204, 100: 4892, 150: 4333}),
        # Later on its runs lie too far apart for 20 of them to pin a mean.
        ("ucb-gmm", {5: 19555, 20: 20995, 50: 22078}),
    ],
)
def test_backlog_on_the_ring(agent, expected):
    backlog = mean_over_runs(
        agent,
        "backlog",
        runs=20,
        network="ring",
        arrivals=1 / 6 + 0.08,
        initial_queues=[3000, 2000, 1000] * 2,
        frame_length=6000,
        slots=6000 * max(expected),
    )
    assert {frame: backlog[frame - 1] for frame in expected} == pytest.approx(expected, rel=0.1)
