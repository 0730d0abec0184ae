"""Measure what the forgiving radio gives contend-ucb, and what the roll call of confirm-ucb costs.

    python benchmarks/lost_goodbyes.py

It takes about a minute on one core, and resumes.
"""

from typing import Any

import gymnasium as gym
import numpy as np

import wirelessbandit as wb
from wirelessbandit.toolkit import NONE

NETWORKS = ["grid", "ring", "random", "odd-set", "hubs"]
AGENTS = ["contend-ucb", "contend-ucb:strict_radio=true", "confirm-ucb"]
SEED = 2026


def forgiven_share(network: str, slots: int = 20_000) -> float:
    """Return the share of slots in which the radio silences a node of contend-ucb."""
    env = gym.make("WirelessBandit-v0", network=network, slots=slots)
    agent: Any = wb.make_agent("contend-ucb")
    observation, _ = env.reset(seed=SEED)
    agent.reset(env, seed=SEED)
    forgiven = 0
    for _ in range(slots):
        schedule = agent.act(observation)
        forgiven += np.sum(agent.state.nodes["held"] != NONE) > 2 * schedule.sum()
        observation = env.step(schedule)[0]
    return forgiven / slots


if __name__ == "__main__":
    settings = {"slots": 50_000, "runs": 10, "seed": SEED, "regret": False, "logged_runs": 0}
    spec = {"agents": AGENTS, "networks": NETWORKS, **settings}
    found = wb.compare(spec, out="runs/lost-goodbyes", workers=1, quiet=True)
    print("network: forgiven slots | backlogs over that of contend-ucb | messages")
    for network in NETWORKS:
        forgiving, strict, confirmed = (found.result(each, network=network) for each in AGENTS)
        ratios = (str(each.over(forgiving)) for each in (strict, confirmed))
        messages = (each.figure("control_messages").mean for each in (forgiving, confirmed))
        print(f"{network}: {forgiven_share(network):.2%}", *ratios, sep=" | ", end=" | ")
        print(*(f"{each:.2f}" for each in messages), sep=" and ")
