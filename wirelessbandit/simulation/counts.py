"""Each link's transmissions and successes, as every learner counts them."""

from typing import NamedTuple, Protocol

import numpy as np

from ..support.arrays import Floats
from ..support.jit import kernel
from .sight import Observation

# Discounted counts below this are forgotten. They would end up as denormal numbers, which are slow.
FAINT = 1e-9


class Counts(Protocol):
    """Any record with these two arrays, such as a `History`."""

    @property
    def plays(self) -> Floats: ...
    @property
    def successes(self) -> Floats: ...


@kernel
def count_plays(counts: Counts, link: int, plays: float, successes: float) -> None:
    """Add transmissions, and the sum of their outcomes, to a link's record."""
    counts.plays[link] += plays
    counts.successes[link] += successes


@kernel
def estimated_rate(counts: Counts, link: int) -> float:
    """Return ``(successes + 1) / (plays + 2)``. It is never 0, so no link is given up on."""
    return (counts.successes[link] + 1) / (counts.plays[link] + 2)


class History(NamedTuple):
    """Each link's transmissions and successes, and the slots. All shrink by ``discount`` a slot."""

    plays: Floats
    successes: Floats
    slots: Floats  # one number, which counts the slot under way
    discount: float


def make_history(links: int, discount: float = 1.0) -> History:
    """Start without experience."""
    return History(np.zeros(links), np.zeros(links), np.zeros(1), discount)


@kernel
def remember(history: History, observation: Observation) -> None:
    """Count the last slot's outcomes."""
    history.slots[0] = history.discount * history.slots[0] + 1
    for link in range(len(history.plays)):
        kept = history.discount * (history.plays[link] > FAINT)
        history.plays[link] *= kept
        history.successes[link] *= kept * (history.successes[link] > FAINT)
        count_plays(history, link, observation.schedule[link], observation.outcomes[link])
