"""``contend-ucb`` as a kernel, which does for all nodes what `ContendNode` does for one."""

import math
from typing import NamedTuple

import numpy as np

from wirelessbandit import CompiledAgent, EnvView
from wirelessbandit.toolkit import (
    NONE,
    Bools,
    History,
    Indices,
    Ints,
    Key,
    Observation,
    Record,
    Records,
    Stream,
    estimated_rate,
    kernel,
    make_history,
    make_stream,
    next_key,
    record_type,
    remember,
    require_primary,
    subkey,
    unit_of_link,
)

from ...lifelong import narrow_ucb
from . import rules

# One end of a link. `node.Port` explains the fields from `price` on.
PORT = record_type(
    link=np.uint32,
    node=np.uint32,
    neighbour=np.uint32,
    opposite=np.uint32,  # the port at the link's other end
    price=np.float64,
    alternative=np.float64,
    lead=np.float64,
    weight=np.float64,
    trust=np.float64,
    refused=np.bool_,
)
NODE = record_type(
    first=np.int64,  # its ports are ports[first:stop]
    stop=np.int64,
    workload=np.float64,
    price=np.float64,
    # Each of these is a port, or NONE.
    held=np.uint32,  # its scheduled link
    left=np.uint32,  # a link that it has given up, whose other end has not been told yet
    sent=np.uint32,  # the link of its message in this mini-slot
    calls=np.uint32,  # the messages sent to it in this mini-slot
)


class ContendState(NamedTuple):
    """The memory of `ContendUcb`."""

    budget: int
    closing_from: int
    history: History
    nodes: Records
    ports: Records
    active: Indices  # begins with the nodes that have packets
    senders: Indices  # begins with those that send in this mini-slot
    control_counts: Ints
    stream: Stream
    # The pickles of 0.2.0 lack these.
    strict_radio: bool = False
    callers: Indices = np.zeros(0, np.uint32)  # for a roll call, by link: the port that accepted it
    has_counts: bool = False


class ContendUcb(rules.ContendParameters, CompiledAgent):
    """A distributed auction: a node asks its best neighbour, who may leave a worse partner."""

    @property
    def control_counts(self) -> Ints | None:
        """The messages and mini-slots of the episode so far."""
        return None if self.state is None else self.state.control_counts

    def initial_state(self, env: EnvView, seed: int | None) -> ContendState:
        network = env.network
        require_primary(network, "confirm-ucb" if self.has_roll_call else "contend-ucb")
        ends, start = network.ends.ravel(), network.adjacency().start
        order = np.argsort(ends, kind="stable")
        ports, nodes = np.zeros(len(ends), PORT), np.zeros(network.num_nodes, NODE)
        ports["link"], ports["node"], ports["neighbour"] = order // 2, ends[order], ends[order ^ 1]
        ports["opposite"], ports["lead"] = np.argsort(order)[order ^ 1], 0.5
        nodes["first"], nodes["stop"] = start[:-1], start[1:]
        nodes["held"] = nodes["sent"] = NONE
        return ContendState(
            self.budget,
            self.closing_from,
            make_history(network.num_links),
            nodes,
            ports,
            active=np.zeros(len(nodes), np.uint32),
            senders=np.zeros(len(nodes), np.uint32),
            control_counts=np.zeros(2, np.int64),
            stream=make_stream(seed),
            strict_radio=bool(self.strict_radio),
            callers=np.zeros(network.num_links * self.has_roll_call, np.uint32),
            has_counts=env.has_counts,
        )

    @staticmethod
    @kernel
    def decide(state: ContendState, observation: Observation, schedule: Bools) -> None:
        key, active, used = next_key(state.stream), _begin_slot(state, observation), 0
        has_roll_call = len(state.callers) > 0
        for mini_slot in range(1, state.budget + 1 - has_roll_call):
            senders = _send(state, active, subkey(key, mini_slot), mini_slot)
            if senders > 0:
                _deliver(state, senders, mini_slot >= state.closing_from)
                used = mini_slot
        if has_roll_call and _call_roll(state) > 0:
            used = state.budget
        state.control_counts[1] += used
        for node in state.nodes:
            if node.held != NONE:
                port = state.ports[node.held]
                is_mutual = state.nodes[port.neighbour].held == port.opposite
                schedule[port.link] = is_mutual | state.strict_radio


class ConfirmUcb(ContendUcb):
    """The auction of contend-ucb and then a roll call, so that it needs no forgiving radio."""

    has_roll_call = True


@kernel
def _begin_slot(state: ContendState, observation: Observation) -> int:
    """Weigh the links and price the nodes. List and count the nodes that have packets."""
    history, active = state.history, 0
    remember(history, observation)
    exploring = rules.EXPLORATION * math.log(history.slots[0])
    for number, node in enumerate(state.nodes):
        node.workload, node.left = 0.0, NONE
        unit = _unit(state, node) if state.has_counts else 1.0
        for place in range(node.first, node.stop):
            port = state.ports[place]
            port.alternative *= rules.MEMORY
            port.weight, port.trust, port.refused = 0.0, 1.0, False
            queue = observation.queues[port.link]
            if queue > 0:
                mean = estimated_rate(history, port.link, unit)
                index = narrow_ucb(mean, history.plays[port.link], exploring, unit)
                port.weight = rules.own_weight(queue, index, unit)
                node.workload += queue / index
        if node.held != NONE:
            held = state.ports[node.held]
            if not (held.weight > 0) & observation.schedule[held.link]:
                node.held = NONE
        if node.workload:
            node.price, state.active[active] = rules.price_of(node.workload), number
            active += 1
    return active


