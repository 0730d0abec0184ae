"""What a scheduler can know of its links, as the vector that a neural network reads.

The environments and the learned agents keep it with the same kernels, so a policy meets in
`compare` exactly what it met in training.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Bools, Floats, Ints, Singles
from ..support.jit import kernel
from .counts import count_plays, estimated_rate

# The rows of `Knowledge.table`.
LOG_QUEUE, ESTIMATE, CONFIDENCE = ROWS = range(3)

# A logarithm for each link would take longer than the slot itself.
_LOG1P = np.log1p(np.arange(1024)).astype(np.float32)


class Knowledge(NamedTuple):
    """Each link's record since the episode began. The flattened ``table`` is the observation."""

    plays: Floats
    successes: Floats
    table: Singles


def make_knowledge(queues: Ints, links: int = 0) -> Knowledge:
    """Start with these queues, and no experience. The rows have room for so many ``links`` too."""
    size = max(len(queues), links)
    table = np.zeros((len(ROWS), size), dtype=np.float32)
    table[ESTIMATE] = 0.5
    knowledge = Knowledge(np.zeros(size), np.zeros(size), table)
    see_queues(knowledge, queues)
    return knowledge


def as_blocks(tables: Singles, queues: int, links: int) -> Singles:
    """Cut the observation out of a `Knowledge.table`, or out of each of a batch."""
    if queues == links:
        return tables.reshape(*tables.shape[:-2], -1)
    of_links = tables[..., ESTIMATE:, :links].reshape(*tables.shape[:-2], -1)
    return np.concatenate([tables[..., LOG_QUEUE, :queues], of_links], axis=-1)


@kernel
def see_queues(knowledge: Knowledge, queues: Ints) -> None:
    """Show ``ln(1 + q)`` for each link."""
    for link in range(len(queues)):
        queue = np.uint64(queues[link])
        known = queue < len(_LOG1P)
        knowledge.table[LOG_QUEUE, link] = _LOG1P[queue] if known else math.log1p(queue)


@kernel
def see_plays(knowledge: Knowledge, link: int, plays: int, successes: float) -> None:
    """Count a link's transmissions, and show its estimate and the confidence in it."""
    count_plays(knowledge, link, plays, successes)
    knowledge.table[ESTIMATE, link] = estimated_rate(knowledge, link)
    knowledge.table[CONFIDENCE, link] = 1 - 1 / math.sqrt(1 + knowledge.plays[link])


@kernel
def see_slot(knowledge: Knowledge, queues: Ints, schedule: Bools, outcomes: Floats) -> None:
    """Take in what ``WirelessBandit-v0`` observes after a slot."""
    for link in range(len(schedule)):
        if schedule[link]:
            see_plays(knowledge, link, 1, outcomes[link])
    see_queues(knowledge, queues)
