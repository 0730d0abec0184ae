"""Names in CSV files, which a spreadsheet must show as text and never run as a formula."""

import re

from .number_parsing import is_number

FORMULA = re.compile(r"'*\s*[=+\-@]")


def guarded(name: str) -> str:
    """Put an apostrophe in front of a name that would be a formula.

    >>> guarded("=1+1"), guarded("-7"), unguarded(guarded("'=x"))
    ("'=1+1", '-7', "'=x")
    """
    return f"'{name}" if FORMULA.match(name) and not is_number(name) else name


def unguarded(cell: str) -> str:
    """Undo `guarded`."""
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell
