"""The true rates from slot to slot. The simulation and the oracles follow them with one kernel."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints, Records, record_type
from ..support.jit import kernel

CHANGE = record_type(slot=np.int64, link=np.int64, rate=np.float64)
NEVER = -1


def list_changes(rates: Floats, changes: Mapping[int, Floats]) -> Records:
    """List each change of a single link's rate by slot, and last one that is `NEVER` due."""
    table = np.array([rates, *changes.values()])
    rows, links = np.nonzero(table[1:] != table[:-1])
    listed = np.zeros(len(rows) + 1, CHANGE)
    listed["slot"] = np.append(np.array(list(changes), dtype=np.int64)[rows], NEVER)
    listed["link"][:-1], listed["rate"][:-1] = links, table[1:][rows, links]
    return listed


@kernel
def apply_changes(changes: Records, applied: int, slot: int, rates: Floats) -> int:
    """Make the changes that are due at ``slot``, and count them on from ``applied``."""
    while changes[applied].slot == slot:
        rates[changes[applied].link] = changes[applied].rate
        applied += 1
    return applied


class TrueRates(NamedTuple):
    """What an oracle knows. ``rates`` are those of the slot under way."""

    rates: Floats
    changes: Records
    counts: Ints  # the slots so far, and the changes


def make_true_rates(rates: Floats, changes: Mapping[int, Floats]) -> TrueRates:
    """Start an episode, with an oracle's ``env.rates`` and ``env.rate_changes``."""
    return TrueRates(rates.copy(), list_changes(rates, changes), np.zeros(2, dtype=np.int64))


@kernel
def follow_rates(truth: TrueRates) -> None:
    """Move on to the next slot. Call it once in each, before reading the rates."""
    truth.counts[1] = apply_changes(truth.changes, truth.counts[1], truth.counts[0], truth.rates)
    truth.counts[0] += 1
