"""Tables as plain text. Users' names are always shown as they are, never read as markup."""

import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import TextIO

import rich.table
from rich import box
from rich.console import Console

WIDTH = 80


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], numeric: bool, file: TextIO | None = None
) -> None:
    """Print a table. If it is ``numeric``, all columns but the first are aligned right."""
    table = rich.table.Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
    )
    for position, header in enumerate(headers):
        table.add_column(
            header, justify="right" if numeric and position else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*row)
    screen = Console(
        file=file or sys.stdout, markup=False, emoji=False, highlight=False, force_jupyter=False
    )
    if not screen.is_terminal:
        screen.width = 200  # So that no table is folded in a file or a pipe.
    screen.print(table)


def indented(text: str, tag: str = "", indent: int = 14) -> str:
    """Wrap a text beside a tag."""
    first, later = f"{tag} ".ljust(indent), " " * indent
    return textwrap.fill(
        text, WIDTH, initial_indent=first, subsequent_indent=later, break_on_hyphens=False
    )
