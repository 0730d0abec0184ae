"""The one slot that every route plays (eq. 1 of the paper)."""

from ..network.interference import (
    claim,
    crowding,
    may_collide,
    release_all,
)
from ..support.arrays import Bools, Indices, Ints
from ..support.jit import kernel
from ..support.positive import list_positive
from .actions import DELIVERED, Moves, first_queue, queues_of
from .arrivals import draw_arrivals
from .blocks import Blocks
from .channels import BERNOULLI, BY_ATTEMPT, MARKOV, draw_outcome, fade
from .ledger import (
    expire,
    keep_up,
    land,
    note_arrival,
    note_lost,
    note_sent,
)
from .state import FRAME, SLOT, Limits, Simulation
from .streams import Key, subkey
from .true_rates import apply_changes


@kernel
def play_slot(simulation: Simulation, action: Bools | Ints) -> float:
    """Play a legal action, and return the paper's reward. `Simulation.counts` has the rest."""
    key = _begin_slot(simulation)
    # 1. The agent has chosen its links. Those in conflict collide.
    _choose(simulation, action)
    # 2. Each other chosen link has an outcome X, and sends min(X, queue) packets.
    service = _transmit(simulation, key)
    keep_up(simulation.ledger, simulation.links, simulation.tally[0].slot)
    # 3. Packets whose deadline has come are dropped.
    _expire(simulation, simulation.limits)
    # 4. Relayed packets join their queues, and new ones arrive, as far as the buffers have room.
    _receive(simulation, simulation.moves)
    _admit(simulation)
    # 5. The backlog is measured.
    _end_slot(simulation)
    _trace(simulation, simulation.blocks, simulation.limits, action)
    return service


@kernel
def _begin_slot(simulation: Simulation) -> Key:
    if simulation.tally[0].frame_slot == 0:
        _begin_frame(simulation)
    return move_channel_on(simulation)


@kernel
def move_channel_on(simulation: Simulation) -> Key:
    """Bring the channel to the coming slot, if it is not yet. Return the key of its outcomes."""
    tally, settings, links = simulation.tally[0], simulation.settings[0], simulation.links
    key = subkey(tally.channel_key, tally.slot * (settings.channel != BY_ATTEMPT))
    tally.changes = apply_changes(simulation.changes, tally.changes, tally.slot, links["rate"])
    if settings.channel == MARKOV:
        fade(links, settings.memory if tally.slot else 0.0, key)
    return key


@kernel
def _begin_frame(simulation: Simulation) -> None:
    longest = longest_queue(simulation.queues)
    for link, own in enumerate(simulation.links):
        queue, _ = queues_of(simulation.moves, own, link, 1)
        own.share = queue_share(simulation.queues[queue], longest)
        own.plays = own.hidden = 0
        own.successes = 0.0
    frame = simulation.counts[FRAME]
    frame.arrivals = frame.departures = frame.collisions = frame.drops = frame.expired = 0
    simulation.tally[0].backlog_sum = 0.0


@kernel
def _choose(simulation: Simulation, action: Bools | Ints) -> None:
    senders = simulation.tally[0].senders = list_positive(action, simulation.senders)
    simulation.counts[SLOT].collisions = 0
    if may_collide(simulation.masks, action):
        senders = simulation.tally[0].senders = _collide(simulation, simulation.senders[:senders])
    if simulation.moves is None and not simulation.settings[0].hides_empty:
        return  # Each link keeps its queue, and nobody asks whether that is empty.
    for link in simulation.senders[:senders]:
        own = simulation.links[link]
        own.queue, own.target = queues_of(simulation.moves, own, link, action[link])
        own.had_packets = simulation.queues[own.queue] > 0


@kernel
def _collide(simulation: Simulation, senders: Indices) -> int:
    """Move the links that are in conflict with no other to the front, and count them."""
    release_all(simulation.medium)
    for link in senders:
        claim(simulation.medium, link)
    alone = 0
    for link in senders:
        senders[alone] = link
        alone += crowding(simulation.medium, link) <= 1
    simulation.counts[SLOT].collisions = len(senders) - alone
    return alone


@kernel
def _transmit(simulation: Simulation, key: Key) -> float:
    settings = simulation.settings[0]
    simulation.schedule[:] = False
    simulation.outcomes[:] = 0.0
    if settings.channel == BERNOULLI and not (settings.hides_empty | settings.shares_queues):
        # With constants, the compiler drops the other models from this copy of the loop.
        return _send(simulation, key, BERNOULLI, False, simulation.moves is None)
    return _send(simulation, key, settings.channel, settings.hides_empty, False)


@kernel
def _send(simulation: Simulation, key: Key, channel: int, hides_empty: bool, is_own: bool) -> float:
    """Draw the outcome of each sender, even if its queue is empty, and send."""
    service, departures, slot = 0.0, 0, simulation.tally[0].slot
    table, blocks, row = simulation.outcome_table, simulation.blocks, simulation.tally[0].row
    for link in simulation.senders[: simulation.tally[0].senders]:
        own = simulation.links[link]
        outcome, room = draw_outcome(simulation.links, channel, table, blocks, row, link, key)
        own.plays += 1
        if hides_empty and not own.had_packets:
            own.hidden += 1
            continue
        simulation.schedule[link], simulation.outcomes[link] = True, outcome
        own.successes += outcome
        service += own.share * outcome
        queue = link if is_own else own.queue  # The same, but known sooner.
        # Under a conflict graph, another link may just have taken from the same queue.
        packets = own.sent = min(room, simulation.queues[queue])
        simulation.queues[queue] -= packets
        own.carried += packets
        departures += packets * (own.target == DELIVERED)
        note_sent(simulation.ledger, slot, link, packets)
    simulation.counts[SLOT].departures = departures
    return service


