"""Many episodes of one scenario, a slot of each in one compiled call.

A batch is a state whose own arrays have a row for each member. The loops here cut each member out,
and hand it to the kernels of a single episode.
"""

import copy
import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from ..support.arrays import Bools, Floats
from ..support.jit import kernel, specialized
from .knowledge import Knowledge
from .sight import Sight, look_ahead
from .slot import play_slot
from .state import Simulation, member_of, own_arrays

Span: TypeAlias = tuple[int, int]


def make_batch(state: Any, members: int) -> Any:
    """Make a batch in which every member has this `Simulation`, or this `Knowledge`.

    Two fields that are the same array stay so.
    """
    stacks = {id(own): np.stack([own] * members) for own in _own(state).values()}
    return state._replace(**{name: stacks[id(own)] for name, own in _own(state).items()})


def set_member(batch: Any, index: int, state: Any) -> None:
    """Give one member a new state."""
    for name, own in _own(state).items():
        getattr(batch, name)[index] = own


def for_another_thread(batch: Simulation) -> Simulation:
    """Return the same members, with a copy of the working memory that they take turns with."""
    kept = (*own_arrays(batch).values(), batch.blocks, batch.ledger)
    return copy.deepcopy(batch, {id(each): each for each in kept if each is not None})


def _own(state: Any) -> dict[str, Any]:
    return own_arrays(state) if isinstance(state, Simulation) else state._asdict()


@kernel
def knowledge_of(batch: Knowledge, index: int) -> Knowledge:
    """Cut one member out of a batch."""
    return Knowledge(batch.plays[index], batch.successes[index], batch.table[index])


@kernel
def play_batch(
    span: Span, batch: Simulation, actions: Any, resting: Bools, service: Floats
) -> None:
    """Play a slot of each member in ``span`` that is not ``resting``, and write its reward."""
    for index in range(span[0], span[1]):
        if not resting[index]:
            service[index] = play_slot(member_of(batch, index), actions[index])


@kernel
def look_ahead_batch(span: Span, batch: Simulation, sight: Sight) -> None:
    """Call `look_ahead` for each member in ``span``."""
    for index in range(span[0], span[1]):
        look_ahead(member_of(batch, index), sight.channel[index], sight.ages[index])


@functools.cache
def priority_loop_for(play: Callable[..., float]) -> Callable[..., None]:
    """Return the same for `play_priorities`, or for a kernel that is called as that one is."""

    def play_all(
        span: Span,
        batch: Simulation,
        known: Knowledge,
        memory: Any,
        priorities: Floats,
        resting: Bools,
        service: Floats,
    ) -> None:
        for index in range(span[0], span[1]):
            if not resting[index]:
                simulation, knowledge = member_of(batch, index), knowledge_of(known, index)
                service[index] = play(simulation, knowledge, memory, priorities[index])

    return specialized(play_all, play)
