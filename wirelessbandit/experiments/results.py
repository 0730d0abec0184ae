"""From frames to a run's figures, and from runs to means with 95% intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..arrays import Floats
from ..simulation.measures import Frame, littles_delay
from ..simulation.scenario import Scenario
from .plan import Case, has_few_frames

CURVE_POINTS = 400
REGRETS = ("regret", "raw_regret", "alpha_regret", "raw_alpha_regret")


class Estimate(NamedTuple):
    """A mean over runs, and the half-width of its 95% interval, which is NaN for a single run."""

    mean: Any
    half_width: Any


def estimate(values: Sequence[Any]) -> Estimate:
    """Estimate a mean with Student's t. The values are numbers, or arrays of one shape."""
    samples, runs = np.asarray(values, dtype=np.float64), len(values)
    mean = samples.mean(axis=0)
    if runs == 1:
        return Estimate(mean, mean * math.nan)
    return Estimate(mean, stdtrit(runs - 1, 0.975) * samples.std(axis=0, ddof=1) / math.sqrt(runs))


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
        """Add the value ``total / weight`` at ``slot``."""
        point = (slot - 1) * CURVE_POINTS // self._slots
        self._ends[point] = slot
        self._sums[point] += total
        self._weights[point] += weight

    def curve(self) -> Curve:
        """Return the points that have a value."""
        used = self._weights > 0
        return Curve(self._ends[used], self._sums[used] / self._weights[used])


@dataclass(frozen=True)
class Run:
    """The figures and curves of one episode."""

    figures: dict[str, float]
    curves: dict[str, Curve]


class RunRecorder:
    """Sums up an episode's readings, in memory that does not grow with their number."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._backlog, self._regret = CurveRecorder(scenario.slots), CurveRecorder(scenario.slots)
        self._sums = dict.fromkeys(("backlog", "departures", "collisions", *REGRETS), 0.0)
        self._scored_frames = 0
        self._last: Frame | None = None

    def add(self, frame: Frame) -> None:
        """Take in the next reading."""
        backlog, slots = frame.mean_backlog * frame.length, frame.length
        if self._last is not None and not self._last.ended:
            backlog -= self._last.mean_backlog * self._last.length
            slots -= self._last.length
        self._backlog.add(frame.slot, backlog, slots)
        self._last = frame
        # A short last frame has had less time to gather regret, so it counts only if it is alone.
        scored = frame.ended and (frame.length == self._scenario.frame_length or frame.index == 0)
        if scored or has_few_frames(self._scenario):
            self._regret.add(frame.slot, frame.regret)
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
        figures = {
            "mean_backlog": mean_backlog,
            "final_backlog": self._last.backlog,
            "largest_queue": self._last.largest_queue,
            "throughput": throughput,
            "mean_delay": littles_delay(mean_backlog, throughput),
            "collisions": self._sums["collisions"] / self._last.slot,
            **{name: self._sums[name] / self._scored_frames for name in REGRETS},
        }
        return Run(figures, {"backlog": self._backlog.curve(), "regret": self._regret.curve()})


@dataclass(frozen=True)
class Result:
    """A case and its runs, in the order of the plan's seeds."""

    case: Case
    runs: tuple[Run, ...]

    def figure(self, name: str) -> Estimate:
        """Estimate one of the runs' figures."""
        return estimate([run.figures[name] for run in self.runs])

    def curve(self, name: str) -> tuple[Floats, Estimate]:
        """Return the slots of a curve's points, and an estimate at each."""
        curves = [run.curves[name] for run in self.runs]
        return curves[0].slots, estimate([curve.values for curve in curves])

    def as_json(self) -> dict[str, Any]:
        """Return the case's settings, its estimates, and each run's own figures."""
        item = {"agent": self.case.agent, "oracle": self.case.oracle}
        item |= self.case.scenario.summary()
        names = self.runs[0].figures
        for name in names:
            item[name], item[f"{name}_ci"] = map(_number_or_none, self.figure(name))
        item["per_run"] = {
            name: [_number_or_none(run.figures[name]) for run in self.runs] for name in names
        }
        return item


def by_scenario(results: Sequence[Result]) -> dict[Scenario, list[Result]]:
    """Group the results that can be compared with one another."""
    groups: dict[Scenario, list[Result]] = {}
    for result in results:
        groups.setdefault(result.case.scenario, []).append(result)
    return groups


def _number_or_none(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
