"""The augmentation protocol of Algorithms 2 to 5, after Bui, Sanghavi and Srikant.

In each round, random seeds grow paths whose links are alternately in and out of the schedule. The
paths grow together, a link per mini-slot, and their requests can collide. A path whose new links
outweigh its scheduled links then swaps the two.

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
    Indices,
    Ints,
    Key,
    Record,
    Records,
    below,
    degree,
    happens,
    kernel,
    nth_link,
    other_end,
    record_type,
    require_primary,
    threshold,
    uniform,
)

# What an augmentation would do to a link. It is also the sign of the link's weight in the gain.
ADD, DROP = 1, -1

# A node makes at most three draws in a round. Each has a counter of its own, so that what a node
# draws does not depend on the order in which nodes are visited.
SEED_DRAW, CAP_DRAW, LINK_DRAW, DRAWS_PER_NODE = 0, 1, 2, 3

NODE = record_type(
    mate=np.uint32,  # its scheduled link, or NONE
    # The rest holds for one round, and the last three only while the node is busy.
    called=np.uint32,  # the last mini-slot in which it heard a request
    caller=np.uint32,  # the augmentation that sent that request
    # An augmentation is a list through its nodes, each of which brings at most one link to it.
    onward=np.uint32,  # that link, or NONE
    change=np.int32,  # ADD or DROP, for that link
    successor=np.uint32,  # the node that accepted its request, or NONE
)
AUGMENTATION = record_type(
    seed=np.uint32,
    head=np.uint32,  # the active node, and in the end the terminus
    last_change=np.int32,  # ADD or DROP, for the link by which the head joined; 0 at the seed
    size=np.uint32,  # its new links (Z)
    cap=np.uint32,  # the most that it may have
    # The head's last request.
    mini_slot=np.uint32,
    link=np.uint32,
    receiver=np.uint32,
    collided=np.bool_,
)


class Augmenter(NamedTuple):
    """The current schedule, and working memory for a round."""

    graph: Adjacency
    has_parallel_links: bool
    scheduled: Bools
    nodes: Records
    busy: Bools  # the nodes that are seeds in this round, or in an augmentation
    augmentations: Records
    requests: Indices  # the augmentation behind each of the round's requests, in the order sent
    k: int
    seed_thresholds: Ints  # each node's chance to be a seed
    appeal: Floats  # a new link is drawn in proportion to this, or evenly if it is empty


def make_augmenter(network: Network, k: int, p: float) -> Augmenter:
    """Start from the empty schedule. A node is a seed with chance ``p``; ``k`` bounds the caps."""
    require_primary(network, "augmentation")
    nodes = np.zeros(network.num_nodes, NODE)
    nodes["mate"] = NONE
    pairs = np.sort(network.ends) @ [network.num_nodes, 1]
    return Augmenter(
        graph=network.adjacency(),
        has_parallel_links=len(np.unique(pairs)) < network.num_links,
        scheduled=np.zeros(network.num_links, dtype=np.bool_),
        nodes=nodes,
        busy=np.zeros(network.num_nodes, dtype=np.bool_),
        augmentations=np.zeros(network.num_nodes, AUGMENTATION),
        # A node sends at most one request in a round. `grow` writes one entry ahead.
        requests=np.zeros(network.num_nodes + 1, dtype=np.uint32),
        k=k,
        seed_thresholds=np.full(network.num_nodes, threshold(p)),
        appeal=np.zeros(0),
    )


@kernel
def adopt(augmenter: Augmenter, schedule: Bools) -> None:
    """Make ``schedule``, a matching, the one that the next round starts from."""
    for node in augmenter.nodes:
        node.mate = NONE
    augmenter.scheduled[:] = False
    for link in range(len(schedule)):
        if schedule[link]:
            _add(augmenter, link)


@kernel
def mark_schedule(augmenter: Augmenter, schedule: Bools) -> None:
    """Copy the current schedule into ``schedule``."""
    for link in range(len(schedule)):
        schedule[link] = augmenter.scheduled[link]


@kernel
def augment(augmenter: Augmenter, weights: Floats, key: Key) -> None:
    """Run one round: switch every augmentation whose gain (eq. 7) is positive."""
    for index in range(grow(augmenter, key)):
        augmentation = augmenter.augmentations[index]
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
    count = _plant_seeds(augmenter, key)
    sent = answered = np.uint64(0)  # Unsigned, so that indexing need not test for a negative.
    for index in range(count):
        _start(augmenter, augmenter.augmentations[index], key)
        augmenter.requests[sent] = index
        sent += np.uint64(_send_request(augmenter, augmenter.requests[sent], key))
    # First sent, first answered: so a mini-slot's requests have all gone out, and met those that
    # they collide with, before the first of them is answered.
    while answered < sent:
        index = augmenter.requests[answered]
        answered += np.uint64(1)
        if _acknowledge(augmenter, augmenter.augmentations[index]):
            augmenter.requests[sent] = index
            sent += np.uint64(_send_request(augmenter, index, key))
        else:
            _close_cycle(augmenter, augmenter.augmentations[index])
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
                drop(augmenter, node.onward)
        member = node.successor


@kernel
def _add(augmenter: Augmenter, link: int) -> None:
    augmenter.scheduled[link] = True
    for side in range(2):
        augmenter.nodes[augmenter.graph.ends[link, side]].mate = link


@kernel
def drop(augmenter: Augmenter, link: int) -> None:
    """Take a link out of the schedule."""
    augmenter.scheduled[link] = False
    for side in range(2):
        end = augmenter.nodes[augmenter.graph.ends[link, side]]
        # The end may have its new link already, from this augmentation or another.
        if end.mate == link:
            end.mate = NONE


@kernel
def _plant_seeds(augmenter: Augmenter, key: Key) -> int:
    busy, count = augmenter.busy, np.uint64(0)
    for node in range(len(busy)):  # In a loop of its own, which the compiler can vectorize.
        counter = DRAWS_PER_NODE * node + SEED_DRAW
        busy[node] = happens(key, counter, augmenter.seed_thresholds[node])
    for node in range(len(busy)):
        augmenter.nodes[node].called = 0
        augmenter.augmentations[count].seed = node
        count += np.uint64(busy[node])
    return int(np.int64(count))


@kernel
def _start(augmenter: Augmenter, augmentation: Record, key: Key) -> None:
    augmentation.head = augmentation.seed
    augmentation.last_change = augmentation.size = augmentation.mini_slot = 0
    augmentation.cap = 1 + below(key, DRAWS_PER_NODE * augmentation.seed + CAP_DRAW, augmenter.k)


@kernel
def _send_request(augmenter: Augmenter, index: int, key: Key) -> bool:
    """Let an augmentation's head ask for its next link. Say whether there was one to ask for."""
    augmentation = augmenter.augmentations[index]
    link = _next_link(augmenter, augmentation, key)
    if link == NONE:
        return False
    augmentation.mini_slot += 1
    augmentation.link = link
    augmentation.receiver = other_end(augmenter.graph, link, augmentation.head)
    receiver = augmenter.nodes[augmentation.receiver]
    augmentation.collided = receiver.called == augmentation.mini_slot
    if augmentation.collided:
        augmenter.augmentations[receiver.caller].collided = True
    receiver.called, receiver.caller = augmentation.mini_slot, index
    return True


