"""Run a stored policy in compiled code: from the observation of a slot to its schedule."""

from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..network.graph import Network
from ..scheduling.greedy import Greedy, make_greedy, priority_schedule
from ..simulation.counts import estimated_rate, rate_unit
from ..simulation.knowledge import ESTIMATE, Knowledge, make_knowledge, see_slot
from ..simulation.sight import Observation
from ..support.arrays import Bools, Floats, Singles
from ..support.jit import kernel
from .neighbourhood import FEATURES, Neighbourhood, describe, make_neighbourhood
from .perceptron import Perceptron, batch_size, evaluate, make_perceptron
from .storage import Policy, check_same_graph


class Actor(NamedTuple):
    """A policy on one network, with all that it has seen of the episode."""

    shared: bool
    perceptron: Perceptron
    knowledge: Knowledge
    around: Neighbourhood
    features: Singles
    priorities: Floats
    greedy: Greedy
    rescales: bool = False  # The pickles of 0.2.0 lack it.


def make_actor(
    policy: Policy, network: Network, name: str = "the policy", rescales: bool = False
) -> Actor:
    """Set a policy up for an episode, if it fits the network. ``name`` is for the error if not.

    With ``rescales``, it is shown its estimates in the `rate_unit`. That suits a policy that was
    trained on success rates, where links send several packets a slot.
    """
    if policy.gives_weights:
        raise InputError(f"{name} gives weights, not priorities. Set it up with make_weigher.")
    if policy.ends is not None:
        check_same_graph(name, policy.ends, network)
    links = network.num_links
    knowledge = make_knowledge(np.zeros(links, dtype=np.int64))
    return Actor(
        shared=policy.ends is None,
        perceptron=make_perceptron(policy.layers),
        knowledge=knowledge,
        around=make_neighbourhood(network),
        features=np.zeros((links, FEATURES), dtype=np.float32),
        priorities=np.zeros(links),
        greedy=make_greedy(network),
        rescales=rescales,
    )


@kernel
def follow_policy(actor: Actor, observation: Observation, schedule: Bools) -> None:
    """Learn from the last slot, and mark the schedule that the policy's priorities lead to."""
    see_slot(actor.knowledge, observation.queues, observation.schedule, observation.outcomes)
    if actor.rescales:
        _rescale(actor.knowledge)
    if actor.shared:
        _prioritize_each(actor)
    else:
        _prioritize_all(actor)
    priority_schedule(actor.greedy, actor.priorities, observation.queues, schedule)


@kernel
def _rescale(knowledge: Knowledge) -> None:
    unit = rate_unit(knowledge)
    for link in range(len(knowledge.plays)):
        knowledge.table[ESTIMATE, link] = estimated_rate(knowledge, link, unit) / unit


@kernel
def _prioritize_each(actor: Actor) -> None:
    net = actor.perceptron
    count = describe(actor.around, actor.knowledge.table, actor.features)
    waiting, size = actor.around.waiting[:count], batch_size(net)
    for start in range(0, count, size):
        links = waiting[start : start + size]
        for row in range(len(links)):
            for feature in range(FEATURES):
                net.units[row * FEATURES + feature] = actor.features[links[row], feature]
        outputs = net.units[evaluate(net, len(links)) :]
        for row in range(len(links)):
            actor.priorities[links[row]] = _clipped(outputs[row])


@kernel
def _prioritize_all(actor: Actor) -> None:
    net = actor.perceptron
    for position, value in enumerate(actor.knowledge.table.flat):
        net.units[position] = value
    outputs = net.units[evaluate(net, 1) :]
    for link in range(len(actor.priorities)):
        actor.priorities[link] = _clipped(outputs[link])


@kernel
def _clipped(output: float) -> float:
    """Bring an output into the action space, as Stable-Baselines3 does."""
    return min(max(output, -1.0), 1.0)
