"""Matrices with a row and a column for each node, with or without the nodes' names."""

import functools
import itertools
import math
import sys
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, blamed_on, notice
from ...support.formatting import count
from ...support.number_parsing import is_number, read_number
from ...support.spreadsheets import unguarded
from ..graph import check_link_count
from .advice import IN_DECIBELS
from .header import likely_delimiter
from .headings import MATRIX_CELL, names_quality
from .quality import as_rate
from .raw_links import Entry, RawLinks, node_name
from .rows import is_comment, rows_of

MOST_LIST_COLUMNS = 4
EMPTY = {"", "-", "--", "x", "na", "n/a", "#n/a", "nan", "none", "null"}
"""How a matrix can say that there is no link, besides 0."""


class Row(NamedTuple):
    """A row, with the place that finds it in the file."""

    place: str
    cells: Sequence[str]


class Matrix(NamedTuple):
    """The names of the rows and of the columns, and the rows without their names."""

    sources: Sequence[str]
    targets: Sequence[str]
    rows: Sequence[Row]
    is_named: bool


def table_as_matrix(origin: str, lines: Sequence[str], kind: str | None) -> RawLinks | None:
    """Read a table that is a matrix. Return None for any other."""
    filled = [line for line in lines if line.strip(" \t,;|") and not is_comment(line)]
    delimiter = likely_delimiter(filled[len(filled) // 2]) if filled else ","
    # Most tables are far longer than wide, which shows without reading them.
    ends = [*filled[:4], *filled[-1:]]
    if len(filled) > 10 + 2 * max(map(len, ends), default=0):
        return None
    try:
        found = rows_of(origin, lines, 0, delimiter)
        rows = [Row(f"line {number}", list(map(sys.intern, cells))) for number, cells in found]
    except InputError:
        return None
    return read_matrix(origin, rows, kind)


def read_matrix(origin: str, rows: Sequence[Row], kind: str | None) -> RawLinks | None:
    """Read rows that form a matrix, or return None. ``kind`` is the user's ``rate_kind``."""
    value = functools.cache(_value)
    rows = _below_title(rows)
    matrix = len(rows) > 1 and (_with_names(rows, value) or _without_names(rows, value))
    if not matrix:
        return None
    sources, targets = (
        [node_name(unguarded(name), origin) for name in names] for names in matrix[:2]
    )

    @functools.cache
    def is_link(cell: str) -> bool:
        if kind == "loss":  # Then 0 is the best link, and 1 is none.
            return cell.lower() not in EMPTY and as_rate(cell, kind) != 1
        return value(cell) != 0

    entries = (
        Entry(f"{row.place}, under {target}", source, target, {MATRIX_CELL: cell})
        for source, row in zip(sources, matrix.rows, strict=True)
        for target, cell in zip(targets, row.cells, strict=False)
        if source != target and is_link(cell)
    )
    nodes: dict[str, Any] = {name: {} for name in (*sources, *targets)}
    raw = RawLinks(origin, [], nodes, "refused", column=MATRIX_CELL)
    for entry in entries:
        raw.entries.append(entry)
        with blamed_on(origin):
            check_link_count(len(raw.entries) // 2)
    if any(value(entry.cells[MATRIX_CELL]) < 0 for entry in raw.entries):
        raise InputError(
            f"{origin} is a matrix with negative numbers. It seems that it {IN_DECIBELS}"
        )
    size = count(len(nodes), "node") + ("" if matrix.is_named else ", numbered from 0")
    notice(f"{origin} is read as a matrix of {size}. {settle_directions(raw, list(nodes), kind)}")
    return raw


def settle_directions(raw: RawLinks, order: Sequence[str], kind: str | None) -> str:
    """Decide whether a matrix's cell is a link or one direction of it, and say which."""
    cells = {
        (each.source, each.target): list(map(read_number, each.cells.values()))
        for each in raw.entries
    }
    rank = {name: index for index, name in enumerate(order)}
    above = [rank[str(source)] < rank[str(target)] for source, target in cells]
    if len(cells) < len(raw.entries):  # A repeat, which gets its error later.
        return ""
    if all(cells.get(pair[::-1]) == cell for pair, cell in cells.items()):
        raw.entries = list(itertools.compress(raw.entries, above))
        return "It is symmetric, so a link's rate is that of its cell."
    if len(set(above)) == 1:
        return "Only one triangle is filled, so each cell is a link."
    if kind == "etx":
        raw.repeats, raw.directed = "best", False
        return "It is not symmetric. An ETX counts both directions, so a pair's better cell stays."
    raw.halves, raw.directed = True, True
    return "It is not symmetric, so a link's rate is the product of its two directions."


def _value(cell: str) -> float:
    """Return a cell's number, 0 for no link, or NaN for other text."""
    number = 0.0 if cell.lower() in EMPTY else read_number(cell)[0]
    return 0.0 if number == math.inf else number


def _below_title(rows: Sequence[Row]) -> Sequence[Row]:
    """Skip lines of one cell that are words, and a line that gives the size."""

    def is_title(row: Row, below: int) -> bool:
        is_size = len(row.cells) <= 2 < below and set(row.cells) <= {str(below), str(below - 1)}
        return is_size or (len(row.cells) == 1 and math.isnan(_value(row.cells[0])))

    start = next((i for i, row in enumerate(rows) if not is_title(row, len(rows) - i - 1)), 0)
    return rows[start:]


def _with_names(rows: Sequence[Row], value: Callable[[str], float]) -> Matrix | None:
    """Recognize names above and beside the numbers, in any order, and perhaps not of all nodes."""
    header, sources = rows[0].cells, [row.cells[0] for row in rows[1:]]
    body = [Row(row.place, row.cells[1:]) for row in rows[1:]]
    # R leaves out the corner.
    has_corner = max(len(row.cells) for row in rows[1:]) <= len(header) and header[0] not in sources
    targets = header[1:] if has_corner else header
    if not (_are_names(sources) and _are_names(targets) and _fits(body, len(targets), value)):
        return None
    shared = len({*sources} & {*targets})
    is_square = shared == len(sources) == len(targets) > 1
    if not header[0]:
        is_matrix = len(targets) > 1 and (shared > 0 or not any(map(names_quality, targets)))
    elif not has_corner:
        is_matrix = is_square
    elif not is_number(header[0]):
        is_matrix = is_square or (len(targets) > 2 and shared > len(targets) / 2)
    else:  # An edge list can look like this too.
        is_matrix = is_square and len(targets) > 2 and _has_plain_diagonal(body, value)
    return Matrix(sources, targets, body, is_named=True) if is_matrix else None


def _without_names(rows: Sequence[Row], value: Callable[[str], float]) -> Matrix | None:
    """Recognize bare numbers, or numbers with names only above them or only beside them."""
    if _is_bare_matrix(rows, value):
        numbers = list(map(str, range(len(rows))))
        return Matrix(numbers, numbers, rows, is_named=False)
    beside = [row.cells[0] for row in rows], [Row(row.place, row.cells[1:]) for row in rows]
    for names, body in ((rows[0].cells, rows[1:]), beside):
        if len(names) != len(body) or not _are_names(names) or any(map(names_quality, names)):
            continue
        is_clear = len(names) > 2 or names is rows[0].cells or not any(map(is_number, names))
        if is_clear and _is_bare_matrix(body, value) and _has_plain_diagonal(body, value):
            return Matrix(names, names, body, is_named=True)
    return None


def _is_bare_matrix(rows: Sequence[Row], value: Callable[[str], float]) -> bool:
    """Tell a square of numbers from an edge list that has as many links as columns."""
    size = len(rows)
    # A lower triangle can leave the last column empty.
    widest = max(len(row.cells) for row in rows)
    if size < 2 or not _fits(rows, size, value) or widest < size - (size > MOST_LIST_COLUMNS):
        return False
    grid = np.zeros((size, size))
    for cells, row in zip(grid, rows, strict=True):
        cells[: len(row.cells)] = list(map(value, row.cells))
    is_plain = _has_plain_diagonal(rows, value)
    if (grid[:, :2] % 1).any():  # These are no numbers of nodes.
        return is_plain or bool(((grid >= 0) & (grid <= 1)).all())
    if not is_plain or size == 2 or size > MOST_LIST_COLUMNS:
        return is_plain and size > 2
    links = grid != 0
    if links.all():  # Then its shape says nothing.
        return bool((grid == grid.T).all())
    return bool((links == links.T).all() or not np.tril(links, -1).any())


def _has_plain_diagonal(rows: Sequence[Row], value: Callable[[str], float]) -> bool:
    diagonal = {value(row.cells[i]) if i < len(row.cells) else 0 for i, row in enumerate(rows)}
    return diagonal in ({0}, {1}, {100})


def _fits(rows: Sequence[Row], width: int, value: Callable[[str], float]) -> bool:
    return all(
        len(row.cells) <= width and not any(map(math.isnan, map(value, row.cells))) for row in rows
    )


def _are_names(cells: Sequence[str]) -> bool:
    is_fraction = (0 < read_number(cell)[0] < 1 for cell in cells)
    return all(cells) and len({*cells}) == len(cells) and not any(is_fraction)
