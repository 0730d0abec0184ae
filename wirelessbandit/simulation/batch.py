"""Many episodes of one scenario, a slot of each in one compiled call.

A batch is a state whose arrays have a row for each member. Only the kernel that cuts a member out
says which arrays those are. The loops here hand that to the kernels of a single episode.
"""

import copy
import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from ..support.arrays import Bools, Floats
from ..support.jit import kernel, specialized
from .knowledge import Knowledge
from .slot import Simulation, member_of, play_slot

Member: TypeAlias = Callable[[Any, int], Any]
Span: TypeAlias = tuple[int, int]


def make_batch(member: Member, state: Any, members: int) -> Any:
    """Make a batch in which every member has this state."""
    own = _own_fields(member, state.__class__)
    return state._replace(**{name: np.stack([getattr(state, name)] * members) for name in own})


def set_member(member: Member, batch: Any, index: int, state: Any) -> None:
    """Give one member a new state."""
    for name in _own_fields(member, state.__class__):
        getattr(batch, name)[index] = getattr(state, name)


def for_another_thread(member: Member, batch: Any) -> Any:
    """Return the same members, with a copy of the working memory that they take turns with."""
    shared = set(batch._fields).difference(_own_fields(member, batch.__class__))
    return batch._replace(**{name: copy.deepcopy(getattr(batch, name)) for name in shared})


def member_views(member: Member, batch: Any, index: int) -> Any:
    """Cut a member out in Python, which a kernel must not hand arrays to."""
    return inspect.unwrap(member)(batch, index)


@functools.cache
def _own_fields(member: Member, kind: Any) -> list[str]:
    """Find the fields of which ``member`` takes a row, by handing it lists that hold None."""
    cut = member_views(member, kind(*[[None]] * len(kind._fields)), 0)
    return [name for name in kind._fields if getattr(cut, name) is None]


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
