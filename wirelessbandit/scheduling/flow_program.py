"""The linear programs that route flows or serve shared queues, and the cheapest paths of flows.

A variable is the airtime of one *move*: a link, in one direction, for one destination. A large
program holds only the moves of paths that were recently the cheapest (column generation).
"""

import numpy as np
import scipy
from scipy.sparse import csr_array, eye_array, hstack

from ..network.flows import Flows
from ..network.graph import Network
from ..support.arrays import Bools, Floats, Ints
from .routes import find_paths, make_router, send_along_paths

SOLVER_TOLERANCE = 1e-9
MOST_MOVES_AT_ONCE = 10_000
FIRST_SEARCHES, REMEMBERED_SEARCHES, MOST_STEPS = 300, 30, 200
# Prices jump from step to step. So paths are also sought part of the way back to the best prices.
BLENDS = 0.1, 0.5, 0.8, 0.95, 1.0


def airtimes_of(carried: Floats, rates: Floats) -> Floats:
    """Return the share of slots that each link needs to carry its traffic in both directions."""
    return carried.sum(axis=1) / np.where(rates > 0, rates, 1.0)


class Paths:
    """The cheapest paths under prices on airtime. It remembers which search last used each move."""

    def __init__(self, network: Network, rates: Floats, flows: Flows, traffic: Floats) -> None:
        self.network, self.rates, self.flows, self.traffic = network, rates, flows, traffic
        self.last_used = np.zeros((len(rates), 2, len(flows.destinations)), dtype=np.uint32)
        self.search, self._router = 1, make_router(network, flows)

    def cheapest(self, prices: Floats) -> tuple[float, Floats]:
        """Return the cost of the cheapest routing, and the traffic that it carries."""
        lengths = prices / np.where(self.rates > 0, self.rates, 1.0)
        find_paths(self._router, (self.rates > 0) * lengths.max() / lengths, 0.0)
        carried, first = np.zeros((len(prices), 2)), self.flows.first_queues
        self.search += 1
        send_along_paths(self._router, first, self.traffic, carried, self.last_used, self.search)
        return float(lengths @ carried.sum(axis=1)), carried

    def mix(self, weights: csr_array, rounds: int) -> tuple[float, Floats, Floats]:
        """Mix paths under prices that rise where the mix is crowded (Frank and Wolfe).

        Under any prices of the limits that sum to 1, the cheapest routing's cost is a lower bound.
        Return the best such bound, the mix, and the prices of that bound.
        """
        prices = best_prices = np.full(weights.shape[0], 1 / weights.shape[0])
        mix, least = np.zeros((len(self.rates), 2)), 0.0
        for number in range(rounds):
            cost, carried = self.cheapest(prices @ weights)
            if cost > least:
                least, best_prices = cost, prices
            mix += (carried - mix) * 2 / (number + 2)
            busy = weights @ airtimes_of(mix, self.rates)
            prices = np.exp(3 * np.sqrt(number + 1) * (busy / busy.max() - 1)) + 1e-12
            prices /= prices.sum()
        return least, mix, best_prices


