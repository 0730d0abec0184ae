"""Find the line of a table that names the two ends. It may stand below a title."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import InputError
from ...support.number_parsing import is_number
from ..cleaning.headings import names_quality, plain
from .rows import DELIMITERS, SPACES, cells_of, is_comment, is_filled

MOST_TITLE_LINES = 50
SURE = 3
"""The ranks of `END_NAMES` below this mean nothing but an end."""


def _ranked(best: str, usual: str, numbered: str, addresses: str, *doubtful: str) -> list[str]:
    return [
        best,
        f"(node)?({best}|{usual})(node)?(id|name)?|node[{numbered}]",
        f"(node)?({best}|{usual})(node)?(ip|addr|address|mac)|({addresses})ip",
        *doubtful,
    ]


END_NAMES = (
    _ranked(
        *("source", "src|from|sender|transmitter|tx(?=.)|(?<=node)tx", "1a", "lasthop|local"),
        *("tx|u", "(origin|orig|ingress|talker|start)(node)?(id|name)?", "[os]"),
    ),
    _ranked(
        *("target", "dst|dest|destination|to|receiver|rx(?=.)|(?<=node)rx", "2b", "remote"),
        *("rx|v", "(sink|egress|listener|end)(node)?(id|name)?", "[dt]"),
    ),
)
"""The headings of each end. Of several in one table, that of the lowest rank counts."""


class Layout(NamedTuple):
    """How to read a table.

    Attributes:
        start: The index of the first line below the header.
        delimiter: What separates the cells.
        names: The headings.
    """

    start: int
    delimiter: str
    names: list[str]


def find_layout(lines: Sequence[str], ends: Sequence[str] = ()) -> Layout | None:
    """Find the header among the first lines. ``ends`` are its headings, if the user gave them."""
    filled = (index for index, line in enumerate(lines) if is_filled(line))
    rows = list(itertools.islice(filled, MOST_TITLE_LINES + 1))
    comments = [n for n in range(min(rows, default=0)) if lines[n].strip()][-2 * MOST_TITLE_LINES :]
    wanted, headers = {plain(end) for end in ends if not end.isdecimal()}, []
    for index, delimiter in itertools.product(comments + rows, DELIMITERS):
        names = cells_of(lines[index].lstrip("#/% "), delimiter) or []
        if not (wanted <= {*map(plain, names)} if wanted else names_both_ends(names)):
            continue
        above = [cells_of(lines[row], delimiter) or [] for row in rows if row < index]
        below = [cells_of(lines[row], delimiter) or [] for row in rows if row > index]
        # A sentence can hold "from" and "to", and nodes can be called u and v.
        is_sure, is_hidden = bool(wanted) or names_both_ends(names, True), is_comment(lines[index])
        is_prose = delimiter == SPACES or is_hidden
        if any(map(is_number, names[:3])) or (is_prose and below and len(below[0]) != len(names)):
            continue
        is_row = not is_sure and len(names) == 2 and "tx" not in map(plain, names)
        if not above or not (is_hidden or (is_row and len(above[-1]) == 2)):
            faults = is_hidden, not any(map(names_quality, names)), not is_sure, is_prose
            headers.append((faults, Layout(index + 1, delimiter, names)))
    return min(headers)[1] if headers else None


def rank_of(heading: str, end: int) -> int | None:
    """Return a heading's rank as the source (0) or the target (1), if it has one."""
    ranks = (rank for rank, name in enumerate(END_NAMES[end]) if re.fullmatch(name, plain(heading)))
    return next(ranks, None)


def names_both_ends(headings: Sequence[str], surely: bool = False) -> bool:
    """Say whether there is a heading for the source, and one for the target."""
    # Between two columns, s and t are more likely to be nodes.
    limit = SURE if surely else len(END_NAMES[0]) - (len(headings) < 3)
    return all(any(rank_of(name, end) in range(limit) for name in headings) for end in (0, 1))


def ends_among(place: str, names: Sequence[str]) -> list[int]:
    """Return the positions of the source and the target in a header that names both."""
    found = []
    for end, (best, *_) in enumerate(END_NAMES):
        ranks = [rank_of(name, end) for name in names]
        lowest = min(rank for rank in ranks if rank is not None)
        first, *others = (index for index, rank in enumerate(ranks) if rank == lowest)
        if others:
            both = f"{names[first]!r} and {names[others[0]]!r}"
            raise InputError(f"{place}: both {both} name the {best}. Keep one.")
        found.append(first)
    return found
