"""A routed slot whose action is a bias for each link, which pushes packets towards their goal."""

from typing import NamedTuple

import numpy as np

from ..network.flows import Flows
from ..network.graph import Network
from ..scheduling.greedy import greedy_schedule
from ..scheduling.routes import (
    FAR,
    Router,
    find_paths,
    make_router,
    mark_moves,
    queues_of_move,
    weigh_moves,
)
from ..scheduling.solver import Solver, make_solver, solve
from ..support.arrays import Bools, Floats, Ints, Singles
from ..support.jit import kernel
from .knowledge import ESTIMATE, LOG_QUEUE, Knowledge, make_knowledge, see_slot
from .routing import RoutedSimulation, play_moves
from .transition import SlotReport

PACKETS_PER_HOP = 4.0  # The bias of sp-bp on links of rate 1/2.


class Steering(NamedTuple):
    """Working memory for `choose_moves` and `play_biases`."""

    is_judged: bool
    router: Router  # its bias only keeps packets out of dead ends
    yardstick: Router  # its bias is by hops
    solver: Solver
    downhill: Floats  # by link and destination: 1, 0 or -1, as its target is nearer than its source
    slopes: Floats  # the same, in packets, under the slot's biases
    estimates: Floats
    schedule: Bools
    action: Ints


def make_steering(network: Network, flows: Flows, action: Ints, is_judged: bool) -> Steering:
    """Allocate that memory. It leaves each slot's moves in ``action``."""
    router, yardstick = make_router(network, flows), make_router(network, flows)
    links = network.num_links
    find_paths(yardstick, np.ones(links), PACKETS_PER_HOP)
    router.bias[yardstick.distances >= FAR] = FAR
    hops = yardstick.distances.reshape(network.num_nodes, -1)[network.ends]
    downhill = np.sign(hops[:, 0] - hops[:, 1]).ravel()
    arrays = downhill, np.zeros_like(downhill), np.zeros(links), np.zeros(links, np.bool_)
    return Steering(is_judged, router, yardstick, make_solver(network), *arrays, action)


def make_routed_knowledge(queues: Ints, links: int) -> Knowledge:
    """Start a `Knowledge` whose rows are long enough for the queues and for the links."""
    return make_knowledge(np.pad(queues, (0, max(0, links - len(queues)))))


def routed_blocks(tables: Singles, queues: int, links: int) -> Singles:
    """Cut the observation out of such a knowledge's table, or out of each of a batch."""
    of_links = tables[..., ESTIMATE:, :links].reshape(*tables.shape[:-2], -1)
    return np.concatenate([tables[..., LOG_QUEUE, :queues], of_links], axis=-1)


@kernel
def choose_moves(steering: Steering, knowledge: Knowledge, queues: Ints, biases: Floats) -> None:
    """Schedule greedily, by the back-pressure weights of these biases and the estimated rates."""
    width = len(steering.router.destinations)
    for link in range(len(biases)):
        steering.estimates[link] = knowledge.table[ESTIMATE, link]
        packets = PACKETS_PER_HOP * min(max(biases[link], -1.0), 1.0)
        for index in range(link * width, (link + 1) * width):
            steering.slopes[index] = packets * steering.downhill[index]
    weights = steering.solver.weights
    weigh_moves(steering.router, queues, steering.estimates, weights, False, steering.slopes)
    greedy_schedule(steering.solver.greedy, weights, steering.schedule)
    mark_moves(steering.router, steering.schedule, steering.action)


@kernel
def play_biases(
    state: RoutedSimulation, knowledge: Knowledge, steering: Steering, biases: Floats
) -> SlotReport:
    """Play `choose_moves`, and report the shortfall in place of the service."""
    choose_moves(steering, knowledge, state.queues, biases)
    shortfall = _shortfall(steering, state.queues) if steering.is_judged else 0.0
    _, backlog, arrivals, departures, collisions = play_moves(state, steering.action)
    see_slot(knowledge, state.queues, state.schedule, state.outcomes)
    return shortfall, backlog, arrivals, departures, collisions


@kernel
def _shortfall(steering: Steering, queues: Ints) -> float:
    """Weigh the chosen moves with the yardstick's bias, against the best moves for that bias."""
    router, weights = steering.yardstick, steering.solver.weights
    weigh_moves(router, queues, steering.estimates, weights)
    solve(steering.solver, steering.schedule)
    lead, heaviest = 0.0, 1.0
    for link, move in enumerate(steering.action):
        lead -= weights[link] * steering.schedule[link]
        heaviest = max(heaviest, weights[link])
        if move:
            here, there = queues_of_move(router.graph.ends, len(router.destinations), link, move)
            fall = queues[here] + router.bias[here] - queues[there] - router.bias[there]
            lead += steering.estimates[link] * fall
    return min(lead, 0.0) / heaviest
