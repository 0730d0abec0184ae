"""Another objective: four sensors send fresh readings to one sink, and are ranked by their age."""

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np

import wirelessbandit as wb

RATES = np.array([0.9, 0.7, 0.5, 0.3])


class Age:
    """The slots since the sink last heard a sensor, averaged over the sensors."""

    heard: Any = -1  # Each sensor's last success. Every run gets its own copy of the instance.

    def __call__(self, trace: wb.Trace) -> Any:
        slots = trace.start + np.arange(len(trace))[:, None]
        heard = np.maximum.accumulate(np.where(trace.outcomes > 0, slots, self.heard))
        self.heard = heard[-1]
        return (slots - heard + 1).mean(axis=1)


class MaxAge:
    """Serve the sensor that has gone longest without a success."""

    restarts_on = "outcomes"

    def reset(self, env: Any, seed: int | None = None) -> None:
        self.waits = np.zeros(len(RATES))

    def act(self, observation: Mapping[str, Any]) -> Any:
        self.waits = np.where(observation[self.restarts_on] > 0, 0, self.waits + 1)
        return np.arange(len(RATES)) == self.waits.argmax()


class RoundRobin(MaxAge):
    """Serve the sensor that has gone longest without a turn."""

    restarts_on = "schedule"


star: dict[str, Any] = {
    "networks": nx.star_graph(4),
    "rates": RATES,
    "arrivals": 0,
    "regret": False,
}
agents = [MaxAge, RoundRobin]
found = wb.compare(**star, agents=agents, measures={"age": Age()}, rank_by="age", slots=20_000)
print(found)

# If T slots lie between a sensor's successes, its mean age is (E[T^2] / E[T] + 1) / 2.
cycle, spread = (1 / RATES).sum(), ((1 - RATES) / RATES**2).sum()
print(f"\nClosed form of MaxAge: {(cycle + spread / cycle + 1) / 2:.3f}")
print(f"Closed form of RoundRobin: {(len(RATES) * (2 - RATES) / RATES + 1).mean() / 2:.3f}")
