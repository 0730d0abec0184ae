"""The meter, which reads each `Frame` off a simulation."""

import bisect
import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..errors import InputError, real_number, whole_number
from ..simulation.probe import Probe
from ..simulation.scenario import Scenario
from ..simulation.slot import Simulation
from ..support.arrays import Ints
from ..support.jit import without_dispatch
from .declarations import Frame, Totals
from .regret import FrameTrace, Regret, RegretMeter


@dataclass(frozen=True)
class MeterSettings:
    """How to measure. `play` describes the settings."""

    alpha: float
    resolution: int | None
    regret: bool
    traces_frames: bool = False  # Whether the paper's regret is traced within some frames.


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

    Whoever advances the simulation hands `notes` to the dynamics' ``watch`` after each slot, or
    calls `watch`. They stop at `due` and call `read`. Whoever wants the readings calls `take`.

    Attributes:
        due: The slot of the next reading, or of an earlier stop that a measure needs.
        control_counts: The agent's running count of messages and of mini-slots, if it keeps one.
    """

    # The pickles of the first release have none of these.
    control_counts: Ints | None = None
    _control_before: Any = 0
    _probe: Probe | None = None
    _trace: FrameTrace | None = None

    def __init__(self, scenario: Scenario, simulation: Simulation, settings: MeterSettings) -> None:
        self._scenario, self._simulation, self._settings = scenario, simulation, settings
        self._regret = RegretMeter(
            scenario.instance.network, settings.regret and scenario.dynamics.has_regret
        )
        if make_probe := scenario.dynamics.make_probe:
            self._probe = make_probe(scenario, simulation, settings.regret)
        if settings.traces_frames:
            self._trace = FrameTrace(scenario.frame_length, scenario.slots)
        self._changes = [*scenario.instance.rate_changes, math.inf]
        self._readings: list[Frame] = []
        self._last_read = int(simulation.tally[0]["slot"])
        self._plan_stop(self._last_read, self._catch_up())

    @property
    def notes(self) -> Any:
        """What is noted after each slot, or None."""
        return self._probe and self._probe.notes

    def watch(self) -> None:
        """Take note of the slot just played."""
        if self._probe is not None:
            self._watch(self._probe.notes, self._simulation)

    def follow(self, simulation: Simulation) -> None:
        """Go on measuring in this state, which has taken the place of the pickled one."""
        self._simulation = simulation
        if self._probe is not None:
            self._probe.simulation = simulation

    def read(self, wanted: bool = False) -> None:
        """Bring the regrets up to date, and take a reading if one is due or ``wanted``."""
        links, slot = self._simulation.links, int(self._simulation.tally[0]["slot"])
        length = (slot - 1) % self._scenario.frame_length + 1
        regret, latest = self._regret.read(links, length), self._catch_up()
        if self._trace is not None:
            self._trace.add(slot, regret)
        if wanted or slot == self._next_after(self._last_read):
            self._readings.append(self._frame(slot, regret))
            self._last_read = slot
        if length == self._scenario.frame_length:
            self._regret.start_stretch(Regret(), 0)
            if self.control_counts is not None:
                self._control_before = self.control_counts.copy()
            if self._probe is not None:
                self._probe.start_frame()
        elif slot in self._scenario.instance.rate_changes:
            self._regret.start_stretch(regret, links["plays"])
        self._plan_stop(slot, latest)

    def take(self, episode_over: bool = False) -> list[Frame]:
        """Hand over the readings so far. If the episode is over, that ends the current frame."""
        if episode_over and self._simulation.tally[0]["slot"] > self._last_read:
            self.read(wanted=True)
        readings, self._readings = self._readings, []
        if episode_over and readings:
            readings[-1] = dataclasses.replace(readings[-1], ended=True)
        return readings

    def totals(self) -> Totals:
        """Return what is measured of the episode as a whole, after its last reading."""
        values, curves = self._probe.totals() if self._probe else Totals({}, {})
        traced = {"frame_regret": self._trace.curve()} if self._trace else {}
        return Totals(values, {**curves, **traced})

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_watch"}

    @cached_property
    def _watch(self) -> Callable[[Any, Simulation], None]:
        return without_dispatch(self._scenario.dynamics.watch, self.notes, self._simulation)

    def _catch_up(self) -> float:
        return math.inf if self._probe is None else self._probe.catch_up()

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
            **(self._probe.frame_values() if self._probe else {}),
            **self._control_values(regret.slots),
        )

    def _control_values(self, slots: int) -> dict[str, float]:
        if self.control_counts is None:
            return {}
        messages, mini_slots = ((self.control_counts - self._control_before) / slots).tolist()
        nodes = self._scenario.instance.network.num_nodes
        return {"control_messages": messages / nodes, "mini_slots": mini_slots}

    def _plan_stop(self, slot: int, latest: float) -> None:
        change = self._changes[bisect.bisect(self._changes, slot)]
        traced = self._trace.next_after(slot) if self._trace else math.inf
        self.due = int(min(self._next_after(self._last_read), change, traced, latest))

    def _next_after(self, slot: int) -> int:
        length, resolution = self._scenario.frame_length, self._settings.resolution
        played = slot % length
        step = resolution or length
        due = slot - played + min(length, (played // step + 1) * step)
        return min(due, self._scenario.slots) if slot < self._scenario.slots else due
