"""Many episodes of one scenario, a slot of each in one compiled call.

A batch is a `Simulation`, or a `Knowledge`, whose arrays have a row for each member. The loops
here only cut out a member's rows, and hand them to the kernels that play a single episode.
"""

from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from ..support.jit import kernel
from .knowledge import Knowledge
from .priorities import Decoder, play_priorities
from .transition import Simulation, SlotReport, play_slot

State = TypeVar("State", Simulation, Knowledge)

# The members take turns with these.
_SHARED = ("arrival_thresholds", "outcome_table", "changes", "medium", "senders")


class Reports(NamedTuple):
    """Each member's `SlotReport`: the service, and a row of ``counts`` for each of the rest."""

    service: Floats
    counts: Ints


def make_batch(state: State, members: int) -> State:
    """Make a batch in which every member has this state."""
    rows: dict[str, Any] = {
        name: np.stack([getattr(state, name)] * members) for name in _own_fields(state)
    }
    return state._replace(**rows)


def set_member(batch: State, index: int, state: State) -> None:
    """Give one member a new state."""
    for name in _own_fields(state):
        getattr(batch, name)[index] = getattr(state, name)


def member_views(batch: Simulation, index: int) -> Simulation:
    """Return views of one member's rows."""
    return batch._replace(**{name: getattr(batch, name)[index] for name in _own_fields(batch)})


def _own_fields(state: State) -> list[str]:
    return [name for name in state._fields if name not in _SHARED]


@kernel
def _member(batch: Simulation, index: int) -> Simulation:
    """Do what `member_views` does, for another kernel. Python must not be handed the result."""
    return Simulation(
        queues=batch.queues[index],
        schedule=batch.schedule[index],
        outcomes=batch.outcomes[index],
        arrival_thresholds=batch.arrival_thresholds,
        outcome_table=batch.outcome_table,
        changes=batch.changes,
        links=batch.links[index],
        tally=batch.tally[index],
        medium=batch.medium,
        senders=batch.senders,
    )


@kernel
def play_schedules(batch: Simulation, actions: Bools, resting: Bools, reports: Reports) -> None:
    """Call `play_slot` for each member that is not ``resting``."""
    for index in range(len(resting)):
        if not resting[index]:
            _report(reports, index, play_slot(_member(batch, index), actions[index]))


@kernel
def play_all_priorities(
    batch: Simulation,
    known: Knowledge,
    decoder: Decoder,
    priorities: Floats,
    resting: Bools,
    reports: Reports,
) -> None:
    """Call `play_priorities` for each member that is not ``resting``."""
    for index in range(len(resting)):
        if not resting[index]:
            knowledge = Knowledge(known.plays[index], known.successes[index], known.table[index])
            report = play_priorities(_member(batch, index), knowledge, decoder, priorities[index])
            _report(reports, index, report)


@kernel
def _report(reports: Reports, index: int, report: SlotReport) -> None:
    reports.service[index] = report[0]
    for row, count in enumerate(report[1:]):
        reports.counts[row, index] = count
