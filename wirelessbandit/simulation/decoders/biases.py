"""A routed slot whose action is a bias for each link, which pushes packets towards their goal."""

from typing import NamedTuple

import numpy as np

from ...network.flows import Flows
from ...network.graph import Network
from ...scheduling.greedy import greedy_schedule
from ...scheduling.routes import (
    FAR,
    Router,
    find_paths,
    make_router,
    mark_moves,
    queues_of_move,
    weigh_moves,
)
from ...scheduling.solver import Solver, make_solver, solve
from ...support.arrays import Bools, Floats, Ints
from ...support.jit import kernel
from ..knowledge import ESTIMATE, Knowledge, see_slot
from ..slot import play_slot
from ..state import Simulation

PACKETS_PER_HOP = 4.0  # The bias of sp-bp on links of rate 1/2.


class BiasDecoder(NamedTuple):
    """Working memory for `choose_moves` and `play_biases`."""

    has_shortfall: bool
    router: Router  # its bias only keeps packets out of dead ends
    reference: Router  # its bias is by hops
    solver: Solver
    downhill: Floats  # by link and destination: 1, 0 or -1, as its target is nearer than its source
    slopes: Floats  # the same, in packets, under the slot's biases
    estimates: Floats
    schedule: Bools
    action: Ints


def make_bias_decoder(
    network: Network, flows: Flows, action: Ints, has_shortfall: bool
) -> BiasDecoder:
    """Allocate that memory. It leaves each slot's moves in ``action``."""
    router, reference = make_router(network, flows), make_router(network, flows)
    links = network.num_links
    find_paths(reference, np.ones(links), PACKETS_PER_HOP)
    router.bias[reference.distances >= FAR] = FAR
    hops = reference.distances.reshape(network.num_nodes, -1)[network.ends]
    downhill = np.sign(hops[:, 0] - hops[:, 1]).ravel()
    arrays = downhill, np.zeros_like(downhill), np.zeros(links), np.zeros(links, np.bool_)
    return BiasDecoder(has_shortfall, router, reference, make_solver(network), *arrays, action)


@kernel
def choose_moves(
    decoder: BiasDecoder, knowledge: Knowledge, queues: Ints, biases: Floats, channel: Floats
) -> None:
    """Schedule greedily, by the back-pressure weights of these biases and the estimated rates.

    The observed ``channel`` takes the place of those rates, unless it is empty.
    """
    width = len(decoder.router.destinations)
    for link in range(len(biases)):
        decoder.estimates[link] = channel[link] if len(channel) else knowledge.table[ESTIMATE, link]
        packets = PACKETS_PER_HOP * min(max(biases[link], -1.0), 1.0)
        for index in range(link * width, (link + 1) * width):
            decoder.slopes[index] = packets * decoder.downhill[index]
    weights = decoder.solver.weights
    weigh_moves(decoder.router, queues, decoder.estimates, weights, False, decoder.slopes)
    greedy_schedule(decoder.solver.greedy, weights, decoder.schedule)
    mark_moves(decoder.router, decoder.schedule, decoder.action)


@kernel
def play_biases(
    state: Simulation, knowledge: Knowledge, decoder: BiasDecoder, biases: Floats
) -> float:
    """Play `choose_moves`, and return the shortfall."""
    channel = state.links["coming"][: len(biases) * state.settings[0].sees_channel]
    choose_moves(decoder, knowledge, state.queues, biases, channel)
    shortfall = _shortfall(decoder, state.queues) if decoder.has_shortfall else 0.0
    play_slot(state, decoder.action)
    see_slot(knowledge, state.queues, state.schedule, state.outcomes)
    return shortfall


@kernel
def _shortfall(decoder: BiasDecoder, queues: Ints) -> float:
    """Weigh the chosen moves with the reference's bias, against the best moves for that bias."""
    router, weights = decoder.reference, decoder.solver.weights
    weigh_moves(router, queues, decoder.estimates, weights)
    solve(decoder.solver, decoder.schedule)
    lead, heaviest = 0.0, 1.0
    for link, move in enumerate(decoder.action):
        lead -= weights[link] * decoder.schedule[link]
        heaviest = max(heaviest, weights[link])
        if move:
            here, there = queues_of_move(router.graph.ends, len(router.destinations), link, move)
            fall = queues[here] + router.bias[here] - queues[there] - router.bias[there]
            lead += decoder.estimates[link] * fall
    return min(lead, 0.0) / heaviest
