"""Matrices with a row and a column for each node, with or without the nodes' names."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import InputError, notice
from ...support.formatting import count
from ...support.number_parsing import read_number
from ...support.spreadsheets import unguarded
from ..cleaning.headings import EMPTY, MATRIX_CELL, plain, speaks_of_loss
from ..cleaning.quality import as_rate
from ..cleaning.quality_columns import IN_DECIBELS
from ..cleaning.raw_links import Entry, RawLinks, Row, check_count, node_name
from ..cleaning.read_options import FLOWS, ReadOptions
from .matrix_shapes import find_matrix

TOTALS = re.compile("(grand)?(all|total|sum|mean|average|avg)")


def read_matrix(origin: str, rows: Sequence[Row], options: ReadOptions) -> RawLinks | None:
    """Read rows that form a matrix of links or of traffic, or return None."""
    is_traffic = options.subject == FLOWS
    if (matrix := find_matrix(rows, any_diagonal=is_traffic)) is None:
        return None
    for name in {*matrix.sources} ^ {*matrix.targets} | {matrix.sources[-1]}:
        if TOTALS.fullmatch(plain(name)):
            raise InputError(f"{origin} is a matrix with a row or column {name!r}. Remove it.")
    labels = (row.cells[0] for row in rows[: len(rows) - len(matrix.rows)])
    is_loss = not is_traffic and any(speaks_of_loss(label) for label in labels)
    kind = "loss" if is_loss else options.kind
    sources, targets = ([node_name(unguarded(n), origin) for n in names] for names in matrix[:2])
    grid, is_numbered = matrix.values(), is_traffic and not matrix.is_named
    if is_numbered and len(grid) != len(options.nodes) and len({*grid.diagonal()}) > 1:
        return None  # It could as well be a list with as many columns as rows.
    if not is_traffic and (grid[np.not_equal.outer(sources, targets)] < 0).any():
        raise InputError(f"{origin} is a matrix with negative numbers. It {IN_DECIBELS}")
    check_count(origin, int(np.count_nonzero(grid)) // 2 * (kind != "loss"))
    entries = [
        Entry(f"{row.place}, under {target}", source, target, {MATRIX_CELL: cell})
        for source, row, values in zip(sources, matrix.rows, grid.tolist(), strict=True)
        for target, cell, value in zip(targets, row.cells, values, strict=False)
        # Among losses, 0 is the best link, and 1 is none.
        if (cell.lower() not in EMPTY and as_rate(cell, kind) != 1 if kind == "loss" else value)
        if source != target or is_traffic
    ]
    nodes: dict[str, Any] = {name: {} for name in (*sources, *targets)}
    raw = RawLinks(origin, entries, nodes, "refused", column=MATRIX_CELL, is_graph=False)
    raw.kind = "loss" if is_loss else None
    if not is_traffic:
        _refuse_mistyped(raw, sources, targets)
    size = count(len(nodes), "node") + ("" if matrix.is_named else ", numbered from 0")
    directions = settle_directions(raw, list(nodes), options._replace(kind=kind))
    notice(f"{origin} is read as a matrix of {size}. {directions}")
    return raw


def _refuse_mistyped(raw: RawLinks, sources: Sequence[str], targets: Sequence[str]) -> None:
    """Only a pivot of one-way links has nodes with just a row, and others with just a column."""
    rows, columns = sorted({*sources} - {*targets}), sorted({*targets} - {*sources})
    pairs = {(entry.source, entry.target) for entry in raw.entries}
    is_square = any(map(str.__eq__, sources, targets)) or any(e[::-1] in pairs for e in pairs)
    if rows and columns and is_square:
        raise InputError(
            f"{raw.origin} is a matrix with a row {rows[0]!r} but no such column, and a column "
            f"{columns[0]!r} but no such row. Give each node a row and a column of the same name."
        )


def settle_directions(raw: RawLinks, order: Sequence[str], options: ReadOptions) -> str:
    """Decide whether a matrix's cell is a link or one direction of it, and say which."""
    if options.subject == FLOWS or options.directed:
        raw.directed = True
        return f"Each cell is the {options.subject.noun} from its row to its column."
    cells = {(u, v): [*map(read_number, cell.values())] for _, u, v, cell in raw.entries}
    rank = {name: index for index, name in enumerate(order)}
    above = [rank[str(source)] < rank[str(target)] for source, target in cells]
    if len(cells) < len(raw.entries):  # A repeat, which gets its error later.
        return ""
    if all(cells.get(pair[::-1]) == cell for pair, cell in cells.items()):
        raw.entries = list(itertools.compress(raw.entries, above))
        return "It is symmetric, so a link's rate is that of its cell."
    if len(set(above)) == 1:
        return "Only one triangle is filled, so each cell is a link."
    if options.kind == "etx":
        raw.repeats, raw.directed = "best", False
        return "It is not symmetric. An ETX counts both directions, so a pair's better cell stays."
    raw.halves, raw.directed = True, True
    return "It is not symmetric, so a link's rate is the product of its two directions."
