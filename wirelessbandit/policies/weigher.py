"""A policy that gives each waiting link a weight, and plays the heaviest schedule.

It sees only what a link and its two ends can count, mostly as logarithms. The weight is the sum of
the exponentials of the network's outputs. A ReLU network is linear far from 0, so for long queues
the weight is a sum of products of their powers, and does not level off.

If links send several packets a slot, it sees rates and queues in the `rate_unit`. A link whose
packets fill only part of a slot then gets that part of its weight, and counts as idle for the rest.

Stored policies depend on these very numbers, so a change here needs a new kind in `storage`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..network.graph import Network
from ..scheduling.solver import Solver, make_solver, solve
from ..simulation.counts import count_plays, estimated_rate, rate_unit
from ..simulation.sight import Observation
from ..support.arrays import Bools, Floats, Indices, Ints, Records, Singles, record_type
from ..support.jit import kernel
from ..support.positive import list_positive
from .perceptron import Layer, Perceptron, batch_size, evaluate, make_perceptron

# A link's features. Those of its two ends follow, the end with fewer idle slots first.
LOG_QUEUE, SHORTNESS, LOG_RATE, UNCERTAINTY, FIRST_END = range(5)
LOG_BACKLOG, LOG_WORK, LOG_IDLE, ROOM, END_FEATURES = range(5)
INPUTS = FIRST_END + 2 * END_FEATURES

# An estimate rests on about so many of the latest plays, and a node's idle share on so many slots.
PLAYS_REMEMBERED, SLOTS_REMEMBERED = 400, 10_000
LEAST_IDLE = 0.005
MOST_EXPONENT = 60.0
STEPS_PER_UNIT = 2  # A queue is shown as a whole number of such steps, rounded up.
_LOGS_OF_QUARTERS = np.array([-math.inf, *(math.log(n / 4) for n in range(1, 1024))], np.float32)

NODE = record_type(
    idle=np.float64,  # the share of slots in which none of its links transmitted
    # Sums over its waiting links.
    backlog=np.float64,
    work=np.float64,  # the slots that their packets need
    waiting=np.float64,
)


class Weigher(NamedTuple):
    """A policy on one network, with all that it has seen of the episode."""

    perceptron: Perceptron
    ends: Indices
    plays: Floats
    successes: Floats
    slots: Floats  # one number
    listed: Indices  # working memory for a list of links
    nodes: Records
    link_features: Singles  # only those that change when the link transmits
    node_features: Singles
    solver: Solver
    # By link, for a unit above 1. The pickles of 0.2.0 lack these.
    steps: Ints = np.zeros(0, np.int64)
    fills: Floats = np.ones(0)  # the part of the slot that its packets need


def make_weigher(layers: Sequence[Layer], network: Network) -> Weigher:
    """Set the layers of a `Policy` of the kind ``weights`` up for an episode."""
    links, nodes = network.num_links, np.zeros(network.num_nodes, NODE)
    nodes["idle"] = 0.5
    link_features = np.zeros((links, FIRST_END), dtype=np.float32)
    link_features[:, UNCERTAINTY] = 2  # As `_learn` would set it after no plays.
    return Weigher(
        perceptron=make_perceptron(layers),
        ends=network.ends.astype(np.uint32),
        plays=np.zeros(links),
        successes=np.zeros(links),
        slots=np.full(1, 10.0),  # The guess of 0.5 above counts as 10 slots.
        listed=np.zeros(links, dtype=np.uint32),
        nodes=nodes,
        link_features=link_features,
        node_features=np.zeros((len(nodes), END_FEATURES), dtype=np.float32),
        solver=make_solver(network),
        steps=np.zeros(links, dtype=np.int64),
        fills=np.ones(links),
    )


@kernel
def follow_weights(weigher: Weigher, observation: Observation, schedule: Bools) -> None:
    """Learn from the last slot, weigh the waiting links, and mark the heaviest schedule."""
    _learn(weigher, observation)
    unit, queues = rate_unit(weigher), observation.queues
    if unit > 1:
        _rescale(weigher, queues, unit)
        queues = weigher.steps
    waiting = weigher.listed[: list_positive(queues, weigher.listed)]
    _sum_by_node(weigher, waiting, queues, unit)
    _describe_nodes(weigher)
    net, weights, size = weigher.perceptron, weigher.solver.weights, batch_size(weigher.perceptron)
    weights[:] = 0.0
    for start in range(0, len(waiting), size):
        links = waiting[start : start + size]
        for row, link in enumerate(links):
            _describe_link(weigher, link, queues[link], net.units[row * INPUTS :])
        outputs, width = net.units[evaluate(net, len(links)) :], net.widths[-1]
        for row, link in enumerate(links):
            for output in outputs[row * width : (row + 1) * width]:
                exponent = min(max(np.float64(output), -MOST_EXPONENT), MOST_EXPONENT)
                # Rounded, so that the last digit of a system's `exp` changes no trajectory.
                weights[link] += np.float32(math.exp(exponent))
    if unit > 1:
        for link in waiting:
            weights[link] *= weigher.fills[link]
    solve(weigher.solver, schedule)


@kernel
def _learn(weigher: Weigher, observation: Observation) -> None:
    weigher.slots[0] = min(weigher.slots[0] + 1, SLOTS_REMEMBERED)
    step = 1 / weigher.slots[0]
    for node in weigher.nodes:
        node.idle += step * (1 - node.idle)
    for link in weigher.listed[: list_positive(observation.schedule, weigher.listed)]:
        weigher.plays[link] *= 1 - 1 / PLAYS_REMEMBERED
        weigher.successes[link] *= 1 - 1 / PLAYS_REMEMBERED
        count_plays(weigher, link, 1, observation.outcomes[link])
        _show_rate(weigher, link, 1.0)
        weigher.link_features[link, UNCERTAINTY] = 2 / math.sqrt(1 + weigher.plays[link])
        busy = step
        if len(weigher.fills):
            busy, weigher.fills[link] = step * weigher.fills[link], 1.0
        for side in range(2):
            node = weigher.nodes[weigher.ends[link, side]]
            node.idle = max(node.idle - busy, 0.0)


@kernel
def _rescale(weigher: Weigher, queues: Ints, unit: float) -> None:
    packets_per_step = max(unit / STEPS_PER_UNIT, 1.0)
    for link, queue in enumerate(queues):
        _show_rate(weigher, link, unit)
        weigher.steps[link] = math.ceil(queue / packets_per_step)
        weigher.fills[link] = min(1.0, queue / estimated_rate(weigher, link, unit))


@kernel
def _show_rate(weigher: Weigher, link: int, unit: float) -> None:
    rate = estimated_rate(weigher, link, unit) / unit
    weigher.link_features[link, LOG_RATE] = 2 * math.log(2 * rate)


@kernel
def _sum_by_node(weigher: Weigher, waiting: Indices, queues: Ints, unit: float) -> None:
    for node in weigher.nodes:
        node.backlog = node.work = node.waiting = 0.0
    for link in waiting:
        work = queues[link] * unit / estimated_rate(weigher, link, unit)
        for side in range(2):
            node = weigher.nodes[weigher.ends[link, side]]
            node.backlog += queues[link]
            node.work += work
            node.waiting += 1


@kernel
def _log_of_quarter(count: float) -> float:
    """Return ``ln(count / 4)`` of a whole number. A table is faster than the logarithm."""
    known = count < len(_LOGS_OF_QUARTERS)
    return _LOGS_OF_QUARTERS[np.uint32(count)] if known else math.log(count / 4)


@kernel
def _describe_nodes(weigher: Weigher) -> None:
    """The constants bring each feature near 0 in a usual slot, which makes it easier to learn."""
    for index, node in enumerate(weigher.nodes):
        if node.waiting:
            row = weigher.node_features[index]
            row[LOG_BACKLOG] = _log_of_quarter(node.backlog)
            row[LOG_WORK] = math.log(node.work / node.backlog / 2)
            row[LOG_IDLE] = math.log((node.idle + LEAST_IDLE) * 5)
            row[ROOM] = 2 / node.waiting - 1


@kernel
def _describe_link(weigher: Weigher, link: int, queue: int, row: Singles) -> None:
    row[LOG_QUEUE] = _log_of_quarter(2.0 * queue)
    row[SHORTNESS] = 2 / queue - 1
    for feature in (LOG_RATE, UNCERTAINTY):
        row[feature] = weigher.link_features[link, feature]
    ends = weigher.ends[link]
    for place in range(2):
        end = ends[place ^ (weigher.nodes[ends[1]].idle < weigher.nodes[ends[0]].idle)]
        for feature in range(END_FEATURES):
            row[FIRST_END + place * END_FEATURES + feature] = weigher.node_features[end, feature]
