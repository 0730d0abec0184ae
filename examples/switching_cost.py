"""Other traffic and another reward: replayed bursts, and a cost for each change of schedule.

It needs the extra `rl`. `python examples/switching_cost.py 2000` makes the training short.
"""

import sys
from typing import Any

import gymnasium as gym
import networkx as nx
import numpy as np
import torch
from stable_baselines3 import PPO

import wirelessbandit as wb


class Cost:
    """The waiting packets, and 20 more for each link that is switched on or off, in hundreds."""

    last: Any = 0

    def __call__(self, trace: wb.Trace) -> Any:
        changes = np.diff(trace.actions, axis=0, prepend=self.last) != 0
        self.last = trace.actions[-1:]
        return (trace.queues.sum(axis=1) + 20 * changes.sum(axis=1)) / 100


# Bursts of 5 slots stand in for a measured trace. PPO is judged on other bursts than it has seen.
seen, unseen = (np.random.default_rng(0).random((2, 400, 3)) < 0.2).repeat(5, axis=1)
star = nx.star_graph(3)
problem: dict[str, Any] = {"rates": 0.9, "slots": len(seen)}

torch.set_num_threads(1)
env = gym.make(
    "WirelessBanditWeights-v1", network=star, arrival_process=seen, reward=Cost(), **problem
)
model = PPO("MlpPolicy", env, gamma=0.9, seed=0).learn(int(sys.argv[1]) if sys.argv[1:] else 50_000)
model.save("switching.zip")

agents = [{"name": "PPO", "agent": "sb3:path=switching.zip"}, "mwm", "random"]
judged: dict[str, Any] = {
    "arrival_process": unseen,
    "measures": {"cost": Cost()},
    "rank_by": "cost",
}
print(wb.compare(networks=star, agents=agents, **judged, **problem))
