"""Many slots of an agent's kernel against the simulation, in one compiled call."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from ..support.arrays import Bools, Floats, Ints
from ..support.jit import specialized
from .actions import first_illegal
from .slot import Simulation, play_slot


class Observation(NamedTuple):
    """The environment's observation, as an agent's kernel gets it. The arrays are read-only."""

    queues: Ints
    schedule: Bools
    outcomes: Floats
    frame_slot: int


Decide: TypeAlias = Callable[[Any, Observation, Any], None]
"""An agent's kernel: given its state and the observation, it marks links in an empty action."""


@functools.cache
def loop_for(decide: Decide, watch: Callable[[Any, Simulation], None]) -> Callable[..., int]:
    """Return the loop that plays ``slots`` slots with ``decide``, and says how many it played.

    It stops before an illegal action, which it leaves in ``action``. ``seen`` holds read-only views
    of the simulation's arrays. Unless ``notes`` are None, ``watch`` gets them after each slot.
    """

    def play_slots(
        simulation: Simulation, state: Any, seen: Observation, action: Any, notes: Any, slots: int
    ) -> int:
        for played in range(slots):
            frame_slot = simulation.tally[0].frame_slot
            action[:] = 0
            observation = Observation(seen.queues, seen.schedule, seen.outcomes, frame_slot)
            decide(state, observation, action)
            if first_illegal(simulation.moves, action) < len(action):
                return played
            play_slot(simulation, action)
            if notes is not None:
                watch(notes, simulation)
        return slots

    return specialized(play_slots, decide)
