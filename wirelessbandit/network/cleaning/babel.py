"""Freifunk's maps write a Babel link's cost where other links have a delivery ratio."""

import math
from collections.abc import Sequence

from ...errors import notice
from ...support.formatting import count
from .link_types import CABLE
from .quality import as_rate
from .raw_links import Entry, RawLinks

INFINITY, ONE_TRANSMISSION = 65535, 256
"""Babel's costs. A cable costs less than one transmission by radio."""
ADDRESSES = ("source_addr", "target_addr")


def convert_babel_links(raw: RawLinks, chosen: Sequence[str]) -> None:
    """Turn ``tq = 1 - cost / 65535`` back into a rate, on links with link-local addresses."""
    if not chosen or not all(name.lower().endswith("tq") for name in chosen):
        return
    raw.leave_out(lambda e: CABLE if any(c < ONE_TRANSMISSION for c in _costs(e, chosen)) else None)
    converted = 0
    for entry in raw.entries:
        if costs := _costs(entry, chosen):
            # Each end's cost is an ETX, which counts both directions already.
            known = [cost for cost in costs if cost < INFINITY]
            rate = ONE_TRANSMISSION * len(known) / sum(known) if known else 0
            entry.cells.update(zip(chosen, (rate, int(len(known) == len(costs))), strict=False))
            converted += 1
    if converted:
        notice(
            f"{raw.origin}: the addresses of {count(converted, 'link')} show that Babel routes "
            "them. Their tq stands for a cost, and their rate is 256 / cost."
        )


def _costs(entry: Entry, chosen: Sequence[str]) -> list[int]:
    """Return the cost that each end reports, or none if this is no valid link of Babel's."""
    if not any(str(entry.cells.get(name)).lower().startswith("fe80::") for name in ADDRESSES):
        return []
    shares = [as_rate(entry.cells.get(name), "probability") for name in chosen]
    return [] if any(map(math.isnan, shares)) else [round((1 - tq) * INFINITY) for tq in shares]
