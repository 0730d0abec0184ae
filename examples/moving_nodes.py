"""Another channel: the nodes of a grid move in circles, and a link's rate follows its length."""

from dataclasses import dataclass
from typing import Any

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np

import wirelessbandit as wb

GRID = nx.grid_2d_graph(3, 3)
PLACES = np.array(GRID.edges) @ [1, 1j]  # Of each link's two nodes, as complex numbers.
SPEEDS = 0.5 + (3 * PLACES.real + PLACES.imag) / 4  # Each node has its own.


@dataclass
class Mobility:
    """Each node circles around its place in the grid, about once in ``period`` slots."""

    radius: float = 0.3
    period: int = 20_000
    slot: int = 0

    def __call__(self, means: Any, slots: int, rng: np.random.Generator) -> Any:
        times = (self.slot + np.arange(slots))[:, None, None] / self.period
        self.slot += slots
        places = PLACES + self.radius * np.exp(2j * np.pi * SPEEDS * times)
        lengths = abs(places[..., 0] - places[..., 1])
        return rng.random(lengths.shape) < 0.6 ** (lengths**3)  # Rayleigh fading, and path loss.


problem: dict[str, Any] = {"rates": 0.6, "channel": Mobility(), "slots": 50_000}
agents = ["maxweight-ducb", "maxweight-ucb", "mwm"]
found = wb.compare(networks=GRID, agents=agents, loads=0.6, regret=False, **problem)
print(found)

env = found.result("maxweight-ducb").make_env()
trace = wb.trace(env, wb.make_agent("maxweight-ducb"), found.seeds[0])
wb.plot(trace, "estimates", links=[0, 5])
plt.savefig(found.path / "estimates.png")