@kernel
def _expire(simulation: Simulation, limits: Limits | None) -> None:
    if limits is None:
        return
    now, slot = simulation.counts[SLOT], simulation.tally[0].slot
    now.expired = 0
    for queue in range(len(limits.drops)):
        packets = limits.drops[queue] = expire(simulation.ledger, queue, slot)
        simulation.queues[queue] -= packets
        now.expired += packets
    now.drops = now.expired


@kernel
def _room(simulation: Simulation, limits: Limits | None, queue: int, packets: int) -> int:
    """Say how many of these packets a queue has room for."""
    if limits is None:
        return packets
    return min(packets, limits.buffers[queue] - simulation.queues[queue])


@kernel
def _note_drops(
    simulation: Simulation, limits: Limits | None, queue: int, packets: int, late: int
) -> None:
    if limits is not None and packets:
        limits.drops[queue] += packets
        simulation.counts[SLOT].drops += packets
        simulation.counts[SLOT].expired += late


@kernel
def _receive(simulation: Simulation, moves: Moves | None) -> None:
    """All packets have left their queues before any joins one, so none makes two hops in a slot."""
    if moves is None:
        return
    for link in simulation.senders[: simulation.tally[0].senders]:
        own = simulation.links[link]
        if simulation.schedule[link] & (own.sent > 0) & (own.target != DELIVERED):
            room = _room(simulation, simulation.limits, own.target, own.sent)
            late = land(simulation.ledger, own.target, own.sent, room, simulation.tally[0].slot)
            packets = min(own.sent - late, room)
            simulation.queues[own.target] += packets
            _note_drops(simulation, simulation.limits, own.target, own.sent - packets, late)


@kernel
def _admit(simulation: Simulation) -> None:
    tally, settings, fresh = simulation.tally[0], simulation.settings[0], simulation.fresh
    thresholds = simulation.arrival_thresholds
    draw_arrivals(fresh, simulation.sources, thresholds, settings, tally, simulation.blocks)
    total, slot = 0, tally.slot
    for source in range(len(fresh)):
        queue, offered = first_queue(simulation.moves, source), fresh[source]
        packets = _room(simulation, simulation.limits, queue, offered)
        simulation.queues[queue] += packets
        note_arrival(simulation.ledger, slot, source, packets)
        note_lost(simulation.ledger, source, offered - packets, 0)
        _note_drops(simulation, simulation.limits, queue, offered - packets, 0)
        total += offered
    simulation.counts[SLOT].arrivals = total


@kernel
def _end_slot(simulation: Simulation) -> None:
    tally, now, frame = simulation.tally[0], simulation.counts[SLOT], simulation.counts[FRAME]
    now.backlog = frame.backlog = now.backlog + now.arrivals - now.departures - now.drops
    tally.backlog_sum += now.backlog
    frame.arrivals += now.arrivals
    frame.departures += now.departures
    frame.collisions += now.collisions
    frame.drops += now.drops
    frame.expired += now.expired
    if simulation.settings[0].shares_queues:
        for link, own in enumerate(simulation.links):
            simulation.shown[link] = simulation.queues[own.queue]
    tally.slot += 1
    is_over = tally.frame_slot + 1 == simulation.settings[0].frame_length
    tally.frame_slot = 0 if is_over else tally.frame_slot + 1


@kernel
def _trace(
    simulation: Simulation, blocks: Blocks | None, limits: Limits | None, action: Bools | Ints
) -> None:
    """Write the slot into its row, if anybody reads that, and move on to the next row."""
    if blocks is None:
        return
    row = simulation.tally[0].row
    simulation.tally[0].row += 1
    if not len(blocks.queues):
        return
    for queue, packets in enumerate(simulation.queues):
        blocks.queues[row, queue] = packets
        if limits is not None:
            blocks.drops[row, queue] = limits.drops[queue]
    for source, packets in enumerate(simulation.fresh):
        blocks.arrivals[row, source] = packets
    for link, own in enumerate(simulation.links):
        has_sent = blocks.schedule[row, link] = simulation.schedule[link]
        blocks.outcomes[row, link] = simulation.outcomes[link]
        blocks.actions[row, link] = action[link]
        blocks.departures[row, link] = own.sent * (has_sent & (own.target == DELIVERED))


@kernel
def longest_queue(queues: Ints) -> int:
    """Return ``q*``."""
    longest = 0
    for queue in queues:
        longest = max(longest, queue)
    return longest


@kernel
def queue_share(queue: int, longest: int) -> float:
    """Return ``q / q*``, which the paper takes as 1 when ``q*`` is 0."""
    return queue / longest if longest > 0 else 1.0
