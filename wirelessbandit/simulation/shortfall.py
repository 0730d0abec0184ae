"""The reward ``shortfall``: how far a slot's schedule is from the heaviest one, by the estimates.

A reward for service pays for long queues, because they let more be served later. This one is never
above 0, and 0 can be had in every state. So longer queues gain nothing, whatever the discount.
"""

from typing import NamedTuple

import numpy as np

from ..network.graph import Network
from ..scheduling.solver import Solver, make_solver, solve
from ..support.arrays import Bools, Floats, Ints
from ..support.jit import kernel
from .counts import estimated_rate
from .knowledge import Knowledge
from .priorities import Decoder, play_priorities
from .transition import Simulation, SlotReport

SHORTFALL = "shortfall"


class Referee(NamedTuple):
    """A decoder, and the memory to find the schedule that it should have made."""

    decoder: Decoder
    solver: Solver
    best: Bools


def make_referee(network: Network, decoder: Decoder) -> Referee:
    """Allocate a referee."""
    return Referee(decoder, make_solver(network), np.zeros(network.num_links, np.bool_))


@kernel
def play_judged(
    simulation: Simulation, knowledge: Knowledge, referee: Referee, priorities: Floats
) -> SlotReport:
    """Call `play_priorities`, and report the shortfall in place of the service."""
    weights = referee.solver.weights
    heaviest = _weigh(weights, knowledge, simulation.queues)
    solve(referee.solver, referee.best)
    _, backlog, arrivals, departures, collisions = play_priorities(
        simulation, knowledge, referee.decoder, priorities
    )
    lead = 0.0
    for link in range(len(weights)):
        lead += weights[link] * (
            np.int64(referee.decoder.action[link]) - np.int64(referee.best[link])
        )
    # A greedy solver can be beaten, and an exact one by rounding.
    return lead / heaviest if lead < 0 else 0.0, backlog, arrivals, departures, collisions


@kernel
def _weigh(weights: Floats, knowledge: Knowledge, queues: Ints) -> float:
    """Give each link the weight ``q * estimate``, and return the largest."""
    heaviest = 0.0
    for link, queue in enumerate(queues):
        weights[link] = queue * estimated_rate(knowledge, link)
        heaviest = max(heaviest, weights[link])
    return heaviest
