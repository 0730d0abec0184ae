"""An episode's state, and how it is set up. `slot` plays on it.

In a state without `Moves`, each link serves one queue. One without a `Ledger` only counts its
packets, one without `Limits` drops none, and one without `Blocks` has no part of a user's. The
compiler then leaves out the code for them, which keeps the paper's case fast.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..network.interference import (
    Medium,
    group_masks,
    make_medium,
)
from ..support.arrays import Bools, Floats, Indices, Ints, Records, record_type
from ..support.jit import kernel
from . import arrivals, channels
from .actions import DELIVERED, Moves, make_moves
from .arrivals import SOURCE
from .blocks import Blocks
from .channels import outcome_table
from .ledger import (
    Ledger,
    is_needed,
    make_ledger,
    waiting_packets,
)
from .scenario import Scenario
from .streams import threshold
from .true_rates import list_changes

SETTINGS = record_type(
    channel=np.int64,
    memory=np.float64,
    process=np.int64,
    burst=np.float64,
    hides_empty=np.bool_,  # whether a link without packets reveals nothing
    sees_channel=np.bool_,
    shares_queues=np.bool_,
    frame_length=np.int64,
)
LINK = record_type(
    rate=np.float64,
    share=np.float64,  # q / q* at the frame's start
    plays=np.int64,  # transmissions in this frame that did not collide
    hidden=np.int64,  # those among them that revealed nothing
    successes=np.float64,  # the sum of the others' outcomes
    level=np.float64,  # the state of a Markov channel
    coming=np.float64,  # its X, as it was last observed
    carried=np.int64,  # the packets that it has sent in the episode
    # These are of the last slot in which the link was chosen.
    queue=np.uint32,  # the queue that it took from
    target=np.int64,  # the queue that it sent to, or `DELIVERED`
    had_packets=np.bool_,  # at the slot's start
    sent=np.int64,  # its packets, if it is in `Simulation.schedule`
)
TALLY = record_type(
    arrival_key=np.uint64,
    channel_key=np.uint64,
    slot=np.int64,  # slots played in the episode
    frame_slot=np.int64,  # slots played in the frame, back to 0 when it is over
    changes=np.int64,  # how many of `Simulation.changes` have been made
    senders=np.int64,  # the last slot's entries in `Simulation.senders`
    backlog_sum=np.float64,  # over the frame's slots
    row=np.int64,  # that of the next slot, in `Simulation.blocks`
    block_end=np.int64,  # the slot before which that block ends
)

COUNTS = record_type(
    backlog=np.int64,
    arrivals=np.int64,  # dropped or not
    departures=np.int64,
    collisions=np.int64,
    drops=np.int64,
    expired=np.int64,  # those among the drops that a deadline caused
)
COUNTERS: tuple[str, ...] = COUNTS.names or ()
"""Each is an attribute of `Frame`. `counters_of` lists those that are keys of ``info``."""
SLOT, FRAME = range(2)
"""The rows of `Simulation.counts`. A frame's stand until the next frame's first slot is played."""


class Limits(NamedTuple):
    """What a state needs to drop packets. The deadlines are in its ledger."""

    buffers: Ints  # by queue
    drops: Ints  # by queue, in the last slot


class Simulation(NamedTuple):
    """The whole state of an episode."""

    queues: Ints
    schedule: Bools  # the links that transmitted in the last slot, and did not collide
    outcomes: Floats  # their instant rates (X), and 0 elsewhere
    links: Records
    sources: Records  # where packets arrive: the flows, or without flows the links
    tally: Records  # one record
    counts: Records
    shown: Ints  # the queues as they are observed: the same array, unless links share them
    ledger: Ledger | None
    # The members of a batch share the rest.
    blocks: Blocks | None
    limits: Limits | None
    settings: Records  # one record
    moves: Moves | None
    arrival_thresholds: Ints
    outcome_table: Floats
    changes: Records
    medium: Medium
    masks: NDArray[np.uint64]
    senders: Indices  # begins with the chosen links that did not collide
    fresh: Ints  # by source: the packets that came in the last slot


OWN_FIELDS = Simulation._fields[: Simulation._fields.index("ledger")]
"""What a pickle keeps, and a batch has for each member. The rest follows from the scenario."""


def make_simulation(scenario: Scenario) -> Simulation:
    """Set up an episode's first slot, to be seeded by `seed_simulation`."""
    instance, counts = scenario.instance, np.zeros(2, COUNTS)
    links = np.zeros(instance.network.num_links, LINK)
    sources = np.zeros(len(scenario.arrivals), SOURCE)
    links["queue"], links["target"] = instance.link_queues, DELIVERED
    links["rate"], sources["arrival_rate"] = instance.rates, scenario.arrivals
    counts["backlog"] = scenario.initial_queues.sum()
    queues = instance.at_queues(scenario.initial_queues)
    buffers = np.full_like(queues, 2**62) if scenario.buffers is None else scenario.buffers
    return Simulation(
        queues=queues,
        schedule=np.zeros(len(links), dtype=np.bool_),
        outcomes=np.zeros(len(links)),
        links=links,
        sources=sources,
        tally=np.zeros(1, TALLY),
        counts=counts,
        shown=instance.as_observed(queues),
        ledger=make_ledger(scenario, queues, 0) if is_needed(scenario) else None,
        blocks=None,
        limits=Limits(buffers, np.zeros_like(queues)) if scenario.can_drop else None,
        settings=_settings_of(scenario),
        moves=make_moves(instance),
        arrival_thresholds=threshold(np.minimum(scenario.arrivals, 1)),
        outcome_table=outcome_table(instance.channel),
        changes=list_changes(instance.rates, instance.rate_changes),
        medium=make_medium(instance.network),
        masks=group_masks(instance.network),
        senders=np.zeros(len(links), dtype=np.uint32),
        fresh=np.zeros(len(sources), dtype=np.int64),
    )


