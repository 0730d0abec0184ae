"""Excel's workbooks. A sheet is read as the CSV that it would be saved as."""

import functools
import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ...errors import InputError, notice
from ...support.text_files import check_size
from ..cleaning.headings import plain
from ..cleaning.read_options import LINKS, ReadOptions
from .header import find_layout
from .matrix_shapes import find_matrix
from .parsing import parsing, refuse_entities
from .rows import as_lines, square_rows

ZIP = b"PK\3\4"
MOST_CELLS = 20_000_000
TITLES = {"link": "link|edge|topology", "flow": "flow|demand|traffic", "conflict": "conflict"}
UNSAVED = "a formula without a saved value. Open the file in a spreadsheet, and save it again."


class Sheet(NamedTuple):
    """A sheet's title and lines, and what is wrong with its first cell that cannot be read."""

    title: str
    lines: list[str]
    fault: str | None


def sheet_of(origin: str, data: bytes, options: ReadOptions) -> tuple[str, str]:
    """Choose the sheet that is meant, and return its place for messages, and its text."""
    with parsing(origin, "as a workbook"):
        sheets = [sheet for sheet in _sheets(origin, data) if any(sheet.lines) or sheet.fault]
    if not sheets:
        raise InputError(f"{origin} has no {options.subject.noun}s: its sheets are empty.")
    fits = [_fit(sheet, options) for sheet in sheets]
    title, lines, fault = sheets[fits.index(max(fits))]
    if others := ", ".join(repr(each.title) for each in sheets if each.title != title):
        if options.subject != LINKS and fits.count(max(fits)) > 1:
            raise InputError(
                f"{origin} has several tables: the sheets {title!r}, {others:.200}. Call the one "
                f"that you mean '{options.subject.noun}s'."
            )
        notice(f"{origin}: read the sheet {title!r}, not {others:.200}.")
        origin = f"{origin}, sheet {title!r}"
    if fault:
        raise InputError(f"{origin}: {fault}")
    return origin, "\n".join(lines)


def _fit(sheet: Sheet, options: ReadOptions) -> tuple[bool, ...]:
    """Rank a sheet: by what its title speaks of, and by whether it is a table of this subject."""
    nouns = {noun for noun, words in TITLES.items() if re.search(words, plain(sheet.title))}
    header, is_links = find_layout(sheet.lines, options.ends), options.subject == LINKS
    is_table = bool(header or find_matrix(square_rows("", sheet.lines), any_diagonal=not is_links))
    is_traffic = bool(header and {"share", "demand", "traffic"} & {*map(plain, header.names)})
    is_own = options.subject.noun in nouns
    return is_own and not is_links, is_own or not nouns, is_table, is_traffic != is_links


def _checked_archive(origin: str, data: bytes) -> zipfile.ZipFile:
    """Apply the limits of any other file to what the archive unpacks to."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_size(origin, sum(part.file_size for part in archive.infolist()))
    if not any(re.fullmatch(r"xl/workbook\d*\.xml", name) for name in archive.namelist()):
        raise InputError(
            f"{origin} is a zip archive, or a workbook other than .xlsx. Unpack it, or save it as "
            ".xlsx or CSV."
        )
    for part in archive.infolist():
        refuse_entities(origin, archive.read(part))
    return archive


def _sheets(origin: str, data: bytes) -> Iterator[Sheet]:
    """Yield each sheet, with the hidden ones last."""
    import openpyxl  # It takes a while to import.

    archive, cells = _checked_archive(origin, data), 0
    load = functools.partial(openpyxl.load_workbook, read_only=True)
    books: list[Any] = [load(io.BytesIO(data), data_only=is_saved) for is_saved in (True, False)]
    # A program that computes no formulas saves none or 0, and asks the spreadsheet to do it.
    parts = (archive.read(name) for name in archive.namelist() if name.startswith("xl/workbook"))
    unsaved = (None, 0) if any(b'fullCalcOnLoad="1"' in part for part in parts) else (None,)
    for sheet in sorted(books[0].worksheets, key=lambda each: each.sheet_state != "visible"):
        both, rows, faults = (sheet, books[1][sheet.title]), list[list[str]](), []
        for each in both:
            each.reset_dimensions()  # Some programs state a wrong size, which would cut rows off.
        for row, formulas in zip(*(each.iter_rows() for each in both), strict=True):
            if (cells := cells + 1 + len(row)) > MOST_CELLS:
                raise InputError(f"{origin} spans over {MOST_CELLS:,} cells, which is the limit.")
            rows.append(list(map(_shown, row)))
            for cell, formula in zip(row, formulas, strict=True):
                if (formula.data_type, cell.data_type) == ("f", "n") and cell.value in unsaved:
                    faults.append((cell, UNSAVED))
                elif cell.data_type == "e":
                    faults.append((cell, f"the error {cell.value}. Correct it."))
        # A sheet that is only read does not list its merged cells.
        xml = archive.read(sheet._worksheet_path).decode(errors="replace")
        for merged in re.findall(r"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""", xml):
            _fill(rows, *openpyxl.utils.range_boundaries(merged))
        check_size(origin, sum(len(cell) for row in rows for cell in row))
        margin = min((row.index(next(filter(None, row))) for row in rows if any(row)), default=0)
        lines = as_lines(row[margin:] if any(row) else () for row in rows)
        found = (f"the cell {cell.coordinate} holds {what}" for cell, what in faults)
        yield Sheet(sheet.title, lines, next(found, None))


def _fill(rows: Sequence[list[str]], left: int, top: int, right: int, bottom: int) -> None:
    """Give all cells of a merged range the value of its first. A title stays one cell."""
    first = rows[top - 1] if top <= len(rows) else []
    if sum(map(bool, first)) > 1 and left <= len(first):
        for row in filter(any, rows[top - 1 : bottom]):
            row += [""] * (left - len(row))
            row[left - 1 : right] = [first[left - 1]] * (min(right, len(row)) - left + 1)


def _shown(cell: Any) -> str:
    """Write a cell as text. One that shows 85% holds 0.85, whatever its heading says."""
    value = cell.value
    if type(value) in (int, float):
        is_percent = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
        return f"{value * 100:.15g}%" if is_percent else str(value).removesuffix(".0")
    return "" if value is None else str(value).strip()
