"""A compiled agent: it gives each link a weight, and a solver turns the weights into a schedule.

wirelessbandit compare --agent examples/compiled_agent.py --agent mwm
"""

from typing import NamedTuple

import gymnasium as gym
import numpy as np

import wirelessbandit as wb
from wirelessbandit.toolkit import (
    Bools,
    Floats,
    Greedy,
    Observation,
    greedy_schedule,
    kernel,
    make_greedy,
)


class State(NamedTuple):
    weights: Floats
    greedy: Greedy


class LongestQueueFirst(wb.CompiledAgent):
    """Serve the longest queues first, and learn nothing."""

    def initial_state(self, env: wb.EnvView, seed: int | None) -> State:
        return State(np.zeros(env.network.num_links), make_greedy(env.network))

    @staticmethod
    @kernel
    def decide(state: State, observation: Observation, schedule: Bools) -> None:
        for link in range(len(schedule)):
            state.weights[link] = observation.queues[link]
        greedy_schedule(state.greedy, state.weights, schedule)


if __name__ == "__main__":
    env = gym.make("WirelessBandit-v0", frame_length=250_000)
    for frame in wb.play(env, LongestQueueFirst(), seed=0):
        print(f"frame {frame.index}: mean backlog {frame.mean_backlog:.1f}")
