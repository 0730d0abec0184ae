"""The meter, which reads each `Frame` off a simulation."""

import bisect
import dataclasses
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, real_number, whole_number
from ..simulation.ledger import catch_up
from ..simulation.scenario import Scenario
from ..simulation.state import COUNTERS, FRAME, Simulation
from ..support.arrays import Ints
from ..support.jit import kernel, without_dispatch
from ..support.parts import Part
from .backlog_sum import BacklogSum, add_backlog, make_backlog_sum
from .declarations import LINK_CURVES, Curve, Frame, Totals
from .delay import DelayMeter
from .live_regret import LiveRegret, Samples, make_samples, take_sample
from .names import read_measures
from .regret import FrameTrace, Regret, RegretMeter
from .trace import OwnMeter

POINTS_PER_DECADE = 20


@dataclass(frozen=True)
class MeterSettings:
    """How to measure. `play` describes the settings."""

    alpha: float
    resolution: int | None
    regret: bool
    traces_frames: bool = False  # Whether the paper's regret is traced within some frames.
    measures: Mapping[str, Part] = field(default_factory=dict)
    is_brief: bool = False  # Whether a reading within a frame lacks the delays and live regret.


def meter_settings(
    alpha: float = 1.0, resolution: int | None = None, regret: bool = True, measures: Any = None
) -> MeterSettings:
    """Check the settings of a `Meter`."""
    if not 0 <= real_number("alpha", alpha) <= 1:
        raise InputError(f"alpha must be in [0, 1], not {alpha!r}.")
    if regret not in (True, False):
        raise InputError(f"regret must be True or False, not {regret!r}.")
    if resolution is not None:
        resolution = whole_number("resolution", resolution, 1)
    own = {} if measures is None else read_measures(measures)
    return MeterSettings(float(alpha), resolution, bool(regret), measures=own)


class SlotNotes(NamedTuple):
    """What a meter must note after every slot."""

    samples: Samples
    backlog: BacklogSum


@kernel
def take_notes(notes: SlotNotes, simulation: Simulation) -> None:
    """Take note of the slot just played."""
    take_sample(notes.samples, simulation)
    add_backlog(notes.backlog, simulation)


