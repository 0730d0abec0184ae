"""Find a table's delimiter and its header, which may stand below a title, or be missing."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...errors import InputError, notice
from ...support.number_parsing import is_number
from ..cleaning.headings import names_quality, plain
from .not_links import refuse_coordinates
from .rows import DELIMITERS, SPACES, cells_of, is_comment

MOST_TITLE_LINES = 50
END_NAMES = (
    re.compile(
        r"(node)?(source|src|from|sender|tx|transmitter)(node)?(id|name|ip|addr|address|mac)?|node[1a]|u|(lasthop|local)ip"
    ),
    re.compile(
        r"(node)?(target|dst|dest|destination|to|receiver|rx)(node)?(id|name|ip|addr|address|mac)?|node[2b]|v|remoteip"
    ),
)
BEST_NAMES = ("source", "target")
DOUBTFUL_NAMES = ("tx", "rx", "u", "v")
"""These headings can also stand for counts of packets, or for coordinates."""
# Rows that are separated by spaces, though they hold another delimiter.
SPACED = re.compile(
    r"([^\s,;|]+ +){2,}\d+,\d+%?"  # a b 0,5
    r"|\([^()]*\) +\([^()]*\).*"  # (0, 0) (0, 1)
    r"|\S+ +\S+\t+\d*[.,]\d+%?"  # a b, then a tab and 0.5
)


class Layout(NamedTuple):
    """How to read a table.

    Attributes:
        start: The index of the first line that may hold a link.
        delimiter: What separates the cells.
        names: The headings. Without a header they are the columns' numbers, from 1.
        ends: The positions of the source and the target.
        has_header: Whether the names stand in the file.
    """

    start: int
    delimiter: str
    names: list[str]
    ends: tuple[int, int]
    has_header: bool = True

    @property
    def is_sure(self) -> bool:
        """Whether headings leave no doubt of which columns are the ends."""
        ends = (plain(self.names[end]) for end in self.ends)
        return all(
            pattern.fullmatch(name) and name not in DOUBTFUL_NAMES
            for pattern, name in zip(END_NAMES, ends, strict=True)
        )


def find_layout(origin: str, lines: Sequence[str]) -> Layout:
    """Work out the layout from the first lines."""
    filled = (index for index, line in enumerate(lines) if re.search(r'[^\s,;|"]', line))
    top, plain_lines = [], 0
    for index in filled:
        top.append(index)
        if (plain_lines := plain_lines + (not is_comment(lines[index]))) > MOST_TITLE_LINES:
            break
    rows = [index for index in top if not is_comment(lines[index])]
    if not rows:
        raise InputError(f"{origin} has no links. Give a row for each, as in a,b,0.85.")
    headers = list(_headers(lines, top[-2 * MOST_TITLE_LINES :], rows))
    if not headers:
        return _without_known_header(origin, lines, rows)
    _, index, delimiter, names = min(headers)
    layout = Layout(index + 1, delimiter, names, _ends(f"{origin}, line {index + 1}", names))
    for above in itertools.takewhile(lambda row: row < index, rows):
        cells = cells_of(lines[above], delimiter) or []
        if len(cells) == len(names) > 2 and any(map(is_number, cells)):
            raise InputError(
                f"{origin}, line {above + 1}: is this a link? It stands above the header on line "
                f"{index + 1}. Move it, or start it with #."
            )
    return layout


def names_both_ends(headings: Sequence[str]) -> bool:
    """Say whether there is a heading for the source, and one for the target."""
    return all(any(each.fullmatch(plain(name)) for name in headings) for each in END_NAMES)


def _headers(
    lines: Sequence[str], top: Sequence[int], rows: Sequence[int]
) -> Iterator[tuple[tuple[bool, ...], int, str, list[str]]]:
    """Yield the lines that name a source and a target. The smallest tuple is the best header."""
    for index, delimiter in itertools.product(top, DELIMITERS):
        names = cells_of(lines[index].lstrip("#/% "), delimiter) or []
        if not names_both_ends(names):
            continue
        below = next((cells_of(lines[row], delimiter) for row in rows if row > index), None)
        # A sentence can hold "from" and "to", and nodes can be called u and v.
        is_prose = delimiter == SPACES or is_comment(lines[index])
        if any(map(is_number, names[:3])) or (is_prose and len(below or names) != len(names)):
            continue
        if index > rows[0] and (is_comment(lines[index]) or names == ["u", "v"]):
            continue
        yield (
            (is_comment(lines[index]), not any(map(names_quality, names)), is_prose),
            index,
            delimiter,
            names,
        )


def _ends(place: str, names: Sequence[str]) -> tuple[int, int]:
    found = []
    for pattern, best in zip(END_NAMES, BEST_NAMES, strict=True):
        fitting = [index for index, name in enumerate(names) if pattern.fullmatch(plain(name))]
        fitting = [i for i in fitting if plain(names[i]) not in DOUBTFUL_NAMES] or fitting
        fitting = [
            i for i in fitting if not re.search("(ip|addr|address|mac)$", plain(names[i]))
        ] or fitting
        fitting = [index for index in fitting if plain(names[index]) == best] or fitting
        if len(fitting) > 1:
            first, second = (names[index] for index in fitting[:2])
            raise InputError(f"{place}: both {first!r} and {second!r} name the {best}. Keep one.")
        found.append(fitting[0])
    return found[0], found[1]


def _without_known_header(origin: str, lines: Sequence[str], rows: Sequence[int]) -> Layout:
    """Take the first two columns as the ends, if there is no header, or one of three columns."""
    delimiter = likely_delimiter(lines[rows[-1]])
    first, last = (cells_of(lines[row], delimiter) or [] for row in (rows[0], rows[-1]))
    for line in lines[max(0, rows[0] - 3) : rows[:3][-1]] if any(map(is_number, last[-2:])) else ():
        headings = cells_of(line.lstrip("#/% "), delimiter) or []
        if len(headings) == len(last) and not any(map(is_number, headings)):
            refuse_coordinates(origin, headings)
    place = f"{origin}, line {rows[0] + 1}"
    if first[:1] == [""]:
        raise InputError(
            f"{place}: the table has an index, but no 'source' and 'target' columns, and it is no "
            "square matrix either. Give the ends these headings."
        )
    numeric = [list(map(is_number, cells)) for cells in (first, last)]
    is_header = not any(numeric[0]) and (any(numeric[1][2:]) or all(numeric[1]))
    is_quality_last = len(first) == len(last) == 3 and not (
        any(map(names_quality, first[:2])) or any(e.fullmatch(plain(first[2])) for e in END_NAMES)
    )
    if is_header and is_quality_last:
        notice(f"{place}: guessed that {first[0]!r} and {first[1]!r} are source and target.")
        return Layout(rows[0] + 1, delimiter, first, (0, 1))
    if is_header or len(first) < 2 or len(first) != len(last) or any(map(names_quality, first)):
        raise InputError(
            f"{place}: found no 'source' and 'target' columns in {lines[rows[0]]!r:.60}, nor "
            "another known format. Start a table with the header source,target,rate."
        )
    names = [str(number + 1) for number in range(len(first))]
    return Layout(rows[0], delimiter, names, (0, 1), has_header=False)


def likely_delimiter(line: str) -> str:
    """Return what separates the cells of a row."""
    fitting = (each for each in DELIMITERS if len(cells_of(line, each) or ()) > 1)
    return SPACES if SPACED.fullmatch(line.strip()) else next(fitting, SPACES)
