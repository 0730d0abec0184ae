"""Tables with a row for each link, flow or conflict: CSV, TSV, and lists separated by spaces."""

import ast
import contextlib
import re
from collections.abc import Sequence

from ...errors import InputError, notice
from ...support.spreadsheets import unguarded
from ..cleaning.headings import AMOUNT, is_harmless, meaning, plain
from ..cleaning.raw_links import Entry, RawLinks, Row, check_count, node_name, position_of
from ..cleaning.read_options import FLOWS, LINKS, ReadOptions
from .header import ends_among, find_layout, names_both_ends
from .matrix import read_matrix, settle_directions
from .plain_forms import POSITIONS, are_links, without_known_header
from .rows import cells_of, is_comment, is_filled, refusal, rows_of, square_rows
from .table_checks import account_for_lines, mention_split_decimals, misfit_among

WITH_ATTRIBUTES = re.compile(r"\s*(\([^()]*\)|\S+)\s+(\([^()]*\)|\S+)\s+(\{.*\})\s*")
"""A line as networkx's ``write_edgelist`` writes it."""
LONGEST_ATTRIBUTES = 10_000


def read_table(origin: str, lines: Sequence[str], options: ReadOptions) -> RawLinks:
    """Read a matrix, or a table with a row for each item. Errors name the file and the line."""
    filled = list(filter(is_filled, lines))
    check_count(origin, len(filled) - 1)  # One row is the header.
    if not filled:
        raise InputError(f"{origin} has no {options.subject.noun}s. Give a row for each.")
    if WITH_ATTRIBUTES.fullmatch(filled[0][:LONGEST_ATTRIBUTES]):
        entries = _with_attributes(origin, lines)
        return RawLinks(origin, entries, repeats="refused", directed=True, is_graph=False)
    if lines[0].startswith("%%MatrixMarket matrix coord"):
        raw = read_rows(origin, lines, options)
        nodes = {str(end) for entry in raw.entries for end in (entry.source, entry.target)}
        order = sorted(nodes, key=lambda name: (len(name), name))
        notice(f"{origin} is read as a sparse matrix. {settle_directions(raw, order, options)}")
        return raw
    lines = _with_index_heading(lines)
    rows = [] if options.ends else square_rows(origin, lines)
    return read_matrix(origin, rows, options) or read_rows(origin, lines, options)


def read_rows(origin: str, lines: Sequence[str], options: ReadOptions) -> RawLinks:
    """Read a table with a row for each item, by its headings, or else in a plain form."""
    known = find_layout(lines, options.ends)
    if known:
        layout, rows = known, list(rows_of(origin, lines, known.start, known.delimiter))
    else:
        layout, rows = without_known_header(origin, lines, options)
    names, place = layout.names, f"{origin}, line {layout.start or 1}"
    shown = [Row(layout.start, names)] * bool(layout.start) + rows[:3]
    ends = [position_of(place, end, names) for end in options.ends]
    ends = ends or (ends_among(place, names) if known else [0, 1])
    order = [*ends, *(index for index in range(len(names)) if index not in ends)]
    rows = [row for row in rows if row.cells != names or not layout.start]  # Joined files.
    if misfit := misfit_among(rows, layout):
        raise refusal(origin, misfit, shown, options.subject)
    table = [[row.cells[i] if i < len(row.cells) else "" for i in order] for row in rows]
    others = [names[index] for index in order[2:]]
    is_sure = options.ends or (known and names_both_ends([names[end] for end in ends], True))
    # Any two headings are ends if the next is that of a link's value.
    is_sure = is_sure or any(meaning(n).kind or (is_harmless(n) and ends == [0, 1]) for n in others)
    if options.subject == LINKS and table and not is_sure and not are_links(table, bool(known)):
        if "rate" in options.roles or not (options.column or options.kind):
            raise refusal(origin, POSITIONS, shown, LINKS)
        notice(f"{origin}: its first two columns are read as the ends of links. Check that.")
    if options.nodes and not is_sure:
        found = [cell.removesuffix(".0") in options.nodes for row in table for cell in row[:2]]
        if sum(found) < len(found) * 0.6:
            raise refusal(origin, "its first two columns are not the names of nodes.", shown, FLOWS)
    columns = _columns(place, others, options)
    entries = []
    for row, cells in zip(rows, table, strict=True):
        source, target = (node_name(unguarded(end), f"{origin}, {row.place}") for end in cells[:2])
        values = {name: cells[2 + index] for name, index in columns.items()}
        entries.append(Entry(row.place, source, target, values))
    raw = RawLinks(origin, entries, repeats="refused", directed=True, is_graph=False)
    raw.has_commas, raw.headings, raw.first_rows = layout.delimiter == ",", names, shown
    account_for_lines(raw, lines, layout, ends, options)
    mention_split_decimals(raw, list(columns))
    return raw


def _with_index_heading(lines: Sequence[str]) -> Sequence[str]:
    """R's ``write.table`` numbers the rows, and gives that column no heading."""
    header = re.fullmatch(r'"[^"]*"(?:([ \t])"[^"]*")+', lines[0])
    if header and lines[1:] and lines[1].startswith(f'"1"{header[1]}'):
        first, second = (cells_of(line, header[1]) or () for line in lines[:2])
        if len(second) == len(first) + 1:
            return [f'""{header[1]}{lines[0]}', *lines[1:]]
    return lines


def _columns(place: str, names: Sequence[str], options: ReadOptions) -> dict[str, int]:
    """Number the columns other than the ends. Only one that is not read may appear twice."""
    columns: dict[str, int] = {}
    for position, name in enumerate(names):
        matters = meaning(name).kind or AMOUNT.fullmatch(plain(name)) or "arriv" in plain(name)
        if columns.setdefault(name, position) != position and (matters or name == options.column):
            raise InputError(f"{place}: the column {name!r} appears twice. Keep one.")
    return columns


def _with_attributes(origin: str, lines: Sequence[str]) -> list[Entry]:
    """Read what ``nx.parse_edgelist`` does, which would hide repeats and skip short lines."""
    entries = []
    for number, line in enumerate(lines, 1):
        if line.strip() and not is_comment(line):
            place, cells = f"{origin}, line {number}", None
            # NumPy's numbers are written as np.float64(0.5).
            text = re.sub(r"\bnp\.\w+\(", "(", line[:LONGEST_ATTRIBUTES])
            with contextlib.suppress(Exception):  # A bad literal raises errors of five classes.
                if parts := WITH_ATTRIBUTES.fullmatch(text):
                    cells = ast.literal_eval(re.sub(r"(?<=[ (])inf(?=[,)}])", "1e999", parts[3]))
            if not parts or not isinstance(cells, dict):
                raise InputError(f"{place}: cannot read it. Write a b {{'rate': 0.85}}, as above.")
            ends = node_name(parts[1], place), node_name(parts[2], place)
            entries.append(Entry(f"line {number}", *ends, {str(key): cells[key] for key in cells}))
    return entries
