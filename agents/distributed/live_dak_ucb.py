"""Live dA^k-UCB: augmentation on current queues and lifelong indices. It is measured, not proved.

The messages are those of the paper's protocol. Each node uses what it knows of its own links to
make better use of them. It drops a scheduled link whose queue is empty, starts an augmentation
mostly when it has no scheduled link, and prefers heavy links in its requests. No weight is
normalized, so no node needs to know anything global. With several packets a slot, a link's index
is in the largest unit of the links at its two ends.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wirelessbandit import CompiledAgent, EnvView, Network
from wirelessbandit.toolkit import (
    NONE,
    Bools,
    Floats,
    History,
    Ints,
    Observation,
    Stream,
    kernel,
    make_history,
    make_stream,
    next_key,
    remember,
    threshold,
    unit_of_link,
    whole_number,
)

from ..lifelong import ucb
from ..paper.augmentation import Augmenter, augment, drop, make_augmenter, mark_schedule, on_offer
from ..paper.augmenting_agent import AugmentationParameters

EXPLORATION = 1.5
# A node with a scheduled link is a seed this much less often: its requests mostly get in the way.
RELUCTANCE = 20
HUB_DEGREE = 8  # A node with more links than this is a hub.


class LiveState(NamedTuple):
    """The memory of `LiveDakUcb`."""

    rounds: int
    free_thresholds: Ints  # each node's chance to be a seed, when it has no scheduled link
    history: History
    weights: Floats
    augmenter: Augmenter
    stream: Stream
    units: Floats = np.ones(0)  # by node. It is empty without counts, and in the pickles of 0.2.0.


@dataclass(eq=False)
class LiveDakUcb(AugmentationParameters, CompiledAgent):
    """Augmentation on current queues and lifelong UCB indices, guided by each node's own links.

    Attributes:
        p: The chance that a node is a seed, if it is free, has a link with packets, and is
            next to no hub.
        rounds: The rounds of augmentation in a slot. The paper's budget is one.
    """

    p: float = 0.4
    rounds: int = 1

    distributed = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self.rounds = whole_number("rounds", self.rounds, 1, 1000)

    def initial_state(self, env: EnvView, seed: int | None) -> LiveState:
        links = env.network.num_links
        return LiveState(
            self.rounds,
            free_thresholds=threshold(self.p * _restraint(env.network)),
            history=make_history(links),
            weights=np.zeros(links),
            augmenter=make_augmenter(env.network, self.k, self.p)._replace(appeal=np.zeros(links)),
            stream=make_stream(seed),
            units=np.ones(env.network.num_nodes * env.has_counts),
        )

    @staticmethod
    @kernel
    def decide(state: LiveState, observation: Observation, schedule: Bools) -> None:
        augmenter = state.augmenter
        remember(state.history, observation)
        # With a constant, the compiler drops the units from the second copy of the loop.
        if len(state.units):
            _set_units(state)
            _weigh(state, observation.queues, True)
        else:
            _weigh(state, observation.queues, False)
        for _ in range(state.rounds):
            _set_seeding(state)
            augment(augmenter, state.weights, next_key(state.stream))
        mark_schedule(augmenter, schedule)


def _restraint(network: Network) -> Floats:
    """Return a factor for each node's chance to be a seed. It is below 1 next to a hub.

    Most requests to a hub would collide. A node needs only the degrees of its neighbours, which
    they tell it once.
    """
    degrees, busiest = np.bincount(network.ends.ravel()), np.ones(network.num_nodes)
    np.maximum.at(busiest, network.ends, degrees[network.ends[:, ::-1]])
    return np.minimum(1, HUB_DEGREE / busiest)


@kernel
def _weigh(state: LiveState, queues: Ints, has_units: bool) -> None:
    """Weigh the links, and drop the scheduled ones that have no packets."""
    history, augmenter, units = state.history, state.augmenter, state.units
    exploring, ends = EXPLORATION * math.log(history.slots[0]), augmenter.graph.ends
    for link, queue in enumerate(queues):
        unit = max(units[ends[link, 0]], units[ends[link, 1]]) if has_units else 1.0
        weight = queue * ucb(history.plays[link], history.successes[link], exploring, unit)
        state.weights[link], augmenter.appeal[link] = weight, weight**2
        if augmenter.scheduled[link] & (queue == 0):
            drop(augmenter, link)


@kernel
def _set_units(state: LiveState) -> None:
    """Give each node the `rate_unit` of its own links."""
    state.units[:] = 1.0
    for link in range(len(state.weights)):
        unit = unit_of_link(state.history.plays[link], state.history.successes[link])
        for end in state.augmenter.graph.ends[link]:
            state.units[end] = max(state.units[end], unit)


@kernel
def _set_seeding(state: LiveState) -> None:
    augmenter = state.augmenter
    for node in range(len(augmenter.nodes)):
        is_free = augmenter.nodes[node].mate == NONE
        chance = state.free_thresholds[node] // (1 if is_free else RELUCTANCE)
        augmenter.seed_thresholds[node] = chance * (on_offer(augmenter, node) > 0)
