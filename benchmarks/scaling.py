"""`ak-ucb` per link and slot, on a huge grid beside a small one, without regret."""

import itertools
from collections.abc import Iterator

from processes import python
from ratios import Measure, Ratio, microseconds, side_by_side

import wirelessbandit as wb

SMALL, HUGE = "grid:10x11", "grid:224x225"  # 199 and 100,351 links
LINK_SLOTS_IN_A_ROUND = 20_000_000
MOST_MEGABYTES = 500
PLAY = """
import gymnasium as gym, wirelessbandit as wb
env = gym.make("WirelessBandit-v0", network="{}", frame_length=10**6, slots=1000)
list(wb.play(env, wb.make_agent("ak-ucb"), seed=0, regret=False))
"""


def scaling(brief: bool) -> Iterator[Ratio]:
    """A frame opens with a slot of warm-up for each link, so both phases are timed."""
    huge, rounds = ("grid:20x20", 1) if brief else (HUGE, 11)
    for phase, warming_up in {"in the warm-up": True, "after it": False}.items():
        large, small = (link_slot(network, warming_up) for network in (huge, SMALL))
        title = f"a link's slot {phase}, on {huge}, on {SMALL}"
        yield side_by_side(title, large, small, rounds, 2, "ns")
    peak = python("-c", PLAY.format(huge)).megabytes
    title = f"peak memory on {huge}, the limit"
    yield Ratio(title, peak, MOST_MEGABYTES, peak / MOST_MEGABYTES, 1, "MB")


def link_slot(network: str, warming_up: bool) -> Measure:
    """Start an endless episode, and time its next few slots."""
    links = wb.WirelessBanditEnv(network, arrivals=0).network.num_links
    env = wb.WirelessBanditEnv(
        network, frame_length=links + 1 if warming_up else 10**9, slots=10**9
    )
    slots = LINK_SLOTS_IN_A_ROUND // links
    frames = wb.play(env, wb.make_agent("ak-ucb"), seed=0, resolution=slots, regret=False)
    for frame in frames:
        if warming_up or frame.slot > links:
            break
    readings = max(1, slots // env.frame_length)

    def nanoseconds() -> float:
        start = env.slot
        cost = microseconds(lambda: list(itertools.islice(frames, readings)))
        return 1000 * cost / (env.slot - start) / links

    return nanoseconds
