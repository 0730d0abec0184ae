"""Excel's workbooks. A sheet is read as the CSV that it would be saved as."""

import contextlib
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any
from xml.parsers import expat

from ...errors import InputError, notice
from ...support.text_files import check_size
from ..cleaning.raw_links import RawLinks, ReadOptions
from .header import find_layout
from .link_table import read_table
from .matrix import table_as_matrix
from .nesting import xml_parser

ZIP = b"PK\3\4"
MOST_CELLS = 20_000_000


def read_workbook(origin: str, data: bytes, options: ReadOptions) -> RawLinks:
    """Read the first sheet that is clearly a network, or else the first that holds anything."""
    with _parsing(origin):
        _check_parts(origin, data)
        sheets = {title: lines for title, lines in _sheets(origin, data) if any(lines)}
    if not sheets:
        raise InputError(f"{origin} has no links: its sheets are empty.")
    if len(sheets) == 1:
        return read_table(origin, next(iter(sheets.values())), options)
    title = next((each for each in sheets if _is_network(sheets[each])), next(iter(sheets)))
    others = ", ".join(repr(each) for each in sheets if each != title)
    notice(
        f"{origin}: read the sheet {title!r}, not {others:.200}. To read another, move it first."
    )
    return read_table(f"{origin}, sheet {title!r}", sheets[title], options)


def _check_parts(origin: str, data: bytes) -> None:
    """Apply the limits of any other file to what the archive unpacks to."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(origin, sum(part.file_size for part in archive.infolist()))
        if not any(re.fullmatch(r"xl/workbook\d*\.xml", name) for name in archive.namelist()):
            raise InputError(
                f"{origin} is a zip archive, or a workbook other than .xlsx. Unpack it, or save it "
                "as .xlsx or CSV."
            )
        for part in archive.infolist():
            with contextlib.suppress(expat.ExpatError):  # Pictures are no XML.
                xml_parser(origin).Parse(archive.read(part), True)


def _sheets(origin: str, data: bytes) -> Iterator[tuple[str, list[str]]]:
    """Yield each sheet's title and lines, with the hidden sheets last."""
    import openpyxl  # It takes a while to import.

    book: Any = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    cells = 0
    for sheet in sorted(book.worksheets, key=lambda each: each.sheet_state != "visible"):
        sheet.reset_dimensions()  # Some programs state a wrong size, which would cut rows off.
        text = io.StringIO()
        writer = csv.writer(text, delimiter="\t", lineterminator="\n")
        for row in sheet.iter_rows():
            if (cells := cells + 1 + len(row)) > MOST_CELLS:
                raise InputError(f"{origin} spans over {MOST_CELLS:,} cells, which is the limit.")
            writer.writerow(map(_shown, row))
            check_size(origin, text.tell())
        yield sheet.title, _without_margin(text.getvalue().split("\n"))


def _shown(cell: Any) -> str:
    """Write a cell on one line. One that shows 85% holds 0.85, whatever its heading says."""
    value = cell.value
    if type(value) in (int, float):
        is_percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
        return f"{value * 100:.15g}%" if is_percent else str(value).removesuffix(".0")
    return "" if value is None else re.sub(r"[\t\r\n]+", " ", str(value))


def _without_margin(lines: Sequence[str]) -> list[str]:
    """Remove the empty columns at the left, and what stands for an empty row."""
    lines = [line if line.strip('\t" ') else "" for line in lines]
    margin = min((len(line) - len(line.lstrip("\t")) for line in lines if line), default=0)
    return [line[margin:] for line in lines]


def _is_network(lines: Sequence[str]) -> bool:
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(InputError):
        return table_as_matrix("", lines, None) is not None or find_layout("", lines).is_sure
    return False


@contextlib.contextmanager
def _parsing(origin: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # Of styles and extensions.
            yield
    except InputError:
        raise
    except Exception as error:  # What zipfile and openpyxl raise has no common class.
        raise InputError(
            f"{origin} is a damaged workbook ({error!s:.100}). Save it again."
        ) from None
