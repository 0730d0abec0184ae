"""Tables with a row for each link: CSV, TSV, and edge lists separated by spaces."""

import ast
import itertools
import re
from collections.abc import Collection, Hashable, Sequence

from ...errors import InputError, blamed_on, notice
from ...support.number_parsing import is_number
from ...support.spreadsheets import unguarded
from ..cleaning.headings import meaning, names_quality, plain
from ..cleaning.raw_links import Entry, RawLinks, ReadOptions, node_name
from ..graph import MOST_LINKS, check_link_count
from .count_line import without_count_line
from .header import Layout, find_layout
from .matrix import settle_directions, table_as_matrix
from .not_links import check_guessed_ends
from .rows import SPACES, cells_of, is_comment, rows_of

WITH_ATTRIBUTES = re.compile(r"\s*(\([^()]*\)|\S+)\s+(\([^()]*\)|\S+)\s+(\{.*\})\s*")
"""A line as networkx's ``write_edgelist`` writes it."""
LONGEST_ATTRIBUTES = 10_000


def read_table(origin: str, lines: Sequence[str], options: ReadOptions) -> RawLinks:
    """Read a matrix, or a table with a row for each link. Errors name the file and the line."""
    if len(lines) > MOST_LINKS:
        with blamed_on(origin):  # Counting takes far less than reading. One row is the header.
            check_link_count(sum(bool(line) and not is_comment(line) for line in lines) - 1)
    rows = (line for line in lines if line.strip() and not is_comment(line))
    if WITH_ATTRIBUTES.fullmatch(next(rows, "")[:LONGEST_ATTRIBUTES]):
        return RawLinks(origin, _with_attributes(origin, lines), repeats="refused", directed=True)
    if lines[0].startswith("%%MatrixMarket"):
        raw = read_link_rows(origin, without_count_line(origin, lines), options)
        nodes = {str(end) for entry in raw.entries for end in (entry.source, entry.target)}
        order = sorted(nodes, key=lambda name: (len(name), name))
        notice(
            f"{origin} is read as a sparse matrix. {settle_directions(raw, order, options.kind)}"
        )
        return raw
    lines = _with_index_heading(lines)
    return table_as_matrix(origin, lines, options.kind) or read_link_rows(
        origin, without_count_line(origin, lines), options
    )


def read_link_rows(origin: str, lines: Sequence[str], options: ReadOptions) -> RawLinks:
    """Read a table with a row for each link."""
    layout = find_layout(origin, lines)
    _mention_commented_rows(origin, lines, layout)
    columns = _columns(origin, layout, options)
    entries, width = [], len(layout.names)
    for number, cells in rows_of(origin, lines, layout.start, layout.delimiter):
        place = f"line {number}"
        if len(cells) > width or (layout.delimiter == SPACES and len(cells) < width):
            what = "spaces" if layout.delimiter == SPACES else repr(layout.delimiter)
            raise InputError(
                f"{origin}, {place}: the row has {len(cells)} cells but the table has {width}. "
                f"Put quotes around any cell that holds {what}."
            )
        if not layout.has_header or cells != layout.names:  # Files that were joined repeat it.
            cells += [""] * (width - len(cells))
            source, target = (
                node_name(unguarded(cells[end]), f"{origin}, {place}") for end in layout.ends
            )
            entries.append(
                Entry(place, source, target, {name: cells[i] for name, i in columns.items()})
            )
    raw = RawLinks(origin, entries, repeats="refused", directed=True)
    raw.has_commas = layout.delimiter == ","
    if len(entries) > 1:
        if not layout.is_sure:
            check_guessed_ends(raw, list(columns), is_told=bool(options.column or options.kind))
        _mention_doubtful_first_line(raw, layout)
        _mention_split_decimals(raw, list(columns))
    return raw


def _with_index_heading(lines: Sequence[str]) -> Sequence[str]:
    """R's ``write.table`` numbers the rows, and gives that column no heading."""
    header = re.fullmatch(r'"[^"]*"(?:([ \t])"[^"]*")+', lines[0])
    if header and lines[1:] and lines[1].startswith(f'"1"{header[1]}'):
        first, second = (cells_of(line, header[1]) or () for line in lines[:2])
        if len(second) == len(first) + 1:
            return [f'""{header[1]}{lines[0]}', *lines[1:]]
    return lines


