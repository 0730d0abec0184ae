"""From an episode's readings to its measures and curves."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...compat import restore
from ...measures.declarations import CURVES, MEASURES, Curve, Frame, Rule, Totals, own_measure
from ...simulation.scenario import Scenario
from ...support.arrays import Floats
from ..plan import has_few_frames

CURVE_POINTS = 500
NO_CURVE = Curve(np.zeros(0), np.zeros(0))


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
    """Fits a line through each queue, by least squares, one reading at a time."""

    def __init__(self, queues: int) -> None:
        self._count, self._mean_slot, self._spread = 0, 0.0, 0.0
        self._mean_queues, self._covariances = np.zeros((2, queues))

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
        figures: The value of each of the `MEASURES` and of the user's, by column.
        curves: Its `CURVES`, by name. One that was not measured has no points.
        slopes: How fast each queue grew in the second half, in packets a slot.
        regret_is_bound: Whether the regret of any frame is only an upper bound.
    """

    figures: dict[str, float]
    curves: dict[str, Curve]
    slopes: Floats
    regret_is_bound: bool = False

    __setstate__ = restore


class RunRecorder:
    """Sums up an episode's readings, in memory that does not grow with their number."""

    def __init__(self, scenario: Scenario, own: Iterable[str] = ()) -> None:
        self._scenario = scenario
        self._measures = MEASURES | {name: own_measure(name, "") for name in own}
        measures, summed = self._measures.values(), (Rule.PER_SLOT, Rule.PER_FRAME)
        self._curves = {each: CurveRecorder(scenario.slots) for each in measures if each.curve}
        self._sums = {each: 0.0 for each in measures if each.rule in summed}
        self._growth = SlopeRecorder(scenario.instance.num_queues)
        self._scored_frames, self._regret_is_bound = 0, False
        self._last: Frame | None = None

    def add(self, frame: Frame) -> None:
        """Take in the next reading."""
        last, self._last = self._last, frame
        # A short last frame has had less time to gather regret, so it counts only if it is alone.
        scored = frame.ended and (frame.length == self._scenario.frame_length or frame.index == 0)
        is_point = scored or has_few_frames(self._scenario)
        for measure, curve in self._curves.items():
            amount, slots = measure.amount_in(frame), frame.length
            if measure.rule is Rule.PER_SLOT:
                if last is not None and not last.ended:
                    amount, slots = amount - measure.amount_in(last), slots - last.length
                curve.add(frame.slot, amount, slots)
            elif is_point:
                curve.add(frame.slot, amount)
        if is_point and 2 * frame.slot >= self._scenario.slots:
            self._growth.add(frame)
        for measure in self._sums if frame.ended else ():
            if scored or measure.rule is Rule.PER_SLOT:
                self._sums[measure] += measure.amount_in(frame)
        self._scored_frames += scored
        self._regret_is_bound |= frame.regret_is_bound

    def finish(self, totals: Totals) -> Run:
        """Return the episode's measures, after its last reading."""
        if self._last is None:
            raise RuntimeError("the run has no readings yet")
        slopes, figures = self._growth.slopes(), dict[str, float]()
        later = dict.fromkeys(MEASURES, math.nan) | dict(totals.values)
        for column, measure in self._measures.items():
            if callable(measure.rule):
                figures[column] = measure.rule(later | figures, slopes)
            elif measure.rule is Rule.TOTAL:
                figures[column] = totals.values.get(column, math.nan)
            elif measure.rule is Rule.AT_END:
                figures[column] = measure.amount_in(self._last)
            else:
                parts = self._last.slot if measure.rule is Rule.PER_SLOT else self._scored_frames
                figures[column] = self._sums[measure] / parts
        curves = {measure.curve: curve.curve() for measure, curve in self._curves.items()}
        curves = dict.fromkeys(CURVES, NO_CURVE) | curves | dict(totals.curves)
        return Run(figures, curves, slopes, self._regret_is_bound)
