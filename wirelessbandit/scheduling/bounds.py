"""How short the queues can be, whatever the scheduler.

The links of a group share one server. So for any set S of them, the mean work that waits is at
least that of a single queue which serves them all and never idles:

    sum of E[q]/mu over S  >=  (V + rho - rho^2) / (2 (1 - rho))

Here rho sums ``lambda/mu`` over S, and V sums the variances of the work that arrives in a slot. The
least backlog under these constraints is a linear program. It has a constraint for every subset, so
those that are violated are added in rounds. After any round its value is a valid bound.

The links within an odd set of 2k + 1 nodes share k servers. The square of their work has no drift
in the long run, which gives the same bound with ``f``, the fractional part of rho:

    sum of E[q]/mu over S  >=  (V + f - f^2) / (2 (k - rho))
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy
from scipy.sparse import coo_array

from ..network.graph import Network
from ..support.arrays import Floats, Ints

TOLERANCE = 1e-7
# The limits count work and not seconds, so that every machine gives the same number.
# The work is the steps of the simplex method, each with a cost that follows its time.
MOST_ROUNDS, MOST_WORK, LEAST_COST = 60, 5_000_000, 25
# The first round may use more, since there is no bound without it.
FIRST_WORK, FIRST_STEPS = 20_000_000, 80_000
# Equal rates give very many solutions of one value, and rounds then only move between them.
FUTILITY = 10  # The work of a round that does not raise the bound counts so many times.
SLOPES = np.geomspace(1e-3, 1, 12)


class Demand(NamedTuple):
    """Each link's work in a slot: its mean (``rho``), and its variance (``V``)."""

    mean: Floats
    variance: Floats

    def of_prefixes(self, order: Ints, servers: int = 1) -> Floats:
        """Return the least waiting work of the first link, of the first two, and so on."""
        mean, variance = (each[order].cumsum(axis=-1) for each in self)
        return _least_work(mean, variance, servers)


def least_backlog(
    network: Network, rates: Floats, arrivals: Floats, odd_set: Sequence[int] = (), servers: int = 1
) -> float:
    """Bound the long-run mean backlog under Bernoulli arrivals and outcomes.

    Of the links in ``odd_set``, at most ``servers`` can transmit together. The result is NaN if
    even the first round is too much work.
    """
    rates = np.where(arrivals > 0, rates, 1.0)
    demand = Demand(arrivals / rates, arrivals * (2 - rates - arrivals) / rates**2)
    groups = {tuple(link for link in group if arrivals[link]) for group in network.conflicts()}
    shared = [np.array(group) for group in sorted(groups) if len(group) > 1]
    # A group on its own is best served from the fastest link down.
    *orders, odd = (
        group[np.argsort(-rates[group], kind="stable")]
        for group in (*shared, np.array(odd_set, dtype=np.int64))
    )
    limits = [(order, demand.of_prefixes(order)) for order in orders]
    limits += [(odd, demand.of_prefixes(odd, servers))] if len(odd) else []
    alone = _least_work(*demand)
    if np.isinf(alone).any() or any(np.isinf(least[-1]) for _, least in limits):
        return math.inf
    bound, work, largest = math.nan, MOST_WORK, max(map(len, shared), default=1)
    for number in range(MOST_ROUNDS):
        size = sum(len(order) for order, _ in limits)
        cost = max(size // network.num_nodes, largest, LEAST_COST)
        allowed = work // cost if number else min(FIRST_WORK // cost, FIRST_STEPS)
        if number and allowed < size:  # A round takes about a step for each constraint.
            break
        waiting, steps = _solve(rates, alone, limits, allowed)
        if waiting is None:
            break
        value = rates @ waiting
        work -= steps * cost * (FUTILITY if value <= bound * (1 + TOLERANCE) else 1)
        bound = float(np.fmax(bound, value))
        violated = [order for group in shared if len(order := _violated(group, waiting, demand))]
        if not violated:
            break
        limits += [(order, demand.of_prefixes(order)) for order in violated]
    return bound


def _least_work(mean: Floats, variance: Floats, servers: int = 1) -> Floats:
    idle = servers - mean
    is_full = (idle < -1e-12) | ((idle < 1e-12) & (variance > 0))
    part = mean - np.minimum(np.floor(mean), servers - 1)
    # While only the last server idles, ``1 - part`` and ``idle`` cancel, even at 0.
    share = np.where(idle > 1, (1 - part) / np.maximum(idle, 1), 1)
    return np.where(is_full, math.inf, (variance / np.maximum(idle, 1e-12) + part * share) / 2)


def _solve(
    rates: Floats, alone: Floats, limits: list[tuple[Ints, Floats]], most_steps: int
) -> tuple[Floats | None, int]:
    """Return each link's waiting work at the optimum, or None if the steps run out, and the steps.

    Each of the ``limits`` is an order of links, with the least work of each prefix of that order.
    Each prefix's sum is a variable of its own: the sum before it, plus one link. So a node with n
    links adds O(n) entries to the matrix, not O(n**2).
    """
    if not limits:
        return alone, 0
    orders, leasts = zip(*limits, strict=True)
    links, members = len(rates), np.concatenate(orders)
    rows = np.arange(len(members))
    later = np.delete(rows, np.cumsum([0, *map(len, orders[:-1])]))
    signs = np.repeat([1.0, -1.0], [len(rows), len(rows) + len(later)])
    places = np.r_[rows, rows, later], np.r_[links + rows, members, links + later - 1]
    lowest = np.concatenate([alone, *leasts])
    result = scipy.optimize.linprog(
        np.r_[rates, np.zeros(len(rows))],
        A_eq=coo_array((signs, places)),
        b_eq=np.zeros(len(rows)),
        bounds=np.c_[lowest, np.full(len(lowest), math.inf)],
        options={"maxiter": most_steps},
    )
    if result.status == 1:
        return None, most_steps
    return result.x[:links] if result.success else alone, result.nit


def _violated(group: Ints, waiting: Floats, demand: Demand) -> Ints:
    """Order a group so that it begins with a set that has too little work. Empty if none is found.

    The worst set holds just the links whose ``(work - rho/2) / (V/2 + slope * rho)`` is low, for a
    slope that is near its own work. Several slopes are tried.
    """
    mean, variance = demand.mean[group], demand.variance[group]
    slopes = SLOPES[:, None] * demand.of_prefixes(group)[-1]
    orders = group[np.argsort((waiting[group] - mean / 2) / (variance / 2 + slopes * mean))]
    lacking = 1 - waiting[orders].cumsum(axis=1) / demand.of_prefixes(orders)
    row = lacking.max(axis=1).argmax()
    return orders[row, : np.flatnonzero(lacking[row] > TOLERANCE).max(initial=-1) + 1]
