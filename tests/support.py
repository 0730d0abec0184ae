"""What several test files need."""

import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import networkx as nx
import numpy as np
import pytest
from hypothesis import strategies as st
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import wirelessbandit as wb
from wirelessbandit.experiments.plan import make_plan

ROOT = Path(__file__).parent.parent
AGENTS = ["ak-ucb", "dak-ucb", "ucb-gmm", "mwm"]
LEARNERS = AGENTS[:3]


def make(network="grid", **settings):
    return gym.make("WirelessBandit-v0", network=network, **settings)


def shared_network(name):
    path = ROOT.parent / "shared" / "networks" / name
    if not path.exists():
        pytest.skip(f"{name} is not in ../shared/networks")
    return path


def link_lists(most_nodes=9, most_links=16):
    """Draw lists of links, in which a pair may come more than once."""
    nodes = st.integers(0, most_nodes - 1)
    pairs = st.tuples(nodes, nodes).filter(lambda pair: pair[0] != pair[1])
    return st.lists(pairs, min_size=1, max_size=most_links)


@st.composite
def graphs(draw):
    """Draw a graph of any of networkx's four kinds, with rates."""
    graph = draw(st.sampled_from([nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]))()
    for u, v in draw(link_lists()):
        graph.add_edge(u, v, rate=draw(st.floats(0.05, 1)))
    return graph


def is_matching(network, schedule):
    ends = network.ends[np.asarray(schedule, dtype=bool)].ravel().tolist()
    return len(ends) == len(set(ends))


def all_matchings(links):
    """List every matching as a tuple of link numbers, by brute force."""
    matchings = [((), frozenset())]
    for link, ends in enumerate(links):
        matchings += [
            ((*chosen, link), used | set(ends))
            for chosen, used in matchings
            if not used & set(ends)
        ]
    return [chosen for chosen, _ in matchings]


def heaviest_weight(links, weights):
    return max(sum(weights[link] for link in chosen) for chosen in all_matchings(links))


def rollout(env, agent, seed):
    """Run the plain loop, and yield (observation before, action, observation after, info)."""
    observation, _ = env.reset(seed=seed)
    agent.reset(env, seed=seed)
    truncated = False
    while not truncated:
        action = agent.act(observation)
        after, _, _, truncated, info = env.step(action)
        yield observation, action, after, info
        observation = after


def frames_of(agent, seed=0, resolution=None, **settings):
    return list(wb.play(make(**settings), wb.make_agent(agent), seed, resolution=resolution))


def small_plan(agents, network="grid", **changes):
    settings = {"loads": [], "arrivals": [], "frame_lengths": [100], "slots": 3000, "runs": 3}
    return make_plan(network, agents, seed=0, resolution=None, **settings | changes)


def read_logs(folder):
    return EventAccumulator(str(folder), size_guidance={"scalars": 0, "histograms": 0}).Reload()


def python(*arguments, **options):
    """Run Python in a new process, and return what it printed."""
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout
