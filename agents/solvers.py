"""The base of the agents that let the user choose their solver."""

from dataclasses import dataclass

from wirelessbandit import CompiledAgent, InputError
from wirelessbandit.toolkit import Solver

# Stored pickles look for `Solver` here.
__all__ = ["SHARES", "Solver", "SolvingAgent"]

SHARES = {"exact": 1.0, "greedy": 0.5}
"""The fraction of the best weight that each solver is sure to reach, among matchings."""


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
