"""Tell a matrix from the tables that look like one, and find the names of its nodes."""

import functools
import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...support.number_parsing import is_number, read_number
from ..cleaning.headings import EMPTY, names_quality
from .header import names_both_ends

MOST_LIST_COLUMNS = 4
MADE_UP = re.compile("(V|X|Var)[01]")


class Row(NamedTuple):
    """A row, with its place in the file for messages."""

    place: str
    cells: Sequence[str]


class Matrix(NamedTuple):
    """The names of the rows and of the columns, and the rows without their names."""

    sources: Sequence[str]
    targets: Sequence[str]
    rows: Sequence[Row]
    is_named: bool


def find_matrix(rows: Sequence[Row]) -> Matrix | None:
    """Return the matrix that the rows hold, below any title, or None."""
    value, rows = functools.cache(cell_value), _below_title(rows)
    return (_with_names(rows, value) or _without_names(rows, value)) if len(rows) > 1 else None


def cell_value(cell: str) -> float:
    """Return a cell's number, 0 for no link, or NaN for other text."""
    number = 0.0 if cell.lower() in EMPTY else read_number(cell)[0]
    return 0.0 if number == math.inf else number


def _below_title(rows: Sequence[Row]) -> Sequence[Row]:
    """Skip lines of one cell that are words, and a line that gives the size."""

    def is_title(row: Row, below: int) -> bool:
        is_size = len(row.cells) <= 2 < below and set(row.cells) <= {str(below), str(below - 1)}
        return is_size or (len(row.cells) == 1 and math.isnan(cell_value(row.cells[0])))

    start = next((i for i, row in enumerate(rows) if not is_title(row, len(rows) - i - 1)), 0)
    return rows[start:]


def _with_names(rows: Sequence[Row], value: Callable[[str], float]) -> Matrix | None:
    """Recognize names above and beside the numbers. A table with an index looks much the same."""
    header, sources = rows[0].cells, [row.cells[0] for row in rows[1:]]
    body = [Row(row.place, row.cells[1:]) for row in rows[1:]]
    # R leaves out the corner.
    has_corner = max(len(row.cells) for row in rows[1:]) <= len(header) and header[0] not in sources
    targets = header[1:] if has_corner else header
    if len(targets) < 2 or not (_are_names(sources) and _are_names(targets)):
        return None
    is_numeric, is_list_like = _fits(body, len(targets), value), has_corner and is_number(header[0])
    places = {name: index for index, name in enumerate(targets)}
    diagonal = [
        _cell(row, places[n], value) for n, row in zip(sources, body, strict=True) if n in places
    ]
    if len(diagonal) == len(sources) == len(targets):
        is_matrix = (not header[0] or is_numeric) and _fits(body, len(targets), lambda _: 0)
        is_matrix &= _is_plain(diagonal) or (not is_list_like and _are_shares(body, value))
        return (
            Matrix(sources, targets, body, True)
            if is_matrix and len(targets) > 2 * is_list_like
            else None
        )
    if not is_numeric or is_list_like or any(map(names_quality, targets)):
        return None
    if len(targets) < MOST_LIST_COLUMNS and names_both_ends(header):
        return None
    if not diagonal and len(sources) == len(targets) and _has_plain_diagonal(body, value):
        # One side has only numbers, or names such as V1 that a program has made up.
        names = (
            targets
            if all(map(is_number, sources)) and not MADE_UP.fullmatch(targets[0])
            else sources
        )
        return Matrix(names, names, body, True)
    # A pivot of a list of links lacks the nodes that are never a source, or never a target.
    is_pivot = {*diagonal} == {0} and len(sources) <= 2 * len(targets)
    return Matrix(sources, targets, body, True) if is_pivot else None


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
        return is_plain or _are_shares(rows, value)
    if not is_plain or size == 2 or size > MOST_LIST_COLUMNS:
        return is_plain and size > 2
    links = grid != 0
    # Without any empty cell, its shape says nothing.
    if (grid == grid.T).all() or (not links.all() and (links == links.T).all()):
        return True
    ends = grid[:, :2]
    is_list = len(np.unique(ends, axis=0)) == size and (ends[:, 0] != ends[:, 1]).all()
    is_list &= grid[0, 0] == 1 or (grid[:, 2] <= 1).all()
    return not (is_list or (np.diff(grid[:, 0]) == 1).all())


def _cell(row: Row, column: int, value: Callable[[str], float]) -> float:
    return value(row.cells[column]) if column < len(row.cells) else 0.0


def _has_plain_diagonal(rows: Sequence[Row], value: Callable[[str], float]) -> bool:
    return _is_plain([_cell(row, index, value) for index, row in enumerate(rows)])


def _is_plain(diagonal: Sequence[float]) -> bool:
    return {*diagonal} in ({0}, {1}, {100})


def _are_shares(rows: Sequence[Row], value: Callable[[str], float]) -> bool:
    return all(0 <= value(cell) <= 1 for row in rows for cell in row.cells)


def _fits(rows: Sequence[Row], width: int, value: Callable[[str], float]) -> bool:
    return all(
        len(row.cells) <= width and not any(map(math.isnan, map(value, row.cells))) for row in rows
    )


def _are_names(cells: Sequence[str]) -> bool:
    is_fraction = (0 < read_number(cell)[0] < 1 for cell in cells)
    return all(cells) and len({*cells}) == len(cells) and not any(is_fraction)
