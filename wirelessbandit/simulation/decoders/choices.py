"""A schedule that is put together one link at a time."""

import numpy as np

from ...errors import InputError
from ...network.graph import Network
from ...network.interference import Medium, claim, crowding, make_medium, release_all
from ...support.arrays import Bools, Ints, Singles
from ...support.jit import kernel


class Choices:
    """The links chosen for a slot so far, and those that may follow.

    Attributes:
        chosen: The schedule so far.
        allowed: The links that hold packets and conflict with no chosen link.
    """

    def __init__(self, network: Network) -> None:
        self._medium = make_medium(network)
        self.chosen = np.zeros(network.num_links, np.bool_)
        self.allowed = self.chosen.copy()

    def start(self, queues: Ints) -> None:
        """Begin a slot."""
        release_all(self._medium)
        self.chosen[:], self.allowed[:] = False, queues > 0

    def choose(self, action: object) -> bool:
        """Add a link, or else the next that is allowed. Say whether the schedule is complete."""
        number, links = np.asarray(action), len(self.chosen)
        if number.shape or number.dtype.kind not in "iu" or not 0 <= number < links:
            raise InputError(
                f"an action is a link's number, from 0 to {links - 1}, not {action!r}."
            )
        return _choose(self._medium, self.allowed, self.chosen, int(number))

    def observe(self, blocks: Singles) -> Singles:
        """Extend an observation by the links that are allowed, and those that are chosen."""
        return np.concatenate([blocks, self.allowed, self.chosen], dtype=np.float32)


def mask_of(allowed: Bools) -> Bools:
    """Mark the valid actions. If no packet waits, any action passes the slot."""
    return allowed | (not allowed.any())


@kernel
def _choose(medium: Medium, allowed: Bools, chosen: Bools, first: int) -> bool:
    for offset in range(len(allowed)):
        link = (first + offset) % len(allowed)
        if allowed[link]:
            claim(medium, link)
            chosen[link], allowed[link] = True, False
            break
    is_complete = True
    for link in range(len(allowed)):
        allowed[link] &= crowding(medium, link) == 0
        is_complete &= not allowed[link]
    return is_complete
