"""Score agents on 18 graphs that were drawn after the agents had been chosen.

    python benchmarks/fresh_graphs.py [AGENT]...

It takes about ten minutes on one core. The families, sizes, loads and seeds were fixed before the
first run. Do not change them, and do not tune an agent on these graphs.
"""

import argparse
import itertools
from collections.abc import Callable, Iterator

import gymnasium as gym
import networkx as nx
import numpy as np
from scipy import stats

import wirelessbandit as wb

AGENTS = ["es", "workload-ucb", "maxweight-ucb", "ppo", "gmm"]
FAMILIES: dict[str, Callable[[int, int], nx.Graph]] = {
    "geometric": lambda n, seed: nx.random_geometric_graph(n, (1.3 / n) ** 0.5, seed=seed),
    "uniform": lambda n, seed: nx.gnm_random_graph(n, 3 * n // 2, seed=seed),
    "small world": lambda n, seed: nx.watts_strogatz_graph(n, 4, 0.3, seed=seed),
    "tree": lambda n, seed: nx.barabasi_albert_graph(n, 1, seed=seed),
    "bipartite": lambda n, seed: nx.bipartite.gnmk_random_graph(n // 2, n // 2, 2 * n, seed=seed),
    "dense": lambda n, seed: nx.gnp_random_graph(n // 4 + 3, 0.85, seed=seed),
}
SIZES = [10, 18, 26]
LOADS = [0.7, 0.9, 0.99]
SLOTS = 1_000_000
FIRST_SEED = 7100


def graphs() -> Iterator[tuple[str, nx.Graph, int]]:
    """Yield each graph with its name and seed. Every other graph has a wide range of rates."""
    for seed, (family, size) in enumerate(itertools.product(FAMILIES, SIZES), FIRST_SEED):
        graph = nx.Graph(sorted(FAMILIES[family](size, seed).edges))
        generator = np.random.RandomState(seed)
        for _, _, link in graph.edges(data=True):
            link["rate"] = generator.uniform(*((0.1, 0.95) if seed % 2 else (0.25, 0.75)))
        yield f"{family}, {len(graph)} nodes, {graph.number_of_edges()} links", graph, seed


def backlogs(agent: str) -> np.ndarray:
    """Play one run on each graph at each load, and return the mean backlogs."""
    means = []
    for (_, graph, seed), load in itertools.product(graphs(), LOADS):
        env = gym.make("WirelessBandit-v0", network=graph, load=load, slots=SLOTS)
        frames = wb.play(env, wb.make_agent(agent), seed, regret=False)
        means.append(np.mean([frame.mean_backlog for frame in frames]))
    return np.reshape(means, (-1, len(LOADS)))


def score(ratios: np.ndarray) -> str:
    """Return the geometric mean, with a 95% t interval in which each graph is one sample."""
    logs = np.log(ratios).reshape(len(ratios), -1).mean(axis=1)
    low, high = np.exp(stats.t.interval(0.95, len(logs) - 1, logs.mean(), stats.sem(logs)))
    return f"{np.exp(logs.mean()):.3f} ({low:.3f} to {high:.3f})"


def main() -> None:
    parser = argparse.ArgumentParser(description="Score agents on fresh graphs.")
    parser.add_argument("agents", nargs="*", default=AGENTS)
    agents, names = parser.parse_args().agents, [name for name, _, _ in graphs()]
    oracle, found = backlogs("mwm"), {}
    for agent in agents:
        ratios = found[agent] = backlogs(agent) / oracle
        print(f"\n{agent}: score {score(ratios)}")
        if agent != agents[0]:
            print(f"  over {agents[0]}: {score(ratios / found[agents[0]])}")
        for load, column in zip(LOADS, ratios.T, strict=True):
            print(f"  load {load}: {score(column)}")
        for name, row in zip(names, ratios, strict=True):
            print(f"  {name:<34}", *(f"{ratio:6.3f}" for ratio in row), flush=True)


if __name__ == "__main__":
    main()
