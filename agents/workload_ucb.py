"""Workload-UCB: MaxWeight that also keeps the bottleneck nodes busy. It is measured, not proved.

A waiting link with the index ``m`` weighs ``q m (m + 1/2) + 2.5 sqrt(m)``, plus the price of each
of its ends. A node's price is ``1.5 u^3 sqrt(backlog)``, where ``u`` is its estimated utilization.
Only the first term grows in proportion to the queues. So with long queues this is MaxWeight with
a constant factor for each link, which carries the same loads.

With several packets a slot, ``q`` and ``m`` are in the `rate_unit`. Then, and if the channel is
observed, the weight is multiplied by the packets that the link would send, divided by its index.
"""

import math
from typing import NamedTuple

import numpy as np

from wirelessbandit import EnvView
from wirelessbandit.toolkit import (
    Bools,
    Floats,
    History,
    Indices,
    Ints,
    Observation,
    Record,
    Records,
    Solver,
    estimated_rate,
    kernel,
    make_history,
    make_solver,
    rate_unit,
    record_type,
    remember,
    seen_channel,
    solve,
)

from .lifelong import narrow_ucb
from .solvers import SolvingAgent

HEAD_START, PRICE, STEEPNESS, EXPLORATION = 2.5, 1.5, 3, 0.2
# Added to each node's share of idle slots, because smaller shares are too noisy to compare.
LEAST_SLACK = 0.002

NODE = record_type(
    backlog=np.float64,  # its part of its links' queues
    utilization=np.float64,  # the share of slots that its links' traffic needs
    price=np.float64,
)


class WorkloadState(NamedTuple):
    """The memory of `WorkloadUcb`."""

    history: History
    queues: Ints  # before the last slot
    arrivals: Floats  # since the episode began, less the packets that were dropped
    rates: Floats  # the indices, in packets a slot
    ends: Indices
    nodes: Records
    solver: Solver
    has_counts: bool = False  # The pickles of 0.2.0 lack it.


class WorkloadUcb(SolvingAgent):
    """MaxWeight on UCB indices, with a bonus for serving the nodes that are nearly overloaded."""

    steerable = False

    def initial_state(self, env: EnvView, seed: int | None) -> WorkloadState:
        network, links = env.network, env.network.num_links
        return WorkloadState(
            history=make_history(links),
            queues=np.zeros(links, dtype=np.int64),
            arrivals=np.zeros(links),
            rates=np.zeros(links),
            ends=network.ends.astype(np.uint32),
            nodes=np.zeros(network.num_nodes, NODE),
            solver=make_solver(network, self.solver),
            has_counts=env.has_counts,
        )

    @staticmethod
    @kernel
    def decide(state: WorkloadState, observation: Observation, schedule: Bools) -> None:
        remember(state.history, observation)
        unit = rate_unit(state.history) if state.has_counts else 1.0
        _learn(state, observation, unit)
        channel, per_unit = seen_channel(observation), 1 / unit
        _price_nodes(state, per_unit)
        for link, queue in enumerate(state.queues):
            rate, ends = state.rates[link] * per_unit, state.ends[link]
            weight = queue * per_unit * rate * (rate + 0.5) + HEAD_START * math.sqrt(rate)
            weight += state.nodes[ends[0]].price + state.nodes[ends[1]].price
            if len(channel) or unit > 1:
                room = channel[link] if len(channel) else state.rates[link]
                weight *= min(queue, room) / state.rates[link]
            state.solver.weights[link] = weight if queue else 0.0
        solve(state.solver, schedule)


@kernel
def _learn(state: WorkloadState, observation: Observation, unit: float) -> None:
    """Update the indices and the utilizations. Arrivals show in how the queues have changed.

    A dropped packet does not show, or cancels its own arrival. It takes none of a node's time.
    """
    history = state.history
    slots, exploring = history.slots[0], EXPLORATION * math.log(history.slots[0])
    for node in state.nodes:
        node.backlog = node.utilization = 0.0
    for link, queue in enumerate(observation.queues):
        departed = min(observation.outcomes[link], state.queues[link])
        state.arrivals[link] += (slots > 1) * (queue - state.queues[link] + departed)
        state.queues[link] = queue
        mean = estimated_rate(history, link, unit)
        state.rates[link] = narrow_ucb(mean, history.plays[link], exploring, unit)
        for end in state.ends[link]:
            state.nodes[end].utilization += max(state.arrivals[link], 0.0) / (slots * mean)


@kernel
def _price_nodes(state: WorkloadState, per_unit: float) -> None:
    """Split each queue between its ends, most of it to the one with fewer idle slots."""
    for link, queue in enumerate(state.queues):
        if queue:
            first, second = state.nodes[state.ends[link, 0]], state.nodes[state.ends[link, 1]]
            part = 1 / (1 + (_slack(first) / _slack(second)) ** 2)
            first.backlog += queue * part
            second.backlog += queue * (1 - part)
    for node in state.nodes:
        backlog = node.backlog * per_unit
        node.price = PRICE * min(node.utilization, 1.0) ** STEEPNESS * math.sqrt(backlog)


@kernel
def _slack(node: Record) -> float:
    return max(1 - node.utilization, 0.0) + LEAST_SLACK