@kernel
def _next_link(augmenter: Augmenter, augmentation: Record, key: Key) -> int:
    head = augmenter.nodes[augmentation.head]
    head.onward = head.successor = NONE
    if (head.mate != NONE) & (augmentation.last_change != DROP):
        # A scheduled link joins before the request is sent, so it counts even if that fails.
        head.onward, head.change = head.mate, DROP
        return head.mate
    if (augmentation.last_change != ADD) & (augmentation.size < augmentation.cap):
        if len(augmenter.appeal):
            return _appealing_new_link(augmenter, augmentation.head, key)
        return _random_new_link(augmenter, augmentation.head, key)
    return NONE


@kernel
def _random_new_link(augmenter: Augmenter, node: int, key: Key) -> int:
    """Draw among the node's unscheduled links, wherever they lead. Return NONE if it has none."""
    graph, mate = augmenter.graph, augmenter.nodes[node].mate
    choices = degree(graph, node) - (mate != NONE)
    if choices == 0:
        return NONE
    choice = below(key, DRAWS_PER_NODE * node + LINK_DRAW, choices)
    # The links are in rising order, so this steps over the scheduled one.
    choice += (mate != NONE) & (nth_link(graph, node, choice) >= mate)
    return nth_link(graph, node, choice)


@kernel
def _appealing_new_link(augmenter: Augmenter, node: int, key: Key) -> int:
    """Draw among the node's unscheduled links by their appeal. Return NONE if none has any."""
    chosen, left = NONE, uniform(key, DRAWS_PER_NODE * node + LINK_DRAW) * on_offer(augmenter, node)
    for position in range(degree(augmenter.graph, node)):
        link = nth_link(augmenter.graph, node, position)
        if (left >= 0) & (augmenter.appeal[link] > 0) & ~augmenter.scheduled[link]:
            chosen, left = link, left - augmenter.appeal[link]
    return chosen


@kernel
def on_offer(augmenter: Augmenter, node: int) -> float:
    """Sum the appeal of the node's unscheduled links."""
    total = 0.0
    for position in range(degree(augmenter.graph, node)):
        link = nth_link(augmenter.graph, node, position)
        total += 0.0 if augmenter.scheduled[link] else augmenter.appeal[link]
    return total


@kernel
def _acknowledge(augmenter: Augmenter, augmentation: Record) -> bool:
    """Make the request's receiver the new head, if it is idle and heard no other. Say if it is."""
    head = augmenter.nodes[augmentation.head]
    if augmenter.busy[augmentation.receiver] | augmentation.collided:
        return False
    augmenter.busy[augmentation.receiver] = True
    head.onward, head.successor = augmentation.link, augmentation.receiver
    head.change = DROP if augmentation.link == head.mate else ADD
    augmentation.head, augmentation.last_change = augmentation.receiver, head.change
    augmentation.size += head.change == ADD
    return True


@kernel
def _close_cycle(augmenter: Augmenter, augmentation: Record) -> None:
    """After a failed request, join the terminus to the seed if the path frees both.

    The size is below the cap then, or the terminus would not have asked for a new link. Among
    parallel links the one that it asked for is taken, or else the first.
    """
    seed, terminus = augmenter.nodes[augmentation.seed], augmenter.nodes[augmentation.head]
    may_meet = (augmentation.size > 0) | augmenter.has_parallel_links
    if may_meet & (augmentation.last_change == DROP) & (seed.change == DROP):
        for position in range(degree(augmenter.graph, augmentation.head)):
            link = nth_link(augmenter.graph, augmentation.head, position)
            to_seed = other_end(augmenter.graph, link, augmentation.head) == augmentation.seed
            preferred = (terminus.onward == NONE) | (link == augmentation.link)
            if to_seed & preferred & (link != terminus.mate):
                terminus.onward, terminus.change = link, ADD
