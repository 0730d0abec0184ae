"""Recognize what only looks like a list of links: other tools' files, positions, and gains."""

import re
from collections.abc import Sequence

from ...errors import InputError, notice
from ...support.number_parsing import is_number, read_number
from ..cleaning.advice import IN_DECIBELS
from ..cleaning.headings import plain
from ..cleaning.raw_links import RawLinks

SAVE_LINKS = "Save the links as a table, with the header source,target,rate."
NOT_READ = f"which is not read. {SAVE_LINKS}"
POSITIONS = (
    "holds the positions of nodes, and no links. Which nodes hear each other, and how well, "
    f"depends on the radio. {SAVE_LINKS}"
)
OTHER_FORMATS = {
    r"^gain\s+\S+\s+\S+\s+\S+\s*$": f"is a file of TOSSIM's. It {IN_DECIBELS}",
    r"^\$node_?\(\d+\) set [XYZ]_": f"is a scenario of ns-2. It {POSITIONS}",
    r"(?i)\A(%.*\n|\*network.*\n)*\*vertices\b": f"is a Pajek file, {NOT_READ}",
    r"\A(c\b.*\n+)*p\s+[a-z]+\s+\d+\s+\d+": f"is a DIMACS file, {NOT_READ}",
    r'\A(strict\s+)?(di)?graph\s*(\w*|"[^"]*")\s*\{': f"is a Graphviz file, {NOT_READ}",
    r"\A(\d+( [^\d\s].*)?\n)++#\s*\n\d": f"lists nodes and then edges, as TGF does, {NOT_READ}",
    r"\A%%MatrixMarket matrix array": f"is a MatrixMarket array, {NOT_READ}",
}
COORDINATES = (
    re.compile("(pos|position|coord|node)?(x|lat|latitude|east|easting)(pos|coord|1)?(m|km|deg)?"),
    re.compile(
        "(pos|position|coord|node)?(y|lon|lng|long|longitude|north|northing)(pos|coord|1)?(m|km|deg)?"
    ),
)
IF_LINKS = "If the rows are links, name their ends with the headings source and target."


def refuse_other_formats(origin: str, start: str) -> None:
    """Raise if a file has another tool's format, whose lines could be mistaken for links."""
    for pattern, what in OTHER_FORMATS.items():
        if re.search(pattern, start[:20_000], re.MULTILINE):
            raise InputError(f"{origin} {what}")


def refuse_coordinates(origin: str, headings: Sequence[str]) -> None:
    """Raise if a header that names no source and target names coordinates."""
    if all(any(axis.fullmatch(plain(name)) for name in headings) for axis in COORDINATES):
        raise InputError(f"{origin} {POSITIONS}")


def check_guessed_ends(raw: RawLinks, others: Sequence[str], is_told: bool) -> None:
    """Raise unless the two columns that were taken for the ends look like names of nodes.

    ``others`` are the further columns. If the user has said what they hold, only warn.
    """
    first, second = ([str(entry[end]) for entry in raw.entries] for end in (1, 2))
    third = [entry.cells[others[0]] for entry in raw.entries] if others else []
    if _ends_stand_further_right(first, second, third, len(others)):
        problem = "has names of nodes in its third column, so its ends are not clear."
    elif not all(map(is_number, second)):
        return
    elif len(others) > 1 and _are_shares(second + third) and not _are_whole(second + third):
        problem = "looks like a matrix, but it has not one row and one column for each node."
    elif _are_whole(second) and any(read_number(cell)[0] % 1 > 0 for cell in third):  # Not x, y.
        return
    elif _are_points(first, second, third) or _are_named_points(first, second, third):
        problem = "seems to hold the positions of nodes, or other values of theirs, and no links."
    else:
        return
    if not is_told:
        raise InputError(f"{raw.origin} {problem} {IF_LINKS}")
    notice(f"{raw.origin} {problem} Its first two columns are read as the ends of links.")


def _ends_stand_further_right(
    first: list[str], second: list[str], third: list[str], others: int
) -> bool:
    """Detect an index, a time or a keyword in front of the ends, or several neighbours in a row."""
    if not {*second} & {*third}:
        return False
    if not any(map(is_number, third)):
        return True
    stands_apart = not {*first} & {*second, *third}
    is_keyword = {*first} <= {"e", "edge", "link"} and stands_apart
    is_label = others > 1 and len({*third}) > 1 and (stands_apart or _is_running_count(first))
    return _are_whole(third) and (is_keyword or is_label)


def _are_points(first: list[str], second: list[str], third: list[str]) -> bool:
    """Detect rows of ``x y``: fractions, or large numbers that form no network."""
    nodes, meet = {*first, *second}, bool({*first} & {*second})
    loops = sum(map(str.__eq__, first, second))
    if not _are_whole(second) or any(is_number(name) and not _are_whole([name]) for name in first):
        # Nodes can be called 1.1 and 1.2, but then their links meet.
        has_rates = bool(third) and _are_shares(third) and {*third} != {"0"}
        return len(first) > 1 and (_are_shares(second) or loops > 0 or not (meet or has_rates))
    if (
        len(first) < 3
        or not all(map(is_number, first))
        or (third and _are_shares(third) and {*third} != {"0"})
    ):
        return False
    is_sparse = max(abs(read_number(name)[0]) for name in nodes) > 3 * len(nodes)
    return is_sparse and (len(nodes) > 1.5 * len(first) or 1 < loops >= len(nodes) / 2)


def _are_named_points(first: list[str], second: list[str], third: list[str]) -> bool:
    """Detect rows of ``id x y``: each id comes once, and the second column is not made of ids."""
    if len(first) < 3 or not third or not all(map(is_number, third)):
        return False
    if _are_shares(third) and {*third} != {"0"}:
        return False
    are_ids = _is_running_count(first) or (
        len({*first}) == len(first) and not any(map(is_number, first))
    )
    is_sparse = max(abs(read_number(x)[0]) for x in second) > len({*first, *second}) + 1
    return are_ids and len({*second} - {*first}) > 1 and is_sparse


def _is_running_count(cells: Sequence[str]) -> bool:
    start = read_number(cells[0])[0]
    return all(read_number(cell)[0] == start + row for row, cell in enumerate(cells))


def _are_whole(cells: Sequence[str]) -> bool:
    return all(read_number(cell)[0].is_integer() for cell in {*cells})


def _are_shares(cells: Sequence[str]) -> bool:
    return all(0 <= value <= 1 or has_sign for value, has_sign in map(read_number, {*cells}))
