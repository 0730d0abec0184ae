"""Channels, traffic, measures and agents, as users write them."""

from dataclasses import dataclass

import numpy as np


def fading(means, slots, rng):
    return rng.random((slots, len(means))) < means


@dataclass
class Waves:
    """It has a state, and its draws depend on where the blocks are cut."""

    period: int = 700
    slot: int = 0

    def __call__(self, means, slots, rng):
        times = self.slot + np.arange(slots)[:, None]
        self.slot += slots
        swing = 1 + 0.3 * np.sin(2 * np.pi * times / self.period)
        return means * swing > rng.random((len(means), slots)).T


def batches(means, slots, rng):
    return 3 * (rng.random((slots, len(means))) < means / 3)


def energy(trace):
    """The transmissions in a slot."""
    return trace.schedule.sum(axis=1)


class Switches:
    """Its state crosses the borders of the blocks."""

    last = None

    def __call__(self, trace):
        before = np.zeros_like(trace.schedule[0]) if self.last is None else self.last
        self.last = trace.schedule[-1]
        return (trace.schedule != np.vstack([before, trace.schedule[:-1]])).sum(axis=1)


class Careless:
    """Makes random moves, and so has collisions, on any traffic."""

    made_for = ("links", "flows")

    def reset(self, env, seed=None):
        self.moves = getattr(env.action_space, "nvec", 2)
        self.links, self.rng = env.unwrapped.network.num_links, np.random.default_rng(5)

    def act(self, observation):
        return self.rng.integers(1, self.moves, self.links) * (self.rng.random(self.links) < 0.25)
