"""The slot transition (eq. 1 of the paper). `env.step` and the compiled loop both call it."""

from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.lib.recfunctions import require_fields

from ..network.interference import Medium, claim, crowding, make_medium, release_all
from ..support.arrays import Bools, Floats, Indices, Ints, Record, Records, record_type
from ..support.jit import kernel
from . import arrivals as processes
from . import channels
from .arrivals import admit
from .channels import BERNOULLI, BY_ATTEMPT, MARKOV, draw_outcome, fade, outcome_table
from .streams import Key, subkey, threshold
from .true_rates import apply_changes, list_changes

if TYPE_CHECKING:
    from .scenario import Scenario

BLOCK = 32
"""The slots, from each multiple of this on, that share a word with one bit for each."""

LINK = record_type(
    rate=np.float64,
    share=np.float64,  # q / q* at the frame's start
    plays=np.int64,  # transmissions in this frame that did not collide
    hidden=np.int64,  # those among them that revealed nothing
    successes=np.float64,  # the sum of the others' outcomes
    level=np.float64,  # the state of a Markov channel
    arrival_rate=np.float64,
    is_on=np.bool_,  # the state of an on-off source
    sent=np.uint32,  # the slots of the current block in which a packet left
)
TALLY = record_type(
    arrival_key=np.uint64,
    channel_key=np.uint64,
    channel=np.int64,
    memory=np.float64,
    process=np.int64,
    burst=np.float64,
    hides_empty=np.bool_,  # whether a link without packets reveals nothing
    frame_length=np.int64,
    slot=np.int64,  # slots played in the episode
    frame_slot=np.int64,  # slots played in the frame, back to 0 when it is over
    changes=np.int64,  # how many of `Simulation.changes` have been made
    backlog=np.int64,
    senders=np.int64,  # links that tried to transmit in the last slot
    # Sums over the frame's slots. They stand until the next frame's first slot is played.
    arrivals=np.int64,
    departures=np.int64,
    collisions=np.int64,
    backlog_sum=np.float64,
)

SlotReport: TypeAlias = tuple[float, int, int, int, int]
"""The paper's reward, the backlog afterwards, and the arrivals, departures and collisions."""


class Simulation(NamedTuple):
    """The whole state of an episode. Its size does not depend on the episode's length."""

    queues: Ints
    schedule: Bools  # the links that transmitted in the last slot, and did not collide
    outcomes: Floats  # their instant rates (X), and 0 elsewhere
    arrival_thresholds: Ints
    outcome_table: Floats
    changes: Records
    links: Records
    tally: Records  # one record
    medium: Medium
    senders: Indices  # begins with the links that tried to transmit


def upgraded(state: Any) -> Any:
    """Give a pickled state, or batch, what it has gained since. A record's new fields are 0."""
    if not isinstance(state, Simulation):
        return state
    if (state.links.dtype, state.tally.dtype) == (LINK, TALLY):
        return state
    links, tally = require_fields(state.links, LINK), require_fields(state.tally, TALLY)
    return state._replace(links=links, tally=tally)


def make_simulation(scenario: "Scenario", arrival_key: int, channel_key: int) -> Simulation:
    """Set up an episode's first slot."""
    shared = make_links(scenario, arrival_key, channel_key)
    shared["links"]["arrival_rate"] = scenario.arrivals
    thresholds = threshold(scenario.arrivals)
    return Simulation(scenario.initial_queues.copy(), arrival_thresholds=thresholds, **shared)


def make_links(scenario: "Scenario", arrival_key: int, channel_key: int) -> dict[str, Any]:
    """Make the fields of a state that do not depend on where packets wait."""
    instance, process = scenario.instance, scenario.options["arrival_process"]
    network, channel = instance.network, instance.channel
    links = np.zeros(network.num_links, LINK)
    links["rate"] = instance.rates
    tally = np.zeros(1, TALLY)
    tally["arrival_key"], tally["channel_key"] = arrival_key, channel_key
    tally["frame_length"], tally["backlog"] = scenario.frame_length, scenario.initial_queues.sum()
    tally["channel"], tally["process"] = channels.KINDS[channel.name], processes.KINDS[process.name]
    tally["memory"] = channel.parameters.get("memory", 0)
    tally["burst"] = process.parameters.get("burst", 0)
    tally["hides_empty"] = scenario.options["feedback"] == "nonempty"
    return {
        "schedule": np.zeros(len(links), dtype=np.bool_),
        "outcomes": np.zeros(len(links)),
        "outcome_table": outcome_table(channel),
        "changes": list_changes(instance.rates, instance.rate_changes),
        "links": links,
        "tally": tally,
        "medium": make_medium(network),
        "senders": np.zeros(len(links), dtype=np.uint32),
    }


