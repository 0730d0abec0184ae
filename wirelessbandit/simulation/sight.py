"""What ``observe=`` adds to an observation: the coming slot's channel, and the packets' ages."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats, Ints, Singles
from ..support.jit import kernel, optional_array
from .channels import OWN, draw_outcome
from .ledger import write_ages
from .scenario import Shapes
from .slot import move_channel_on
from .state import Simulation


class Observation(NamedTuple):
    """The environment's observation, as an agent's kernel gets it. The arrays are read-only.

    Under ``observe=``, a kernel gets a `WideObservation` in its place.
    """

    queues: Ints
    schedule: Bools
    outcomes: Floats
    frame_slot: int


class WideObservation(NamedTuple):
    """An `Observation` with the keys of ``observe=``. One that is not observed is empty."""

    queues: Ints
    schedule: Bools
    outcomes: Floats
    frame_slot: int
    channel: Floats
    ages: Ints


@optional_array("channel", like="outcomes")
def seen_channel(observation: Observation) -> Floats:
    """Return each link's ``X`` in the coming slot. The array is empty if that is not observed."""
    return getattr(observation, "channel", observation.outcomes[:0])


@optional_array("ages", like="queues")
def seen_ages(observation: Observation) -> Ints:
    """Return how long each queue's oldest packet has waited, or likewise an empty array."""
    return getattr(observation, "ages", observation.queues[:0])


class Sight(NamedTuple):
    """The arrays that `look_ahead` fills: of one episode, or with a row for each of a batch."""

    channel: Floats
    ages: Ints

    def observed(self) -> dict[str, Any]:
        """Return those that are observed, by their keys."""
        return {name: array for name, array in self._asdict().items() if array.size}


def make_sight(shapes: Shapes, members: tuple[int, ...] = ()) -> Sight:
    """Allocate new arrays."""
    channel = np.zeros((*members, shapes.links * ("channel" in shapes.observed)))
    return Sight(
        channel, np.zeros((*members, shapes.queues * ("ages" in shapes.observed)), np.int64)
    )


@kernel
def look_ahead(simulation: Simulation, channel: Floats, ages: Ints) -> None:
    """Fill the arrays of a `Sight` for the coming slot. That changes none of its results."""
    tally, kind, links = simulation.tally[0], simulation.settings[0].channel, simulation.links
    if len(channel) and (kind != OWN or tally.slot < tally.block_end):
        key, table, blocks = (
            move_channel_on(simulation),
            simulation.outcome_table,
            simulation.blocks,
        )
        for link, own in enumerate(links):
            outcome, _ = draw_outcome(links, kind, table, blocks, tally.row, link, key)
            channel[link] = own.coming = outcome
    if len(ages):
        write_ages(simulation.ledger, links, tally.slot, simulation.settings[0].shares_queues, ages)


@kernel
def known_rate(simulation: Simulation, link: int, rate: float) -> float:
    """Return the link's observed ``X``, from the last `look_ahead`. Without that, the ``rate``."""
    return simulation.links[link].coming if simulation.settings[0].sees_channel else rate


def as_features(seen: Mapping[str, Any], observed: Sequence[str]) -> list[Singles]:
    """Return what a neural network gets of the ``observed`` keys: ``X``, and ``ln(1 + age)``."""
    own = (np.log1p(seen[name]) if name == "ages" else seen[name] for name in observed)
    return [np.asarray(each, dtype=np.float32) for each in own]
