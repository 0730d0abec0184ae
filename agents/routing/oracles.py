"""Back-pressure with the true rates: plain, biased towards short paths, or held to them."""

from typing import ClassVar, NamedTuple

from wirelessbandit import EnvView
from wirelessbandit.toolkit import (
    Floats,
    Ints,
    Observation,
    TrueRates,
    find_paths,
    follow_rates,
    kernel,
    make_true_rates,
    next_key,
    uniform,
    weigh_moves,
)

from .dispatch import BiasedAgent, Dispatcher, RoutingAgent, dispatch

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
        truth = state.truth
        slots, changes = truth.counts[0], truth.counts[1]
        follow_rates(truth)
        if (slots == 0) | (truth.counts[1] != changes):
            find_paths(state.dispatcher.router, truth.rates, state.bias)
        if state.bias == 0:
            _break_ties(state.dispatcher)
        weights = state.dispatcher.solver.weights
        weigh_moves(
            state.dispatcher.router, observation.queues, truth.rates, weights, state.on_paths
        )
        if state.bias == 0:
            _remove_draws(weights, truth.rates)
        dispatch(state.dispatcher, action)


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
