"""Tables without known headings. They are read only if they could be nothing but a plain list."""

import itertools
import re
from collections.abc import Collection, Sequence

from ...errors import notice
from ...support.number_parsing import is_number, read_number
from ..cleaning.headings import AMOUNT, names_quality, plain
from ..cleaning.link_types import link_type
from ..cleaning.raw_links import Row
from ..cleaning.read_options import ReadOptions
from .header import Layout, rank_of
from .rows import SEVERAL, cells_of, is_filled, likely_delimiter, refusal, rows_of

NO_ENDS = "found no headings such as 'source' and 'target', and no plain list or square matrix."
POSITIONS = (
    "the first two columns may be no ends of links. The rows could be positions of nodes, or start "
    "with an id. Positions give no links without a radio model of yours."
)
AXES = [
    f"(pos|position|coord|node)?({axis})(pos|position|coord|loc|location|1)?(m|km|deg)?"
    for axis in ("x|lat|latitude|east|easting", "y|lon|lng|long|longitude|north|northing")
]


def without_known_header(
    origin: str, lines: Sequence[str], options: ReadOptions
) -> tuple[Layout, list[Row]]:
    """Find the rows of a table with no header, or unknown headings above two ends and a value."""
    delimiter = likely_delimiter(next(filter(is_filled, reversed(lines))))
    everything = list(rows_of(origin, lines, 0, delimiter))
    titles = itertools.takewhile(
        lambda row: len(row.cells) == 1 and not re.match(r"[\d\s.,;|*]", row.cells[0]), everything
    )
    rows = list(_without_counts(origin, everything[len(list(titles)) :] or everything))
    first, below = rows[0].cells, rows[-1].cells
    # A comment above the rows, or a header below a title, may say that they are positions.
    for line in lines[max(0, rows[0].number - 4) : rows[:2][-1].number]:
        names = cells_of(line.lstrip("#/% "), delimiter) or []
        has_axes = all(any(re.fullmatch(axis, plain(name)) for name in names) for axis in AXES)
        is_header = len(names) == len(below) and not any(map(is_number, names))
        if has_axes and is_header and is_number(below[-1]) and not options.ends:
            raise refusal(origin, POSITIONS, everything, options.subject)
    numeric = list(map(is_number, below))
    has_values = all(numeric) or any(numeric if options.ends else numeric[2:])
    is_header = has_values and not any(map(is_number, first))
    is_header |= not first[0] or any(map(names_quality, first))
    if options.ends or not is_header:
        if len(first) > 1 and (options.ends or len(first) == len(below)):
            names = list(first) if is_header else [str(n) for n in range(1, len(first) + 1)]
            return Layout(rows[0].number * is_header, delimiter, names), rows[is_header:]
    elif len(first) == len(below) == 3 and _may_start_with_ends(first):
        guess = f"{first[0]!r} and {first[1]!r} are {' and '.join(options.subject.ends)}"
        notice(f"{origin}, {rows[0].place}: guessed that {guess}.")
        return Layout(rows[0].number, delimiter, list(first)), rows[1:]
    problem = f"{NO_ENDS} {SEVERAL * (len(first) != len(below))}".strip()
    raise refusal(f"{origin}, {rows[0].place}", problem, everything, options.subject)


def _may_start_with_ends(names: Sequence[str]) -> bool:
    """Say whether no heading speaks against two ends and a value, in this order."""
    misplaced = [(names[0], 1), (names[1], 0), (names[2], 0), (names[2], 1)]
    are_values = (not n or names_quality(n) or AMOUNT.fullmatch(plain(n)) for n in names[:2])
    return not any(are_values) and all(rank_of(*each) not in range(5) for each in misplaced)


def are_links(rows: Sequence[Sequence[str]], are_named: bool) -> bool:
    """Say whether the first two cells of these rows can only be the names of two nodes."""
    first, second, *others = map(list, zip(*rows, strict=True))
    may_be_shifted = others and not are_named and not _have_fractions(others[0])
    if may_be_shifted and _may_stand_further_right(first, second, others):
        return False
    if len(rows) > 1 and all(map(is_number, second)):
        return _form_a_network(first, second, others[0] if others else [])
    size = _counted(first)  # So many rows could each give a node's id and its name.
    return bool(others) or size < 2 or len({*second[:size]} - {*first}) < size


