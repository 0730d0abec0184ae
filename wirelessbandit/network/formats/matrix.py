"""Matrices with a row and a column for each node, with or without the nodes' names."""

import functools
import itertools
import re
import sys
from collections.abc import Sequence
from typing import Any

from ...errors import InputError, blamed_on, notice
from ...support.formatting import count
from ...support.number_parsing import read_number
from ...support.spreadsheets import unguarded
from ..cleaning.advice import IN_DECIBELS
from ..cleaning.headings import EMPTY, MATRIX_CELL, plain, speaks_of_loss
from ..cleaning.quality import as_rate
from ..cleaning.raw_links import TRAFFIC, Entry, RawLinks, node_name
from ..graph import check_link_count
from .header import likely_delimiter
from .matrix_shapes import Row, cell_value, find_matrix
from .rows import is_comment, rows_of

TOTALS = re.compile("(grand)?(all|total|sum|mean|average|avg)")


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
    value, matrix = functools.cache(cell_value), find_matrix(rows)
    if matrix is None:
        return None
    for name in {*matrix.sources} ^ {*matrix.targets} | {matrix.sources[-1]}:
        if TOTALS.fullmatch(plain(name)):
            raise InputError(f"{origin} is a matrix with a row or column {name!r}. Remove it.")
    labels = (row.cells[0] for row in rows[: len(rows) - len(matrix.rows)])
    is_loss = kind != TRAFFIC and any(speaks_of_loss(label) for label in labels)
    kind = "loss" if is_loss else kind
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
        if (source != target or kind == TRAFFIC) and is_link(cell)
    )
    nodes: dict[str, Any] = {name: {} for name in (*sources, *targets)}
    raw = RawLinks(origin, [], nodes, "refused", column=MATRIX_CELL)
    raw.kind = "loss" if is_loss else None
    for entry in entries:
        raw.entries.append(entry)
        with blamed_on(origin):
            check_link_count(len(raw.entries) // 2)
    if kind != TRAFFIC and any(value(entry.cells[MATRIX_CELL]) < 0 for entry in raw.entries):
        raise InputError(
            f"{origin} is a matrix with negative numbers. It seems that it {IN_DECIBELS}"
        )
    size = count(len(nodes), "node") + ("" if matrix.is_named else ", numbered from 0")
    notice(f"{origin} is read as a matrix of {size}. {settle_directions(raw, list(nodes), kind)}")
    return raw


def settle_directions(raw: RawLinks, order: Sequence[str], kind: str | None) -> str:
    """Decide whether a matrix's cell is a link or one direction of it, and say which."""
    if kind == TRAFFIC:
        raw.directed = True
        return "Each cell is the share of the flow from its row to its column."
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
