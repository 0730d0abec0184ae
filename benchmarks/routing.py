"""A slot of greedy `sp-bp-ucb`: beside CartPole, and on a network of ten times the size."""

from collections.abc import Iterator
from typing import Any

import gymnasium as gym
from ratios import Measure, Ratio, microseconds, side_by_side
from steps import cartpole_step

import wirelessbandit as wb

AGENT = "sp-bp-ucb:solver=greedy"
CORNERS = [(0, 15), (15, 0), (3, 12), (12, 3)]
LARGE = {"network": "grid:8x8", "flows": "random:9"}  # 112 links by 9 destinations, against 24 by 4


def routing(brief: bool) -> Iterator[Ratio]:
    """Both ratios include the measures of `wb.play`."""
    rounds, slots = (1, 1000) if brief else (21, 100_000)
    small, small_size = routed_slot(slots, flows=CORNERS)
    large, large_size = routed_slot(slots // 2, **LARGE)
    yield side_by_side(
        f"a slot of {AGENT}, a step of CartPole", small, cartpole_step(), rounds, 1 / 4
    )
    growth = large_size / small_size
    title = f"the same with {growth:g} times the links x destinations, on the grid"
    yield side_by_side(title, large, small, rounds, growth)


def routed_slot(slots: int, **settings: Any) -> tuple[Measure, int]:
    """Time all of `wb.play`, and give the links times the destinations."""
    env: Any = gym.make("WirelessBanditRouting-v0", slots=slots, **settings)
    agent = wb.make_agent(AGENT)
    next(wb.play(env, agent, seed=0, resolution=1))  # Compiles.
    size = env.unwrapped.network.num_links * len(env.unwrapped.flows.destinations)
    return lambda: microseconds(lambda: list(wb.play(env, agent, seed=0)), slots), size