@kernel
def member_of(batch: Simulation, index: int) -> Simulation:
    """Cut one member out of a batch. Fields without a row for each member are shared."""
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


@kernel
def play_slot(simulation: Simulation, action: Bools) -> SlotReport:
    """Serve the links that ``action`` marks, then admit the slot's arrivals."""
    service, departures, collisions = transmit(simulation, action)
    tally = simulation.tally[0]
    key = subkey(tally.arrival_key, tally.slot)
    arrivals = admit(simulation.queues, simulation.arrival_thresholds, simulation.links, tally, key)
    return end_slot(tally, service, arrivals, departures, collisions)


@kernel
def end_slot(
    tally: Record, service: float, arrivals: int, departures: int, collisions: int
) -> SlotReport:
    """Count a slot that has been played."""
    tally.backlog += arrivals - departures
    tally.backlog_sum += tally.backlog
    tally.arrivals += arrivals
    tally.departures += departures
    tally.collisions += collisions
    tally.slot += 1
    tally.frame_slot = 0 if tally.frame_slot + 1 == tally.frame_length else tally.frame_slot + 1
    return service, tally.backlog, arrivals, departures, collisions


@kernel
def _start_frame(simulation: Simulation) -> None:
    longest = longest_queue(simulation.queues)
    for link in range(len(simulation.links)):
        simulation.links[link].share = queue_share(simulation.queues[link], longest)
        simulation.links[link].plays = simulation.links[link].hidden = 0
        simulation.links[link].successes = 0.0
    tally = simulation.tally[0]
    tally.arrivals = tally.departures = tally.collisions = 0
    tally.backlog_sum = 0.0


@kernel
def transmit(simulation: Simulation, action: Bools | Ints) -> tuple[float, int, int]:
    """Begin a slot, and let each link whose action is not 0 try its channel.

    Return the paper's reward, the packets that were sent, and the collisions.
    """
    tally, links = simulation.tally[0], simulation.links
    if tally.frame_slot == 0:
        _start_frame(simulation)
    if tally.slot % BLOCK == 0:
        for link in range(len(links)):
            links[link].sent = 0
    key = subkey(tally.channel_key, tally.slot * (tally.channel != BY_ATTEMPT))
    tally.changes = apply_changes(simulation.changes, tally.changes, tally.slot, links["rate"])
    if tally.channel == MARKOV:
        fade(links, tally, key)
    senders = tally.senders = _claim_medium(simulation, action)
    simulation.schedule[:] = False
    simulation.outcomes[:] = 0.0
    if (tally.channel == BERNOULLI) & ~tally.hides_empty:
        # With constants, the compiler drops the other models from this copy of the loop.
        return _serve_all(simulation, senders, key, BERNOULLI, False)
    return _serve_all(simulation, senders, key, tally.channel, tally.hides_empty)


@kernel
def _serve_all(
    simulation: Simulation, senders: int, key: Key, channel: int, hides_empty: bool
) -> tuple[float, int, int]:
    service, departures, collisions = 0.0, 0, 0
    for position in range(senders):
        link = simulation.senders[position]
        if crowding(simulation.medium, link) > 1:
            collisions += 1
        else:
            departures += _serve(simulation, link, key, channel, hides_empty)
            service += simulation.links[link].share * simulation.outcomes[link]
    return service, departures, collisions


@kernel
def _claim_medium(simulation: Simulation, action: Bools | Ints) -> int:
    """List the links of ``action`` in ``senders``, claim the medium for them, and count them."""
    count = np.uint64(0)
    for link in range(len(action)):
        # A branch here would be mispredicted several times in every slot.
        simulation.senders[count] = link
        count += np.uint64(action[link] != 0)
    release_all(simulation.medium)
    for position in range(count):
        claim(simulation.medium, simulation.senders[position])
    return int(np.int64(count))


@kernel
def _serve(simulation: Simulation, link: int, key: Key, channel: int, hides_empty: bool) -> bool:
    """Try the link's channel, even if its queue is empty, and say whether a packet left."""
    links = simulation.links
    outcome, is_good = draw_outcome(links, channel, simulation.outcome_table, link, key)
    has_packet = simulation.queues[link] > 0
    links[link].plays += 1
    if hides_empty and not has_packet:
        links[link].hidden += 1
        return False
    simulation.queues[link] -= is_good & has_packet
    links[link].sent |= (is_good & has_packet) << (simulation.tally[0].slot % BLOCK)
    simulation.schedule[link] = True
    simulation.outcomes[link] = outcome
    links[link].successes += outcome
    return is_good & has_packet
