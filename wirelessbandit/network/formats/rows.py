"""Cut the lines of a table into cells."""

import csv
import re
from collections.abc import Iterator, Sequence

from ...errors import InputError

SPACES = " "
DELIMITERS = ("\t", ";", ",", "|", SPACES)
MOST_LINES_IN_A_ROW = 20
COMMENT = re.compile(r"\s*(#|//|%(\s|%|$))")


def is_comment(line: str) -> bool:
    """Say whether a line starts with ``#``, ``//`` or a lone ``%``."""
    return COMMENT.match(line) is not None


def cells_of(line: str, delimiter: str) -> list[str] | None:
    """Split a line, and drop empty cells at its end. Return None if its quotes do not match."""
    if delimiter == SPACES:
        words = re.findall(r'"[^"]*"(?!\S)|\([^()]*\)(?!\S)|#.*|\S+', line)
        return [word.strip('"') for word in words if not word.startswith("#")]
    cells = line.split(delimiter)
    if '"' in line:
        tight = re.sub(f'" +(?=[{delimiter}]|$)', '"', line)
        try:
            cells = next(
                csv.reader([tight], delimiter=delimiter, skipinitialspace=True, strict=True)
            )
        except csv.Error:
            return None
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def rows_of(
    origin: str, lines: Sequence[str], start: int, delimiter: str
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row from the index ``start`` on that holds something, with its line's number."""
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
            yield start + 1, cells
