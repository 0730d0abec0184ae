"""Many slots of an agent's kernel against the simulation, in one compiled call."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from ..support.arrays import Bools, Floats, Ints
from ..support.jit import specialized
from .dynamics import Dynamics


class Observation(NamedTuple):
    """The environment's observation, as an agent's kernel gets it. The arrays are read-only."""

    queues: Ints
    schedule: Bools
    outcomes: Floats
    frame_slot: int


Decide: TypeAlias = Callable[[Any, Observation, Any], None]
"""An agent's kernel: given its state and the observation, it marks links in an empty action."""


@functools.cache
def loop_for(decide: Decide, dynamics: Dynamics) -> Callable[..., None]:
    """Return the loop that plays ``slots`` slots with ``decide``.

    ``seen`` holds read-only views of the simulation's arrays, and ``action`` is working memory.
    ``notes`` are those of a probe, or None.
    """
    play_slot, watch = dynamics.play_slot, dynamics.watch

    def play_slots(
        simulation: Any, state: Any, seen: Observation, action: Any, notes: Any, slots: int
    ) -> None:
        for _ in range(slots):
            frame_slot = simulation.tally[0].frame_slot
            action[:] = 0
            decide(
                state, Observation(seen.queues, seen.schedule, seen.outcomes, frame_slot), action
            )
            play_slot(simulation, action)
            if notes is not None:
                watch(notes, simulation)

    return specialized(play_slots, decide)
