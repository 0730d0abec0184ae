"""Weights from the time that each link's oldest packet has waited, handed to a solver."""

from dataclasses import dataclass
from typing import NamedTuple

from wirelessbandit import EnvView, InputError
from wirelessbandit.toolkit import (
    Bools,
    Ints,
    Observation,
    Solver,
    kernel,
    make_solver,
    make_true_rates,
    seen_ages,
    seen_channel,
    solve,
)

from ..paper.oracles import MwmState, weigh
from ..solvers import SolvingAgent
from ..weights import require_ages


class MwmAge(SolvingAgent):
    """MaxWeight on the oldest packet's waiting time and the true rate. It needs --observe ages."""

    oracle = True

    def initial_state(self, env: EnvView, seed: int | None) -> MwmState:
        require_ages(env, "mwm-age")
        truth = make_true_rates(env.rates, env.rate_changes)
        return MwmState(truth, make_solver(env.network, self.solver))

    @staticmethod
    @kernel
    def decide(state: MwmState, observation: Observation, schedule: Bools) -> None:
        weigh(seen_ages(observation), state.truth, observation, state.solver.weights)
        solve(state.solver, schedule)


class EdfState(NamedTuple):
    """The memory of `Edf`."""

    deadlines: Ints
    solver: Solver


@dataclass(eq=False)
class Edf(SolvingAgent):
    """Earliest deadline first. It needs --deadline and --observe ages.

    A link weighs 1 divided by the slots in which its oldest packet can still be sent.

    Attributes:
        solver: ``"greedy"`` takes the links strictly by their deadlines. ``"exact"`` may serve
            several less urgent links in place of the most urgent one.
    """

    solver: str = "greedy"

    knows = "ages, deadlines"
    steerable = False

    def initial_state(self, env: EnvView, seed: int | None) -> EdfState:
        require_ages(env, "edf")
        if env.deadlines is None:
            raise InputError(
                "edf needs packets with a deadline. Add one, such as --deadline 50, or choose "
                "mwm-age, which favours old packets."
            )
        return EdfState(env.deadlines, make_solver(env.network, self.solver))

    @staticmethod
    @kernel
    def decide(state: EdfState, observation: Observation, schedule: Bools) -> None:
        channel = seen_channel(observation)
        for link, age in enumerate(seen_ages(observation)):
            can_send = age > 0 and (len(channel) == 0 or channel[link] > 0)
            state.solver.weights[link] = 1 / (state.deadlines[link] - age + 1) if can_send else 0.0
        solve(state.solver, schedule)
