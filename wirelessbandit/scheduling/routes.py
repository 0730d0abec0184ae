"""Shortest paths, and the back-pressure weight that turns routing into a weight for each link.

A link's *move* is its entry in an action. With ``D`` destinations, 0 is silence, ``1 + d`` sends a
packet for destination ``d`` from the link's source to its target, and ``1 + D + d`` sends one back.
"""

from typing import NamedTuple

import numpy as np

from ..network.flows import Flows
from ..network.graph import Adjacency, Network, degree, nth_link, other_end
from ..support.arrays import NONE, Bools, Floats, Indices, Ints
from ..support.jit import kernel

FAR = 1e12
"""The distance where there is no path. It is finite, so that 0 times it is 0."""
LEAST_FALL = 1e-6  # A smaller fall in queue length is a rounding error, or noise that breaks ties.


class Router(NamedTuple):
    """Working memory for routing. ``distances``, ``next_links`` and ``bias`` are by queue."""

    graph: Adjacency
    one_way: Bools
    destinations: Indices
    distances: Floats
    next_links: Indices  # the first link of a shortest path, or NONE
    bias: Floats  # packets that count as if they waited in the queue
    moves: Ints  # each link's best move
    pending: Indices
    is_pending: Bools


def make_router(network: Network, flows: Flows) -> Router:
    """Allocate a router. Its bias is 0, which gives plain back-pressure."""
    nodes, queues = network.num_nodes, network.num_nodes * len(flows.destinations)
    return Router(
        graph=network.adjacency(),
        one_way=network.one_way.copy(),
        destinations=flows.destinations.astype(np.uint32),
        distances=np.zeros(queues),
        next_links=np.full(queues, NONE, dtype=np.uint32),
        bias=np.zeros(queues),
        moves=np.zeros(network.num_links, dtype=np.int64),
        pending=np.zeros(nodes, dtype=np.uint32),
        is_pending=np.zeros(nodes, dtype=np.bool_),
    )


@kernel
def find_paths(router: Router, rates: Floats, bias: float) -> None:
    """Find the paths with the least sum of ``1 / rate``, and set the bias to a multiple of it.

    That sum is the distance to the destination, and a queue's bias is ``bias`` times its distance.
    """
    router.distances[:], router.next_links[:] = FAR, NONE
    for place in range(len(router.destinations)):
        _find_tree(router, rates, place)
    for queue in range(len(router.bias)):
        router.bias[queue] = bias * router.distances[queue]


@kernel
def _find_tree(router: Router, rates: Floats, place: int) -> None:
    """Bellman and Ford's method, with a ring buffer of the nodes whose distance has fallen."""
    graph, width, size = router.graph, len(router.destinations), len(router.pending)
    router.pending[0] = router.destinations[place]
    router.distances[router.pending[0] * width + place] = 0.0
    head, waiting = 0, 1
    while waiting:
        node = router.pending[head]
        router.is_pending[node] = False
        head, waiting = (head + 1) % size, waiting - 1
        for position in range(degree(graph, node)):
            link = nth_link(graph, node, position)
            other = other_end(graph, link, node)
            distance = router.distances[node * width + place] + 1 / rates[link]
            may_come = (graph.ends[link, 0] == other) | ~router.one_way[link]
            if may_come & (distance < router.distances[other * width + place]):
                router.distances[other * width + place] = distance
                router.next_links[other * width + place] = link
                if not router.is_pending[other]:
                    router.pending[(head + waiting) % size] = other
                    router.is_pending[other], waiting = True, waiting + 1


@kernel
def weigh_moves(
    router: Router,
    queues: Ints,
    rates: Floats,
    weights: Floats,
    on_paths: bool = False,
    slopes: Floats | None = None,
) -> None:
    """Find each link's best move, and weigh it: its rate times the fall in ``queue + bias``.

    A move needs a packet to send, and a fall above 1e-6. With ``on_paths``, it must also follow the
    path of `find_paths`. A link without such a move gets the weight 0.

    ``slopes`` has a number for each link and destination, which is added to the fall from the
    link's source to its target.
    """
    width = np.uint64(len(router.destinations))  # Unsigned indices need no test for a negative.
    for link in range(len(weights)):
        first, second = router.graph.ends[link, 0] * width, router.graph.ends[link, 1] * width
        best, move, is_two_way = LEAST_FALL, np.uint64(0), ~router.one_way[link]
        for place in range(width):
            here, there = first + np.uint64(place), second + np.uint64(place)
            fall = (queues[here] + router.bias[here]) - (queues[there] + router.bias[there])
            if slopes is not None:
                fall += slopes[np.uint64(link) * width + np.uint64(place)]
            is_back = fall < 0
            sender = there if is_back else here
            may_send = (queues[sender] > 0) & (is_two_way | ~is_back)
            if on_paths:
                may_send &= router.next_links[sender] == link
            fall = abs(fall) * may_send
            own = np.uint64(1) + np.uint64(place) + width * np.uint64(is_back)
            move, best = own if fall > best else move, max(best, fall)
        router.moves[link], weights[link] = move, rates[link] * best * (move > 0)


@kernel
def mark_moves(router: Router, schedule: Bools, action: Ints) -> None:
    """Give each link of a schedule its best move in ``action``."""
    for link in range(len(action)):
        action[link] = router.moves[link] * schedule[link]


@kernel
def queues_of_move(ends: Indices, width: int, link: int, move: int) -> tuple[int, int]:
    """Return the queue that a move takes a packet from, and the one that it brings it to."""
    is_back = move > width
    place = move - 1 - width * is_back
    return ends[link, int(is_back)] * width + place, ends[link, 1 - is_back] * width + place


@kernel
def send_along_paths(
    router: Router,
    first_queues: Ints,
    traffic: Floats,
    carried: Floats,
    stamps: Indices | None = None,
    stamp: int = 0,
) -> None:
    """Add each flow's traffic to the links of its path, and put ``stamp`` on them.

    ``carried`` is by link and direction, and ``stamps`` is by destination too.
    """
    width = len(router.destinations)
    for flow, queue in enumerate(first_queues):
        node, place = queue // width, queue % width
        while node != router.destinations[place]:
            link = router.next_links[node * width + place]
            side = int(router.graph.ends[link, 0] != node)
            carried[link, side] += traffic[flow]
            if stamps is not None:
                stamps[link, side, place] = stamp
            node = other_end(router.graph, link, node)
