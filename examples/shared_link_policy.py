"""Train one policy that all links share, with PettingZoo and PPO, and compare it with ALOHA.

    python examples/shared_link_policy.py

It needs the extras ``marl`` and ``rl``, and takes about a minute. Afterwards the model is an
agent, on any network:

    wirelessbandit compare --load 0.5 --agent sb3:path=runs/link-policy.zip,deterministic=false
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO

import wirelessbandit as wb
from wirelessbandit.rl import VecEnvAdapter

MODEL = "runs/link-policy.zip"


def train(steps: int, neighbours: bool, seed: int) -> PPO:
    """Each link counts as one environment, so a slot of the grid gives PPO 24 steps."""
    # With frames of one slot, "weighted" pays q/q* for each success. That suits a discount of 0.
    # A link is paid for its rivals' successes too. If not, it would learn to transmit always.
    settings: dict[str, Any] = {
        "reward": "weighted",
        "frame_length": 1,
        "reward_scope": "neighbourhood",
    }
    # Some copies start with long queues. Otherwise the policy would not learn to recover from them.
    starts = np.random.default_rng(seed).integers([[1], [4], [31], [1001]], size=(4, 24))
    envs = [
        wb.parallel_env(
            load=0.5, slots=200, neighbours=neighbours, initial_queues=start, **settings
        )
        for start in starts
    ]
    tuning: dict[str, Any] = {
        "n_steps": 64,
        "batch_size": 512,
        "n_epochs": 4,
        "learning_rate": 2e-3,
        "ent_coef": 0.02,
    }
    return PPO("MlpPolicy", VecEnvAdapter(envs), gamma=0, seed=seed, **tuning).learn(steps)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--steps", type=int, default=400_000, help="decisions to train on")
    parser.add_argument("--slots", type=int, default=20_000, help="slots in each compared run")
    parser.add_argument("--deaf", action="store_true", help="links hear nothing of their rivals")
    parser.add_argument("--seed", type=int, default=0, help="the seed of the training")
    options = parser.parse_args()
    torch.set_num_threads(1)
    Path(MODEL).parent.mkdir(exist_ok=True)
    train(options.steps, not options.deaf, options.seed).save(MODEL)

    mine = {"name": "shared policy", "agent": f"sb3:path={MODEL},deterministic=false"}
    agents = [mine, "aloha:p=0.15", "aloha:p=0.2", "aloha:p=0.25", "q-csma", "mwm"]
    found = wb.compare(agents=agents, loads=0.5, slots=options.slots, runs=3)
    for result in found.results:
        print(f"{result.agent}: mean backlog {result.figure('mean_backlog')}")
    print(f"The report is {found.path / 'report.html'}.")
