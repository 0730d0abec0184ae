"""Workload-UCB: MaxWeight that also keeps the bottleneck nodes busy. It is measured, not proved.

A waiting link with the index ``m`` weighs ``q m (m + 1/2) + 2.5 sqrt(m)``, plus the price of each
of its ends. A node's price is ``1.5 u^3 sqrt(backlog)``, where ``u`` is its estimated utilization.
Only the first term grows in proportion to the queues. So with long queues this is MaxWeight with
a constant factor for each link, which carries the same loads.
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
    record_type,
    remember,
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
    arrivals: Floats  # since the episode began
    rates: Floats  # the indices
    ends: Indices
    nodes: Records
    solver: Solver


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
        )

    @staticmethod
    @kernel
    def decide(state: WorkloadState, observation: Observation, schedule: Bools) -> None:
        _learn(state, observation)
        _price_nodes(state)
        for link, queue in enumerate(state.queues):
            rate, ends = state.rates[link], state.ends[link]
            weight = queue * rate * (rate + 0.5) + HEAD_START * math.sqrt(rate)
            weight += state.nodes[ends[0]].price + state.nodes[ends[1]].price
            state.solver.weights[link] = weight if queue else 0.0
        solve(state.solver, schedule)


@kernel
def _learn(state: WorkloadState, observation: Observation) -> None:
    """Update the indices and the utilizations. Arrivals show in how the queues have changed."""
    history = state.history
    remember(history, observation)
    slots, exploring = history.slots[0], EXPLORATION * math.log(history.slots[0])
    for node in state.nodes:
        node.backlog = node.utilization = 0.0
    for link, queue in enumerate(observation.queues):
        departed = observation.outcomes[link] * (state.queues[link] > 0)
        state.arrivals[link] += (slots > 1) * (queue - state.queues[link] + departed)
        state.queues[link] = queue
        mean = estimated_rate(history, link)
        state.rates[link] = narrow_ucb(mean, history.plays[link], exploring)
        for end in state.ends[link]:
            state.nodes[end].utilization += max(state.arrivals[link], 0.0) / (slots * mean)


@kernel
def _price_nodes(state: WorkloadState) -> None:
    """Split each queue between its ends, most of it to the one with fewer idle slots."""
    for link, queue in enumerate(state.queues):
        if queue:
            first, second = state.nodes[state.ends[link, 0]], state.nodes[state.ends[link, 1]]
            part = 1 / (1 + (_slack(first) / _slack(second)) ** 2)
            first.backlog += queue * part
            second.backlog += queue * (1 - part)
    for node in state.nodes:
        node.price = PRICE * min(node.utilization, 1.0) ** STEEPNESS * math.sqrt(node.backlog)


@kernel
def _slack(node: Record) -> float:
    return max(1 - node.utilization, 0.0) + LEAST_SLACK
