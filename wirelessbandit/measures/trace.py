"""The trace of some slots, and what a user's measure makes of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..network.graph import Network
from ..simulation.blocks import TRACED
from ..simulation.feed import block_end
from ..simulation.scenario import Scenario
from ..simulation.state import Simulation
from ..support.arrays import Bools, Floats, Ints, Record
from ..support.parts import Part
from .declarations import Curve


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """What happened in some slots. Each array has a row for each slot, and ``len`` counts them.

    `trace` returns one of a whole episode, and a measure gets one for each block.

    Attributes:
        queues: The packets in each queue, after the slot.
        schedule: True for each link that transmitted without a collision.
        outcomes: The outcome ``X`` of those links, and 0 for the others.
        arrivals: The packets that arrived at each link, or with flows at each flow.
        departures: The packets that each link delivered. With flows, that is their last hop.
        drops: The packets that were dropped at each queue.
        actions: What the agent chose for each link, collided or not: 0, 1, or with flows a move.
        start: The number of the first slot, from 0.
        scenario: Internal: what was played.
        learning: Internal: the agent's estimates and the true rates over time, if they were kept.
    """

    queues: Ints
    schedule: Bools
    outcomes: Floats
    arrivals: NDArray[np.int32]
    departures: NDArray[np.int32]
    drops: NDArray[np.int32]
    actions: NDArray[np.int32]
    start: int
    scenario: Scenario
    learning: Mapping[str, Curve] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.queues)

    def __repr__(self) -> str:
        return f"<Trace of {len(self):,} slots from {self.start:,} on {self.scenario.title()}>"

    @property
    def network(self) -> Network:
        """The graph, whose ``links`` name the columns."""
        return self.scenario.instance.network

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with a row for each slot.

        Its columns have two levels. So ``frame["queues"]`` has a column for each queue.
        """
        import pandas as pd

        slots = pd.RangeIndex(self.start, self.start + len(self), name="slot")
        return pd.concat(
            {name: pd.DataFrame(getattr(self, name), slots) for name in TRACED}, axis=1
        )


def total_of(measure: Part, scenario: Scenario, blocks: Any, tally: Record, slots: int) -> float:
    """Sum a user's measure over the slots just played. It gets its own copy of them."""
    start, rows = int(tally["slot"]) - slots, slice(tally["row"] - slots, tally["row"])
    arrays = {name: getattr(blocks, name)[rows].copy() for name in TRACED}
    trace = Trace(**arrays, start=start, scenario=scenario)
    values = measure.numbers(measure.ask(start, trace), start, (slots,), "one for each slot")
    if not (finite := np.isfinite(values)).all():
        row = int(np.argmin(finite))
        raise InputError(
            f"{measure!r} is {values[row]} in slot {start + row:,}. It must be finite."
        )
    return float(values.sum(dtype=np.float64))


class OwnMeter:
    """Hands the blocks of an episode to the user's measures, in order, and sums them by frame."""

    def __init__(
        self, scenario: Scenario, simulation: Simulation, measures: Mapping[str, Part]
    ) -> None:
        self._scenario, self._simulation = scenario, simulation
        self._measures = {name: measure.fresh() for name, measure in measures.items()}
        self._read = int(simulation.tally[0]["slot"])
        self.start_frame()

    def start_frame(self) -> None:
        """Note that a frame has ended."""
        self.sums = dict.fromkeys(self._measures, 0.0)

    def next_after(self, slot: int) -> float:
        """Return the slot by which `read` must be called, before the block is written over."""
        return block_end(self._scenario, slot) if self._measures else math.inf

    def read(self, slot: int) -> None:
        """Measure the slots since the last call."""
        slots, self._read, now = slot - self._read, slot, self._simulation
        for name, measure in self._measures.items() if slots else ():
            self.sums[name] += total_of(measure, self._scenario, now.blocks, now.tally[0], slots)
