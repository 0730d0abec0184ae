"""The fewest slots in which schedules can give each link its airtime, under any interference.

Any mix of schedules that gives every link its airtime is an upper bound. Prices on the links give a
lower bound: the cost of the airtimes, divided by the cost of the most expensive schedule. Column
generation improves both bounds until they meet. Its limits count work and not seconds, so that a
load means the same on every machine.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy
from scipy.sparse import csr_array

from ..network.graph import Network
from ..support.arrays import Bools, Floats, Ints
from .greedy import greedy_schedule, make_greedy
from .optimum import MOST_LINKS_IN_A_PROGRAM, Optimizer

TOLERANCE = 1e-8
WORK_LIMIT = 2_000_000  # Rounds times the square of the links.
SCHEDULES_PER_LINK = 2
TRIES, MANY_TRIES = 10, 100
COARSE_STEPS = 200
MOST_SERIAL_WORK = 20_000_000_000  # Links that still need slots, times links in groups.


class Sharing(NamedTuple):
    """Bounds on the share of slots that is needed, and the links that set the lower one.

    Under ``prices``, no schedule costs more than 1, and the airtimes cost the lower bound.
    """

    at_least: float
    at_most: float
    links: Ints
    prices: Floats
    schedules: list[Bools]


def share_time(network: Network, airtimes: Floats) -> Sharing:
    """Find the share of all slots that links with these airtimes need together."""
    unit = airtimes.max()
    needs, members = airtimes / unit, network.groups.T.tocsr()
    crowding = members @ needs
    least, links = 1.0, np.array([needs.argmax()])
    if crowding.max(initial=0) > 1:
        least, links = crowding.max(), members[[crowding.argmax()]].indices
    proof = np.isin(np.arange(len(needs)), links).astype(np.float64)
    is_large = network.num_links > MOST_LINKS_IN_A_PROGRAM
    schedules, most = _greedy_mix(network, needs, least / COARSE_STEPS if is_large else 0)
    rounds = 0 if is_large else WORK_LIMIT // max(network.num_links, 50) ** 2
    start = Sharing(least, most, links, proof, schedules)
    least, most, links, proof, schedules = improve(network, start, partial(_mix, needs), rounds)
    return Sharing(least * unit, most * unit, links[airtimes[links] > 0], proof, schedules)


def improve(
    network: Network,
    start: Sharing,
    best_mix: Callable[[list[Bools]], tuple[float, Floats, float]],
    rounds: int,
    is_thorough: bool = False,
) -> Sharing:
    """Add schedules until the bounds meet.

    ``best_mix`` returns the time that some schedules need, each link's price in it, and the least
    cost of the traffic at those prices. A thorough search tries more schedules in each round, and
    always takes a lower bound from its last prices.
    """
    (least, most, links, proof, schedules), optimizer = start, Optimizer(network)
    for number in range(rounds):
        if most <= least * (1 + TOLERANCE):
            break
        most, prices, cost = best_mix(schedules)
        better = _improving_schedules(network, prices, number, MANY_TRIES if is_thorough else TRIES)
        if not better or (is_thorough and number == rounds - 1):
            best = optimizer.solve(prices)
            bound = cost / float(prices @ best.schedule + best.gap)
            if bound > least * (1 + TOLERANCE):
                least, links = bound, np.flatnonzero(prices > TOLERANCE)
                proof = prices / (prices @ best.schedule + best.gap)
            if prices @ best.schedule <= 1 + TOLERANCE and most <= cost * (1 + 5 * TOLERANCE):
                break
            better = [best.schedule]
        schedules = _kept_schedules(schedules, prices) + better
    most = least if most <= least * (1 + 10 * TOLERANCE) else most
    return Sharing(least, most, links, proof, schedules)


def _greedy_mix(network: Network, needs: Floats, least_step: float) -> tuple[list[Bools], float]:
    """Serve the links of the most crowded groups until one is done, again and again."""
    greedy, groups = make_greedy(network), network.groups.astype(np.float64)
    left, total = needs.copy(), 0.0
    schedules: list[Bools] = []
    while left.any():
        schedule = np.zeros(len(left), dtype=np.bool_)
        urgency = left + _row_maxima(groups, left @ groups) * 1e3
        greedy_schedule(greedy, urgency * (left > 0), schedule)
        if schedule.sum() == 1 and np.count_nonzero(left) * groups.nnz > MOST_SERIAL_WORK:
            return schedules, total + left.sum()  # Taking turns is always possible.
        step = max(left[schedule].min(), least_step)
        left, total = np.maximum(left - step * schedule, 0), total + step
        schedules += [] if least_step else [schedule]
    return schedules, total


def _row_maxima(groups: csr_array, values: Floats) -> Floats:
    maxima = np.maximum.reduceat(np.append(values[groups.indices], 0), groups.indptr[:-1])
    return maxima * (np.diff(groups.indptr) > 0)


def _mix(needs: Floats, schedules: list[Bools]) -> tuple[float, Floats, float]:
    served = csr_array(np.transpose(schedules), dtype=np.float64)
    tight = dict.fromkeys(("primal_feasibility_tolerance", "dual_feasibility_tolerance"), 1e-9)
    result = scipy.optimize.linprog(
        np.ones(len(schedules)), A_ub=-served, b_ub=-needs, options=tight
    )
    prices = np.maximum(-result.ineqlin.marginals, 0)
    return result.fun, prices, prices @ needs


def _kept_schedules(schedules: list[Bools], prices: Floats) -> list[Bools]:
    """Keep the program small. The schedules in the mix cost 1, and all of those stay."""
    costs = np.array(schedules) @ prices
    kept = max(np.count_nonzero(costs > 1 - 1e-6), SCHEDULES_PER_LINK * len(prices))
    return [schedules[index] for index in np.argsort(-costs.round(7), kind="stable")[:kept]]


def _improving_schedules(network: Network, prices: Floats, seed: int, tries: int) -> list[Bools]:
    """Try greedy schedules in several orders, and return those that would shorten the mix."""
    greedy, found = make_greedy(network), {}
    for noise in np.random.RandomState(seed).uniform(0.5, 1, (tries, len(prices))):
        schedule = np.zeros(len(prices), dtype=np.bool_)
        greedy_schedule(greedy, (prices + TOLERANCE) * noise, schedule)
        if prices @ schedule > 1 + 1e-6:
            found[schedule.tobytes()] = schedule
    return list(found.values())