@kernel
def _unit(state: ContendState, node: Record) -> float:
    """Return the `rate_unit` of the node's own links."""
    history, unit = state.history, 1.0
    for place in range(node.first, node.stop):
        link = state.ports[place].link
        unit = max(unit, unit_of_link(history.plays[link], history.successes[link]))
    return unit


@kernel
def _send(state: ContendState, active: int, key: Key, mini_slot: int) -> int:
    """Let each node choose its message. List and count the senders."""
    senders = 0
    for number in state.active[:active]:
        node = state.nodes[number]
        may_send = (node.left != NONE) | (node.held == NONE) | (mini_slot <= rules.OPENING)
        if may_send and rules.speaks(key, number):
            port = node.left
            if port == NONE:
                port = _best_port(state, node, key, mini_slot >= state.closing_from)
            if (port != NONE) & (port != node.held):
                node.sent, state.senders[senders] = port, number
                state.nodes[state.ports[port].neighbour].calls += 1
                senders += 1
    return senders


@kernel
def _best_port(state: ContendState, node: Record, key: Key, is_closing: bool) -> int:
    best, most = NONE, -math.inf
    for place in range(node.first, node.stop):
        port = state.ports[place]
        value = _weight(node, port) * port.trust - rules.DOUBT * port.alternative
        is_open = (port.weight > 0) & ~(port.refused & (is_closing | (value <= 0)))
        if is_open & (value > most) and (
            place == node.held
            or rules.has_turn(key, port.link, port.node < port.neighbour, port.lead)
        ):
            best, most = place, value
    return best


@kernel
def _deliver(state: ContendState, senders: int, is_closing: bool) -> None:
    """Deliver each message whose receiver is silent and gets no other message, and its answer."""
    state.control_counts[0] += senders
    for number in state.senders[:senders]:
        node = state.nodes[number]
        port = state.ports[node.sent]
        receiver = state.nodes[port.neighbour]
        if (receiver.calls == 1) & (receiver.sent == NONE):
            _talk(state, node, receiver, is_closing)
            state.control_counts[0] += 1
        else:
            port.trust *= rules.TRUST
    for number in state.senders[:senders]:
        node = state.nodes[number]
        state.nodes[state.ports[node.sent].neighbour].calls, node.sent = 0, NONE


@kernel
def _talk(state: ContendState, sender: Record, receiver: Record, is_closing: bool) -> None:
    near, is_request = sender.sent, sender.sent != sender.left
    far = state.ports[near].opposite
    _hear(state, receiver, far, sender)
    _hear(state, sender, near, receiver)
    if not is_request:
        state.ports[far].refused = True
        if receiver.held == far:
            receiver.held = NONE
    elif _prefers(state, receiver, far, is_closing):
        _take(sender, near)
        _take(receiver, far)
        if len(state.callers):
            state.callers[state.ports[far].link] = far
    else:
        state.ports[near].refused = True


@kernel
def _call_roll(state: ContendState) -> int:
    """Keep only the links that are called and answered. Count the messages."""
    nodes, ports, messages = state.nodes, state.ports, 0
    for node in nodes:
        if node.held != NONE and state.callers[ports[node.held].link] == node.held:
            nodes[ports[node.held].neighbour].calls += 1
            messages += 1
    for node in nodes:
        if node.held != NONE:
            port = ports[node.held]
            other, is_caller = nodes[port.neighbour], state.callers[port.link] == node.held
            if (other.held != port.opposite) | ((other if is_caller else node).calls != 1):
                node.held = NONE
            elif not is_caller:
                messages += 1
    nodes["calls"][:] = 0
    state.control_counts[0] += messages
    return messages


@kernel
def _hear(state: ContendState, node: Record, place: int, other: Record) -> None:
    """Note at a port what the node at the other end says."""
    port, alternative = state.ports[place], 0.0
    for each in range(other.first, other.stop):
        if (each != port.opposite) & (state.ports[each].weight > 0):
            alternative = max(alternative, _value(other, state.ports[each]))
    port.price, port.alternative, port.trust = other.price, alternative, 1.0
    port.lead = rules.lead_of(node.workload, other.workload, port.node < port.neighbour)
    if node.left == place:
        node.left = NONE


@kernel
def _prefers(state: ContendState, node: Record, place: int, is_closing: bool) -> bool:
    if node.held == NONE:
        return True
    new, old = state.ports[place], state.ports[node.held]
    if is_closing:
        return (node.left == NONE) & (_weight(node, new) > _weight(node, old))
    return (node.left == NONE) & (_value(node, new) > _value(node, old))


@kernel
def _take(node: Record, place: int) -> None:
    if node.held != NONE:
        node.left = node.held
    node.held = place


@kernel
def _weight(node: Record, port: Record) -> float:
    return port.weight + port.price + node.price


@kernel
def _value(node: Record, port: Record) -> float:
    return _weight(node, port) - rules.DOUBT * port.alternative
