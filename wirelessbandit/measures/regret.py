"""A frame's regret: the best schedule's weight in each slot, minus that of the played one."""

import bisect
import math
from typing import NamedTuple

import numpy as np

from ..network.graph import Network
from ..scheduling.optimum import Optimizer, Optimum
from ..support.arrays import Ints, Records
from .declarations import Curve

TRACED_FRAMES, TRACED_POINTS = 8, 25


class Regret(NamedTuple):
    """The regret of a frame's first ``slots``, and the mean over them of the best weight."""

    slots: int = 0
    raw: float = 0.0
    best_weight: float = 0.0
    is_bound: bool = False


class RegretMeter:
    """Sums a frame's regret over stretches of constant rates. It is NaN if not ``wanted``."""

    def __init__(self, network: Network, wanted: bool) -> None:
        self._optimizer = Optimizer(network) if wanted else None
        self.start_stretch(Regret(), 0)

    def start_stretch(self, past: Regret, plays: Ints | int) -> None:
        """Note that the weights change, after the frame's ``past`` and its ``plays`` so far."""
        self._past, self._past_plays = past, np.copy(plays)
        self._best: Optimum | None = None

    def read(self, links: Records, length: int) -> Regret:
        """Return the regret after ``length`` slots of the frame."""
        if self._optimizer is None:
            return Regret(length, math.nan, math.nan)
        weights, past = links["share"] * links["rate"], self._past
        best, gap = self._best = self._best or self._optimizer.solve(weights)
        slots = length - past.slots
        # Counting plays, and weighing them only here, lets no rounding error build up.
        missed = slots * best - (links["plays"] - self._past_plays)
        raw = past.raw + math.fsum((weights * missed).tolist()) + slots * gap
        best_weight = math.fsum(weights[best].tolist()) + gap
        best_weight += (past.best_weight - best_weight) * past.slots / length
        return Regret(length, raw, best_weight, past.is_bound or gap > 0)


class FrameTrace:
    """Regret against the slot within a frame, as a mean over a few frames spread over the run."""

    def __init__(self, frame_length: int, slots: int) -> None:
        frames = slots // frame_length
        middles = (np.arange(TRACED_FRAMES) + 0.5) * frames // TRACED_FRAMES
        self._starts = sorted({int(each) * frame_length for each in middles if frames})
        points = np.linspace(0, frame_length, TRACED_POINTS + 1)[1:]
        self._sums = dict.fromkeys(map(math.ceil, points), 0.0)
        self._stops = [start + point for start in self._starts for point in self._sums]

    def next_after(self, slot: int) -> float:
        """Return the next slot at which `add` wants the regret."""
        index = bisect.bisect(self._stops, slot)
        return self._stops[index] if index < len(self._stops) else math.inf

    def add(self, slot: int, regret: Regret) -> None:
        """Take in the regret after ``slot`` slots of the episode, if that is wanted."""
        if self.next_after(slot - 1) == slot and regret.best_weight:
            self._sums[regret.slots] += regret.raw / regret.best_weight / len(self._starts)

    def curve(self) -> Curve:
        """Return the means. There are none without a whole frame."""
        points = list(self._sums.items()) if self._starts else []
        return Curve(*np.reshape(points, (-1, 2)).T)
