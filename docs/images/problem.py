"""Draw problem.gif, the README's animation, from a real episode: python docs/images/problem.py"""

from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray
from PIL import Image

import wirelessbandit as wb

PLACES = {"a": (0, 1), "b": (1.5, 1), "c": (3, 1), "d": (0, 0), "e": (1.5, 0), "f": (3, 0)}
RATES = {"ab": 0.9, "bc": 0.5, "de": 0.4, "ef": 0.8, "ad": 0.7, "be": 0.6, "cf": 0.5}
FIRST_SLOT, SLOTS_SHOWN, MILLISECONDS, SEED = 54, 16, 1200, 0

IDLE: dict[str, Any] = {"color": "#c4c8cc", "linewidth": 2}
SUCCESS: dict[str, Any] = {"color": "#0072b2", "linewidth": 6}
FAILURE: dict[str, Any] = {"color": "#d55e00", "linewidth": 6, "linestyle": (0, (1, 0.6))}
PACKET: dict[str, Any] = {"color": "#e6a817", "marker": "s", "markersize": 8, "linestyle": ""}
NODE: dict[str, Any] = {"color": "#30363d", "marker": "o", "markersize": 16, "linestyle": ""}
LEGEND = {
    "Node (a radio)": NODE,
    "Packet in a link's queue": PACKET,
    "Link is idle": IDLE,
    "Link transmits: success": SUCCESS,
    "Link transmits: failure": FAILURE,
}
CAPTION = (
    "In each slot, choose links that share no node.\n"
    "Learn their success rates, and keep the queues short."
)


class Link(NamedTuple):
    """One link in one slot."""

    ends: tuple[str, str]
    queue: int
    style: dict[str, Any]


def episode() -> list[list[Link]]:
    """Play a learner, and return each slot's queues at its start, with its transmissions."""
    graph = nx.Graph([(name[0], name[1], {"rate": rate}) for name, rate in RATES.items()])
    env: gym.Env[Any, Any] = gym.make("WirelessBandit-v0", network=graph, load=0.95)
    agent = wb.make_agent("maxweight-ucb")
    observation, _ = env.reset(seed=SEED)
    agent.reset(env, seed=SEED)
    slots = []
    for _slot in range(FIRST_SLOT + SLOTS_SHOWN):
        queues = observation["queues"]
        observation, *_rest = env.step(agent.act(observation))
        results = zip(observation["schedule"], observation["outcomes"], strict=True)
        styles = [SUCCESS if good else FAILURE if sent else IDLE for sent, good in results]
        slots.append(list(map(Link, graph.edges, queues, styles)))
    return slots


def draw_link(ax: Axes, link: Link) -> None:
    ends: NDArray[np.float64] = np.array([PLACES[node] for node in link.ends])
    ax.plot(*ends.T, **link.style)
    (x, y), steps = ends.mean(axis=0), np.arange(link.queue)
    if ends[0, 1] == ends[1, 1]:
        ax.plot(x - 0.3 + 0.11 * steps, np.full(link.queue, y + 0.13), **PACKET)
    else:
        ax.plot(np.full(link.queue, x + 0.13), y - 0.2 + 0.11 * steps, **PACKET)


def picture(slot: int, links: list[Link]) -> Image.Image:
    figure = Figure(figsize=(8, 2.5), dpi=100)
    ax = figure.add_axes((0, 0.2, 0.66, 0.8), xlim=(-0.2, 3.3), ylim=(-0.15, 1.3), aspect="equal")
    ax.set_axis_off()
    for link in links:
        draw_link(ax, link)
    ax.plot(*zip(*PLACES.values(), strict=True), **NODE)
    handles = [Line2D([], [], label=label, **style) for label, style in LEGEND.items()]
    figure.legend(handles=handles, loc="center right", frameon=False, fontsize=11, labelspacing=0.8)
    backlog = sum(link.queue for link in links)
    figure.text(0.69, 0.89, f"Slot {slot}: the backlog is {backlog}", fontsize=11, weight="bold")
    figure.text(0.33, 0.04, CAPTION, ha="center", fontsize=11)
    canvas = FigureCanvasAgg(figure)
    pixels, size = canvas.print_to_buffer()  # type: ignore[no-untyped-call]
    return Image.frombytes("RGBA", size, pixels).convert("RGB")


def main() -> None:
    pictures = [picture(*each) for each in list(enumerate(episode()))[FIRST_SLOT:]]
    palette = pictures[0].quantize(64, Image.Quantize.MAXCOVERAGE)
    first, *others = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures)
    path = Path(__file__).with_suffix(".gif")
    first.save(path, save_all=True, append_images=others, duration=MILLISECONDS, loop=0)


if __name__ == "__main__":
    main()
