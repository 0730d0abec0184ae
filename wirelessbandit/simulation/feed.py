"""The feed, which asks a user's channel and traffic for one block of slots after another."""

import bisect
from typing import Any

import numpy as np

from ..network.recordings import check_length, check_values
from ..support.arrays import Floats, Record
from ..support.parts import Part
from .blocks import TRACED, block_length, make_blocks
from .scenario import Scenario

KEYS = {"channel": "channel_key", "arrival_process": "arrival_key"}


class Feed:
    """Keeps the `Blocks` of an episode filled, or those of each member of a batch.

    Call `fill` whenever a tally's ``slot`` has reached its ``block_end``.

    Attributes:
        blocks: The arrays, which the state must hold too.
    """

    def __init__(self, scenario: Scenario, members: int = 1, is_traced: bool = False) -> None:
        self._scenario, self._length = scenario, block_length(scenario)
        rows = members * self._length
        self.blocks = make_blocks(scenario, rows, rows * is_traced)
        self._parts: list[dict[str, tuple[Part, np.random.Generator]]] = [{}] * members

    def start_tracing(self) -> None:
        """Let the slots from now on be traced too. The state needs the new `blocks`."""
        if not len(self.blocks.queues):
            new = make_blocks(self._scenario, 0, len(self._parts) * self._length)
            self.blocks = self.blocks._replace(**{name: getattr(new, name) for name in TRACED})

    def restart(self, tally: Record, member: int = 0) -> None:
        """Give an episode its own copy of each part, and a generator for each from its seed."""
        self._parts[member] = {
            name: (part.fresh(), np.random.default_rng(tally[KEYS[name]]))
            for name, part in self._scenario.own_parts.items()
        }
        tally["block_end"] = tally["slot"]

    def fill(self, tally: Record, member: int = 0) -> None:
        """Begin the next block."""
        slot, first = int(tally["slot"]), member * self._length
        end = block_end(self._scenario, slot)
        for part, _ in self._parts[member].values():
            check_length(part, slot + 1)
            end = min(end, part.rows or end)  # An environment can be stepped beyond its last slot.
        for name, (part, generator) in self._parts[member].items():
            rows = self.blocks.channel if name == "channel" else self.blocks.fresh
            rows[first : first + end - slot] = self._drawn(part, generator, slot, end)
        tally["row"], tally["block_end"] = first, end

    def _drawn(self, part: Part, generator: np.random.Generator, slot: int, end: int) -> Any:
        means, each = self._scenario.arrivals, self._scenario.instance.sources.name
        if part.role == "channel":
            means, each = rates_at(self._scenario, slot), "link"
        block = part.ask(slot, means.copy(), end - slot, generator)
        wanted = f"a row for each slot, and a column for each {each}"
        block = part.numbers(block, slot, (end - slot, len(means)), wanted)
        check_values(part, block, slot)
        return block


def block_end(scenario: Scenario, slot: int) -> int:
    """Return the end of the block with this slot. None outlasts the episode, or its rates."""
    length = block_length(scenario)
    stops = (
        scenario.slots,
        *scenario.change_slots[bisect.bisect(scenario.change_slots, slot) :][:1],
    )
    return min(slot - slot % length + length, *(stop for stop in stops if stop > slot), 2**62)


def rates_at(scenario: Scenario, slot: int) -> Floats:
    """Return the true rates in a slot."""
    made = bisect.bisect(scenario.change_slots, slot)
    instance = scenario.instance
    return instance.rate_changes[scenario.change_slots[made - 1]] if made else instance.rates
