"""A transmission's outcome, under each model of the channel."""

import numpy as np

from ..network.channel import finite_table
from ..network.model_specs import Model
from ..support.arrays import Floats, Records
from ..support.jit import kernel
from ..support.parts import Part
from .blocks import Blocks
from .streams import Key, poisson, uniform

BERNOULLI, MARKOV, FINITE, BY_ATTEMPT, OWN, POISSON = range(6)
KINDS = {
    "bernoulli": BERNOULLI,
    "markov": MARKOV,
    "finite": FINITE,
    "by attempt": BY_ATTEMPT,
    "own": OWN,
    "poisson": POISSON,
}
"""``by attempt`` is for training. It is the Bernoulli channel, with a draw for each attempt of a
frame and not for each slot. So a packet needs the same attempts under every policy."""


def outcome_table(channel: Model | Part) -> Floats:
    """Return a finite channel's values, above its rows of cumulative probabilities."""
    if channel.name != "finite":
        return np.zeros((0, 0))
    values, rows = finite_table(channel)
    cumulative = rows.cumsum(axis=1)
    return np.vstack([values, cumulative / cumulative[:, -1:]])


@kernel
def fade(links: Records, memory: float, key: Key) -> None:
    """Move each Markov channel on, whether its link transmits or not.

    A link is good while its level is below its rate. Drawing the level anew now and then makes a
    chain of two states, whose chance to be good is the rate in every slot, even if that changes.
    """
    for link in range(len(links)):
        if uniform(key, len(links) + link) >= memory:
            links[link].level = uniform(key, link)


@kernel
def draw_outcome(
    links: Records, kind: int, table: Floats, blocks: Blocks | None, row: int, link: int, key: Key
) -> tuple[float, int]:
    """Return a link's instant rate (``X``), and how many packets could get through."""
    if blocks is not None and kind == OWN:
        return _with_room(blocks.channel[row, link], key, len(links) + link)
    if kind == POISSON:
        packets = poisson(key, link, links[link].rate)
        return float(packets), packets
    draw = link + links[link].plays * len(links) * (kind == BY_ATTEMPT)
    level = links[link].level if kind == MARKOV else uniform(key, draw)
    if kind == FINITE:
        own, column = min(1 + link, len(table) - 1), 0
        while table[own, column] <= level:
            column += 1
        return _with_room(table[0, column], key, len(links) + link)
    margin = links[link].rate - level
    # This is float(margin > 0), which would compile to a branch that no processor can predict.
    return abs(np.ceil(margin)), int(margin > 0)


@kernel
def _with_room(outcome: float, key: Key, counter: int) -> tuple[float, int]:
    """The fraction in an outcome is the chance of one more packet."""
    whole = int(outcome)
    return outcome, whole + int(uniform(key, counter) < outcome - whole)
