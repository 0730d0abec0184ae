"""``delay-bp``: back-pressure on waiting times along fixed paths, after Ji, Joo and Shroff.

A queue's *lead* takes the place of its length. That is how much longer its first packet has been in
the network than any first packet on the way to this queue. The lead of a packet that nothing
follows grows in every slot, so a flow's last packets are served too.

Where paths merge, a young packet can stand in front of old ones, and its queue would have no lead
however long it is. So a lead is at least the slots that the queue needs at the largest rate.
"""

import math
from typing import NamedTuple

import numpy as np

from wirelessbandit import EnvView
from wirelessbandit.toolkit import (
    NONE,
    Ints,
    Observation,
    Router,
    TrueRates,
    kernel,
    make_true_rates,
    other_end,
    seen_ages,
    seen_channel,
    weigh_moves,
)

from ..weights import coming_rates, require_ages
from .dispatch import Dispatcher, RoutingAgent, dispatch, unit_of
from .oracles import follow_paths


class DelayBpState(NamedTuple):
    """The memory of `DelayBp`."""

    leads: Ints  # by queue
    truth: TrueRates
    dispatcher: Dispatcher


class DelayBp(RoutingAgent):
    """Back-pressure on waiting times, along shortest paths. It needs --observe ages."""

    oracle = True

    def initial_state(self, env: EnvView, seed: int | None) -> DelayBpState:
        require_ages(env, "delay-bp")
        dispatcher = self.make_dispatcher(env, seed)
        leads = np.zeros(len(dispatcher.router.bias), dtype=np.int64)
        return DelayBpState(leads, make_true_rates(env.rates, env.rate_changes), dispatcher)

    @staticmethod
    @kernel
    def decide(state: DelayBpState, observation: Observation, action: Ints) -> None:
        router, weights = state.dispatcher.router, state.dispatcher.solver.weights
        follow_paths(router, state.truth, 0.0)
        _find_leads(router, seen_ages(observation), state.leads)
        unit = unit_of(state.truth.rates)
        for queue, packets in enumerate(observation.queues):
            state.leads[queue] = max(state.leads[queue], math.ceil(packets / unit))
        rates = coming_rates(seen_channel(observation), state.truth.rates)
        weigh_moves(router, state.leads, rates, weights, True)
        dispatch(state.dispatcher, action)


@kernel
def _find_leads(router: Router, ages: Ints, leads: Ints) -> None:
    """Hand each age down its path, and subtract from each age the largest that reaches it."""
    width, behind = len(router.destinations), leads
    behind[:] = 0
    for start, age in enumerate(ages):
        queue = start
        while age > 0 and router.next_links[queue] != NONE:
            node = other_end(router.graph, router.next_links[queue], queue // width)
            queue = node * width + queue % width
            if behind[queue] >= age:
                break  # So it is on the rest of the path.
            behind[queue] = age
    for queue, age in enumerate(ages):
        leads[queue] = age - behind[queue]
