"""From an episode's readings to its figures and curves."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...simulation.measures import Frame, littles_delay
from ...simulation.scenario import Scenario
from ...support.arrays import Floats
from ..plan import has_few_frames

CURVE_POINTS = 500
REGRETS = ("regret", "raw_regret", "alpha_regret", "raw_alpha_regret")
FIGURES = (
    *("mean_backlog", "final_backlog", "largest_queue", "backlog_growth"),
    *("throughput", "mean_delay", "collisions", *REGRETS),
)


class Curve(NamedTuple):
    """A measure over time."""

    slots: Floats
    values: Floats


class CurveRecorder:
    """Keeps a curve in fixed memory, by averaging the values that fall close together."""

    def __init__(self, slots: int) -> None:
        self._slots = slots
        self._ends, self._sums, self._weights = np.zeros((3, CURVE_POINTS))

    def add(self, slot: int, total: float, weight: float = 1.0) -> None:
        """Add the value ``total / weight`` at ``slot``, unless it was not measured."""
        if math.isnan(total):
            return
        point = (slot - 1) * CURVE_POINTS // self._slots
        self._ends[point] = slot
        self._sums[point] += total
        self._weights[point] += weight

    def curve(self) -> Curve:
        """Return the points that have a value."""
        used = self._weights > 0
        return Curve(self._ends[used], self._sums[used] / self._weights[used])


class SlopeRecorder:
    """Fits a line through each link's queue, by least squares, one reading at a time."""

    def __init__(self, links: int) -> None:
        self._count, self._mean_slot, self._spread = 0, 0.0, 0.0
        self._mean_queues, self._covariances = np.zeros((2, links))

    def add(self, frame: Frame) -> None:
        """Take in a reading. The updates are Welford's, which lose no digits in long runs."""
        self._count += 1
        lead = frame.slot - self._mean_slot
        self._mean_slot += lead / self._count
        self._mean_queues += (frame.queues - self._mean_queues) / self._count
        self._spread += lead * (frame.slot - self._mean_slot)
        self._covariances += lead * (frame.queues - self._mean_queues)

    def slopes(self) -> Floats:
        """Return each queue's growth in packets a slot, or NaN before the second reading."""
        return self._covariances / (self._spread or math.nan)


@dataclass(frozen=True)
class Run:
    """What is kept of one episode.

    Attributes:
        figures: Its `FIGURES`, by name.
        curves: ``backlog`` and ``regret`` over time.
        slopes: How fast each link's queue grew in the second half, in packets a slot.
        regret_is_bound: Whether that holds of any of its frames.
    """

    figures: dict[str, float]
    curves: dict[str, Curve]
    slopes: Floats
    regret_is_bound: bool = False


class RunRecorder:
    """Sums up an episode's readings, in memory that does not grow with their number."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._backlog, self._regret = CurveRecorder(scenario.slots), CurveRecorder(scenario.slots)
        self._sums = dict.fromkeys(("backlog", "departures", "collisions", *REGRETS), 0.0)
        self._growth = SlopeRecorder(len(scenario.arrivals))
        self._scored_frames, self._regret_is_bound = 0, False
        self._last: Frame | None = None

    def add(self, frame: Frame) -> None:
        """Take in the next reading."""
        backlog, slots = frame.mean_backlog * frame.length, frame.length
        if self._last is not None and not self._last.ended:
            backlog -= self._last.mean_backlog * self._last.length
            slots -= self._last.length
        self._backlog.add(frame.slot, backlog, slots)
        self._last = frame
        self._regret_is_bound |= frame.regret_is_bound
        # A short last frame has had less time to gather regret, so it counts only if it is alone.
        scored = frame.ended and (frame.length == self._scenario.frame_length or frame.index == 0)
        if scored or has_few_frames(self._scenario):
            self._regret.add(frame.slot, frame.regret)
            if 2 * frame.slot >= self._scenario.slots:
                self._growth.add(frame)
        if frame.ended:
            self._sums["backlog"] += frame.mean_backlog * frame.length
            self._sums["departures"] += frame.departures
            self._sums["collisions"] += frame.collisions
        if scored:
            self._scored_frames += 1
            for name in REGRETS:
                self._sums[name] += getattr(frame, name)

    def finish(self) -> Run:
        """Return the episode's figures, after its last reading."""
        if self._last is None:
            raise RuntimeError("the run has no readings yet")
        mean_backlog = self._sums["backlog"] / self._last.slot
        throughput = self._sums["departures"] / self._last.slot
        slopes = self._growth.slopes()
        figures = {
            "mean_backlog": mean_backlog,
            "final_backlog": self._last.backlog,
            "largest_queue": self._last.largest_queue,
            "backlog_growth": math.fsum(slopes.tolist()),
            "throughput": throughput,
            "mean_delay": littles_delay(mean_backlog, throughput),
            "collisions": self._sums["collisions"] / self._last.slot,
            **{name: self._sums[name] / self._scored_frames for name in REGRETS},
        }
        curves = {"backlog": self._backlog.curve(), "regret": self._regret.curve()}
        return Run(figures, curves, slopes, self._regret_is_bound)
