"""The augmentation protocol of Algorithms 2 to 5, after Bui, Sanghavi and Srikant.

In each round, random seeds grow paths whose links are by turns in and out of the schedule. The
paths grow together, a link per mini-slot, and their requests can collide. One whose new links
outweigh its scheduled ones then swaps them.

Growing needs no weights, so it stands apart from weighing: `grow`, then `switch` for each
augmentation that gains. `augment` does both, for a weight per link.
"""

from typing import NamedTuple

import numpy as np

from wirelessbandit import Network
from wirelessbandit.toolkit import (
    NONE,
    Adjacency,
    Bools,
    Floats,
    Ints,
    Key,
    Record,
    Records,
    below,
    kernel,
    other_end,
    record_type,
    uniform,
)

# What an augmentation would do to a link. It is also the sign of the link's weight in the gain.
ADD, DROP = 1, -1

# A node makes at most three draws in a round. Each has a counter of its own, so that what a node
# draws does not depend on the order in which nodes are visited.
SEED_DRAW, CAP_DRAW, LINK_DRAW, DRAWS_PER_NODE = 0, 1, 2, 3

NODE = record_type(
    mate=np.int64,  # its scheduled link, or NONE
    # The rest holds for one round.
    busy=np.bool_,  # a seed, or in an augmentation
    called=np.int64,  # the last mini-slot in which it heard a request
    jammed=np.int64,  # the last mini-slot in which it heard several
    # An augmentation is a list through its nodes, each of which brings at most one link to it.
    onward=np.int64,  # that link, or NONE
    change=np.int64,  # ADD or DROP, for that link
    successor=np.int64,  # the node that accepted its request, or NONE
)
AUGMENTATION = record_type(
    seed=np.int64,
    head=np.int64,  # the active node, and in the end the terminus
    last_change=np.int64,  # ADD or DROP, for the link by which the head joined; 0 at the seed
    size=np.int64,  # its new links (Z)
    cap=np.int64,  # the most that it may have
    request=np.int64,  # the link along which the head last sent a request, or NONE
)


class Augmenter(NamedTuple):
    """The current schedule, and working memory for a round."""

    graph: Adjacency
    nodes: Records
    augmentations: Records
    growing: Ints
    k: int
    p: float


def make_augmenter(network: Network, k: int, p: float) -> Augmenter:
    """Start from the empty schedule. A node is a seed with chance ``p``; ``k`` bounds the caps."""
    nodes = np.zeros(network.num_nodes, NODE)
    nodes["mate"] = NONE
    augmentations = np.zeros(network.num_nodes, AUGMENTATION)
    growing = np.zeros(network.num_nodes, dtype=np.int64)
    return Augmenter(network.adjacency(), nodes, augmentations, growing, k, p)


@kernel
def adopt(augmenter: Augmenter, schedule: Bools) -> None:
    """Make ``schedule``, a matching, the one that the next round starts from."""
    for node in augmenter.nodes:
        node.mate = NONE
    for link in range(len(schedule)):
        if schedule[link]:
            _add(augmenter, link)


@kernel
def mark_schedule(augmenter: Augmenter, schedule: Bools) -> None:
    """Mark the current schedule's links in the empty ``schedule``."""
    for node in augmenter.nodes:
        if node.mate != NONE:
            schedule[node.mate] = True


@kernel
def augment(augmenter: Augmenter, weights: Floats, key: Key) -> None:
    """Run one round: switch every augmentation whose gain (eq. 7) is positive."""
    for augmentation in augmenter.augmentations[: grow(augmenter, key)]:
        gain = 0.0
        member = augmentation.seed
        while member != NONE:
            node = augmenter.nodes[member]
            if node.onward != NONE:
                gain += node.change * weights[node.onward]
            member = node.successor
        if gain > 0:
            switch(augmenter, augmentation)


@kernel
def grow(augmenter: Augmenter, key: Key) -> int:
    """Grow this round's augmentations, and count them. It takes at most 2k + 1 mini-slots."""
    count = growing = _plant_seeds(augmenter, key)
    mini_slot = 0
    while growing:
        mini_slot += 1
        waiting = 0
        for index in augmenter.growing[:growing]:
            augmenter.growing[waiting] = index
            waiting += _send_request(augmenter, augmenter.augmentations[index], key, mini_slot)
        growing = 0
        for index in augmenter.growing[:waiting]:
            augmenter.growing[growing] = index
            growing += _acknowledge(augmenter, augmenter.augmentations[index], mini_slot)
    for augmentation in augmenter.augmentations[:count]:
        _close_cycle(augmenter, augmentation)
    return count


