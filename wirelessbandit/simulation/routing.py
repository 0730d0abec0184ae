"""The slot transition of routed flows. The radio and the arrivals are those of `transition`."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..network.flows import Flows
from ..network.interference import Medium
from ..scheduling.routes import queues_of_move
from ..support.arrays import NONE, Bools, Floats, Indices, Ints, Records, record_type
from ..support.jit import kernel
from .arrivals import SOURCE, admit
from .slot import BLOCK, Simulation, SlotReport, end_slot, make_links, transmit
from .streams import subkey, threshold

if TYPE_CHECKING:
    from .scenario import Scenario

HOP = record_type(source=np.uint32, target=np.uint32)
"""A packet has gone from one queue to another. A target of NONE means that it was delivered."""


class RoutedSimulation(NamedTuple):
    """The whole state of an episode with flows. The fields up to ``senders`` are as for links."""

    queues: Ints  # by node and destination
    schedule: Bools
    outcomes: Floats
    arrival_thresholds: Ints  # by flow
    outcome_table: Floats
    changes: Records
    links: Records
    tally: Records
    medium: Medium
    senders: Indices
    ends: Indices
    is_sink: Bools  # by queue: whether it is a destination's own
    first_queues: Indices
    sources: Records
    heads: Ints  # by link: the length of the queue that its move takes from
    hops: Records  # those of the last slot, and then one whose source is NONE
    fresh: Ints  # by flow: the packets that arrived in the last slot


def flows_of(scenario: "Scenario") -> Flows:
    """Return the flows of a scenario that has some."""
    if scenario.instance.flows is None:
        raise TypeError("this scenario has no flows")
    return scenario.instance.flows


def make_routed(scenario: "Scenario", arrival_key: int, channel_key: int) -> RoutedSimulation:
    """Set up an episode's first slot."""
    network, flows = scenario.instance.network, flows_of(scenario)
    sources, hops = np.zeros(len(flows), SOURCE), np.zeros(network.num_links + 1, HOP)
    sources["arrival_rate"], hops["source"] = scenario.arrivals, NONE
    shared: dict[str, Any] = make_links(scenario, arrival_key, channel_key)
    return RoutedSimulation(
        queues=flows.at_queues(scenario.initial_queues, network).astype(np.int64),
        arrival_thresholds=threshold(scenario.arrivals),
        ends=network.ends.astype(np.uint32),
        is_sink=(np.arange(network.num_nodes)[:, None] == flows.destinations),
        first_queues=flows.first_queues.astype(np.uint32),
        sources=sources,
        heads=np.zeros(network.num_links, dtype=np.int64),
        hops=hops,
        fresh=np.zeros(len(flows), dtype=np.int64),
        **shared,
    )


@kernel
def routed_member(batch: RoutedSimulation, index: int) -> RoutedSimulation:
    """Cut one member out of a batch. Fields without a row for each member are shared."""
    return RoutedSimulation(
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
        ends=batch.ends,
        is_sink=batch.is_sink,
        first_queues=batch.first_queues,
        sources=batch.sources[index],
        heads=batch.heads,
        hops=batch.hops,
        fresh=batch.fresh,
    )


@kernel
def play_moves(state: RoutedSimulation, action: Ints) -> SlotReport:
    """Play each link's move, then admit the slot's arrivals."""
    width, tally = state.is_sink.shape[1], state.tally[0]
    for link, move in enumerate(action):
        sender, _ = queues_of_move(state.ends, width, link, max(move, 1))
        state.heads[link] = state.queues[np.uint64(sender)]
    _, _, collisions = transmit(_as_links(state), action)
    departures = _move_packets(state, action)

    state.fresh[:] = 0
    key = subkey(tally.arrival_key, tally.slot)
    arrivals = admit(state.fresh, state.arrival_thresholds, state.sources, tally, key)
    for flow, queue in enumerate(state.first_queues):
        state.queues[queue] += state.fresh[flow]
    return end_slot(tally, 0.0, arrivals, departures, collisions)


@kernel
def _as_links(state: RoutedSimulation) -> Simulation:
    """Show the radio one queue for each link: the one that its move takes from."""
    return Simulation(
        state.heads,
        state.schedule,
        state.outcomes,
        state.arrival_thresholds,
        state.outcome_table,
        state.changes,
        state.links,
        state.tally,
        state.medium,
        state.senders,
    )


@kernel
def _move_packets(state: RoutedSimulation, action: Ints) -> int:
    """Move a packet over each link that succeeded, and count those that reach their destination.

    All leave their queues before any joins one, so no packet makes two hops in a slot.
    """
    width, count, departures = state.is_sink.shape[1], 0, 0
    tally = state.tally[0]
    for link in state.senders[: tally.senders]:
        if not state.links[link].sent >> (tally.slot % BLOCK):
            continue
        source, target = queues_of_move(state.ends, width, link, action[link])
        if state.queues[source] > 0:  # Under a conflict graph, two links may share its last packet.
            state.queues[source] -= 1
            is_home = state.is_sink[target // width, target % width]
            state.hops[count].source, state.hops[count].target = source, NONE if is_home else target
            count, departures = count + 1, departures + is_home
    state.hops[count].source = NONE
    for hop in state.hops[:count]:
        if hop.target != NONE:
            state.queues[hop.target] += 1
    return departures
