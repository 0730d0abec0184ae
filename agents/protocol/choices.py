"""A node's random choices for one slot, drawn as the compiled agents draw them."""

from typing import NamedTuple

import numpy as np

from wirelessbandit.toolkit import Key, below, uniform

from ..paper.augmentation import CAP_DRAW, DRAWS_PER_NODE, LINK_DRAW, SEED_DRAW


class Choices(NamedTuple):
    """The random choices of one node in one slot.

    Attributes:
        is_seed: Whether it starts an augmentation.
        cap: If so, the most new links that the augmentation may have, from 1 to ``k``.
        pick: Which of its unscheduled links it requests, if it needs a new link. They are counted
            from 0, in the order of their link numbers.
    """

    is_seed: bool = False
    cap: int = 1
    pick: int = 0


def draw_choices(key: Key | int, node: int, unscheduled: int, k: int, p: float) -> Choices:
    """Draw what the compiled agents draw on ``key``, for a node with ``unscheduled`` links."""
    key, first = np.uint64(key), DRAWS_PER_NODE * node
    return Choices(
        is_seed=uniform(key, first + SEED_DRAW) < p,
        cap=1 + below(key, first + CAP_DRAW, k),
        pick=below(key, first + LINK_DRAW, unscheduled),
    )
