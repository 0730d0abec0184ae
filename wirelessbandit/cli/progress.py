"""Progress on standard error: a bar on a terminal, and a line per tenth anywhere else."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator

from rich.progress import (
    BarColumn,
    Progress,
    TaskProgressColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

from .output import console, note


@contextlib.contextmanager
def show_progress(total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function that any thread can tell of more work done."""
    screen = console(sys.stderr)
    if not screen.is_terminal:
        yield _Tenths(total).advance
        return
    columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), "left:", TimeRemainingColumn()
    with Progress(*columns, console=screen, transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("", total=total)
        yield lambda amount: bar.advance(task, amount)


class _Tenths:
    def __init__(self, total: int) -> None:
        self._total, self._done, self._lock = total, 0, threading.Lock()

    def advance(self, amount: int) -> None:
        with self._lock:
            before = 10 * self._done // self._total
            self._done += amount
            if (tenths := 10 * self._done // self._total) > before:
                note(f"  {10 * tenths}%")
