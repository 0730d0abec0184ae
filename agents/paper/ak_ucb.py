"""A^k-UCB (section III): the frame's UCB index, handed to the augmentation protocol."""

from typing import NamedTuple

from wirelessbandit import EnvView
from wirelessbandit.toolkit import Bools, Observation, Stream, kernel, make_stream, next_key

from .augmentation import Augmenter, adopt, augment, make_augmenter, mark_schedule
from .augmenting_agent import AugmentingAgent
from .frame_ucb import FrameIndex, Learner, learn, make_index, make_learner, update_index, warm_up


class AkUcbState(NamedTuple):
    """The memory of `AkUcb`."""

    learner: Learner
    ucb: FrameIndex
    augmenter: Augmenter
    stream: Stream


class AkUcb(AugmentingAgent):
    """A^k-UCB: one round of augmentation a slot, on UCB indices that start over each frame."""

    frame_based = True
    knows = "frame's queues, q*, outcomes"
    distributed = False  # Every node needs the longest queue of all.

    def initial_state(self, env: EnvView, seed: int | None) -> AkUcbState:
        augmenter = make_augmenter(env.network, self.k, self.p)
        return AkUcbState(make_learner(env), make_index(env), augmenter, make_stream(seed))

    @staticmethod
    @kernel
    def decide(state: AkUcbState, observation: Observation, schedule: Bools) -> None:
        key = next_key(state.stream)
        learn(state.learner, observation)
        update_index(state.ucb, state.learner, observation)
        if warm_up(state.learner, observation, key, schedule):
            if observation.frame_slot == len(schedule) - 1:
                adopt(state.augmenter, schedule)
        else:
            augment(state.augmenter, state.ucb.values, key)
            mark_schedule(state.augmenter, schedule)
