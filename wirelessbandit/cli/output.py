"""Printing. Users' names are always shown as text, never read as markup."""

import codecs
import contextlib
import io
import json
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table


def print_any_letter() -> None:
    """Escape what the locale cannot print, such as ±. A path keeps its bytes, so that it opens."""

    def spell(error: Any) -> tuple[str | bytes, int]:
        try:
            return codecs.lookup_error("surrogateescape")(error)
        except UnicodeError:
            return codecs.backslashreplace_errors(error)

    codecs.register_error("wirelessbandit", spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="wirelessbandit")


def console() -> Console:
    """Open a console. Off a terminal it is wide, so that no table is folded in a file or a pipe."""
    made = Console(markup=False, emoji=False, highlight=False)
    if not made.is_terminal:
        made.width = 200
    return made


def note(message: str) -> None:
    """Tell the user something that is not a result."""
    print(message, file=sys.stderr, flush=True)


def aside(as_json: bool) -> contextlib.AbstractContextManager[object]:
    """With ``--json``, send what the block prints to standard error."""
    return contextlib.redirect_stdout(sys.stderr if as_json else sys.stdout)


def print_json(document: dict[str, Any]) -> None:
    """Print strict JSON."""
    print(json.dumps(document, indent=2, allow_nan=False))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], numeric: bool) -> None:
    """Print a table. If it is ``numeric``, all columns but the first are aligned right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, header in enumerate(headers):
        table.add_column(
            header, justify="right" if numeric and position else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*row)
    console().print(table)
