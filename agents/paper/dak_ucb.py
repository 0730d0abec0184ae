"""dA^k-UCB (section V): A^k-UCB with a normalizer at each node in place of the global ``q*``."""

from typing import NamedTuple

import numpy as np

from wirelessbandit import EnvView
from wirelessbandit.toolkit import (
    NONE,
    Bools,
    Ints,
    Observation,
    Record,
    Stream,
    kernel,
    make_stream,
    next_key,
    queue_share,
)

from .augmentation import Augmenter, adopt, grow, make_augmenter, mark_schedule, switch
from .augmenting_agent import AugmentingAgent
from .frame_ucb import Learner, bonus, exploration, learn, make_learner, mean_rate, warm_up


class DakUcbState(NamedTuple):
    """The memory of `DakUcb`."""

    learner: Learner
    normalizers: Ints  # the longest queue that each node has heard of in this frame
    augmenter: Augmenter
    stream: Stream


class DakUcb(AugmentingAgent):
    """dA^k-UCB: A^k-UCB in which the longest queue is passed on from node to node."""

    frame_based = True
    knows = "frame's queues, outcomes"
    distributed = True

    def initial_state(self, env: EnvView, seed: int | None) -> DakUcbState:
        normalizers = np.zeros(env.network.num_nodes, dtype=np.int64)
        augmenter = make_augmenter(env.network, self.k, self.p)
        return DakUcbState(make_learner(env), normalizers, augmenter, make_stream(seed))

    @staticmethod
    @kernel
    def decide(state: DakUcbState, observation: Observation, schedule: Bools) -> None:
        key = next_key(state.stream)
        learn(state.learner, observation)
        if observation.frame_slot == 0:
            reset_normalizers(state)
        if warm_up(state.learner, observation, key, schedule):
            if observation.frame_slot == len(schedule) - 1:
                adopt(state.augmenter, schedule)
            return
        exploring = exploration(state.learner, observation)
        for index in range(grow(state.augmenter, key)):
            augmentation = state.augmenter.augmentations[index]
            gain = forward_gain(state, augmentation, exploring)
            back_propagate(state, augmentation)
            if gain > 0:
                switch(state.augmenter, augmentation)
        mark_schedule(state.augmenter, schedule)


@kernel
def reset_normalizers(state: DakUcbState) -> None:
    """Give each node the longest queue among its own links."""
    state.normalizers[:] = 0
    for link in range(len(state.learner.queues)):
        for side in range(2):
            node = state.augmenter.graph.ends[link, side]
            state.normalizers[node] = max(state.normalizers[node], state.learner.queues[link])


@kernel
def forward_gain(state: DakUcbState, augmentation: Record, exploring: float) -> float:
    """Carry the gain from the seed to the terminus, as the requests do.

    It travels in two parts, because only the reward is rescaled when a node has a larger
    normalizer than its predecessor; the confidence term is not.
    """
    reward, confidence = 0.0, 0.0
    member = augmentation.seed
    heard = state.normalizers[member]
    while member != NONE:
        normalizer = max(heard, state.normalizers[member])
        state.normalizers[member] = normalizer
        if normalizer > heard:
            reward *= queue_share(heard, normalizer)
        node = state.augmenter.nodes[member]
        if node.onward != NONE:
            share = queue_share(state.learner.queues[node.onward], normalizer)
            reward += node.change * share * mean_rate(state.learner, node.onward)
            confidence += node.change * bonus(state.learner, node.onward, exploring)
        member, heard = node.successor, normalizer
    return reward + confidence


@kernel
def back_propagate(state: DakUcbState, augmentation: Record) -> None:
    """Hand the terminus's normalizer, the largest on the way, to all the augmentation's nodes."""
    member, largest = augmentation.seed, state.normalizers[augmentation.head]
    # Normalizers never fall along the path, so stop at the first node that has the largest.
    while state.normalizers[member] < largest:
        state.normalizers[member] = largest
        member = state.augmenter.nodes[member].successor
