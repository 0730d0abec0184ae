"""Back-pressure with the true rates: plain, biased towards short paths, or held to them.

An observed channel takes the place of the rates in the weights, but not in the paths.
"""

from typing import ClassVar, NamedTuple

from wirelessbandit import EnvView
from wirelessbandit.toolkit import (
    Floats,
    Ints,
    Observation,
    Router,
    TrueRates,
    follow_rates,
    kernel,
    make_true_rates,
    next_key,
    seen_channel,
    uniform,
    weigh_moves,
)

from ..weights import coming_rates
from .dispatch import BiasedAgent, Dispatcher, RoutingAgent, dispatch, find_biased_paths

TIE_BREAK = 1e-7


class BackPressureState(NamedTuple):
    """The memory of the three oracles."""

    bias: float
    on_paths: bool
    truth: TrueRates
    dispatcher: Dispatcher


class BackPressure(RoutingAgent):
    """Back-pressure: each link weighs its rate times the largest fall in queue length over it."""

    oracle = True
    bias: float = 0.0
    on_paths: ClassVar[bool] = False

    def initial_state(self, env: EnvView, seed: int | None) -> BackPressureState:
        truth = make_true_rates(env.rates, env.rate_changes)
        return BackPressureState(self.bias, self.on_paths, truth, self.make_dispatcher(env, seed))

    @staticmethod
    @kernel
    def decide(state: BackPressureState, observation: Observation, action: Ints) -> None:
        router, weights = state.dispatcher.router, state.dispatcher.solver.weights
        follow_paths(router, state.truth, state.bias)
        if state.bias == 0:
            _break_ties(state.dispatcher)
        rates = coming_rates(seen_channel(observation), state.truth.rates)
        weigh_moves(router, observation.queues, rates, weights, state.on_paths)
        if state.bias == 0:
            _remove_draws(weights, rates)
        dispatch(state.dispatcher, action)


@kernel
def follow_paths(router: Router, truth: TrueRates, bias: float) -> None:
    """Move on to the next slot's rates, and find the paths again if those are new."""
    slots, changes = truth.counts[0], truth.counts[1]
    follow_rates(truth)
    if (slots == 0) | (truth.counts[1] != changes):
        find_biased_paths(router, truth.rates, bias)


@kernel
def _break_ties(dispatcher: Dispatcher) -> None:
    """Break ties between a link's moves at random. A fixed order would give a larger backlog."""
    key, bias = next_key(dispatcher.stream), dispatcher.router.bias
    for queue in range(len(bias)):
        bias[queue] = TIE_BREAK * uniform(key, queue)


@kernel
def _remove_draws(weights: Floats, rates: Floats) -> None:
    """Round off the noise of `_break_ties`, so that the solver breaks ties between schedules."""
    for link in range(len(weights)):
        if weights[link] > 0:
            weights[link] = rates[link] * round(weights[link] / rates[link])


class SpBp(BiasedAgent, BackPressure):
    """Back-pressure with a bias towards the paths that need the fewest transmissions."""


class ShortestPath(SpBp):
    """MaxWeight on fixed shortest paths: as sp-bp, but no packet may leave its path."""

    on_paths = True
