"""Read a CSV link table: ``source,target,rate`` and perhaps ``arrival``, a row per link."""

import codecs
import csv
import difflib
import io
import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from .graph import Link

REQUIRED = ("source", "target", "rate")
DELIMITERS = ",;\t"


class LinkTable(NamedTuple):
    """The columns of a link table. ``arrivals`` is None if it has no such column."""

    links: list[Link]
    rates: list[float]
    arrivals: list[float] | None


def read_link_table(path: Path) -> LinkTable:
    """Read and check a link table. Errors name the file and the line."""
    text = _read_text(path)
    delimiter = _find_delimiter(text)
    rows = _rows(path, text, delimiter)
    header = _read_header(*next(rows, (f"{path}, line 1", [])))
    first_seen: dict[Link, str] = {}
    numbers: dict[str, list[float]] = {name: [] for name in ("rate", "arrival") if name in header}
    for place, cells in rows:
        if any(cells[len(header) :]):
            raise InputError(
                f"{place}: the row has {len(cells)} cells but the header has {len(header)}. "
                f"Put quotes around any cell that holds {delimiter!r}."
            )
        row = dict(zip(header, cells, strict=False))
        first_seen[_read_link(place, row, first_seen)] = place.rpartition(", ")[2]
        for name, column in numbers.items():
            column.append(_read_probability(place, name, row.get(name, ""), delimiter))
    if not first_seen:
        raise InputError(f"{path} has no links. Add a row for each, below the header.")
    _warn_of_look_alikes(path, first_seen)
    return LinkTable(list(first_seen), numbers["rate"], numbers.get("arrival"))


def _read_text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Name a CSV file.") from None
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = None
    if text is None or "\0" in text:
        raise InputError(f"{path} is not UTF-8 text. Save it as a CSV file in UTF-8.")
    # An accent can be stored in two ways, which must not make two nodes.
    return unicodedata.normalize("NFC", text)


def _find_delimiter(text: str) -> str:
    header = next((line for line in text.splitlines() if "source" in line.lower()
                   and not line.lstrip().startswith("#")), "")  # fmt: skip
    return max(DELIMITERS, key=header.count)


def _rows(path: Path, text: str, delimiter: str) -> Iterator[tuple[str, list[str]]]:
    """Yield each row that holds something, with its place in the file.

    Comments are skipped above the header only: below it, ``#1`` may be the name of a node.
    """
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    in_table = False
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and (in_table or not cells[0].startswith("#")):
                in_table = True
                yield f"{path}, line {reader.line_num}", cells
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: not valid CSV ({error}).") from None


def _read_header(place: str, cells: list[str]) -> list[str]:
    header = [cell.lower() for cell in cells]
    for name in REQUIRED:
        if name not in header:
            raise InputError(
                f"{place}: found no {name!r} column in {','.join(cells)[:60]!r}. "
                "Start the file with the header source,target,rate or source,target,rate,arrival."
            )
    for name in (*REQUIRED, "arrival"):
        if header.count(name) > 1:
            raise InputError(f"{place}: the column {name!r} appears twice. Keep one.")
    # Other columns are ignored, but ignoring this one would silently change the traffic.
    near = difflib.get_close_matches("arrival", header, n=1, cutoff=0.65)
    if near and near != ["arrival"]:
        raise InputError(
            f"{place}: is the column {near[0]!r} the arrival rate? If so, name it 'arrival'. "
            "If not, remove it."
        )
    return header


def _read_link(place: str, row: dict[str, str], first_seen: dict[Link, str]) -> Link:
    source, target = row.get("source"), row.get("target")
    if not source or not target:
        raise InputError(f"{place}: the row needs a source, a target and a rate.")
    if source == target:
        raise InputError(f"{place}: the link from {source} to itself is a self-loop. Remove it.")
    if (source, target) in first_seen:
        raise InputError(
            f"{place}: the link from {source} to {target} is on {first_seen[source, target]} too. "
            "Keep one of them."
        )
    return source, target


def _read_probability(place: str, column: str, cell: str, delimiter: str) -> float:
    try:
        # Spreadsheets that write decimal commas separate their cells with something else.
        value = float(cell if delimiter == "," else cell.replace(",", "."))
    except ValueError:
        value = None
    if value is None or not 0 <= value <= 1:
        raise InputError(
            f"{place}: the {column} is {cell!r}. It must be a probability in [0, 1], such as 0.85."
        )
    return value


def _warn_of_look_alikes(path: Path, links: Iterable[Link]) -> None:
    """Names such as ``Bonn`` and ``bonn``, or ``8`` and ``8.0``, may or may not be one node."""
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(str(node) for link in links for node in link):
        plain = re.sub(r"\.0?$", "", unicodedata.normalize("NFKC", name).casefold())
        if spellings.setdefault(plain, name) != name:
            warnings.warn(
                f"{path}: {spellings[plain]!r} and {name!r} are read as two nodes. "
                "If they are one, spell them alike.",
                stacklevel=2,
            )
            return
