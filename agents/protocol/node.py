"""One node's part in Algorithms 2 to 5.

Mini-slots      What happens
1 to 2k+1       Each active node sends a `Req`. If an `Ack` answers it, its receiver is next.
2k+2            Each terminus checks for a cycle, and so knows the final gain.
2k+2 to 4k+2    A `Back` takes that gain to the seed. The nodes switch if it is positive.
2k+3 and 2k+4   A `Drop` reaches each node that loses its link to an augmentation it never joined.
"""

from collections.abc import Mapping
from dataclasses import replace
from enum import Enum, auto

from wirelessbandit import Transceiver

from .choices import Choices
from .messages import Ack, Augmentation, Back, Drop, Gain, Message, Req
from .weighing import GivenWeights, Weigher


class State(Enum):
    """A node's state within a slot, by the paper's names."""

    NULL = auto()  # in no augmentation
    ACTIVE = auto()  # to extend its augmentation in the next mini-slot
    WAIT = auto()  # for the answer to its request
    USED = auto()  # has handed its augmentation on
    DONE = auto()  # the terminus


class Node(Transceiver):
    """A node that knows only its own links, and what arrives over them.

    A slot starts with `begin_slot`. The `Radio` then runs its mini-slots.

    Attributes:
        number: The node's number, by which its neighbours address it.
        neighbours: The number of the node at the other end of each of its links.
        k: The largest cap. It sets the timetable.
        weigher: What it knows of its links' weights. At first they are all 0.
        scheduled: Its link in the schedule, if it has one.
        state: Its part in this slot.
        augmentation: What it knows of the augmentation that it is in, unless its state is ``NULL``.
    """

    def __init__(self, number: int, neighbours: Mapping[int, int], k: int) -> None:
        self.number = number
        self.neighbours = dict(sorted(neighbours.items()))
        self.k = k
        self.weigher: Weigher = GivenWeights(dict.fromkeys(neighbours, 0.0))
        self.scheduled: int | None = None
        self.begin_slot(Choices())

    @property
    def unscheduled(self) -> list[int]:
        """Its other links, in rising order."""
        return [link for link in self.neighbours if link != self.scheduled]

    @property
    def has_work(self) -> bool:
        """Whether it will act again in this slot, even if it hears nothing more."""
        undecided = self.state is State.DONE and not self._decided
        return self.state is State.ACTIVE or undecided or bool(self._outbox)

    def begin_slot(self, choices: Choices) -> None:
        """Forget the last slot's augmentation, and start one if chosen as a seed."""
        self.state = State.ACTIVE if choices.is_seed else State.NULL
        self.augmentation = Augmentation(self.number, choices.cap, self.weigher.take_over(Gain()))
        self._pick = choices.pick
        self._joined_by: int | None = None
        self._asked_for: int | None = None
        self._decided = False
        self._outbox: dict[int, Message] = {}  # by the mini-slot in which each is due

    def send(self, mini_slot: int) -> Message | None:
        """Open a mini-slot, and return what the node says in it."""
        if self.state is State.ACTIVE:
            return self._request()
        if self.state is State.DONE and mini_slot == 2 * self.k + 2:
            self._decide(mini_slot)
        return self._outbox.pop(mini_slot, None)

    def receive(self, message: Message, mini_slot: int) -> Ack | None:
        """Act on a message, and return the answer if there is one."""
        match message:
            case Req() if self.state is State.NULL:
                return self._join(message)
            case Ack():
                self.state = State.USED
            case Back():
                self.weigher.take_over(message.augmentation.gain)
                self._settle(message.augmentation, mini_slot + 1)
            # The node may have a new link by now, from an augmentation of its own.
            case Drop() if message.link == self.scheduled:
                self.scheduled = None
        return None

    def end_mini_slot(self, mini_slot: int) -> None:
        """Become the terminus if a request went unanswered, or if the time to grow is up."""
        out_of_time = self.state is State.ACTIVE and mini_slot == 2 * self.k + 1
        if self.state is State.WAIT or out_of_time:
            self.state = State.DONE

    # Growing: Algorithms 3 and 4.

    def _request(self) -> Req | None:
        link = self._asked_for = self._next_link()
        if link is None:
            self.state = State.DONE
            return None
        self.state = State.WAIT
        extended = self._extended_by(link)
        # A scheduled link counts whatever the answer, but a new one only for the node that accepts.
        if link == self.scheduled:
            self.augmentation = extended
        return Req(self.number, self.neighbours[link], link, extended)

    def _next_link(self) -> int | None:
        """Alternate between scheduled and new links. A seed may start with either kind."""
        if self._joined_by != self.scheduled:
            return self.scheduled
        # It came by its scheduled link, or it is a seed that has none.
        if self.unscheduled and self._below_cap():
            return self.unscheduled[self._pick]
        return None

    def _join(self, request: Req) -> Ack:
        self.state, self._joined_by = State.ACTIVE, request.link
        gain = self.weigher.take_over(request.augmentation.gain)
        self.augmentation = replace(request.augmentation, gain=gain)
        return Ack(self.number, request.sender, request.link)

    def _extended_by(self, link: int) -> Augmentation:
        path, is_new = self.augmentation, link != self.scheduled
        return replace(
            path,
            gain=self.weigher.count(path.gain, link, 1 if is_new else -1),
            links=(*path.links, link),
            new_links=(*path.new_links, link) if is_new else path.new_links,
        )

    def _below_cap(self) -> bool:
        return len(self.augmentation.new_links) < self.augmentation.cap

    # Deciding: Algorithm 5, and back-propagation.

    def _decide(self, mini_slot: int) -> None:
        self._decided = True
        if (link := self._closing_link()) is not None:
            self.augmentation = self._extended_by(link)
        unanswered = self.scheduled if self._asked_for == self.scheduled else None
        if unanswered is not None and self.augmentation.gain.total > 0:
            # The other end may be a terminus with the same news, so the lower number goes first.
            neighbour = self.neighbours[unanswered]
            turn = mini_slot + (1 if self.number < neighbour else 2)
            self._outbox[turn] = Drop(self.number, neighbour, unanswered)
        self._settle(self.augmentation, mini_slot)

    def _closing_link(self) -> int | None:
        """Find a new link to the seed, if the path frees both the seed and this node for one."""
        path = self.augmentation
        frees_this_node = self._joined_by is not None and self._joined_by == self.scheduled
        if not frees_this_node or path.links[0] in path.new_links or not self._below_cap():
            return None
        to_seed = [link for link in self.unscheduled if self.neighbours[link] == path.seed]
        return self._asked_for if self._asked_for in to_seed else min(to_seed, default=None)

    def _settle(self, finished: Augmentation, due: int) -> None:
        """Switch if the finished augmentation gains, and pass it on in mini-slot ``due``."""
        self.augmentation = finished
        if finished.gain.total > 0:
            # This is also how a seed learns of the link that closes its cycle.
            own = [link for link in finished.new_links if link in self.neighbours]
            self.scheduled = own[0] if own else None
        if (link := self._joined_by) is not None:
            self._outbox[due] = Back(self.number, self.neighbours[link], link, finished)
