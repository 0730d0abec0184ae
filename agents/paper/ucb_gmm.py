"""UCB-GMM (section VI, after Stahlbuhk, Shrader and Modiano): the frame's UCB index, greedily."""

from typing import NamedTuple

from wirelessbandit import CompiledAgent, EnvView
from wirelessbandit.toolkit import (
    Bools,
    Observation,
    Stream,
    greedy_schedule,
    kernel,
    make_stream,
    next_key,
)

from .frame_ucb import FrameIndex, Learner, learn, make_index, make_learner, update_index, warm_up


class UcbGmmState(NamedTuple):
    """The memory of `UcbGmm`."""

    learner: Learner
    ucb: FrameIndex
    stream: Stream


class UcbGmm(CompiledAgent):
    """UCB-GMM: greedy maximal matching on UCB indices that start over each frame."""

    frame_based = True
    knows = "frame's queues, q*, outcomes"
    distributed = False
    regret_alpha = guarantee = 0.5

    def initial_state(self, env: EnvView, seed: int | None) -> UcbGmmState:
        return UcbGmmState(make_learner(env), make_index(env), make_stream(seed))

    @staticmethod
    @kernel
    def decide(state: UcbGmmState, observation: Observation, schedule: Bools) -> None:
        learn(state.learner, observation)
        update_index(state.ucb, state.learner, observation)
        if not warm_up(state.learner, observation, next_key(state.stream), schedule):
            greedy_schedule(state.learner.greedy, state.ucb.values, schedule)
