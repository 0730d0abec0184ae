"""A file of conflicts: a matrix, or a pair or a larger group of link numbers in each row."""

import itertools
import re
from collections.abc import Sequence
from pathlib import Path

from ...errors import InputError
from ...support.number_parsing import is_number, read_number
from ...support.text_files import lines_of
from ..cleaning.raw_links import Row
from ..cleaning.read_options import CONFLICTS, ReadOptions
from .detection import text_of
from .matrix_shapes import find_matrix
from .parsing import parse_json
from .rows import as_lines, cells_of, likely_delimiter, refusal, square_rows
from .table import read_rows

# A spreadsheet's errors, such as #REF!, are no comments. networkx adds {...} to a pair.
NO_CELLS = re.compile(r"#(?![A-Z/0]+[!?]|N/A).*|\s\{.*\}")


def read_conflicts(path: Path, links: int, options: ReadOptions) -> list[list[int]]:
    """Return the groups of a network with this many ``links``."""
    options = ReadOptions(roles=options.roles, subject=CONFLICTS)
    origin, text = text_of(path, options)
    is_json = re.fullmatch(r"(?s)\s*\[(\s*\[[^][]*\]\s*,?)*+\s*\]\s*", text)
    lines = as_lines(parse_json(origin, text)) if is_json else lines_of(text)
    if options.ends:
        listed = [(e.place, [*map(str, e[1:3])]) for e in read_rows(origin, lines, options).entries]
    else:
        rows = _in_matrix(origin, lines, links) or _in_rows(origin, lines)
        listed = [(row.place, [*row.cells]) for row in rows]
    groups = []
    for place, cells in listed:
        found = (read_number(cell)[0] for cell in cells)
        groups.append([int(link) for link in found if 0 <= link < links and link.is_integer()])
        if not 2 <= len({*groups[-1]}) == len(cells):
            raise InputError(
                f"{origin}, {place}: {' '.join(cells)!r:.60} is no conflict. Give two or "
                f"more different link numbers, from 0 to {links - 1}. Or give a matrix of 0 and "
                f"1, with {links:,} rows and columns."
            )
    if not groups:
        raise InputError(f"{origin} has no conflicts. Put two or more link numbers on each line.")
    return groups


def _in_matrix(origin: str, lines: Sequence[str], links: int) -> list[Row]:
    """List the pairs that a matrix of 0 and 1 marks. No list of groups is like one."""
    matrix = find_matrix(square_rows(origin, lines), any_diagonal=True)
    if matrix is None or (grid := matrix.values()).shape != (links, links) or {*grid.flat} - {0, 1}:
        return []
    marked = zip(*grid.nonzero(), strict=True)
    pairs = (Row(matrix.rows[i].number, [matrix.sources[i], matrix.targets[j]]) for i, j in marked)
    return [pair for pair in pairs if pair.cells[0] != pair.cells[1]]


def _in_rows(origin: str, lines: Sequence[str]) -> list[Row]:
    """List groups. Every cell counts as a link, so no column may hold an index or a weight."""
    bare = {number: NO_CELLS.sub("", line) for number, line in enumerate(lines, 1)}
    bare = {number: line for number, line in bare.items() if line.strip(' \t,;"')}
    rows = [Row(number, re.findall(r'[^\s,;|"]+', line)) for number, line in bare.items()]
    top = list(itertools.takewhile(lambda row: not any(map(is_number, row.cells)), rows))
    headers = [Row(n, cells_of(bare[n], likely_delimiter(bare[n])) or []) for n, _ in top]
    widths = {len(row.cells) for row in rows[len(top) :]} - {2}
    names = (name for row in headers if len(row.cells) in widths for name in row.cells)
    weights = (row for row in rows if ["." in cell for cell in row.cells] == [False, False, True])
    if any(not re.search("(?i)link|edge", name) for name in names) or any(weights):
        problem = "a column may hold an index or a weight, and not links."
        raise refusal(origin, problem, headers + rows[len(top) :], CONFLICTS)
    return rows[len(top) :]
