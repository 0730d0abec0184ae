"""What the augmenting agents have in common: their parameters, and the guarantee that follows."""

from dataclasses import dataclass

from wirelessbandit import CompiledAgent, InputError
from wirelessbandit.toolkit import real_number, whole_number


@dataclass(eq=False)
class AugmentationParameters:
    """The settings of the protocol, whether a kernel runs it or the nodes do.

    Attributes:
        k: The most new links that an augmentation may have.
        p: The chance that a node is a seed.
    """

    k: int = 3
    p: float = 0.2

    def __post_init__(self) -> None:
        self.k = whole_number("k", self.k, 1, 2**31)
        self.p = real_number("p", self.p)
        if not 0 < self.p < 1:
            raise InputError(f"p must lie strictly between 0 and 1, such as 0.2, not {self.p:g}.")

    @property
    def regret_alpha(self) -> float:
        """The fraction of the best weight that augmentation is sure to reach."""
        return (self.k - 1) / (self.k + 1)


class PapersAugmentation(AugmentationParameters):
    """The protocol as the paper has it, for which it gives a guarantee."""

    @property
    def guarantee(self) -> float:
        """The fraction of capacity that it carries with long enough frames.

        The paper proves it for A^k-UCB, and conjectures it for dA^k-UCB.
        """
        return self.regret_alpha


class AugmentingAgent(PapersAugmentation, CompiledAgent):
    """An agent that improves its schedule by one round of augmentation in each slot."""
