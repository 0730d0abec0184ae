"""What nodes tell each other. A message cannot be changed, and crosses one link."""

from dataclasses import dataclass

from wirelessbandit import Message as Message


@dataclass(frozen=True, slots=True)
class Gain:
    """The weight of an augmentation's new links, minus that of its scheduled ones (``G``).

    Attributes:
        scaled: The part that is divided by the normalizer: dA^k-UCB's rewards (``G'_1``).
        unscaled: The rest: dA^k-UCB's confidence terms (``G'_2``), or A^k-UCB's whole weights.
        normalizer: What ``scaled`` is divided by. Only dA^k-UCB has one.
    """

    scaled: float = 0.0
    unscaled: float = 0.0
    normalizer: int = 0

    @property
    def total(self) -> float:
        """Both parts together."""
        return self.scaled + self.unscaled


@dataclass(frozen=True, slots=True)
class Augmentation:
    """A path or cycle whose links are alternately in and out of the schedule (``A``).

    Attributes:
        seed: The node where it starts.
        cap: The most new links that it may have.
        gain: How much switching it would add to the schedule's weight.
        links: All its links, from the seed on.
        new_links: Those that are not scheduled. Their number is its size (``Z``).
    """

    seed: int
    cap: int
    gain: Gain
    links: tuple[int, ...] = ()
    new_links: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True)
class Req(Message):
    """Asks the receiver to carry on an augmentation, which ends with this message's link."""

    augmentation: Augmentation


@dataclass(frozen=True, slots=True)
class Ack(Message):
    """Accepts a `Req`, within the same mini-slot."""


@dataclass(frozen=True, slots=True)
class Back(Message):
    """Takes the finished augmentation, with its final gain, one link nearer to the seed."""

    augmentation: Augmentation


@dataclass(frozen=True, slots=True)
class Drop(Message):
    """Tells a node that never accepted the `Req` along its scheduled link that the link is off.

    The paper has no such message. Without it, that node would keep a link that the other end left.
    """
