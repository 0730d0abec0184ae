"""The fewest slots in which flows can be carried, over all routings and all schedules.

A linear program routes the flows, under limits on the links' airtimes. It starts with a limit for
each group of links in conflict. If no mix of schedules can provide the routing's airtimes, a limit
that these airtimes break is added (a cutting plane). Under primary interference, it is the limit of
an odd set. The program's value is a lower bound and any routing gives an upper one, so the answer
is exact when the two meet.

The limits on work count variables, not seconds, so that a load means the same on every machine.
Another way to solve the same program can change the tenth digit, and with it the arrival rates.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array, hstack, vstack

from ..network.flows import Flows
from ..network.graph import PRIMARY, Network
from ..support.arrays import Floats, Ints
from .odd_sets import airtime_graph, crowded_sets, highest_pressure
from .routes import find_paths, make_router, send_along_paths
from .time_sharing import share_time

TOLERANCE = 1e-7
MOST_VARIABLES, MOST_ROUNDS, WORK_LIMIT = 40_000, 60, 400_000  # Work is variables times rounds.
MOST_ENTRIES = 5_000_000  # Of variables in groups. Only dense conflicts lead to so many.
MOST_PRICINGS, PRICING_WORK = 1000, 50_000_000  # Rounds, and rounds times links times destinations.
# A small cost on airtime. Among routings that need equally many slots, it favours short paths.
THRIFT = 1e-4


class Limit(NamedTuple):
    """Some links can have only so much airtime together: ``weights @ airtimes`` is at most 1."""

    kind: str
    nodes: frozenset[int]
    weights: csr_array


class Routing(NamedTuple):
    """Bounds on the share of slots that the flows need, and the routing of the upper one.

    Attributes:
        carried: The traffic on each link in each direction.
        binding: The limits that set the lower bound.
    """

    at_least: float
    at_most: float
    carried: Floats
    binding: list[Limit]


def route(network: Network, rates: Floats, flows: Flows, traffic: Floats) -> Routing:
    """Find the routing that needs the least share of all slots."""
    unit, limits = traffic.max(), _group_limits(network)
    moves = 2 * len(flows.destinations)
    is_small = (
        moves * network.num_links <= MOST_VARIABLES and moves * network.groups.nnz <= MOST_ENTRIES
    )
    found = (_route_by_linear_program if is_small else _route_by_frank_wolfe)(
        network, rates, flows, traffic / unit, limits
    )
    most = found.at_least if found.at_most <= found.at_least * (1 + TOLERANCE) else found.at_most
    return Routing(found.at_least * unit, most * unit, found.carried * unit, found.binding)


def airtimes_of(carried: Floats, rates: Floats) -> Floats:
    """Return the share of slots that each link needs to carry its traffic in both directions."""
    return carried.sum(axis=1) / np.where(rates > 0, rates, 1.0)


def _group_limits(network: Network) -> list[Limit]:
    """Under primary interference, the groups are the nodes. Otherwise a link may be in none."""
    members, links = network.groups.T.tocsr().astype(np.float64), network.num_links
    is_primary = network.interference == PRIMARY
    limits = [
        Limit("node", frozenset([row]), members[[row]])
        if is_primary
        else _on_links(network, members[[row]])
        for row in range(members.shape[0])
    ]
    alone = np.flatnonzero(members.sum(axis=0) == 0).tolist()
    return limits + [_on_links(network, csr_array(([1.0], ([0], [k])), (1, links))) for k in alone]


def _on_links(network: Network, weights: csr_array) -> Limit:
    return Limit("links", frozenset(network.ends[weights.indices].ravel().tolist()), weights)


def _check_airtimes(
    network: Network, airtimes: Floats, allowed: float
) -> tuple[float, list[Limit]]:
    """Return a share of slots that is enough for these airtimes, and the limits that they break.

    A limit is broken if its links need a larger share than ``allowed``.
    """
    if network.interference != PRIMARY:
        sharing = share_time(network, airtimes)
        is_broken = bool(sharing.at_least > allowed)
        return sharing.at_most, [_on_links(network, csr_array(sharing.prices[None]))] * is_broken
    graph = airtime_graph(network, airtimes)
    peak, limits = highest_pressure(graph), []
    if peak.pressure > allowed and len(peak.nodes) > 1:
        for nodes in dict.fromkeys([peak.nodes, *crowded_sets(graph, allowed)]):
            inside = np.isin(network.ends, list(nodes)).sum(axis=1) == 2
            limits.append(Limit("odd set", nodes, csr_array(inside[None] / (len(nodes) // 2))))
    return peak.at_most, limits


class _Program:
    """A variable is the airtime of a link, in one direction, for one destination."""

    def __init__(self, network: Network, rates: Floats, flows: Flows, traffic: Floats) -> None:
        width, usable = len(flows.destinations), rates > 0
        may_send = np.stack([usable, usable & ~network.one_way], axis=1)
        is_open = may_send[..., None] & (network.ends[..., None] != flows.destinations)
        self._links, self._sides, places = np.nonzero(is_open)
        self._rates, columns = rates, np.arange(len(places))
        shape = network.num_nodes * width, len(places)
        out, into = (
            csr_array(
                (rates[self._links], (network.ends[self._links, side] * width + places, columns)),
                shape,
            )
            for side in (self._sides, 1 - self._sides)
        )
        kept = np.ones(shape[0], dtype=np.bool_)
        kept[flows.destinations * width + np.arange(width)] = False
        self._balance = hstack([(out - into)[kept], csr_array((kept.sum(), 1))])
        self._supply = flows.at_queues(traffic, network)[kept]
        self._airtimes = csr_array(
            (np.ones(len(places)), (self._links, columns)), (len(rates), len(places))
        )

    def solve(self, limits: list[Limit], thrift: float) -> tuple[float, Floats, Floats]:
        """Return the share of slots, the traffic that is carried, and the price of each limit."""
        used = vstack([limit.weights for limit in limits]) @ self._airtimes
        result = linprog(
            np.append(np.full(len(self._links), thrift / len(self._rates)), 1.0),
            A_ub=hstack([used, csr_array(-np.ones((len(limits), 1)))]),
            b_ub=np.zeros(len(limits)),
            A_eq=self._balance,
            b_eq=self._supply,
            method="highs-ipm",
            options=dict.fromkeys(
                ("primal_feasibility_tolerance", "dual_feasibility_tolerance"), 1e-9
            ),
        )
        if not result.success:
            raise ArithmeticError(result.message)
        carried, airtimes = np.zeros((len(self._rates), 2)), np.maximum(result.x[:-1], 0)
        np.add.at(carried, (self._links, self._sides), airtimes * self._rates[self._links])
        return result.x[-1], carried, -result.ineqlin.marginals


def _route_by_linear_program(
    network: Network, rates: Floats, flows: Flows, traffic: Floats, limits: list[Limit]
) -> Routing:
    program, thrift = _Program(network, rates, flows, traffic), THRIFT
    best, carried = np.inf, np.zeros(0)
    rounds = min(MOST_ROUNDS, WORK_LIMIT // (2 * network.num_links * len(flows.destinations)))
    try:
        for _ in range(rounds):
            share, own, prices = program.solve(limits, thrift)
            needed, broken = _check_airtimes(
                network, airtimes_of(own, rates), share * (1 + TOLERANCE / 2)
            )
            if needed < best * (1 - TOLERANCE):
                best, carried = needed, own
            limits += broken
            if not broken:
                # Only without thrift is the program's value sure to be a lower bound.
                least, _, prices = program.solve(limits, 0.0)
                if share <= least * (1 + TOLERANCE / 2):
                    break
                thrift /= 100
        else:
            least, _, prices = program.solve(limits, 0.0)
    except ArithmeticError:  # The rates or the shares differ by too many powers of ten.
        return _route_by_frank_wolfe(network, rates, flows, traffic, limits)
    return Routing(least, best, carried, _binding_limits(limits, prices, TOLERANCE))


def _route_by_frank_wolfe(
    network: Network, rates: Floats, flows: Flows, traffic: Floats, limits: list[Limit]
) -> Routing:
    """Mix shortest paths under prices that rise where the mix is crowded (Frank and Wolfe).

    Under any prices that sum to 1, the cost of the cheapest paths is a lower bound.
    """
    router, weights = (
        make_router(network, flows),
        vstack([limit.weights for limit in limits]).tocsr(),
    )
    rounds = min(MOST_PRICINGS, PRICING_WORK // (network.num_links * len(flows.destinations)))
    prices = best_prices = np.full(len(limits), 1 / len(limits))
    mix, least = np.zeros((network.num_links, 2)), 0.0
    for number in range(max(rounds, 10)):
        lengths = (prices @ weights) / np.where(rates > 0, rates, 1.0)
        find_paths(router, (rates > 0) * lengths.max() / lengths, 0.0)
        carried = np.zeros_like(mix)
        send_along_paths(router, flows.first_queues, traffic, carried)
        if (cost := float(lengths @ carried.sum(axis=1))) > least:
            least, best_prices = cost, prices
        mix += (carried - mix) * 2 / (number + 2)
        busy = weights @ airtimes_of(mix, rates)
        prices = np.exp(3 * np.sqrt(number + 1) * (busy / busy.max() - 1)) + 1e-12
        prices /= prices.sum()
    most, _ = _check_airtimes(network, airtimes_of(mix, rates), np.inf)
    return Routing(least, most, mix, _binding_limits(limits, best_prices, best_prices.max() / 20))


def _binding_limits(limits: list[Limit], prices: Floats, least: float) -> list[Limit]:
    order: Ints = np.argsort(-prices, kind="stable")
    return [limits[index] for index in order if prices[index] > least]
