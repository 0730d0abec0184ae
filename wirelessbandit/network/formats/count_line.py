"""Skip the line at the top of an edge list that gives the numbers of nodes and links."""

import re
from collections.abc import Sequence

from ...errors import InputError, notice
from .rows import is_comment

SEPARATORS = re.compile(r"[\s,;|]+")


def without_count_line(origin: str, lines: Sequence[str]) -> Sequence[str]:
    """Blank the first line, or the first two, if they count what follows."""
    rows = [i for i, line in enumerate(lines) if line.strip(" \t,;|") and not is_comment(line)]
    top = [_cells(lines[row]) for row in rows[:3]]
    taken = 2 if [len(cells) for cells in top[:2]] == [1, 1] else 1
    head = [cell for cells in top[:taken] for cell in cells]
    if len(top) <= taken or len(head) > 3 or not all(re.fullmatch("[0-9]{1,9}", n) for n in head):
        return lines
    if lines[rows[0]].startswith((",", ";", '""')):  # A header with an index.
        return lines
    place, counts, links = f"{origin}, line {rows[0] + 1}", list(map(int, head)), len(rows) - taken
    could_be_link = len(top[0]) == len(top[taken]) > 1
    if could_be_link and len(head) == 3 and counts[0] != counts[1]:
        if any(_cells(lines[row])[-1].isdecimal() for row in rows[1:]):
            return lines
        counts = counts[:2]  # Among fractions, a third whole number is a flag such as METIS has.
    nodes = {cell for row in rows[taken:] for cell in _cells(lines[row])[:2]}
    highest = max((int(name) for name in nodes if re.fullmatch("[0-9]{1,9}", name)), default=0)
    has_room = counts[0] >= max(len(nodes), highest)
    fits = has_room, counts[-1] == links
    if any(fits) if len(counts) == 1 else all(fits):
        notice(
            f"{place} is read as a count of the nodes or links below it, and is skipped."
            + " If it is a link, put the header source,target above it." * could_be_link
        )
        return ["" if index in rows[:taken] else line for index, line in enumerate(lines)]
    if not could_be_link and all(name.isdecimal() for name in nodes):
        raise InputError(
            f"{place}: {' '.join(head)!r} is no link. If it counts nodes and links, it does not "
            f"fit the {len(nodes):,} nodes and {links:,} links below it. Is the file complete?"
        )
    # One link too many or too few, or the two counts the other way round.
    is_near = counts[0] == len(nodes) <= counts[1] + 1 and head[0] not in nodes
    if len(head) == 2 and (is_near or counts == [links, len(nodes)]):
        notice(f"{place} is read as a link. If it counts the nodes and links, start it with #.")
    return lines


def _cells(line: str) -> list[str]:
    return [cell for cell in SEPARATORS.split(line.partition("#")[0].replace('"', "")) if cell]
