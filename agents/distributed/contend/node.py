"""``contend-ucb`` as one node's program. The compiled agent plays the very same episodes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wirelessbandit import LocalObservation, Message, NodeAgent
from wirelessbandit.toolkit import make_stream, next_key, subkey, unit_of_link

from ...lifelong import narrow_ucb
from . import rules


@dataclass(frozen=True, slots=True)
class Word(Message):
    """The only message: a request, a notice of leaving, or the answer to either.

    Attributes:
        wants: Whether the sender asks for the link or, in an answer, accepts it.
        workload: The slots that the sender needs to empty its queues: the sum of ``q / index``.
        alternative: The value of the best of the sender's other links.
    """

    wants: bool
    workload: float
    alternative: float


@dataclass(slots=True)
class Port:
    """What a node knows of one of its links. The last three fields are reset in every slot."""

    plays: float = 0.0
    successes: float = 0.0
    price: float = 0.0  # the price of the node at the other end, as last heard
    alternative: float = 0.0  # the value of that node's best other link, as last heard
    lead: float = 0.5  # the chance that the end with the lower number is the one to ask
    weight: float = 0.0  # 0 if the queue is empty
    trust: float = 1.0  # scales the weight down after each message that got no answer
    refused: bool = False  # whether the other end has refused the link, or has left it


class ContendNode(rules.ContendParameters, NodeAgent):
    """``contend-ucb``, node by node."""

    def set_up(self, seed: int) -> None:
        self.ports = {link: Port() for link in self.neighbours}
        self.stream, self.slots = make_stream(seed), 0

    def begin_slot(self, observation: LocalObservation) -> None:
        self.key, self.slots = np.uint64(next_key(self.stream)), self.slots + 1
        for link, outcome in observation.outcomes.items():
            self.ports[link].plays += 1
            self.ports[link].successes += outcome
        self.workload, exploring = 0.0, rules.EXPLORATION * math.log(self.slots)
        units = (unit_of_link(port.plays, port.successes) for port in self.ports.values())
        unit = max(units, default=1.0)
        for link, port in self.ports.items():
            port.alternative *= rules.MEMORY
            port.weight, port.trust, port.refused = 0.0, 1.0, False
            if queue := observation.queues[link]:
                mean = (port.successes + unit) / (port.plays + 2)
                index = narrow_ucb(mean, port.plays, exploring, unit)
                port.weight = rules.own_weight(queue, index, unit)
                self.workload += queue / index
        self.price = rules.price_of(self.workload)
        # If the scheduled link did not transmit, the other end has given it up.
        if self.scheduled not in observation.outcomes or not observation.queues[self.scheduled]:
            self.scheduled = None
        self.left: int | None = None  # a link given up, whose other end has not been told yet
        self.sent: Word | None = None

    def send(self, mini_slot: int) -> Word | None:
        key = np.uint64(subkey(self.key, mini_slot))
        if self.workload and rules.speaks(key, self.number):
            if self.left is not None:
                self.sent = self._word(self.left, wants=False)
            elif self.scheduled is None or mini_slot <= rules.OPENING:
                link = self._best_link(key, mini_slot >= self.closing_from)
                self.sent = None if link in (None, self.scheduled) else self._word(link, wants=True)
        return self.sent

    def receive(self, message: Word, mini_slot: int) -> Word | None:
        link, port, sent = message.link, self.ports[message.link], self.sent
        port.price, port.alternative = rules.price_of(message.workload), message.alternative
        port.lead = rules.lead_of(self.workload, message.workload, self.number < message.sender)
        port.trust, self.sent = 1.0, None
        if self.left == link:
            self.left = None
        if sent is None:
            return self._answer(message, mini_slot >= self.closing_from)
        if message.wants:
            self._take(link, is_caller=False)
        elif sent.wants:
            port.refused = True
        return None

    def end_mini_slot(self, mini_slot: int) -> None:
        if self.sent is not None:
            self.ports[self.sent.link].trust *= rules.TRUST
            self.sent = None

    def _answer(self, message: Word, is_closing: bool) -> Word:
        link = message.link
        accepts = message.wants and self._prefers(link, is_closing)
        if accepts:
            self._take(link, is_caller=True)
        elif not message.wants:
            self.ports[link].refused = True
            if self.scheduled == link:
                self.scheduled = None
        return self._word(link, accepts)

    def _best_link(self, key: np.uint64, is_closing: bool) -> int | None:
        best, most = None, -math.inf
        for link, port in self.ports.items():
            value = self._weight(link) * port.trust - rules.DOUBT * port.alternative
            is_open = port.weight and not (port.refused and (is_closing or value <= 0))
            is_lower = self.number < self.neighbours[link]
            may_ask = link == self.scheduled or rules.has_turn(key, link, is_lower, port.lead)
            if is_open and may_ask and value > most:
                best, most = link, value
        return best

    def _prefers(self, link: int, is_closing: bool) -> bool:
        if self.scheduled is None:
            return True
        worth = self._weight if is_closing else self._value
        return self.left is None and worth(link) > worth(self.scheduled)

    def _take(self, link: int, is_caller: bool) -> None:
        if self.scheduled is not None:
            self.left = self.scheduled
        self.scheduled, self.is_caller = link, is_caller

    def _word(self, link: int, wants: bool) -> Word:
        others = (self._value(k) for k, port in self.ports.items() if k != link and port.weight)
        alternative = max([0.0, *others])
        return Word(self.number, self.neighbours[link], link, wants, self.workload, alternative)

    def _weight(self, link: int) -> float:
        return self.ports[link].weight + self.ports[link].price + self.price

    def _value(self, link: int) -> float:
        return self._weight(link) - rules.DOUBT * self.ports[link].alternative


class ConfirmNode(ContendNode):
    """``confirm-ucb``, node by node: only a link that is confirmed in the last mini-slot is held.

    The end that accepted the link calls. It is the one that may have left a partner, and while it
    sends, a call from that partner cannot collide with its own.
    """

    has_roll_call = True

    def send(self, mini_slot: int) -> Any:
        if mini_slot < self.budget:
            return super().send(mini_slot)
        self.agreed, self.scheduled = self.scheduled, None
        return self.note(self.agreed) if self.agreed is not None and self.is_caller else None

    def receive(self, message: Any, mini_slot: int) -> Any:
        if mini_slot < self.budget:
            return super().receive(message, mini_slot)
        if message.link != self.agreed:
            return None
        self.scheduled = message.link
        return self.note(message.link)
