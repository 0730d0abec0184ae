"""The control channel of distributed agents: messages between neighbours, and their clock."""

import dataclasses
import enum
import itertools
import numbers
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..network.graph import Network
from ..support.arrays import Bools


@dataclass(frozen=True, slots=True)
class Message:
    """What every message has: its link, and the numbers of that link's two end nodes.

    Subclass it as a frozen dataclass to add fields, or use `Note`.
    """

    sender: int
    receiver: int
    link: int


@dataclass(frozen=True, slots=True)
class Note(Message):
    """A message whose content is immutable: a number, a string, or a tuple of those."""

    content: Any = None


class Transceiver:
    """A node as the `Radio` drives it. Mini-slots are numbered from 1 in each slot.

    Attributes:
        scheduled: The link that the node holds, if any. See `Radio.schedule`.
    """

    scheduled: int | None = None

    @property
    def has_work(self) -> bool:
        """Whether the node may still send in this slot, even if it hears nothing more."""
        return True

    def send(self, mini_slot: int) -> Message | None:
        """Return the node's message for this mini-slot, or None to listen."""
        return None

    def receive(self, message: Any, mini_slot: int) -> Message | None:
        """Act on a message that has arrived, and perhaps return an answer over the same link.

        An answer always arrives, within this mini-slot. It cannot be answered in turn.
        """
        return None

    def end_mini_slot(self, mini_slot: int) -> None:
        """Close a mini-slot. A node that sent and got no answer can notice that here."""


class Exchange(NamedTuple):
    """What happened on the control channel in one mini-slot. No node sees it.

    Attributes:
        number: The mini-slot, from 1.
        messages: All that were sent, whether they arrived or not. The answers come last.
        collisions: The nodes that were sent several messages at once.
    """

    number: int
    messages: tuple[Message, ...]
    collisions: frozenset[int]


class Radio:
    """Carries messages under primary interference. It reads nothing in them but the address."""

    def __init__(self, network: Network) -> None:
        self._ends = [set(pair) for pair in network.ends.tolist()]

    def run_slot(
        self, nodes: Sequence[Transceiver], budget: int | None = None
    ) -> Iterator[Exchange]:
        """Run a slot's mini-slots, until no node has work or the ``budget`` is spent."""
        for number in itertools.count(1) if budget is None else range(1, budget + 1):
            if not any(node.has_work for node in nodes):
                return
            said = ((index, node.send(number)) for index, node in enumerate(nodes))
            sent = [_checked(each, index) for index, each in said if each is not None]
            arrived, collisions = self.carry(sent)
            replies = ((each, nodes[each.receiver].receive(each, number)) for each in arrived)
            answers = [_checked_answer(new, old) for old, new in replies if new is not None]
            for answer in answers:
                nodes[answer.receiver].receive(answer, number)
            for node in nodes:
                node.end_mini_slot(number)
            yield Exchange(number, (*sent, *answers), collisions)

    def carry(self, messages: Sequence[Message]) -> tuple[list[Message], frozenset[int]]:
        """Send messages all at once. Return those that arrive, and the nodes where some collide.

        A message arrives if its receiver is silent, and is sent no other.
        """
        for message in messages:
            if {message.sender, message.receiver} != self._ends_of(message.link):
                raise InputError(
                    f"{message} is not between the two ends of its link. "
                    "Set its receiver to self.neighbours[link]."
                )
        calls = Counter(message.receiver for message in messages)
        collisions = frozenset(node for node, count in calls.items() if count > 1)
        deaf = collisions | {message.sender for message in messages}
        return [message for message in messages if message.receiver not in deaf], collisions

    def schedule(self, nodes: Sequence[Transceiver], strict: bool = False) -> Bools:
        """Mark the links that both their ends hold, or if ``strict`` those that either end holds.

        The first is forgiving: it silences a node that has not heard that its partner has left.
        """
        held = np.zeros(len(self._ends), dtype=np.int64)
        for number, node in enumerate(nodes):
            if node.scheduled is not None:
                if number not in self._ends_of(node.scheduled):
                    raise InputError(
                        f"node {number} has scheduled = {node.scheduled!r}. That must be the "
                        "number of one of its own links, or None."
                    )
                held[node.scheduled] += 1
        return held > 0 if strict else held == 2

    @staticmethod
    def cost(exchanges: Sequence[Any]) -> tuple[int, int]:
        """Count a slot's messages, and its mini-slots up to the last one with a message."""
        used = (each.number for each in exchanges if each.messages)
        return sum(len(each.messages) for each in exchanges), max(used, default=0)

    def _ends_of(self, link: object) -> set[int]:
        is_link = isinstance(link, int | np.integer) and not isinstance(link, bool)
        return self._ends[link] if is_link and 0 <= link < len(self._ends) else set()  # type: ignore[call-overload,operator]


def _checked(message: Any, sender: int) -> Message:
    if not isinstance(message, Message):
        raise InputError(
            f"node {sender} tried to send {message!r}. Return self.note(link, content), or None."
        )
    if message.sender != sender:
        raise InputError(
            f"node {sender} tried to send {message}, in another node's name. "
            "Set its sender to self.number."
        )
    _check_frozen(message, sender)
    return message


def _checked_answer(answer: Any, request: Message) -> Message:
    _checked(answer, request.receiver)
    if (answer.link, answer.receiver) != (request.link, request.sender):
        raise InputError(
            f"{answer} does not answer {request}. An answer goes back over the same link. "
            "Return any other message from send, in a later mini-slot."
        )
    return answer


def _check_frozen(value: Any, sender: int) -> None:
    """Refuse mutable content. Two nodes could share data through it, without further messages."""
    if isinstance(value, int | float | str | None | bytes | numbers.Number | np.bool_ | enum.Enum):
        return
    if dataclasses.is_dataclass(value) and value.__dataclass_params__.frozen:  # type: ignore[union-attr]
        value = tuple(getattr(value, field.name) for field in dataclasses.fields(value))
    if not isinstance(value, tuple | frozenset):
        raise InputError(
            f"node {sender} tried to send a {type(value).__name__}, which can be changed after it "
            "is sent. Send numbers, strings, and tuples or frozen dataclasses of those."
        )
    for part in value:
        _check_frozen(part, sender)
