"""The flows of a file, and their amounts: shares, periods or packets a slot, perhaps with units."""

import re
from pathlib import Path
from typing import Any

from ...errors import InputError, notice
from ...support.number_parsing import from_percent, is_number, read_number
from ..cleaning.headings import AMOUNTS, LABEL, MATRIX_CELL, called, meaning, plain
from ..cleaning.quality import THOUSANDS, refuse_thousands
from ..cleaning.raw_links import Entry, RawLinks
from ..cleaning.read_options import FLOWS, ReadOptions
from .detection import read_raw_links
from .rows import refusal

WITH_UNIT = re.compile(r"([\d.,]+(?:[eE][+-]?\d+)?)\s*([^\W\d][\w/ ]*)")
BITS = re.compile(r"((?i:[kmg]?))((?i:bit|byte|b))s?(ps|/s|/sec)?")
NANOSECONDS = {"ns": 1, "us": 1e3, "µs": 1e3, "ms": 1e6, "s": 1e9, "sec": 1e9, "min": 60e9}


def read_flows(path: Path, options: ReadOptions) -> tuple[list[Entry], bool]:
    """Return a file's flows, each with a cell ``amount``, and whether that is an arrival rate."""
    raw = read_raw_links(path, options)
    # The edges of a graph are its links, unless they are directed, and have demands but no quality.
    names = {plain(name) for name in raw.columns()}
    has_demands = raw.directed and names & {"share", "demand", "traffic", "arrival"}
    if raw.is_graph and (not has_demands or any(meaning(name).kind for name in names)):
        raise InputError(f"{path} is a graph without demands, and its links are no flows.")
    role, column = _amount_column(raw, options)
    amounts = [1.0] * len(raw.entries) if column is None else _amounts(raw, role, column)
    rows = zip(raw.entries, amounts, strict=True)
    return [Entry(f"{path}, {e.place}", *e[1:3], {"amount": x}) for e, x in rows], role == "packets"


def _amount_column(raw: RawLinks, options: ReadOptions) -> tuple[str, str | None]:
    """Find the role and the heading of the amounts, and account for the other columns."""
    columns = raw.columns()
    told = {raw.heading(options.roles[e], e): e for e in FLOWS.values if e in options.roles}
    usual, others = (
        {name: role for name in columns for role in each if re.fullmatch(each[role], plain(name))}
        for each in AMOUNTS
    )
    is_plain = [*columns] in (["3"], [MATRIX_CELL])  # A list without a header, or a matrix.
    found = told or usual or others or dict.fromkeys(columns if is_plain else (), "share")
    # Behind the ends, a column "flow" may hold amounts, unless it counts the rows.
    counts = [{*map(str, range(start, start + len(raw.entries)))} for start in (0, 1)]
    ids = {
        n for n in columns if plain(n) != "flow" or n in raw.headings[:1] or columns[n] in counts
    }
    known = {*found, *(name for name in ids if LABEL.fullmatch(plain(name)))}
    unread = [name for name, values in columns.items() if values and name not in known]
    unclear = [n for n in unread if any(re.match(r"[.,]?\d", cell) for cell in columns[n])]
    if len(found) > 1 or (unclear and not found):
        rivals = " or ".join(map(called, found or unclear[:3]))
        problem = f"it is not clear whether {rivals} holds the amount of a flow's traffic."
        raise refusal(raw.origin, problem, raw.first_rows, FLOWS)
    column, role = next(iter(found.items()), (None, "share"))
    # Without headings, amounts that all name nodes could as well be the ends behind an id.
    is_sure = is_plain and (column == MATRIX_CELL or not columns["3"] <= options.nodes)
    if column and not (told or usual or is_sure):
        what = "1 / period" if role == "period" else "a share, which the load scales"
        notice(f"{raw.origin}: {called(column)} gives each flow's amount, as {what}.")
    if unread:
        notice(f"{raw.origin}: did not use {', '.join(map(called, unread[:8]))}.")
    return role, column


def _amounts(raw: RawLinks, role: str, column: str) -> list[Any]:
    """Read a column, in the smallest of its units. A bad cell is passed on, to get its error."""
    cells = [entry.cells.get(column) for entry in raw.entries]
    parts = (None if is_number(cell) else WITH_UNIT.fullmatch(str(cell)) for cell in cells)
    split = [part.groups() if part else (cell, "") for part, cell in zip(parts, cells, strict=True)]
    refuse_thousands(raw, texts := [str(number) for number, _ in split])
    marked = [text for text in texts if not text.isdecimal()]
    is_mixed = len(marked) + texts.count("0") < len(texts) and not raw.has_commas
    if marked and is_mixed and all(map(THOUSANDS.fullmatch, marked)):  # As 1.250 beside 800.
        doubt = f"{raw.origin}: is {marked[0]!r} a number with decimals, or one of thousands?"
        if any(text.endswith("0") for text in marked):  # Decimals would need no such zero.
            raise InputError(f"{doubt} Write all numbers alike, without a mark for thousands.")
        notice(f"{doubt} It is read with decimals.")
    units = {unit: _unit(unit) for number, unit in split if read_number(number)[0] > 0}
    kinds = {kind for kind, _ in units.values()}
    fits = role != "packets" and (kinds == {"time"}) in (role == "period", False)
    if len(kinds) > 1 or (any(kinds) and not fits):
        raise InputError(
            f"{raw.origin}: the units {sorted(units)!s:.60} of {called(column)} do not fit each "
            f"other, or the role {role}. Times between packets need --columns period=COLUMN "
            "(columns=). Write other numbers in one unit, and leave that out."
        )
    smallest, amounts = min((size for _, size in units.values()), default=1), []
    for entry, cell, (number, unit) in zip(raw.entries, cells, split, strict=True):
        value, has_sign = read_number(number)
        value = from_percent(value) if has_sign or "%" in column else value
        value *= _unit(unit)[1] / smallest
        if role == "period" and not 0 < value < float("inf"):
            raise raw.error(entry, f"the period is {cell!r:.40}. It must be a number above 0.")
        amounts.append(1 / value if role == "period" else value if value >= 0 else cell)
    return amounts


def _unit(text: str) -> tuple[str, float]:
    """Return what a unit measures, and its size. An unknown unit fits only itself.

    >>> _unit("Mbps"), _unit("kB/s"), _unit("ms"), _unit("pkt/s")
    (('bits/s', 1000000), ('bits/s', 8000), ('time', 1000000.0), ('pkt/s', 1))
    """
    if bits := BITS.fullmatch(text):
        prefix, is_bytes = bits[1].lower(), bits[2] in ("B", "byte", "Byte")
        return "bits" + "/s" * bool(bits[3]), 1000 ** " kmg".index(prefix) * (8 if is_bytes else 1)
    return ("time", NANOSECONDS[text]) if text in NANOSECONDS else (text, 1)
