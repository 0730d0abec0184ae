"""A slot whose action is a priority for each link."""

from typing import NamedTuple

import numpy as np

from ..network.graph import Network
from ..scheduling.greedy import Greedy, make_greedy, priority_schedule
from ..support.arrays import Bools, Floats, Ints
from ..support.jit import kernel
from .knowledge import Knowledge, see_plays, see_queues
from .transition import Simulation, SlotReport, longest_queue, play_slot


class Decoder(NamedTuple):
    """Working memory for `play_priorities`."""

    greedy: Greedy
    action: Bools
    queues: Ints  # at the slot's start


def make_decoder(network: Network) -> Decoder:
    """Allocate a decoder."""
    links = network.num_links
    return Decoder(make_greedy(network), np.zeros(links, np.bool_), np.zeros(links, np.int64))


@kernel
def play_priorities(
    simulation: Simulation, knowledge: Knowledge, decoder: Decoder, priorities: Floats
) -> SlotReport:
    """Play the greedy schedule of ``priorities``. The reward has the queues of the slot's start."""
    priority_schedule(decoder.greedy, priorities, simulation.queues, decoder.action)
    for link in range(len(priorities)):
        decoder.queues[link] = simulation.queues[link]
    _, backlog, arrivals, departures, collisions = play_slot(simulation, decoder.action)
    service = 0.0
    for position in range(simulation.tally[0].senders):
        link = simulation.senders[position]
        service += decoder.queues[link] * simulation.outcomes[link]
        see_plays(knowledge, link, 1, simulation.outcomes[link])
    see_queues(knowledge, simulation.queues)
    service /= max(longest_queue(decoder.queues), 1)
    return service, backlog, arrivals, departures, collisions
