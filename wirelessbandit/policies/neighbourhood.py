"""What the shared policy sees of each waiting link: its weight, beside those of its rivals.

All of it is computed from the observation of ``WirelessBanditWeights-v0`` and the graph. Stored
policies depend on these very numbers, so a change here needs a new kind of policy in `storage`.
"""

import math
from typing import NamedTuple

import numpy as np

from ..network.graph import Network
from ..simulation.knowledge import ESTIMATE, LOG_QUEUE
from ..support.arrays import Floats, Indices, Records, Singles, record_type
from ..support.jit import kernel
from ..support.positive import list_positive

QUEUE_OFFSET, BUSY_BONUS = 2.0, 1 / 3

# In each round of bidding, a link offers each of its ends what is left of its weight once it has
# outbid the best other offer at the far end. So each round looks one hop further. These are the
# messages of max-product belief propagation for matchings.
ROUNDS = 5

# A link's features. Those of its two ends follow, the end with the heavier rival first.
WAITING, SHARE, SHORTNESS, RATE, FIRST_END = range(5)
CROWD, ROOM, FIRST_RIVAL = range(3)
END_FEATURES = FIRST_RIVAL + ROUNDS
FEATURES = FIRST_END + 2 * END_FEATURES

NODE = record_type(
    # Sums over the node's waiting links.
    backlog=np.float64,
    weight=np.float64,
    waiting=np.float64,
    # The two best offers of a round.
    first=np.float64,
    second=np.float64,
)


class Neighbourhood(NamedTuple):
    """Working memory for `weigh` and `describe`."""

    ends: Indices
    waiting: Indices  # begins with the links that hold packets
    weights: Floats
    rivals: Floats  # by link, end and round: the best offer that another link makes there
    offers: Floats  # by link and end
    nodes: Records


def make_neighbourhood(network: Network) -> Neighbourhood:
    """Allocate the memory for a network."""
    links, nodes = network.num_links, network.num_nodes
    return Neighbourhood(
        ends=network.ends.astype(np.uint32),
        waiting=np.zeros(links, dtype=np.uint32),
        weights=np.zeros(links),
        rivals=np.zeros((links, 2, ROUNDS)),
        offers=np.zeros((links, 2)),
        nodes=np.zeros(nodes, NODE),
    )


@kernel
def weigh(around: Neighbourhood, table: Singles) -> int:
    """Set the weights from a `Knowledge.table`, list the waiting links, and count them.

    A waiting link weighs ``(q + 2) * estimate``, plus a third of the root of the backlog at each
    end. With short queues this favours fast links and busy nodes, which holds fewer packets than
    MaxWeight does. With long queues it tends to MaxWeight's ``q * estimate``.
    """
    count = list_positive(table[LOG_QUEUE], around.waiting)
    around.weights[:] = 0.0
    for node in around.nodes:
        node.backlog = node.weight = node.waiting = 0.0
    for link in around.waiting[:count]:
        # Rounded, so that the last digit of a system's `exp` changes no trajectory.
        queue = np.rint(math.exp(np.float64(table[LOG_QUEUE, link])) - 1)
        around.weights[link] = (queue + QUEUE_OFFSET) * table[ESTIMATE, link]
        for end in around.ends[link]:
            around.nodes[end].backlog += queue
    for link in around.waiting[:count]:
        for end in around.ends[link]:
            around.weights[link] += BUSY_BONUS * math.sqrt(around.nodes[end].backlog)
    return count


@kernel
def describe(around: Neighbourhood, table: Singles, features: Singles) -> int:
    """`weigh` the links, and write a row of `FEATURES` for each waiting one. Return their count.

    Every feature lies in [0, 1], however long the queues and however large the network.
    """
    count = weigh(around, table)
    for link in around.waiting[:count]:
        for side in range(2):
            around.nodes[around.ends[link, side]].weight += around.weights[link]
            around.nodes[around.ends[link, side]].waiting += 1
            around.offers[link, side] = around.weights[link]
    for number in range(ROUNDS):
        _bid(around, around.waiting[:count], number)
    for link in around.waiting[:count]:
        _describe_link(around, table, link, features[link])
    return count


@kernel
def describe_all(around: Neighbourhood, tables: Singles, features: Singles) -> None:
    """`describe` each of several environments on one network."""
    for index in range(len(tables)):
        describe(around, tables[index], features[index])


@kernel
def _bid(around: Neighbourhood, links: Indices, number: int) -> None:
    """Note each link's best rival at both ends, and work out its next offers."""
    for node in around.nodes:
        node.first = node.second = 0.0
    for link in links:
        for side in range(2):
            node, offer = around.nodes[around.ends[link, side]], around.offers[link, side]
            node.second = max(node.second, min(node.first, offer))
            node.first = max(node.first, offer)
    for link in links:
        near, far = _rival(around, link, 0), _rival(around, link, 1)
        around.rivals[link, 0, number], around.rivals[link, 1, number] = near, far
        weight = around.weights[link]
        around.offers[link, 0], around.offers[link, 1] = weight - far, weight - near


@kernel
def _rival(around: Neighbourhood, link: int, side: int) -> float:
    """Return the best offer that another link makes at one end of a link."""
    node = around.nodes[around.ends[link, side]]
    # This is `second` if the link leads, and else `first`, without an unpredictable branch.
    return max(node.second, node.first * (around.offers[link, side] != node.first))


@kernel
def _describe_link(around: Neighbourhood, table: Singles, link: int, row: Singles) -> None:
    weight, rivals = around.weights[link], around.rivals[link]
    unit = 1 / (weight + rivals[0, 0] + rivals[1, 0])
    row[WAITING] = 1.0
    row[SHARE] = weight * unit
    row[SHORTNESS] = 1 / (1 + table[LOG_QUEUE, link])
    row[RATE] = table[ESTIMATE, link]
    for place in range(2):
        side = place ^ (rivals[1, 0] > rivals[0, 0])
        node, start = around.nodes[around.ends[link, side]], FIRST_END + place * END_FEATURES
        row[start + CROWD] = 1 - weight / node.weight
        row[start + ROOM] = 1 / node.waiting
        for number in range(ROUNDS):
            row[start + FIRST_RIVAL + number] = rivals[side, number] * unit
