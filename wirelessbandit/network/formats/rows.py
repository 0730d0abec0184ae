"""Cut the lines of a table into cells, and show them to the user if they make no sense."""

import contextlib
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence

from ...errors import InputError
from ..cleaning.raw_links import Row
from ..cleaning.read_options import Subject

SPACES = " "
DELIMITERS = ("\t", ";", ",", "|", SPACES)
MOST_LINES_IN_A_ROW = 20
COMMENT = re.compile(r"\s*(#|//|%(\s|%|$))")
# Rows that are separated by spaces, though they hold another delimiter.
SPACED = re.compile(
    r"([^\s,;|]+ +){2,}\d+,\d+%?"  # a b 0,5
    r"|\([^()]*\) +\([^()]*\).*"  # (0, 0) (0, 1)
    r"|\S+ +\S+\t+\d*[.,]\d+%?"  # a b, then a tab and 0.5
    r"|([^\s,;|]+,[^\s,;|]+ +){2}[\d.,]+%?"  # Bonn,DE Graz,AT 0.5
)
SEVERAL = "The file may hold several tables. Save the one that you mean in a file of its own."
ROWS_SHOWN, CELLS_SHOWN = 4, 8


def is_comment(line: str) -> bool:
    """Say whether a line starts with ``#``, ``//`` or a lone ``%``."""
    return COMMENT.match(line) is not None


def is_filled(line: str) -> bool:
    """Say whether a line holds more than separators, and is no comment."""
    return bool(line.strip(' \t,;|"')) and not is_comment(line)


def cells_of(line: str, delimiter: str) -> list[str] | None:
    """Split a line, and drop empty cells at its end. Return None if its quotes do not match."""
    if delimiter == SPACES:
        words = re.findall(r'"[^"]*"(?!\S)|\([^()]*\)(?!\S)|#.*|\S+', line)
        return [word.strip('"') for word in words if not word.startswith("#")]
    cells = line.split(delimiter)
    if '"' in line:
        tight = re.sub(f'" +(?=[{delimiter}]|$)', '"', line)
        reader = csv.reader([tight], delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            cells = next(reader)
        except csv.Error:
            return None
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def likely_delimiter(line: str) -> str:
    """Return what separates the cells of a row."""
    fitting = (each for each in DELIMITERS if len(cells_of(line, each) or ()) > 1)
    return SPACES if SPACED.fullmatch(line.strip()) else next(fitting, SPACES)


def rows_of(origin: str, lines: Sequence[str], start: int, delimiter: str) -> Iterator[Row]:
    """Yield each row from the index ``start`` on that holds something."""
    end = start
    while end < len(lines):
        start, end = end, end + 1
        if is_comment(lines[start]):
            continue
        cells = cells_of(lines[start], delimiter)
        # A quoted cell may hold line breaks. But a stray quote must not swallow the rows below it.
        while cells is None:
            too_far = end == len(lines) or end - start == MOST_LINES_IN_A_ROW
            if too_far or lines[end].partition('"')[0].count(delimiter) >= 2:
                raise InputError(f"{origin}, line {start + 1}: not valid CSV. Check its quotes.")
            end += 1
            cells = cells_of(" ".join(lines[start:end]), delimiter)
        if cells:
            yield Row(start + 1, cells)


def square_rows(origin: str, lines: Sequence[str]) -> list[Row]:
    """Return the rows if they may form a matrix. Most tables are far longer than wide."""
    filled = list(filter(is_filled, lines))
    with contextlib.suppress(InputError):
        if 0 < len(filled) <= 10 + 2 * max(map(len, filled[:4] + filled[-1:]), default=0):
            return list(rows_of(origin, lines, 0, likely_delimiter(filled[len(filled) // 2])))
    return []


def as_lines(rows: Iterable[Iterable[object]]) -> list[str]:
    """Write rows from a workbook or from JSON as the lines of a table."""
    text = io.StringIO()
    cleaned = ([re.sub(r"[\t\r\n]+", " ", str(cell)) for cell in row] for row in rows)
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(cleaned)
    return text.getvalue().split("\n")


def refusal(place: str, problem: str, rows: Sequence[Row], subject: Subject) -> InputError:
    """Build the one error for a table whose form is not certain. It never guesses a role."""
    shown = "".join(
        f"\n  {row.place}: "
        + " | ".join(f"{cell:.20}" for cell in row.cells[:CELLS_SHOWN])
        + " | ..." * (len(row.cells) > CELLS_SHOWN)
        for row in rows[:ROWS_SHOWN]
    )
    if SEVERAL in problem:  # Naming the columns would not help.
        return InputError(f"{place}: {problem} The first rows, as they were split:{shown}")
    roles = ",".join(f"{end}=COLUMN" for end in subject.ends)
    more = f" Further roles are {', '.join(subject.values)}." * bool(subject.values)
    return InputError(
        f"{place}: {problem}{' The first rows, as they were split:' * bool(rows)}{shown}\n"
        f"If each row is one {subject.noun}, say what the columns hold: --columns {roles} "
        f"(columns=). A COLUMN is a heading, or a number from 1.{more}"
    )
