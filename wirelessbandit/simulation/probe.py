"""The measures that look at every slot. They read the simulation, and never write to it."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..measures.declarations import PERCENTS, Curve, Totals
from ..measures.delay import (
    Delays,
    bin_of,
    count_departures,
    link_delays,
    make_delays,
    percentile,
    time_departures,
)
from ..measures.live_regret import LiveRegret, Samples, make_samples, safe_until, take_sample
from ..support.arrays import Floats, Ints
from ..support.jit import kernel
from .arrival_times import ArrivalTimes, make_arrival_times
from .slot import Simulation

if TYPE_CHECKING:
    from .scenario import Scenario

POINTS_PER_DECADE = 20


class Notes(NamedTuple):
    """What `watch` writes to."""

    delays: Delays
    times: ArrivalTimes
    samples: Samples


@kernel
def watch(notes: Notes, simulation: Simulation) -> None:
    """Take note of the slot just played."""
    time_departures(notes.delays, notes.times, simulation)
    take_sample(notes.samples, simulation)


class Probe:
    """Turns the `Notes` of an episode into measures.

    Attributes:
        notes: To be handed to `watch` after every slot.
        simulation: The state that it reads.
    """

    def __init__(self, scenario: "Scenario", simulation: Simulation, regret: bool) -> None:
        self.simulation, self._frame_length = simulation, scenario.frame_length
        network, self._points = scenario.instance.network, spread_points(scenario.slots)
        samples = make_samples(network, simulation, regret)
        delays = make_delays(network.num_links, scenario.slots)
        delays.sums["counted"] = simulation.tally[0]["slot"]
        self.notes = Notes(delays, make_arrival_times(simulation), samples)
        self._regret = LiveRegret(network, samples, self._points) if regret else None

    def catch_up(self) -> float:
        """Work through the notes. Return the slot by which this must be called again."""
        if self._regret is None:
            return math.inf
        self._regret.catch_up()
        return safe_until(self.notes.samples, self._frame_length)

    def frame_values(self) -> dict[str, float]:
        """Return the frame's measures so far, by their names in `Frame`."""
        delays, times, _ = self.notes
        if delays.sums[0]["counted"] < self.simulation.tally[0]["slot"]:
            count_departures(delays, times, self.simulation)
        values = frame_delays(delays)
        return values | ({} if self._regret is None else {"live_regret": self._regret.frame_mean()})

    def start_frame(self) -> None:
        """Note that a frame has ended."""
        if self._regret is not None:
            self._regret.start_frame()

    def totals(self) -> Totals:
        """Return the measures and curves of the whole episode."""
        delays, points = self.notes.delays, self._points
        means = link_delays(delays, self.notes.times, self.simulation)
        values, curves = delay_totals(delays, means, points, "delay_worst_link")
        if self._regret is not None and np.isfinite(sums := self._regret.running_sum()).all():
            curves = {**curves, "live_regret": Curve(points.astype(float), sums)}
        return Totals(values, curves)


def frame_delays(delays: Delays) -> dict[str, float]:
    """Return the delays of a frame so far, by their names in `Frame`."""
    delay_sum, top, _ = delays.sums[0].item()
    return _delay_values(delays.frame[: top + 1], delay_sum)


def delay_totals(delays: Delays, means: Floats, points: Ints, worst: str) -> Totals:
    """Return an episode's delays. ``means`` are by link or flow, and ``worst`` names their peak."""
    values = _delay_values(delays.episode, math.fsum(delays.owners["delay_sum"].tolist()))
    if len(means):
        values[worst] = float(means.max())
        values["delay_fairness"] = float(means.mean() ** 2 / (means**2).mean())
    curves = {}
    if (within := delays.episode.cumsum())[-1]:
        later = within[-1] - within[[bin_of(delay) for delay in points.tolist()]]
        curves["delay_tail"] = Curve(points.astype(float), later / within[-1])
    return Totals(values, curves)


def _delay_values(counts: Ints, delay_sum: float) -> dict[str, float]:
    if not (packets := int(counts.sum())):
        return {}
    values = {f"delay_p{percent}": percentile(counts, packets, percent) for percent in PERCENTS}
    return values | {"delay_mean": delay_sum / packets}


def spread_points(slots: int) -> Ints:
    """Choose slots from 1 to the last, at even steps on a logarithmic axis."""
    count = 1 + math.ceil(POINTS_PER_DECADE * math.log10(slots))
    return np.unique(np.geomspace(1, slots, count).round().astype(np.int64))
