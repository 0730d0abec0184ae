"""Train a Stable-Baselines3 model with its defaults, and compare it with other agents.

    python examples/train_and_compare.py

It needs the extra `rl`, and takes about three minutes. Watch it with `tensorboard --logdir runs`.
"""

import argparse

import gymnasium as gym
import torch
from stable_baselines3 import PPO

import wirelessbandit as wb
from wirelessbandit.rl import BacklogCallback

parser = argparse.ArgumentParser()
parser.add_argument("--steps", type=int, default=100_000, help="slots to learn from")
parser.add_argument("--slots", type=int, default=20_000, help="slots in each compared run")
options = parser.parse_args()
torch.set_num_threads(1)  # The neural networks are too small to gain from more.

env = gym.make("WirelessBanditWeights-v1", network="grid", load=0.9)
model = PPO("MlpPolicy", env, seed=0, tensorboard_log="runs/my-ppo")
model.learn(options.steps, callback=BacklogCallback())
model.save("runs/my-ppo/model.zip")

mine = {"name": "my PPO", "agent": "sb3:path=runs/my-ppo/model.zip"}
comparison = wb.compare(agents=[mine, "es", "ak-ucb", "mwm"], slots=options.slots, runs=4)
for result in comparison.results:
    print(f"{result.agent}: mean backlog {result.figure('mean_backlog')}")
print(f"The report is {comparison.path / 'report.html'}.")
