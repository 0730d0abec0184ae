"""The manual's tables on PPO: train with three seeds, and play on other seeds.

    python benchmarks/learned_policies.py [--network FILE]...

It takes about half an hour on two cores, and resumes. A time counts only for a fresh training.
"""

import argparse
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import wirelessbandit as wb

RECIPES = {
    "shared, on the grid": "--network grid",
    "mlp, on the grid": "--network grid --policy mlp",
    "shared, on varied": "--network varied",
}
UNLEARNED = Path(__file__).with_name("unlearned.py")
BASELINES = [
    {"name": "mwm", "agent": "mwm"},
    {"name": "gmm", "agent": "gmm"},
    {"name": "the reward's weights, greedy", "agent": f"{UNLEARNED}"},
    {"name": "the reward's weights, exact", "agent": f"{UNLEARNED}:exact=true"},
]
UNSEEN = ["ring", "grid:8x8", "random"]
# No run of training or tuning had a seed derived from this one.
SEED = 2026


def train(name: str, seed: int, options: argparse.Namespace) -> dict[str, str]:
    """Run the command as a user would, and return the agent."""
    out = options.out / f"{name.replace(',', '').replace(' ', '-')}-{seed}"
    words = ["train", *RECIPES[name].split(), "--seed", str(seed), "--out", str(out)]
    words += ["--steps", options.steps] if options.steps else []
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-m", "wirelessbandit", *words], capture_output=True)
    if done.returncode:
        sys.exit(done.stderr.decode())
    print(f"{name}, seed {seed}: trained in {time.perf_counter() - start:.0f} s", flush=True)
    return {"name": f"{name}, seed {seed}", "agent": f"ppo:path={out / 'policy.npz'}"}


def show(found: wb.Comparison, against: str) -> None:
    """Print each backlog, its ratio to that of an oracle on the same seeds, and its growth."""
    for base in found.select(against):
        print(f"\n{base.network}, load {base.load:g}: mean backlog, over {against}, growth a slot")
        for result in found.select(network=base.network, load=base.load):
            figures = result.figure("mean_backlog"), result.over(base)
            growth = result.figure("backlog_growth")
            print(f"{result.agent:<32}{figures[0]!s:>20}{figures[1]!s:>18}{growth!s:>24}")


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure the learned policies.")
    parser.add_argument("--network", action="append", default=[], help="one more unseen network")
    parser.add_argument("--out", type=Path, default=Path("runs/learned-policies"))
    parser.add_argument("--steps", help="of each training, in place of the default")
    parser.add_argument("--slots", type=int, default=1_000_000)
    parser.add_argument("--runs", type=int, default=10)
    options = parser.parse_args()

    jobs = [(name, seed) for name in RECIPES for seed in range(3)]
    with ThreadPoolExecutor(2) as pool:
        agents = list(pool.map(lambda job: train(job[0], job[1], options), jobs))
    common: dict[str, Any] = {"slots": options.slots, "seed": SEED, "logged_runs": 0, "quiet": True}
    grid: dict[str, Any] = {"agents": [*BASELINES, *agents], "loads": [0.9, 0.99]}
    show(wb.compare(out=options.out / "grid", runs=options.runs, **grid, **common), "mwm")
    networks, varied = [*UNSEEN, *options.network], [*BASELINES[:2], *agents[-3:]]
    unseen: dict[str, Any] = {"networks": networks, "agents": varied, "runs": options.runs}
    show(wb.compare(out=options.out / "unseen", **unseen, **common), "gmm")


if __name__ == "__main__":
    main()