class Program:
    """Finds the least share of slots. ``carried`` is the routing of its last solution.

    ``weights`` has a row for each limit, and ``thrift`` is a small cost on the mean airtime.
    """

    carried: Floats

    def __init__(self, paths: Paths, weights: csr_array) -> None:
        network, rates, flows = paths.network, paths.rates, paths.flows
        width, usable = len(flows.destinations), rates > 0
        may_send = np.stack([usable, usable & ~network.one_way], axis=1)
        is_open = may_send[..., None] & (network.ends[..., None] != flows.destinations)
        self._moves = links, sides, places = np.nonzero(is_open)
        self._paths, self.rates, self.queues = paths, rates, network.num_nodes * width
        shape, columns = (self.queues, len(places)), np.arange(len(places))
        out, into = (
            csr_array((rates[links], (network.ends[links, side] * width + places, columns)), shape)
            for side in (sides, 1 - sides)
        )
        kept = np.ones(self.queues, dtype=np.bool_)
        kept[flows.destinations * width + np.arange(width)] = False
        self._balance = (out - into)[kept]
        self._supply = flows.at_queues(paths.traffic, network)[kept]
        self._airtimes = csr_array((np.ones(len(places)), (links, columns)), (len(rates), shape[1]))
        self._is_small, self._memory = is_open.size <= MOST_MOVES_AT_ONCE, REMEMBERED_SEARCHES
        *_, self._best_prices = paths.mix(weights, 0 if self._is_small else FIRST_SEARCHES)
        self._link_prices = np.zeros(len(rates))

    def solve(self, weights: csr_array, thrift: float) -> tuple[float, Floats]:
        """Return the share of slots under these limits, and the price of each limit."""
        room, toll = csr_array(np.ones((weights.shape[0], 1))), thrift / weights.shape[1]
        if self._is_small:
            return self._solve_for(np.ones_like(self._moves[0], np.bool_), weights, room, toll)
        best = np.pad(self._best_prices, (0, weights.shape[0] - len(self._best_prices)))
        for _ in range(MOST_STEPS):
            moves, search = self._recent_moves(), self._paths.search
            share, prices = self._solve_for(moves, weights, room, toll)
            _, cost, best = self._search(prices, best, weights, toll)
            value = share + toll * airtimes_of(self.carried, self._paths.rates).sum()
            has_news = (self._paths.last_used[self._moves][~moves] > search).any()
            if not has_news or value <= cost * (1 + 2 * SOLVER_TOLERANCE + thrift / 1e5):
                self._best_prices = best
                return share, best
        raise ArithmeticError("the prices do not settle")

    def mix(self, schedules: list[Bools], thrift: float = 0.0) -> tuple[float, Floats, float]:
        """Route once within these schedules. Return the share, the prices, and the least cost."""
        alone, room = _room_in(schedules)
        share, prices = self._solve_for(self._recent_moves(), alone, room, thrift / alone.shape[0])
        cost, _, self._link_prices = self._search(prices, self._link_prices, alone, 0.0)
        return share, prices, cost

    def _recent_moves(self) -> Bools:
        self._memory += 1  # Moves that are forgotten too soon can come and go for ever.
        return self._paths.last_used[self._moves] > max(0, self._paths.search - self._memory)

    def _search(
        self, prices: Floats, best: Floats, weights: csr_array, toll: float
    ) -> tuple[float, float, Floats]:
        """Seek paths. Return the cost at ``prices``, and the highest cost with its prices."""
        toll += 1e-14 * prices.max()  # No link may be free.
        blends = [prices + blend * (best - prices) for blend in (0.0, *BLENDS)]
        costs = np.array([self._paths.cheapest(each @ weights + toll)[0] for each in blends])
        first = np.argmax(costs >= costs.max() * (1 - SOLVER_TOLERANCE / 10))
        return costs[0], costs[first], blends[first]

    def _solve_for(
        self, moves: Bools, weights: csr_array, room: csr_array, toll: float
    ) -> tuple[float, Floats]:
        """Use only some moves."""
        paths, chosen = self._paths, np.flatnonzero(moves)
        used = weights @ self._airtimes[:, chosen]
        airtimes, share, prices = least_share(
            self._balance[:, chosen], self._supply, used, room, toll
        )
        links, sides, places = (part[chosen[airtimes > 0]] for part in self._moves)
        self.carried = np.zeros((len(paths.rates), 2))
        np.add.at(self.carried, (links, sides), airtimes[airtimes > 0] * paths.rates[links])
        paths.last_used[links, sides, places] = paths.search
        return share, prices


class ChoiceProgram:
    """The same for shared queues. A link has one move, which delivers packets from its queue."""

    carried: Floats

    def __init__(self, rates: Floats, link_queues: Ints, traffic: Floats) -> None:
        self.rates, self.queues, self._link_queues = rates, len(traffic), link_queues
        self._balance = csr_array((rates, (link_queues, np.arange(len(rates)))))
        self._supply = traffic

    def solve(self, weights: csr_array, thrift: float) -> tuple[float, Floats]:
        """See `Program.solve`."""
        return self._solve(weights, csr_array(np.ones((weights.shape[0], 1))), thrift)

    def mix(self, schedules: list[Bools], thrift: float = 0.0) -> tuple[float, Floats, float]:
        """See `Program.mix`."""
        share, prices = self._solve(*_room_in(schedules), thrift)
        costs, usable = np.full(self.queues, np.inf), self.rates > 0
        np.minimum.at(costs, self._link_queues[usable], prices[usable] / self.rates[usable])
        return share, prices, costs[self._supply > 0] @ self._supply[self._supply > 0]

    def _solve(self, weights: csr_array, room: csr_array, thrift: float) -> tuple[float, Floats]:
        toll = thrift / len(self.rates)
        airtimes, share, prices = least_share(self._balance, self._supply, weights, room, toll)
        self.carried = np.outer(np.maximum(airtimes, 0) * self.rates, [1, 0])
        return share, prices


def _room_in(schedules: list[Bools]) -> tuple[csr_array, csr_array]:
    """Return a limit for each link, and the room that each schedule, or a link alone, gives it."""
    alone = eye_array(len(schedules[0]), format="csr")
    return alone, hstack([csr_array(np.transpose(schedules), dtype=np.float64), alone])


def least_share(
    balance: csr_array, supply: Floats, used: csr_array, room: csr_array, toll: float
) -> tuple[Floats, float, Floats]:
    """Return the moves' airtimes, the share of slots, and the price of each limit.

    ``balance`` and ``used`` have a column for each move: what its airtime takes out of each queue,
    and what it uses of each limit. A column of ``room`` is what a share of slots gives each limit.
    """
    moves, ways = used.shape[1], room.shape[1]
    result = scipy.optimize.linprog(
        np.append(np.full(moves, toll), np.ones(ways)),
        A_ub=hstack([used, -room]),
        b_ub=np.zeros(room.shape[0]),
        A_eq=hstack([balance, csr_array((len(supply), ways))]),
        b_eq=supply,
        method="highs-ipm",
        options=dict.fromkeys(
            ("primal_feasibility_tolerance", "dual_feasibility_tolerance"), SOLVER_TOLERANCE
        ),
    )
    if not result.success:
        raise ArithmeticError(result.message)
    airtimes, shares = np.split(result.x, [moves])
    return airtimes, shares.sum(), np.maximum(-result.ineqlin.marginals, 0)
