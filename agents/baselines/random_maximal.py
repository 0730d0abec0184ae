"""Maximal scheduling in a random order: the floor that any other agent should beat."""

from typing import NamedTuple

import numpy as np

from wirelessbandit import CompiledAgent, EnvView
from wirelessbandit.toolkit import (
    Bools,
    Floats,
    Greedy,
    Observation,
    Stream,
    kernel,
    make_greedy,
    make_stream,
    next_key,
    priority_schedule,
    uniform,
)


class RandomState(NamedTuple):
    """The memory of `RandomMaximal`."""

    priorities: Floats
    greedy: Greedy
    stream: Stream


class RandomMaximal(CompiledAgent):
    """A random maximal schedule of the links that hold packets."""

    knows = "which queues are empty"
    distributed = False
    steerable = False

    def initial_state(self, env: EnvView, seed: int | None) -> RandomState:
        priorities = np.zeros(env.network.num_links)
        return RandomState(priorities, make_greedy(env.network), make_stream(seed))

    @staticmethod
    @kernel
    def decide(state: RandomState, observation: Observation, schedule: Bools) -> None:
        key = next_key(state.stream)
        for link in range(len(schedule)):
            state.priorities[link] = uniform(key, link)
        priority_schedule(state.greedy, state.priorities, observation.queues, schedule)
