"""An agent in plain Python. Run this file, or compare the agent with others:

wirelessbandit compare --agent examples/plain_agent.py --agent ak-ucb --slots 20000
"""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

import wirelessbandit as wb


class GreedyLearner:
    """Serve the links with the largest queue times estimated rate first."""

    def __init__(self, optimism: float = 1.0) -> None:
        self.optimism = optimism

    def reset(self, env: Any, seed: int | None = None) -> None:
        self.links = env.unwrapped.network.links
        # Each link starts with some imagined successes, so that all get tried.
        self.plays = np.full(len(self.links), float(self.optimism))
        self.successes = self.plays.copy()

    def act(self, observation: Mapping[str, Any]) -> NDArray[np.int8]:
        self.plays += observation["schedule"]
        self.successes += observation["outcomes"]
        weights = observation["queues"] * self.successes / self.plays

        schedule = np.zeros(len(self.links), dtype=np.int8)
        busy_nodes: set[Any] = set()
        for link in np.argsort(-weights, kind="stable"):
            if busy_nodes.isdisjoint(self.links[link]):
                busy_nodes.update(self.links[link])
                schedule[link] = 1
        return schedule


if __name__ == "__main__":
    env = gym.make("WirelessBandit-v0", slots=20_000)
    for frame in wb.play(env, GreedyLearner(), seed=0):
        print(f"frame {frame.index}: mean backlog {frame.mean_backlog:.1f}")
