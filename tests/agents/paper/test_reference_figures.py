"""The paper's settings, against figures from an independent implementation.

Each is a mean over the seeds 0, 1, 2, ...: the fewer, the closer together the runs lie.
"""

import numpy as np
import pytest

from tests.helpers import frames_of, mean_backlog

pytestmark = pytest.mark.slow

GRID_AGENTS = ["mwm", "ucb-gmm", "ak-ucb:k=2", "ak-ucb:k=3", "ak-ucb:k=4", "dak-ucb:k=3"]
GRID_BACKLOGS = {
    ("arrivals", 0.070): [10.4, 339, 667, 389, 332, 389],
    ("load", 0.9): [20.8, 748, 1081, 711, 633, 719],
    ("arrivals", 0.084): [29.7, 921, 1491, 953, 844, 960],
    ("arrivals", 0.088): [74, 1400, 5885, 4269, 4162, 4508],
}


def mean_over_runs(agent, measure, runs=10, **settings):
    played = (frames_of(agent, seed, **settings) for seed in range(runs))
    return np.mean([[getattr(frame, measure) for frame in frames] for frames in played], axis=0)


@pytest.mark.parametrize(
    ("agent", "traffic", "value", "expected"),
    [
        (agent, *traffic, backlog)
        for traffic, backlogs in GRID_BACKLOGS.items()
        for agent, backlog in zip(GRID_AGENTS, backlogs, strict=True)
    ],
)
def test_mean_backlog_on_the_grid(agent, traffic, value, expected):
    # Runs differ by about 2%. Close to capacity that is 8%, and the reference's own error 5%.
    runs, tolerance = (6, 0.1) if value == 0.088 else (2, 0.06)
    found = np.mean([mean_backlog(agent, seed, **{traffic: value}) for seed in range(runs)])
    assert found == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize(
    ("agent", "expected"), [("ak-ucb", [682, 2323, 6517]), ("ucb-gmm", [1109, 7304, 62433])]
)
def test_regret_within_one_long_frame(agent, expected):
    regret = mean_over_runs(agent, "regret", 5, arrivals=0.08, frame_length=10**6, resolution=10**4)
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
