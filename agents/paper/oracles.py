"""Current queue times true rate, handed to each of the three solvers.

If the channel is observed, the coming slot's outcome takes the place of the rate.
"""

from typing import NamedTuple

import numpy as np

from wirelessbandit import CompiledAgent, EnvView
from wirelessbandit.toolkit import (
    Bools,
    Floats,
    Ints,
    Observation,
    Solver,
    Stream,
    TrueRates,
    follow_rates,
    kernel,
    make_solver,
    make_stream,
    make_true_rates,
    next_key,
    seen_channel,
    solve,
)

from ..solvers import SHARES
from ..weights import PowerParameter, apply_power, coming_rates
from .augmentation import Augmenter, augment, make_augmenter, mark_schedule
from .augmenting_agent import AugmentingAgent


@kernel
def weigh(queues: Ints, truth: TrueRates, observation: Observation, weights: Floats) -> None:
    """Set each link's weight to ``q * mu``, with the rates of this slot."""
    follow_rates(truth)
    rates = coming_rates(seen_channel(observation), truth.rates)
    for link in range(len(weights)):
        weights[link] = queues[link] * rates[link]


class MwmState(NamedTuple):
    """The memory of `Mwm` and `Gmm`."""

    truth: TrueRates
    solver: Solver
    power: float = 1.0  # The pickles of 0.2.0 lack it.


class Mwm(PowerParameter, CompiledAgent):
    """MWM: the exact maximum-weight matching on current queues and true rates, in every slot."""

    oracle = True
    distributed = False
    solver = "exact"
    guarantee = SHARES[solver]

    def initial_state(self, env: EnvView, seed: int | None) -> MwmState:
        truth = make_true_rates(env.rates, env.rate_changes)
        return MwmState(truth, make_solver(env.network, self.solver), self.power or 1.0)

    @staticmethod
    @kernel
    def decide(state: MwmState, observation: Observation, schedule: Bools) -> None:
        weigh(observation.queues, state.truth, observation, state.solver.weights)
        apply_power(state.solver.weights, observation.queues, state.power)
        solve(state.solver, schedule)


class Gmm(Mwm):
    """GMM: greedy maximal matching on current queues and true rates, in every slot."""

    solver = "greedy"
    regret_alpha = guarantee = SHARES[solver]


class AugmentState(NamedTuple):
    """The memory of `Augment`."""

    truth: TrueRates
    weights: Floats
    augmenter: Augmenter
    stream: Stream


class Augment(AugmentingAgent):
    """One round of augmentation a slot, on current queues and true rates."""

    oracle = True
    distributed = True

    def initial_state(self, env: EnvView, seed: int | None) -> AugmentState:
        augmenter = make_augmenter(env.network, self.k, self.p)
        truth = make_true_rates(env.rates, env.rate_changes)
        return AugmentState(truth, np.zeros_like(env.rates), augmenter, make_stream(seed))

    @staticmethod
    @kernel
    def decide(state: AugmentState, observation: Observation, schedule: Bools) -> None:
        weigh(observation.queues, state.truth, observation, state.weights)
        augment(state.augmenter, state.weights, next_key(state.stream))
        mark_schedule(state.augmenter, schedule)
