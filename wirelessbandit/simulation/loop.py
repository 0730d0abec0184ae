"""Many slots of an agent's kernel against the simulation, in one compiled call."""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

from numpy.typing import NDArray

from ..support.arrays import Ints, read_only
from ..support.jit import kernel, specialized, without_dispatch
from .actions import first_illegal
from .scenario import Shapes
from .sight import Observation, Sight, WideObservation, look_ahead, make_sight
from .slot import play_slot
from .state import Simulation

Decide: TypeAlias = Callable[[Any, Observation, Any], None]
"""An agent's kernel: given its state and the observation, it marks links in an empty action."""
Watch: TypeAlias = Callable[[Any, Simulation], None]


class Pause(Exception):
    """A kernel needs Python for this slot. After its agent's ``_resume``, it is called again."""


@kernel
def _observe(simulation: Simulation, seen: Observation, sight: None) -> Observation:
    return Observation(seen.queues, seen.schedule, seen.outcomes, simulation.tally[0].frame_slot)


@kernel
def _observe_widely(simulation: Simulation, seen: WideObservation, sight: Sight) -> WideObservation:
    look_ahead(simulation, sight.channel, sight.ages)
    slot = simulation.tally[0].frame_slot
    return WideObservation(seen.queues, seen.schedule, seen.outcomes, slot, seen.channel, seen.ages)


@functools.cache
def loop_for(decide: Decide, watch: Watch, is_wide: bool = False) -> Callable[..., int]:
    """Return the loop that plays ``slots`` slots with ``decide``, and says how many it played.

    It stops before an illegal action, which it leaves in ``action``. ``seen`` holds read-only views
    of the arrays of the simulation, and of the ``sight`` if the observation ``is_wide``. Unless
    ``notes`` are None, ``watch`` gets them after each slot.
    """
    observe: Any = _observe_widely if is_wide else _observe

    def play_slots(
        simulation: Simulation,
        state: Any,
        seen: Any,
        sight: Any,
        action: Any,
        notes: Any,
        slots: int,
    ) -> int:
        for played in range(slots):
            action[:] = 0
            decide(state, observe(simulation, seen, sight), action)
            if first_illegal(simulation.moves, action) < len(action):
                return played
            play_slot(simulation, action)
            if notes is not None:
                watch(notes, simulation)
        return slots

    return specialized(play_slots, decide)


def bind_loop(
    decide: Decide,
    state: Any,
    simulation: Simulation,
    queues: Ints | None,
    notes: Any,
    watch: Watch,
    shapes: Shapes,
    action: NDArray[Any],
) -> Callable[[int], int]:
    """Return the loop as a function of the slots alone. It is then quick to call.

    If ``queues`` is given, ``decide`` sees it in place of the real queue lengths.
    """
    sight = make_sight(shapes) if shapes.observed else None
    shown = simulation.shown if queues is None else queues
    usual = map(read_only, (shown, simulation.schedule, simulation.outcomes))
    seen = (WideObservation if sight else Observation)._make(
        (*usual, 0, *map(read_only, sight or ()))
    )
    loop = loop_for(decide, watch, sight is not None)
    arguments = simulation, state, seen, sight, action, notes
    loop(*arguments, 0)  # A kernel's mistakes are reported as in any other call.
    return functools.partial(without_dispatch(loop, *arguments, 0), *arguments)