class Meter:
    """Takes a `Frame` at each frame's end, and every ``resolution`` slots from each frame's start.

    Whoever advances the simulation hands `notes` to `take_notes` after each slot, or calls
    `watch`. They stop at `due` and call `read`. Whoever wants the readings calls `take`.

    Attributes:
        notes: What is noted after every slot.
        delay: The meter of the delays.
        due: The slot of the next reading, or of an earlier stop that a measure needs.
        control_counts: The agent's running count of messages and of mini-slots, if it keeps one.
    """

    def __init__(self, scenario: Scenario, simulation: Simulation, settings: MeterSettings) -> None:
        if simulation.ledger is None:
            raise TypeError("a meter needs a simulation with a ledger")
        self._scenario, self._simulation, self._settings = scenario, simulation, settings
        network, has_regret = scenario.instance.network, settings.regret and scenario.has_regret
        self.samples = make_samples(network, simulation, has_regret)
        self._ledger = simulation.ledger  # Another meter may have started it.
        catch_up(self._ledger, simulation.links, int(simulation.tally[0]["slot"]))
        self.delay = DelayMeter(scenario.instance, simulation.ledger)
        self.control_counts: Ints | None = None
        self._control_before: Any = 0
        self._points = _spread_points(scenario.slots)
        self.notes = SlotNotes(self.samples, make_backlog_sum(self._points))
        self._regret = RegretMeter(network, has_regret)
        self._live = LiveRegret(network, self.samples, self._points) if has_regret else None
        self._trace = None
        if settings.traces_frames:
            self._trace = FrameTrace(scenario.frame_length, scenario.slots)
        self._own = OwnMeter(scenario, simulation, settings.measures)
        self._plays = np.zeros(network.num_links, dtype=np.int64)  # In the frames that are over.
        self._counts = np.zeros(len(COUNTERS))  # Likewise.
        self._changes = [*scenario.change_slots, math.inf]
        self._readings: list[Frame] = []
        self._last_read = int(simulation.tally[0]["slot"])
        self._latest = self._catch_up()  # The samples of live regret have room up to this slot.
        self._plan_stop(self._last_read)

    def watch(self) -> None:
        """Take note of the slot just played."""
        self._watch(self.notes, self._simulation)

    def read(self, wanted: bool = False) -> None:
        """Bring the regrets up to date, and take a reading if one is due or ``wanted``."""
        links, slot = self._simulation.links, int(self._simulation.tally[0]["slot"])
        length = (slot - 1) % self._scenario.frame_length + 1
        catch_up(self._ledger, links, slot)
        self._own.read(slot)
        is_end = wanted or length == self._scenario.frame_length or slot >= self._scenario.slots
        is_whole = is_end or not self._settings.is_brief
        regret = self._regret.read(links, length)
        if is_whole or slot >= self._latest:
            self._latest = self._catch_up()
        if self._trace is not None:
            self._trace.add(slot, regret)
        if wanted or slot == self._next_after(self._last_read):
            self._readings.append(self._frame(slot, regret, is_whole))
            self._last_read = slot
        if length == self._scenario.frame_length:
            self._regret.start_stretch(Regret(), 0)
            if self.control_counts is not None:
                self._control_before = self.control_counts.copy()
            self._plays += links["plays"]
            self._counts += self._simulation.counts.item(FRAME)
            self._own.start_frame()
            self.delay.start_frame()
            if self._live is not None:
                self._live.start_frame()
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

    def totals(self) -> Totals:
        """Return what is measured of the episode as a whole, after its last reading."""
        links, tally = self._simulation.links, self._simulation.tally[0]
        slot = int(tally["slot"])
        initial, is_open = self._scenario.initial_queues, tally["frame_slot"] > 0
        values, curves = self.delay.totals(slot, self._points, initial)
        counts = self._counts + np.multiply(self._simulation.counts.item(FRAME), is_open)
        values = {**values, **_losses(dict(zip(COUNTERS, counts.tolist(), strict=True)))}
        by_link = self.delay.of_each_link(slot, initial) | {
            "throughput": links["carried"] / slot,
            "transmissions": (self._plays + links["plays"] * is_open) / slot,
        }
        numbers = np.arange(len(links), dtype=float)
        more = {LINK_CURVES[name]: Curve(numbers, own) for name, own in by_link.items()}
        more["backlog_sum"] = self.notes.backlog.curve()
        more |= {"frame_regret": self._trace.curve()} if self._trace else {}
        if self._live is not None and np.isfinite(sums := self._live.running_sum()).all():
            more["live_regret"] = Curve(self._points.astype(float), sums)
        return Totals(values, {**curves, **more})

    @cached_property
    def _watch(self) -> Callable[[SlotNotes, Simulation], None]:
        return without_dispatch(take_notes, self.notes, self._simulation)

    def _catch_up(self) -> float:
        return math.inf if self._live is None else self._live.catch_up(self._scenario.frame_length)

    def _frame(self, slot: int, regret: Regret, is_whole: bool) -> Frame:
        tally, queues = self._simulation.tally[0], self._simulation.queues.copy()
        values: dict[str, Any] = self._control_values(regret.slots)
        if is_whole:
            values |= self.delay.frame_values()
            values["live_regret"] = math.nan if self._live is None else self._live.frame_mean()
        values |= zip(COUNTERS, self._simulation.counts.item(FRAME), strict=True)
        values["loss"] = _losses(values)["loss"] if self._scenario.can_drop else math.nan
        return Frame(
            index=(slot - 1) // self._scenario.frame_length,
            slot=slot,
            length=regret.slots,
            ended=regret.slots == self._scenario.frame_length or slot == self._scenario.slots,
            largest_queue=int(queues.max()),
            mean_backlog=float(tally["backlog_sum"]) / regret.slots,
            best_weight=regret.best_weight,
            raw_regret=regret.raw,
            alpha=self._settings.alpha,
            queues=queues,
            regret_is_bound=regret.is_bound,
            sums=tuple(self._own.sums.items()),
            **values,
        )

    def _control_values(self, slots: int) -> dict[str, float]:
        if self.control_counts is None:
            return {}
        messages, mini_slots = ((self.control_counts - self._control_before) / slots).tolist()
        nodes = self._scenario.instance.network.num_nodes
        return {"control_messages": messages / nodes, "mini_slots": mini_slots}

    def _plan_stop(self, slot: int) -> None:
        change = self._changes[bisect.bisect(self._changes, slot)]
        traced = self._trace.next_after(slot) if self._trace else math.inf
        stops = change, traced, self._latest, self._own.next_after(slot)
        self.due = int(min(self._next_after(self._last_read), *stops))

    def _next_after(self, slot: int) -> int:
        length, resolution = self._scenario.frame_length, self._settings.resolution
        played = slot % length
        step = resolution or length
        due = slot - played + min(length, (played // step + 1) * step)
        return min(due, self._scenario.slots) if slot < self._scenario.slots else due


def _losses(counts: Mapping[str, float]) -> dict[str, float]:
    drops, expired, arrivals = counts["drops"], counts["expired"], counts["arrivals"] or math.nan
    amounts = {"loss": drops, "loss_buffer": drops - expired, "loss_deadline": expired}
    return {name: amount / arrivals for name, amount in amounts.items()}


def _spread_points(slots: int) -> Ints:
    """Choose slots from 1 to the last, at even steps on a logarithmic axis."""
    count = 1 + math.ceil(POINTS_PER_DECADE * math.log10(slots))
    return np.unique(np.geomspace(1, slots, count).round().astype(np.int64))
