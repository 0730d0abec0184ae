"""Many episodes of one scenario, a slot of each in one compiled call.

A batch is a state whose arrays have a row for each member. Only the kernel that cuts a member out
says which arrays those are. The loops here hand that to the kernels of a single episode.
"""

import copy
import functools
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from ..support.jit import kernel, specialized
from .dynamics import Dynamics
from .knowledge import Knowledge
from .slot import SlotReport

Member: TypeAlias = Callable[[Any, int], Any]
Span: TypeAlias = tuple[int, int]


class Reports(NamedTuple):
    """Each member's `SlotReport`: the service, and a row of ``counts`` for each of the rest."""

    service: Floats
    counts: Ints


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


@functools.cache
def batch_loop_for(dynamics: Dynamics) -> Callable[..., None]:
    """Return the loop that plays a slot of each member in ``span`` that is not ``resting``."""
    member, play_slot = dynamics.member, dynamics.play_slot

    def play_batch(span: Span, batch: Any, actions: Any, resting: Bools, reports: Reports) -> None:
        for index in range(span[0], span[1]):
            if not resting[index]:
                _report(reports, index, play_slot(member(batch, index), actions[index]))

    return specialized(play_batch, play_slot)


@functools.cache
def priority_loop_for(member: Member, play: Callable[..., SlotReport]) -> Callable[..., None]:
    """Return the same for `play_priorities`, or for a kernel that is called as that one is."""

    def play_all(
        span: Span,
        batch: Any,
        known: Knowledge,
        memory: Any,
        priorities: Floats,
        resting: Bools,
        reports: Reports,
    ) -> None:
        for index in range(span[0], span[1]):
            if not resting[index]:
                simulation, knowledge = member(batch, index), knowledge_of(known, index)
                _report(reports, index, play(simulation, knowledge, memory, priorities[index]))

    return specialized(play_all, play)


@kernel
def _report(reports: Reports, index: int, report: SlotReport) -> None:
    reports.service[index] = report[0]
    for row, count in enumerate(report[1:]):
        reports.counts[row, index] = count
