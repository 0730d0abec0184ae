"""Tell a matrix from the tables that look like one, and find the names of its nodes."""

import functools
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats
from ...support.number_parsing import is_number, read_number
from ..cleaning.headings import EMPTY, names_quality
from ..cleaning.raw_links import Row
from .header import names_both_ends

MOST_LIST_COLUMNS = 4
MADE_UP = re.compile("(V|X|Var)[01]")


class Matrix(NamedTuple):
    """The names of the rows and of the columns, and the rows without their names."""

    sources: Sequence[str]
    targets: Sequence[str]
    rows: Sequence[Row]
    is_named: bool = True

    def values(self) -> Floats:
        """Return each cell's number, 0 for no link, and NaN for other text."""
        grid, value = np.zeros((len(self.rows), len(self.targets))), functools.cache(_value)
        for numbers, row in zip(grid, self.rows, strict=True):
            numbers[: len(row.cells)] = list(map(value, row.cells))
        return grid


def find_matrix(rows: Sequence[Row], any_diagonal: bool = False) -> Matrix | None:
    """Return the matrix that the rows hold, below any title, or None.

    A diagonal of one value is a sign of a matrix, but measured traffic can have ``any_diagonal``.
    """
    if len(rows := _below_title(rows)) < 2:
        return None
    top, side = rows[0].cells, [row.cells[0] for row in rows]
    inner = [Row(row.number, row.cells[1:]) for row in rows]
    # R leaves out the corner.
    has_corner = max(len(row.cells) for row in rows[1:]) <= len(top) and top[0] not in side[1:]
    named = Matrix(side[1:], top[has_corner:], inner[1:])
    if _is_framed(named) and (found := _with_names(named, top, any_diagonal)):
        return found
    numbers = list(map(str, range(len(rows))))
    any_diagonal &= not names_both_ends(top)
    # Names come first: with a row of numbers for names, the whole could pass for a triangle.
    squares = [Matrix(top, top, rows[1:]), Matrix(numbers, numbers, rows, is_named=False)]
    squares += [Matrix(side, side, inner)] * (len(side) > 2 or not any(map(is_number, side)))
    return next((e for e in squares if _is_framed(e) and _is_square(e, any_diagonal)), None)


def _below_title(rows: Sequence[Row]) -> Sequence[Row]:
    """Skip lines of one cell that are words, and a line that gives the size."""

    def is_title(row: Row, below: int) -> bool:
        is_size = len(row.cells) <= 2 < below and set(row.cells) <= {str(below), str(below - 1)}
        return is_size or (len(row.cells) == 1 and math.isnan(_value(row.cells[0])))

    start = next((i for i, row in enumerate(rows) if not is_title(row, len(rows) - i - 1)), 0)
    return rows[start:]


def _is_framed(matrix: Matrix) -> bool:
    """Say whether each row and each column has a name of its own, which is no fraction."""
    widest = max(len(row.cells) for row in matrix.rows)
    return max(widest, 2) <= len(matrix.targets) and all(
        all(names) and len({*names}) == len(names) and not any(0 < _value(n) < 1 for n in names)
        for names in matrix[:2]
    )


def _with_names(matrix: Matrix, top: Sequence[str], any_diagonal: bool) -> Matrix | None:
    """Recognize names above and beside the numbers. A table with an index looks much the same."""
    (sources, targets, rows, _), grid = matrix, matrix.values()
    is_numeric, is_list_like = not np.isnan(grid).any(), top != targets and is_number(top[0])
    places = {name: index for index, name in enumerate(targets)}
    diagonal = [grid[row, places[name]] for row, name in enumerate(sources) if name in places]
    if len(diagonal) == len(sources) == len(targets):
        fits = _is_plain(diagonal) or (not is_list_like and (any_diagonal or _are_shares(grid)))
        # A symmetric matrix has the same numbers above and beside its rest, but they do not count.
        ids = list(map(_value, targets))
        fits &= not is_list_like or _are_shares(grid) or ids == sorted(np.floor(ids))
        is_matrix = fits and (is_numeric or not top[0]) and len(targets) > 2 * is_list_like
        return matrix if is_matrix else None
    is_list = any(map(names_quality, targets)) or (len(targets) < 4 and names_both_ends(top))
    if is_list or is_list_like or not is_numeric:
        return None
    if not diagonal and len(sources) == len(targets) and _is_plain(grid.diagonal()):
        # One side has only numbers, or names such as V1 that a program has made up.
        is_indexed = all(map(is_number, sources)) and not MADE_UP.fullmatch(targets[0])
        return Matrix(targets, targets, rows) if is_indexed else Matrix(sources, sources, rows)
    # A pivot of a list of links lacks the nodes that are never a source, or never a target.
    is_pivot = diagonal and (not is_number(top[0]) if any_diagonal else not any(diagonal))
    return matrix if is_pivot and len(sources) <= 2 * len(targets) else None


def _is_square(matrix: Matrix, any_diagonal: bool) -> bool:
    """Tell a square of numbers from an edge list that has as many links as columns."""
    size, widest = len(matrix.rows), max(len(row.cells) for row in matrix.rows)
    # A lower triangle can leave the last column empty.
    if size != len(matrix.targets) or widest < size - (size > MOST_LIST_COLUMNS):
        return False
    if np.isnan(grid := matrix.values()).any() or any(map(names_quality, matrix.targets)):
        return False
    ends, is_plain = grid[:, :2], _is_plain(grid.diagonal())
    if (ends % 1).any():  # These are no numbers of nodes.
        return is_plain or any_diagonal or (_are_shares(grid) and not matrix.is_named)
    if size > MOST_LIST_COLUMNS - any_diagonal or size == 2 or not is_plain:
        return (is_plain and size > 2) or (any_diagonal and size > 3)
    links = grid != 0
    # Without any empty cell, its shape says nothing.
    if (grid == grid.T).all() or (not links.all() and (links == links.T).all()):
        return True
    is_list = len(np.unique(ends, axis=0)) == size and (ends[:, 0] != ends[:, 1]).all()
    is_list &= grid[0, 0] == 1 or (grid[:, 2] <= 1).all()
    return not (is_list or (np.diff(grid[:, 0]) == 1).all())


def _value(cell: str) -> float:
    number = 0.0 if cell.lower() in EMPTY else read_number(cell)[0]
    return 0.0 if number == math.inf else number


def _is_plain(diagonal: Sequence[float] | Floats) -> bool:
    return {*diagonal} in ({0}, {1}, {100})


def _are_shares(grid: Floats) -> bool:
    return bool(((grid >= 0) & (grid <= 1)).all())
