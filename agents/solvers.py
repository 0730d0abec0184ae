"""The centralized solvers behind one kernel, so that an agent can offer any."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wirelessbandit import CompiledAgent, InputError, Network
from wirelessbandit.toolkit import (
    Bools,
    Brancher,
    Floats,
    Greedy,
    Matcher,
    best_independent_set,
    best_matching,
    greedy_schedule,
    kernel,
    make_brancher,
    make_greedy,
    make_matcher,
)

SHARES = {"exact": 1.0, "greedy": 0.5}
"""The fraction of the best weight that each solver is sure to reach, among matchings."""

GREEDY, MATCHING, BRANCHING = range(3)
ONE_LINK = Network([(0, 1)])


class Solver(NamedTuple):
    """A weight for each link, and the memory to find a heavy schedule."""

    weights: Floats
    method: int
    matcher: Matcher
    brancher: Brancher
    greedy: Greedy


@dataclass(eq=False)
class SolvingAgent(CompiledAgent):
    """An agent that hands its weights to either solver.

    Attributes:
        solver: ``"exact"`` or ``"greedy"``.
    """

    solver: str = "exact"

    distributed = False

    def __post_init__(self) -> None:
        if not isinstance(self.solver, str) or self.solver not in SHARES:
            raise InputError(f"solver must be {' or '.join(SHARES)}, not {self.solver!r}.")

    @property
    def regret_alpha(self) -> float:
        """The fraction of the best weight that the solver is sure to reach."""
        return SHARES[self.solver]


def make_solver(network: Network, name: str) -> Solver:
    """Allocate a solver."""
    exact = MATCHING if network.interference == "primary" else BRANCHING
    method = exact if name == "exact" else GREEDY
    # A kernel needs memory of each type, but that of the other methods can be of the least size.
    matcher = make_matcher(network if method == MATCHING else ONE_LINK)
    brancher = make_brancher(network if method == BRANCHING else ONE_LINK)
    return Solver(np.zeros(network.num_links), method, matcher, brancher, make_greedy(network))


@kernel
def solve(solver: Solver, schedule: Bools) -> None:
    """Mark the schedule for ``solver.weights``. Links without a positive weight stay silent."""
    if solver.method == MATCHING:
        best_matching(solver.matcher, solver.weights, schedule)
    elif solver.method == BRANCHING:
        best_independent_set(solver.brancher, solver.weights, schedule)
    else:
        greedy_schedule(solver.greedy, solver.weights, schedule)
