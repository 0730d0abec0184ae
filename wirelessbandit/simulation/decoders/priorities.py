"""A slot whose action is a priority for each link, and its two rewards.

A reward for service pays for long queues, because they let more be served later. The ``shortfall``
is how far the schedule is from the heaviest one, by the estimates. It is never above 0, and 0 can
be had in every state. So longer queues gain nothing, whatever the discount.
"""

from typing import NamedTuple

import numpy as np

from ...network.graph import Network
from ...scheduling.greedy import Greedy, make_greedy, priority_schedule
from ...scheduling.solver import Solver, make_solver, solve
from ...support.arrays import Bools, Floats, Ints
from ...support.jit import kernel
from ..counts import estimated_rate
from ..knowledge import Knowledge, see_plays, see_queues
from ..sight import known_rate
from ..slot import longest_queue, play_slot
from ..state import Simulation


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
) -> float:
    """Play the greedy schedule of ``priorities``. The reward has the queues of the slot's start."""
    priority_schedule(decoder.greedy, priorities, simulation.shown, decoder.action)
    for link in range(len(priorities)):
        decoder.queues[link] = simulation.shown[link]
    play_slot(simulation, decoder.action)
    service = 0.0
    for position in range(simulation.tally[0].senders):
        link = simulation.senders[position]
        service += decoder.queues[link] * simulation.outcomes[link]
        see_plays(knowledge, link, 1, simulation.outcomes[link])
    see_queues(knowledge, simulation.shown)
    return service / max(longest_queue(decoder.queues), 1)


SHORTFALL = "shortfall"


class ShortfallDecoder(NamedTuple):
    """A decoder, and the memory to find the schedule that it should have made."""

    decoder: Decoder
    solver: Solver
    best: Bools


def make_shortfall_decoder(network: Network, decoder: Decoder) -> ShortfallDecoder:
    """Allocate that memory."""
    return ShortfallDecoder(decoder, make_solver(network), np.zeros(network.num_links, np.bool_))


@kernel
def play_for_shortfall(
    simulation: Simulation, knowledge: Knowledge, memory: ShortfallDecoder, priorities: Floats
) -> float:
    """Call `play_priorities`, and return the shortfall in place of the service."""
    weights = memory.solver.weights
    heaviest = _weigh(weights, knowledge, simulation)
    solve(memory.solver, memory.best)
    play_priorities(simulation, knowledge, memory.decoder, priorities)
    lead = 0.0
    for link in range(len(weights)):
        lead += weights[link] * (
            np.int64(memory.decoder.action[link]) - np.int64(memory.best[link])
        )
    # A greedy solver can be beaten, and an exact one by rounding.
    return lead / heaviest if lead < 0 else 0.0


@kernel
def _weigh(weights: Floats, knowledge: Knowledge, simulation: Simulation) -> float:
    """Weigh each link by ``q * estimate``, or ``q * X`` if that is seen. Return the largest."""
    heaviest = 0.0
    for link, queue in enumerate(simulation.shown):
        weights[link] = queue * known_rate(simulation, link, estimated_rate(knowledge, link))
        heaviest = max(heaviest, weights[link])
    return heaviest
