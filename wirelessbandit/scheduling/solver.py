"""The centralized solvers behind one kernel, so that an agent or a reward can use any."""

import warnings
from typing import NamedTuple

import numpy as np

from ..network.graph import PRIMARY, Network
from ..support.arrays import Bools, Floats
from ..support.jit import kernel
from .blossom import Matcher, best_matching, make_matcher
from .branching import MOST_BRANCHED_LINKS, Brancher, best_independent_set, make_brancher
from .greedy import Greedy, greedy_schedule, make_greedy

GREEDY, MATCHING, BRANCHING = range(3)
ONE_LINK = Network([(0, 1)])


class Solver(NamedTuple):
    """A weight for each link, and the memory to find a heavy schedule."""

    weights: Floats
    method: int
    matcher: Matcher
    brancher: Brancher
    greedy: Greedy


def make_solver(network: Network, name: str | None = None) -> Solver:
    """Allocate the solver ``"exact"`` or ``"greedy"``. By default it is exact where it is cheap.

    That is under primary interference, and on up to 60 links under any other. If you ask for
    ``"exact"``, you get it on up to 200 links.
    """
    if name not in (None, "exact", "greedy"):  # The first release took any name.
        message = f"there is no solver {name!r}, so it is greedy. Write 'exact' or 'greedy'."
        warnings.warn(message, stacklevel=2)
    exact = MATCHING if network.interference == PRIMARY else BRANCHING
    if name is None and (exact == MATCHING or network.num_links <= MOST_BRANCHED_LINKS):
        name = "exact"
    method = exact if name == "exact" else GREEDY
    # The kernel needs memory for every method. The unused methods get that of a single link.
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