def _settings_of(scenario: Scenario) -> Records:
    channel, process = scenario.instance.channel, scenario.options["arrival_process"]
    settings = np.zeros(1, SETTINGS)
    settings["channel"] = channels.KINDS[channel.name]
    settings["memory"] = scenario.channel_memory
    settings["process"] = arrivals.KINDS[process.name]
    settings["burst"] = process.parameters.get("burst", 0)
    settings["hides_empty"] = scenario.options["feedback"] == "nonempty"
    settings["sees_channel"] = "channel" in scenario.observed
    settings["shares_queues"] = scenario.instance.shares_queues
    settings["frame_length"] = scenario.frame_length
    return settings


def counters_of(scenario: Scenario) -> tuple[str, ...]:
    """List the keys of ``info``."""
    return COUNTERS if scenario.can_drop else COUNTERS[: COUNTERS.index("drops")]


def seed_simulation(simulation: Simulation, generator: np.random.Generator) -> None:
    """Draw the random keys of the arrivals and the channel."""
    # NumPy keeps a generator's raw bits the same across releases, but not its distributions.
    keys = generator.bit_generator.random_raw(2)
    simulation.tally["arrival_key"], simulation.tally["channel_key"] = keys


def with_ledger(simulation: Simulation, scenario: Scenario) -> Simulation:
    """Return the same state with a ledger. Waiting packets count as having come last slot."""
    if simulation.ledger is not None:
        return simulation
    slot = int(simulation.tally[0]["slot"])
    return simulation._replace(ledger=make_ledger(scenario, simulation.queues, slot))


def own_arrays(simulation: Simulation) -> dict[str, Any]:
    """Return the `OWN_FIELDS` of a state or a batch, by name."""
    return {name: getattr(simulation, name) for name in OWN_FIELDS}


def saved_ledger(simulation: Simulation, scenario: Scenario) -> dict[str, Records]:
    """Return what a pickle must keep of a state's ledger."""
    if simulation.ledger is None or not is_needed(scenario):
        return {}
    return waiting_packets(simulation.ledger, simulation.links, int(simulation.tally[0]["slot"]))


@kernel
def member_of(batch: Simulation, index: int) -> Simulation:
    """Cut one member out of a batch. Fields without a row for each member are shared."""
    return Simulation(
        batch.queues[index],
        batch.schedule[index],
        batch.outcomes[index],
        batch.links[index],
        batch.sources[index],
        batch.tally[index],
        batch.counts[index],
        batch.shown[index],
        batch.ledger,
        batch.blocks,
        batch.limits,
        batch.settings,
        batch.moves,
        batch.arrival_thresholds,
        batch.outcome_table,
        batch.changes,
        batch.medium,
        batch.masks,
        batch.senders,
        batch.fresh,
    )