def _may_stand_further_right(first: list[str], second: list[str], others: list[list[str]]) -> bool:
    """Say whether the first column could hold an id or a keyword, and later ones the ends."""
    third, is_wide, is_numbered = others[0], len(others) > 1, all(map(is_number, second))
    meet, is_shared = bool({*first} & {*second}), bool({*second} & {*third})
    words = {cell for each in others for cell in {*each} if cell and not is_number(cell)}
    if any(link_type(word) is None for word in words):
        return is_shared or is_numbered or not meet
    if is_numbered and not meet and (is_wide or not is_number(first[0])):
        return True
    are_small = all(read_number(cell)[0] <= 2 * len(first) for cell in third)
    are_nodes = len({*third}) > 2 and are_small and not any(map(str.__eq__, second, third))
    return is_shared and _counted(first) == len(first) > 1 and (is_wide or are_nodes)


def _form_a_network(first: list[str], second: list[str], third: list[str]) -> bool:
    """Tell numbered nodes from coordinates: links meet, or come with what looks like rates."""
    nodes, rows, loops = {*first, *second}, len(first), sum(map(str.__eq__, first, second))
    values = {read_number(cell)[0] for cell in {*third}}
    has_rates = _have_fractions(third) and _are_shares(third)
    is_connected = not loops and len(nodes) <= rows + 2
    if _have_fractions(nodes):  # Nodes can be called 1.1 and 1.2.
        meet = bool({*first} & {*second})
        return not _are_shares(second) and (has_rates or (is_connected and meet))
    if has_rates or values == {1}:
        return True
    highest = max(abs(read_number(node)[0]) for node in nodes if is_number(node))
    size = _counted(first)  # So many rows could each give a node's id and its position.
    if third and size > 2 and {*second[size:]} <= {*first} and len(nodes - {*first[:size]}) > 2:
        return False
    if third and len({*first}) == rows > 2:  # So could all rows, unless they form a tree.
        is_tree = len(nodes) <= rows + 1 or _have_fractions(third) or highest <= len(nodes) + 1
        return is_tree and is_connected and min(values) > 0
    if first[0] == second[0] == "0" or 1 < loops > rows / 10:
        return False
    return rows < 3 or highest <= 3 * len(nodes) or len(nodes) <= 1.5 * rows


def _have_fractions(cells: Collection[str]) -> bool:
    return any(read_number(cell)[0] % 1 > 0 for cell in {*cells})


def _counted(cells: Sequence[str]) -> int:
    """Return how many cells at the top count upwards by one."""
    start = read_number(cells[0])[0]
    rest = (row for row, cell in enumerate(cells) if read_number(cell)[0] != start + row)
    return next(rest, len(cells))


def _are_shares(cells: Sequence[str]) -> bool:
    return all(0 <= value <= 1 or has_sign for value, has_sign in map(read_number, {*cells}))


def _without_counts(origin: str, rows: Sequence[Row]) -> Sequence[Row]:
    """Skip the first row, or the first two, if they count the nodes or the rows that follow."""
    taken = 2 if [len(row.cells) for row in rows[:2]] == [1, 1] else 1
    head = [word for row in rows[:taken] for word in re.split(r"[\s,;|]+", " ".join(row.cells))]
    if len(rows) <= taken or len(head) > 3 or not all(re.fullmatch("[0-9]{1,9}", n) for n in head):
        return rows
    place, counts, rest = f"{origin}, {rows[0].place}", list(map(int, head)), rows[taken:]
    could_be_row = len(rows[0].cells) == len(rest[0].cells) > 1
    if could_be_row and len(head) == 3 and counts[0] != counts[1]:
        if any(row.cells[-1].isdecimal() for row in rest):
            return rows
        counts = counts[:2]  # Among fractions, a third whole number is a flag such as METIS has.
    nodes = {cell for row in rest for cell in row.cells[:2]}
    highest = max((int(name) for name in nodes if re.fullmatch("[0-9]{1,9}", name)), default=0)
    fits = counts[0] >= max(len(nodes), highest), counts[-1] == len(rest)
    if any(fits) if len(counts) == 1 else all(fits):
        notice(
            f"{place} is read as a count of the nodes or rows below it, and is skipped."
            + " If it is a row like the others, put a header above it." * could_be_row
        )
        return rest
    # One row too many or too few, or the two counts the other way round.
    is_near = counts[0] == len(nodes) <= counts[-1] + 1 and head[0] not in nodes
    if could_be_row and len(head) == 2 and (is_near or counts == [len(rest), len(nodes)]):
        notice(f"{place} is read as a row. If it counts the nodes and links, start it with #.")
    return rows
