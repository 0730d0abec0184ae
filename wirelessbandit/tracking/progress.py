"""Progress on standard error: a bar on a terminal, and a line per tenth anywhere else."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import rich.progress
from rich.console import Console

COMPILING = "Compiling. Later starts will skip this."


class Progress:
    """Tells the user what is going on, unless it is ``quiet``."""

    def __init__(self, quiet: bool = False) -> None:
        self._quiet = quiet
        self._said: set[str] = set()

    def note(self, message: str) -> None:
        """Say something, if it has not been said yet."""
        if not self._quiet and message not in self._said:
            self._said.add(message)
            print(message, file=sys.stderr, flush=True)

    @contextlib.contextmanager
    def resumable(self, folder: Path, kept: str = "finished runs") -> Iterator[None]:
        """If Ctrl-C ends the block, say what is kept."""
        try:
            yield
        except KeyboardInterrupt:
            self.note(f"Stopped. The {kept} are in {folder}, and the same command resumes.")
            raise

    @contextlib.contextmanager
    def bar(self, total: float, minor: bool) -> Iterator[Callable[[float], None]]:
        """Yield a function to be told how much of ``total`` is done by now.

        A ``minor`` bar, which is one of many, shows only on a terminal.
        """
        screen = Console(file=sys.stderr, markup=False, emoji=False, highlight=False)
        if self._quiet or not screen.is_terminal:
            yield (lambda done: None) if self._quiet or minor else _Tenths(total).show
            return
        columns = (
            rich.progress.BarColumn(),
            rich.progress.TaskProgressColumn(),
            rich.progress.TimeElapsedColumn(),
            "left:",
            rich.progress.TimeRemainingColumn(),
        )
        with rich.progress.Progress(
            *columns, console=screen, transient=True, refresh_per_second=4
        ) as bar:
            task = bar.add_task("", total=total)
            yield lambda done: bar.update(task, completed=done)


class _Tenths:
    def __init__(self, total: float) -> None:
        self._total, self._shown = total, 0

    def show(self, done: float) -> None:
        tenths = int(10 * done // self._total)
        if tenths > self._shown:
            self._shown = tenths
            print(f"  {10 * tenths}%", file=sys.stderr, flush=True)
