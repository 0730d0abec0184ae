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
def estimated_rate(counts: Counts, link: int, unit: float = 1.0) -> float:
    """Return ``(successes + unit) / (plays + 2)``. It is never 0, so no link is given up on."""
    return (counts.successes[link] + unit) / (counts.plays[link] + 2)


@kernel
def rate_unit(counts: Counts) -> float:
    """Return the scale of the rates, as far as it has shown: the largest `unit_of_link`.

    Rates that are divided by it lie in about [0, 1], so formulas for success rates apply to them.
    It is exactly 1 as long as no outcome was above 1.
    """
    unit = 1.0
    for link in range(len(counts.plays)):
        if counts.successes[link] > counts.plays[link]:
            unit = max(unit, unit_of_link(counts.plays[link], counts.successes[link]))
    return unit


@kernel
def unit_of_link(plays: float, successes: float) -> float:
    """Return a link's mean outcome, but at least 1. One more play damps a lucky start."""
    return max(1.0, successes / (plays + 1))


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
