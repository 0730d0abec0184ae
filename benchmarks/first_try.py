"""What a library's own defaults learn: the mean backlog before and after, over that of an oracle.

python benchmarks/first_try.py [--algorithm PPO] [--network grid] [--env ID] [--seeds 0 1 2]

It needs the extra ``dev``. Each seed takes about two minutes of one core.
"""

import argparse
import statistics
import tempfile
from pathlib import Path

import gymnasium as gym
import sb3_contrib
import stable_baselines3
import torch

import wirelessbandit as wb

RUN_SEEDS = (2026, 2027)


def backlog(spec: str, name: str, network: str, slots: int) -> float:
    """Play an agent on seeds that no training has met."""
    env = gym.make(name, network=network, slots=slots, frame_length=slots)
    agent = wb.make_agent(spec)
    runs = (next(wb.play(env, agent, seed, regret=False)) for seed in RUN_SEEDS)
    return statistics.fmean(frame.mean_backlog for frame in runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--algorithm", default="PPO")
    parser.add_argument("--env", default="WirelessBanditWeights-v1")
    parser.add_argument("--network", default="grid")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--steps", type=int, default=100_000, help="steps to learn from")
    parser.add_argument("--slots", type=int, default=20_000, help="slots in each judged run")
    options = parser.parse_args()
    torch.set_num_threads(1)
    algorithm = (vars(sb3_contrib) | vars(stable_baselines3))[options.algorithm]
    is_routed = "Routing" in options.env
    judged = "WirelessBanditRouting-v0" if is_routed else "WirelessBandit-v0"
    strong, weak = ("sp-bp", "backpressure") if is_routed else ("mwm", "random")
    where = judged, options.network, options.slots
    oracle = backlog(strong, *where)
    print(f"{options.algorithm} on {options.env}, {options.network}")
    print(
        f"{strong}: {oracle:.1f} packets, {weak}: {backlog(weak, *where) / oracle:.2f} times that"
    )
    with tempfile.TemporaryDirectory() as folder:
        for seed in options.seeds:
            model = algorithm(
                "MlpPolicy", gym.make(options.env, network=options.network), seed=seed
            )
            model.save(Path(folder, "before.zip"))
            model.learn(options.steps).save(Path(folder, "after.zip"))
            before, after, drawn = (
                backlog(f"sb3:path={Path(folder, name)}", *where) / oracle
                for name in ("before.zip", "after.zip", "after.zip,deterministic=false")
            )
            print(
                f"seed {seed}: untrained {before:.2f}, trained {after:.2f}, drawn {drawn:.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
