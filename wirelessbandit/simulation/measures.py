"""What is measured of a frame, and the meter that reads it off a simulation."""

import bisect
import dataclasses
import math
from dataclasses import dataclass, field

from ..errors import InputError, real_number, whole_number
from ..support.arrays import Ints
from .regret import Regret, RegretMeter
from .scenario import Scenario
from .transition import Simulation


@dataclass(frozen=True)
class Frame:
    """The measures of one frame, from its start up to `slot`.

    Regret is eq. 5 of the paper, with a link's weight ``q/q* * mu`` taken at the frame's start. It
    starts from 0 in every frame. Where it is switched off, ``r*`` and all regrets are NaN.

    Attributes:
        index: The frame's number, from 0.
        slot: The slots played in the episode.
        length: The slots played in this frame (``t``).
        ended: Whether the frame is over. Only readings within a frame have False here.
        backlog: The packets in all queues now.
        largest_queue: The packets in the longest queue now.
        mean_backlog: The backlog after each slot, averaged over the frame.
        arrivals: The packets that arrived.
        departures: The packets that were delivered.
        collisions: The transmissions that were lost to interference.
        best_weight: The weight of the best schedule (``r*``). If the rates change within the
            frame, its mean over the slots.
        raw_regret: ``t * r*``, less the weights of the schedules that were played.
        alpha: The fraction of ``r*`` that alpha-regret is measured against.
        queues: Each link's packets now.
        regret_is_bound: Whether ``r*`` was out of reach, so that it and all regrets are upper
            bounds. That happens only on large networks without primary interference.
    """

    index: int
    slot: int
    length: int
    ended: bool
    backlog: int
    largest_queue: int
    mean_backlog: float
    arrivals: int
    departures: int
    collisions: int
    best_weight: float
    raw_regret: float
    alpha: float
    queues: Ints = field(repr=False, compare=False)
    regret_is_bound: bool = False

    @property
    def regret(self) -> float:
        """`raw_regret` divided by ``r*``: how many slots of the best schedule were lost."""
        return self._normalized(self.raw_regret)

    @property
    def raw_alpha_regret(self) -> float:
        """``t * alpha * r*``, less the weights of the schedules that were played."""
        return self.raw_regret - (1 - self.alpha) * self.length * self.best_weight

    @property
    def alpha_regret(self) -> float:
        """`raw_alpha_regret` divided by ``r*``."""
        return self._normalized(self.raw_alpha_regret)

    @property
    def throughput(self) -> float:
        """The packets delivered per slot."""
        return self.departures / self.length

    @property
    def mean_delay(self) -> float:
        """A packet's slots in its queue, by Little's law. NaN if none was delivered."""
        return littles_delay(self.mean_backlog, self.throughput)

    def _normalized(self, regret: float) -> float:
        return regret / self.best_weight if self.best_weight else 0.0


def littles_delay(mean_backlog: float, throughput: float) -> float:
    """Return the mean delay in slots, or NaN if nothing was delivered."""
    return mean_backlog / throughput if throughput else math.nan


@dataclass(frozen=True)
class MeterSettings:
    """How to measure. `play` describes the settings."""

    alpha: float
    resolution: int | None
    regret: bool


def meter_settings(
    alpha: float = 1.0, resolution: int | None = None, regret: bool = True
) -> MeterSettings:
    """Check the settings of a `Meter`."""
    if not 0 <= real_number("alpha", alpha) <= 1:
        raise InputError(f"alpha must be in [0, 1], not {alpha!r}.")
    if regret not in (True, False):
        raise InputError(f"regret must be True or False, not {regret!r}.")
    if resolution is not None:
        resolution = whole_number("resolution", resolution, 1)
    return MeterSettings(float(alpha), resolution, bool(regret))


class Meter:
    """Takes a `Frame` at each frame's end, and every ``resolution`` slots from each frame's start.

    Whoever advances the simulation stops at `due` and calls `read`. Whoever wants the readings
    calls `take`.

    Attributes:
        due: The slot of the next reading, or of a change of the rates before that.
    """

    def __init__(self, scenario: Scenario, simulation: Simulation, settings: MeterSettings) -> None:
        self._scenario, self._simulation, self._settings = scenario, simulation, settings
        self._regret = RegretMeter(scenario.instance.network, settings.regret)
        self._changes = [*scenario.instance.rate_changes, math.inf]
        self._readings: list[Frame] = []
        self._last_read = int(simulation.tally[0]["slot"])
        self._plan_stop(self._last_read)

    def read(self, wanted: bool = False) -> None:
        """Bring the regret up to date, and take a reading if one is due or ``wanted``."""
        links, slot = self._simulation.links, int(self._simulation.tally[0]["slot"])
        length = (slot - 1) % self._scenario.frame_length + 1
        regret = self._regret.read(links, length)
        if wanted or slot == self._next_after(self._last_read):
            self._readings.append(self._frame(slot, regret))
            self._last_read = slot
        if length == self._scenario.frame_length:
            self._regret.start_stretch(Regret(), 0)
        elif slot in self._scenario.instance.rate_changes:
            self._regret.start_stretch(regret, links["plays"])
        self._plan_stop(slot)

    def take(self, episode_over: bool = False) -> list[Frame]:
        """Hand over the readings so far. If the episode is over, that ends the current frame."""
        if episode_over and self._simulation.tally[0]["slot"] > self._last_read:
            self.read(wanted=True)
        readings, self._readings = self._readings, []
        if episode_over and readings:
            readings[-1] = dataclasses.replace(readings[-1], ended=True)
        return readings

    def _frame(self, slot: int, regret: Regret) -> Frame:
        tally, queues = self._simulation.tally[0], self._simulation.queues.copy()
        return Frame(
            index=(slot - 1) // self._scenario.frame_length,
            slot=slot,
            length=regret.slots,
            ended=regret.slots == self._scenario.frame_length or slot == self._scenario.slots,
            backlog=int(tally["backlog"]),
            largest_queue=int(queues.max()),
            mean_backlog=float(tally["backlog_sum"]) / regret.slots,
            arrivals=int(tally["arrivals"]),
            departures=int(tally["departures"]),
            collisions=int(tally["collisions"]),
            best_weight=regret.best_weight,
            raw_regret=regret.raw,
            alpha=self._settings.alpha,
            queues=queues,
            regret_is_bound=regret.is_bound,
        )

    def _plan_stop(self, slot: int) -> None:
        change = self._changes[bisect.bisect(self._changes, slot)]
        self.due = int(min(self._next_after(self._last_read), change))

    def _next_after(self, slot: int) -> int:
        length, resolution = self._scenario.frame_length, self._settings.resolution
        played = slot % length
        step = resolution or length
        due = slot - played + min(length, (played // step + 1) * step)
        return min(due, self._scenario.slots) if slot < self._scenario.slots else due