@kernel
def switch(augmenter: Augmenter, augmentation: Record) -> None:
    """Drop the augmentation's scheduled links, and add its new ones."""
    member = augmentation.seed
    while member != NONE:
        node = augmenter.nodes[member]
        if node.onward != NONE:
            if node.change == ADD:
                _add(augmenter, node.onward)
            else:
                _drop(augmenter, node.onward)
        member = node.successor


@kernel
def _add(augmenter: Augmenter, link: int) -> None:
    for side in range(2):
        augmenter.nodes[augmenter.graph.ends[link, side]].mate = link


@kernel
def _drop(augmenter: Augmenter, link: int) -> None:
    for side in range(2):
        end = augmenter.nodes[augmenter.graph.ends[link, side]]
        # The end may have its new link already, from this augmentation or another.
        if end.mate == link:
            end.mate = NONE


@kernel
def _plant_seeds(augmenter: Augmenter, key: Key) -> int:
    count = 0
    for index in range(len(augmenter.nodes)):
        node = augmenter.nodes[index]
        node.called = node.jammed = 0
        node.onward = node.successor = NONE
        node.busy = uniform(key, DRAWS_PER_NODE * index + SEED_DRAW) < augmenter.p
        augmenter.augmentations[count].seed = index
        count += node.busy
    for index in range(count):
        augmentation = augmenter.augmentations[index]
        augmentation.head = augmentation.seed
        augmentation.last_change = augmentation.size = 0
        augmentation.cap = 1 + below(key, DRAWS_PER_NODE * augmentation.seed + CAP_DRAW, augmenter.k)
        augmenter.growing[index] = index
    return count


@kernel
def _send_request(augmenter: Augmenter, augmentation: Record, key: Key, mini_slot: int) -> bool:
    """Let the head ask for its next link. Say whether there was one to ask for."""
    head = augmenter.nodes[augmentation.head]
    if head.mate != NONE and augmentation.last_change != DROP:
        # A scheduled link joins before the request is sent, so it counts even if that fails.
        link = head.mate
        head.onward, head.change = link, DROP
    elif augmentation.last_change != ADD and augmentation.size < augmentation.cap:
        link = _random_new_link(augmenter, augmentation.head, key)
    else:
        link = NONE
    augmentation.request = link
    if link == NONE:
        return False
    receiver = augmenter.nodes[other_end(augmenter.graph, link, augmentation.head)]
    if receiver.called == mini_slot:
        receiver.jammed = mini_slot
    receiver.called = mini_slot
    return True


@kernel
def _random_new_link(augmenter: Augmenter, node: int, key: Key) -> int:
    """Draw among the node's unscheduled links, wherever they lead. Return NONE if it has none."""
    graph, mate = augmenter.graph, augmenter.nodes[node].mate
    choices = graph.start[node + 1] - graph.start[node] - (mate != NONE)
    if choices == 0:
        return NONE
    position = graph.start[node] + below(key, DRAWS_PER_NODE * node + LINK_DRAW, choices)
    # The links are in rising order, so this steps over the scheduled one.
    return graph.links[position + ((mate != NONE) & (graph.links[position] >= mate))]


@kernel
def _acknowledge(augmenter: Augmenter, augmentation: Record, mini_slot: int) -> bool:
    """Make the request's receiver the new head, if it is idle and heard no other. Say if it is."""
    link, head = augmentation.request, augmenter.nodes[augmentation.head]
    index = other_end(augmenter.graph, link, augmentation.head)
    receiver = augmenter.nodes[index]
    if receiver.busy | (receiver.jammed == mini_slot):
        return False
    receiver.busy = True
    head.onward, head.successor = link, index
    head.change = DROP if link == head.mate else ADD
    augmentation.head, augmentation.last_change = index, head.change
    augmentation.size += head.change == ADD
    return True


@kernel
def _close_cycle(augmenter: Augmenter, augmentation: Record) -> None:
    """Join the terminus to the seed, if the path frees both and may have another new link.

    Among parallel links, the one that the terminus asked for is taken, or else the first.
    """
    graph, seed, head = augmenter.graph, augmentation.seed, augmentation.head
    frees_both = (augmentation.last_change == DROP) & (augmenter.nodes[seed].change == DROP)
    if not frees_both & (augmentation.size < augmentation.cap):
        return
    terminus = augmenter.nodes[head]
    for link in graph.links[graph.start[head] : graph.start[head + 1]]:
        closes = other_end(graph, link, head) == seed and link != terminus.mate
        if closes and (terminus.onward == NONE or link == augmentation.request):
            terminus.onward, terminus.change = link, ADD
