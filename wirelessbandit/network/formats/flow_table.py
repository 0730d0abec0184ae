"""A file of flows: a table in any form that a link table may have, or a traffic matrix."""

import contextlib
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError, notice
from ...support.number_parsing import is_number
from ..cleaning.headings import MATRIX_CELL, called, plain
from ..cleaning.links import ARRIVAL_NAMES
from ..cleaning.quality import THOUSANDS
from ..cleaning.raw_links import TRAFFIC, RawLinks, ReadOptions
from .detection import read_raw_links

SHARE_NAMES = ("share", "shares", "weight", "demand", "traffic")
# The readers' messages speak of links. These replacements make them speak of flows.
WORDS = {
    "source,target,rate": "source,destination,share",
    "'target'": "'destination'",
    "a target": "a destination",
    "a network file": "a file of flows",
    "link": "flow",
}


class ListedFlow(NamedTuple):
    """A flow as it was given. ``place`` says where, and ``amount`` is not yet checked."""

    place: str
    source: Any
    destination: Any
    amount: Any = 1.0


def read_flows(path: Path) -> tuple[list[ListedFlow], bool]:
    """Return a file's flows, and whether their amounts are arrival rates and not shares."""
    with _speaking_of_flows(str(path)):
        raw = read_raw_links(path, ReadOptions(kind=TRAFFIC))
    if not raw.directed:
        raise InputError(
            f"{path} is an undirected graph, but a flow has a direction. Give a table with the "
            "columns source,destination."
        )
    column = _amount_column(raw)
    sign = "%" * ("%" in (column or ""))
    flows = []
    for entry in raw.entries:
        cell = 1.0 if column is None else entry.cells.get(column)
        if raw.has_commas and "," in str(cell) and THOUSANDS.fullmatch(str(cell)):
            raise raw.error(entry, f"is the ',' in {cell!r} a decimal mark? Write it without.")
        amount = f"{cell}".removesuffix("%") + sign if sign else cell
        flows.append(ListedFlow(f"{path}, {entry.place}", entry.source, entry.target, amount))
    return flows, column is not None and plain(column).removesuffix("%") in ARRIVAL_NAMES


def _amount_column(raw: RawLinks) -> str | None:
    columns = raw.columns()
    known = (*SHARE_NAMES, *ARRIVAL_NAMES, plain(MATRIX_CELL))
    found = [name for name in columns if plain(name).removesuffix("%") in known]
    if len(found) > 1:
        raise InputError(f"{raw.origin} has both {found[0]!r} and {found[1]!r}. Keep one.")
    if found or list(columns) == ["3"]:  # That is the third column of a table without a header.
        return (found or ["3"])[0]
    for name, values in columns.items():
        if any(map(is_number, values)) and not re.fullmatch("|(flow)?(id|index|no)?", plain(name)):
            raise InputError(
                f"{raw.origin}: what are the numbers in {called(name)}? Call the column 'share' "
                "if a load scales them, or 'arrival' if they are packets a slot. Or remove it."
            )
    return None


@contextlib.contextmanager
def _speaking_of_flows(origin: str) -> Iterator[None]:
    def reworded(message: object) -> str:
        pattern = "|".join([re.escape(origin), r"'[^']*link[^']*'", *WORDS])
        return re.sub(pattern, lambda found: WORDS.get(found[0], found[0]), str(message))

    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield
    except InputError as error:
        raise InputError(reworded(error)) from None
    for each in caught or ():
        notice(reworded(each.message))
