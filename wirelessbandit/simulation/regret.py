"""A frame's regret: the best schedule's weight in each slot, less that of the one played."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Ints, Records
from ..network.graph import Network
from ..scheduling.blossom import best_schedule, make_matcher


class Regret(NamedTuple):
    """The regret of a frame's first ``slots``, and the mean over them of the best weight."""

    slots: int = 0
    raw: float = 0.0
    best_weight: float = 0.0


class RegretMeter:
    """Sums a frame's regret over its stretches of constant rates."""

    def __init__(self, network: Network) -> None:
        self._matcher = make_matcher(network)
        self._best = np.zeros(network.num_links, dtype=np.bool_)
        self.start_stretch(Regret(), 0)

    def start_stretch(self, past: Regret, plays: Ints | int) -> None:
        """Note that the weights change, after the frame's ``past`` and its ``plays`` so far."""
        self._past, self._past_plays, self._solved = past, np.copy(plays), False

    def read(self, links: Records, length: int) -> Regret:
        """Return the regret after ``length`` slots of the frame."""
        weights, past = links["share"] * links["rate"], self._past
        if not self._solved:
            best_schedule(self._matcher, weights, self._best)
            self._solved = True
        slots = length - past.slots
        # Counting plays, and weighing them only here, lets no rounding error build up.
        missed = slots * self._best - (links["plays"] - self._past_plays)
        best_weight = math.fsum(weights[self._best].tolist())
        best_weight += (past.best_weight - best_weight) * past.slots / length
        return Regret(length, past.raw + math.fsum((weights * missed).tolist()), best_weight)
