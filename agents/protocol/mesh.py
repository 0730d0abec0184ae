"""The driver: it creates a `Node` for each node of a network, and records what they do."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wirelessbandit import InputError, Network, Radio
from wirelessbandit.toolkit import Bools, Key, require_primary, whole_number

from .choices import Choices, draw_choices
from .messages import Message
from .node import Node, State
from .weighing import GivenWeights


class MiniSlot(NamedTuple):
    """The record of a mini-slot, for an onlooker. No node sees it.

    Attributes:
        number: From 1 (``tau``).
        messages: All that were sent, whether they arrived or not. The answers come last.
        collisions: The nodes that were sent several messages at once.
        states: Each node's state at the end.
        scheduled: Each node's scheduled link at the end.
    """

    number: int
    messages: tuple[Message, ...]
    collisions: frozenset[int]
    states: tuple[State, ...]
    scheduled: tuple[int | None, ...]


class Mesh:
    """A network's nodes, and the radio between them. It takes no decision for them.

    Attributes:
        network: The graph, which no node sees.
        nodes: A `Node` for each node of the network, by number.
    """

    def __init__(self, network: Network, k: int) -> None:
        k = whole_number("k", k, 1, 2**31)
        require_primary(network, "augmentation")
        self.network = network
        self.nodes = [Node(number, own, k) for number, own in enumerate(network.neighbours())]
        self._radio = Radio(network)

    def schedule(self) -> Bools:
        """Mark each link that is the ``scheduled`` link of both its ends."""
        return self._radio.schedule(self.nodes)

    def give_schedule(self, schedule: ArrayLike) -> None:
        """Tell each node which of its links a schedule marks, if any."""
        marked = self._per_link("schedule", schedule)
        held = [[link for link in node.neighbours if marked[link]] for node in self.nodes]
        for name, links in zip(self.network.nodes, held, strict=True):
            if len(links) > 1:
                raise InputError(f"the schedule gives node {name} the links {links}. Keep one.")
        for node, links in zip(self.nodes, held, strict=True):
            node.scheduled = links[0] if links else None

    def give_weights(self, weights: ArrayLike) -> None:
        """Tell each node the weights of its own links."""
        values = self._per_link("weights", weights)
        for node in self.nodes:
            node.weigher = GivenWeights({link: float(values[link]) for link in node.neighbours})

    def draw(self, key: Key | int, p: float) -> list[Choices]:
        """Draw each node's choices for the next slot, as the compiled agents do on ``key``."""
        return [
            draw_choices(key, node.number, len(node.unscheduled), node.k, p) for node in self.nodes
        ]

    def run_slot(self, choices: Sequence[Choices]) -> list[MiniSlot]:
        """Hand each node its choices, and run mini-slots until no node has anything left to do.

        The limit of 4k+2 mini-slots is not enforced here. The nodes finish by then on their own.
        """
        self._check(choices)
        for node, own in zip(self.nodes, choices, strict=True):
            node.begin_slot(own)
        return [
            MiniSlot(
                *exchange,
                states=tuple(node.state for node in self.nodes),
                scheduled=tuple(node.scheduled for node in self.nodes),
            )
            for exchange in self._radio.run_slot(self.nodes)
        ]

    def _per_link(self, name: str, values: ArrayLike) -> list[Any]:
        array, links = np.asarray(values), self.network.num_links
        if array.shape != (links,):
            raise InputError(
                f"give the {name} as {links} numbers, not with shape {array.shape}. For another "
                "network, reset the agent on it, or make a new Mesh."
            )
        return array.tolist()

    def _check(self, choices: Sequence[Choices]) -> None:
        if len(choices) != len(self.nodes):
            raise InputError(f"give choices for all {len(self.nodes)} nodes, not {len(choices)}.")
        for node, own in zip(self.nodes, choices, strict=True):
            picks = max(len(node.unscheduled), 1)
            if not (1 <= own.cap <= node.k and 0 <= own.pick < picks):
                raise InputError(
                    f"node {self.network.nodes[node.number]} needs a cap from 1 to {node.k} and a "
                    f"pick from 0 to {picks - 1}, not {own}."
                )
