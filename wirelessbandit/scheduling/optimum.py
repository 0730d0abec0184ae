"""The best schedule on any network, for measuring: exactly where that is feasible, else a bound.

The limits count links and branches, not seconds, so that every machine gives the same answer.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from ..network.graph import PRIMARY, Network
from ..network.interference import Medium
from ..support.arrays import Bools, Floats, Ints
from ..support.jit import kernel
from .blossom import Matcher, best_matching, make_matcher
from .branching import MOST_BRANCHED_LINKS, best_independent_set, make_brancher
from .greedy import greedy_schedule, make_greedy
from .reducing import MOST_REDUCED_LINKS, Reducer, make_reducer, reduce_and_branch

MOST_LINKS_IN_A_PROGRAM = 1_000
MOST_FRACTIONAL_LINKS = 200
MOST_SEARCHED_NODES = 50
MOST_MEASURED_BRANCHES = 100_000  # Up to a second.
TOLERANCE = 1e-9


class Optimum(NamedTuple):
    """A schedule, and by how much the best one may outweigh it: 0 if it is the best."""

    schedule: Bools
    gap: float


class Optimizer:
    """Picks the method that suits a network."""

    _has_given_up = False
    _reducer: Reducer | None = None

    def __init__(self, network: Network) -> None:
        self._matcher = make_matcher(network) if network.interference == PRIMARY else None
        if self._matcher is None:
            is_small = network.num_links <= MOST_BRANCHED_LINKS
            self._brancher = make_brancher(network) if is_small else None
            if not is_small and network.num_links <= MOST_REDUCED_LINKS:
                self._reducer = make_reducer(network, MOST_MEASURED_BRANCHES)
            self._greedy, self._members = make_greedy(network), network.groups.T.tocsr()
            self._is_tractable = True

    def solve(self, weights: Floats) -> Optimum:
        """Find a schedule that is as heavy as can be. No weight is negative.

        Capacities, and so the arrivals at a load, depend on which schedules and bounds this finds.
        """
        schedule = np.zeros(len(weights), dtype=np.bool_)
        if self._matcher is not None:
            # Through the same kernel as `best_weights`, which saves compiling a second one.
            _weigh_matchings(self._matcher, weights[np.newaxis], schedule, np.zeros(1))
        elif self._brancher is not None:
            best_independent_set(self._brancher, weights, schedule)
        elif weights.any():
            greedy_schedule(self._greedy, weights, schedule)
            if np.count_nonzero(weights) > MOST_LINKS_IN_A_PROGRAM:
                prices = np.zeros(self._members.shape[0])
                order = np.argsort(-weights, kind="stable")
                sizes = np.diff(self._members.indptr)
                bound = _cover(self._greedy.medium, sizes, weights, order, prices)
            else:
                schedule, bound = self._program(weights, schedule)
            gap = bound - math.fsum(weights[schedule].tolist())
            return Optimum(schedule, float(gap) if gap > TOLERANCE * bound else 0.0)
        return Optimum(schedule, 0.0)

    def search(self, weights: Floats) -> Optimum:
        """Do as `solve`, but try branch and reduce first, until that has once taken too long."""
        if self._reducer is not None:
            schedule = np.zeros(len(weights), dtype=np.bool_)
            if reduce_and_branch(self._reducer, weights, schedule):
                return Optimum(schedule, 0.0)
            self._reducer = None
        return self.solve(weights)

    def best_weights(self, rows: Floats) -> Floats:
        """Return the best schedule's weight for each row of weights.

        If a row cannot be solved exactly, it and all later rows get NaN, even in later calls.
        """
        best = np.full(len(rows), math.nan)
        if self._matcher is not None:
            _weigh_matchings(self._matcher, rows, np.zeros(rows.shape[1], dtype=np.bool_), best)
            return best
        for index, weights in enumerate(rows):
            if not self._has_given_up:
                schedule, gap = self.search(weights)
                self._has_given_up = gap > 0
                best[index] = math.nan if gap else weights @ schedule
        return best

    def _program(self, weights: Floats, fallback: Bools) -> tuple[Bools, float]:
        """Solve the linear program over the groups, and the integer one if little is left open."""
        links = np.flatnonzero(weights)
        # HiGHS stops at an absolute gap of 1e-6.
        unit = weights.max() / 1e4
        groups = scipy.optimize.LinearConstraint(self._members[:, links].astype(np.float64), ub=1)
        problem = {"c": -weights[links] / unit, "bounds": (0, 1), "constraints": groups}
        result = scipy.optimize.milp(**problem)
        bound = -result.fun * unit
        if self._is_tractable and 0 < _fractional(result.x) <= MOST_FRACTIONAL_LINKS:
            options = {"mip_rel_gap": 0, "node_limit": MOST_SEARCHED_NODES}
            result = scipy.optimize.milp(**problem, integrality=1, options=options)
            self._is_tractable = result.success  # A search that fails takes seconds.
            bound = min(bound, -(result.mip_dual_bound or -math.inf) * unit)
        if result.x is None or _fractional(result.x):
            return fallback, bound
        schedule = np.zeros_like(fallback)
        schedule[links] = result.x > 0.5
        return schedule, weights[schedule].sum() if result.success else bound


@kernel
def _weigh_matchings(matcher: Matcher, rows: Floats, schedule: Bools, best: Floats) -> None:
    for index, weights in enumerate(rows):
        best_matching(matcher, weights, schedule)
        best[index] = 0.0
        for link in range(len(weights)):
            best[index] += weights[link] * schedule[link]


def _fractional(shares: Floats) -> int:
    return int(np.count_nonzero(abs(shares - shares.round()) > 1e-6))


@kernel
def _cover(medium: Medium, sizes: Ints, weights: Floats, order: Ints, prices: Floats) -> float:
    """Return an upper bound on the best weight, from a greedy solution of the dual program.

    The prices of each link's groups add up to at least the link's weight.
    """
    total = 0.0
    for link in order:
        lacking, largest = weights[link], -1
        for group in medium.groups[medium.start[link] : medium.start[link + 1]]:
            lacking -= prices[group]
            if largest < 0 or sizes[group] > sizes[largest]:
                largest = group
        total += max(lacking, 0.0)
        if lacking > 0 and largest >= 0:
            prices[largest] += lacking
    return total
