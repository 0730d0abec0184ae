"""The constants, formulas and draws of ``contend-ucb``. Each needs only one node's knowledge."""

from dataclasses import dataclass, field

from wirelessbandit import InputError
from wirelessbandit.toolkit import Key, kernel, uniform, whole_number

HEAD_START = 1.0  # packets added to each queue that is not empty, so that more links are served
PRICE, PRICE_POWER = 0.22, 0.6  # see `price_of`
EXPLORATION = 0.2
MEMORY = 0.88  # the part of a neighbour's alternative that is still believed a slot later
DOUBT = 0.95  # the part of an alternative that counts, so that distant links matter less
TRUST = 0.85  # what a link's weight is multiplied by, for this slot, after each lost message
TALKATIVENESS = 0.85  # the chance that a node with something to send does send
OPENING = 2  # the mini-slots in which even a node with a partner asks for a better one
CLOSING_SHARE = 0.3  # of the budget. In those last mini-slots, alternatives no longer count.


@dataclass(eq=False)
class ContendParameters:
    """The settings of the protocol, whether a kernel runs it or the nodes do.

    Attributes:
        budget: The mini-slots in a slot. The paper's augmentation takes 14 with ``k = 3``.
        strict_radio: As for a `NodeAgent`. Without a roll call, links collide on that radio.
    """

    budget: int = 14
    strict_radio: bool | None = field(default=None, kw_only=True)

    has_roll_call = False  # in the last mini-slot
    distributed = True
    steerable = False
    knows = "queues, outcomes"

    def __post_init__(self) -> None:
        self.budget = whole_number("budget", self.budget, 1 + self.has_roll_call, 10_000)
        if self.strict_radio not in (True, False, None):
            raise InputError(f"strict_radio must be true or false, not {self.strict_radio!r}.")
        if self.strict_radio is None:  # A subclass may set it, and stored instances lack it.
            del self.strict_radio

    @property
    def closing_from(self) -> int:
        """The first mini-slot of the closing phase."""
        return self.budget + 1 - round(CLOSING_SHARE * self.budget)


@kernel
def own_weight(queue: int, index: float, unit: float) -> float:
    """Weigh a link that holds packets, before the prices of its ends are added.

    ``unit`` is the `rate_unit` of the node's own links.
    """
    return (queue + HEAD_START) * index * (index * (1 / unit) + 1) / 2


@kernel
def price_of(workload: float) -> float:
    """Return what it is worth to serve a node whose queues need ``workload`` slots."""
    return PRICE * workload**PRICE_POWER


@kernel
def speaks(key: Key, node: int) -> bool:
    """Draw whether a node may send in this mini-slot."""
    return uniform(key, 2 * node) < TALKATIVENESS


@kernel
def has_turn(key: Key, link: int, is_lower_end: bool, lead: float) -> bool:
    """Draw which end of a link may ask over it. Both ends make the same draw, so only one does.

    ``lead`` is the chance that the end with the lower number gets the turn.
    """
    return (uniform(key, 2 * link + 1) < lead) == is_lower_end


@kernel
def lead_of(own: float, other: float, is_lower_end: bool) -> float:
    """Return the ``lead`` of `has_turn` from both workloads. The busier end asks more often."""
    return (own if is_lower_end else other) / (own + other)