def _mention_doubtful_first_line(raw: RawLinks, layout: Layout) -> None:
    """An unknown header or a title can pass for a link, and a link for a header."""
    first, *rest = raw.entries
    nodes = {node for entry in rest for node in (entry.source, entry.target)}
    if layout.has_header:
        if {first.source, first.target, *nodes} & {layout.names[end] for end in layout.ends}:
            notice(
                f"{raw.origin}, line {layout.start} is read as the header, though it names a "
                "node. If it is a link, put the header source,target above it."
            )
    elif _stands_out(first, nodes):
        notice(
            f"{raw.origin}, {first.place} is read as the link {first.source} - {first.target}, "
            "which is unlike the others. If it is a title or a header, start it with #."
        )


def _stands_out(first: Entry, others: Collection[Hashable]) -> bool:
    """Say whether a link meets no other, or has words where all others have numbers."""
    ends = {first.source, first.target}
    if all(map(is_number, others)):
        return not all(map(is_number, ends))
    return ends.isdisjoint(others)


def _mention_split_decimals(raw: RawLinks, names: Sequence[str]) -> None:
    """Between commas, ``1,9`` is two cells, and fills a column that was left empty."""
    for name, following in itertools.pairwise(names if raw.has_commas else ()):
        if names_quality(name) and not meaning(following).kind and "arriv" not in plain(following):
            cells = [f"{each.cells[name]},{each.cells[following]}" for each in raw.entries]
            split = [cell for cell in cells if not cell.endswith(",")]
            if split and all(re.fullmatch(r"\d,\d*", cell) for cell in cells):
                notice(
                    f"{raw.origin}: {split[0]} is read as the two cells {name!r} and "
                    f"{following!r}. If it is one number, write it with a point."
                )


def _columns(origin: str, layout: Layout, options: ReadOptions) -> dict[str, int]:
    """Name the columns other than the ends. One that is picked by its number gets that too."""
    columns: dict[str, int] = {}
    for position, name in enumerate(layout.names):
        if position in layout.ends:
            continue
        matters = meaning(name).kind or "arriv" in plain(name) or name == options.column
        if name in columns and matters:
            raise InputError(
                f"{origin}, line {layout.start}: the column {name!r} appears twice. Keep one."
            )
        columns.setdefault(name, position)
    return columns


def _mention_commented_rows(origin: str, lines: Sequence[str], layout: Layout) -> None:
    doubtful = []
    for number, line in enumerate(lines[layout.start :], layout.start + 1):
        cells = cells_of(line, layout.delimiter) or [] if is_comment(line) else []
        if len(cells) == len(layout.names) and any(map(is_number, cells[1:])):
            doubtful.append(number)
    if doubtful:
        notice(
            f"{origin}, line {doubtful[0]}: rows that start like a comment are skipped "
            f"({len(doubtful)} in all). If that is part of a node's name, put quotes around it."
        )


def _with_attributes(origin: str, lines: Sequence[str]) -> list[Entry]:
    """Read what ``nx.parse_edgelist`` does, which would hide repeats and skip short lines."""
    entries = []
    for number, line in enumerate(lines, 1):
        if line.strip() and not is_comment(line):
            place = f"{origin}, line {number}"
            # NumPy's numbers are written as np.float64(0.5).
            parts = WITH_ATTRIBUTES.fullmatch(
                re.sub(r"\bnp\.\w+\(", "(", line[:LONGEST_ATTRIBUTES])
            )
            try:
                cells = (
                    ast.literal_eval(re.sub(r"(?<=[ (])inf(?=[,)}])", "1e999", parts[3]))
                    if parts
                    else None
                )
            except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
                cells = None
            if not parts or not isinstance(cells, dict):
                raise InputError(f"{place}: cannot read it. Write a b {{'rate': 0.85}}, as above.")
            ends = node_name(parts[1], place), node_name(parts[2], place)
            entries.append(Entry(f"line {number}", *ends, {str(key): cells[key] for key in cells}))
    return entries
