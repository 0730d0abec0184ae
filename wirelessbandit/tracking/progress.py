"""Progress: a bar in a notebook or on a terminal, and a line per tenth anywhere else."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import rich.progress
from rich.console import Console

from .notebook_bar import NotebookBar, is_in_notebook

COMPILING = "Compiling. Later starts will skip this."


class Progress:
    """Tells the user what is going on, unless it is ``quiet``."""

    def __init__(self, quiet: bool = False) -> None:
        self._quiet = quiet
        self._said: set[str] = set()
        self._notebook = NotebookBar() if is_in_notebook() and not quiet else None

    def note(self, message: str) -> None:
        """Say something, if it has not been said yet."""
        if not self._quiet and message not in self._said:
            self._said.add(message)
            if self._notebook:
                self._notebook.note(message)
            else:
                print(message, file=sys.stderr, flush=True)

    @contextlib.contextmanager
    def resumable(
        self, folder: Path, kept: str = "finished runs", how: str = "the same command"
    ) -> Iterator[None]:
        """If Ctrl-C ends the block, say what is kept."""
        try:
            yield
        except KeyboardInterrupt:
            self.note(f"Stopped. The {kept} are in {folder}, and {how} resumes.")
            raise

    @contextlib.contextmanager
    def bar(
        self, total: float, minor: bool, caption: str = ""
    ) -> Iterator[Callable[[float], None]]:
        """Yield a function to be told how much of ``total`` is done by now.

        A ``minor`` bar is one of many. It takes the place of the last, and a log gets only its
        ``caption``.
        """
        if notebook := self._notebook:
            notebook.show(caption, 0)
            yield lambda done: notebook.show(caption, done / total)
            return
        screen = Console(file=sys.stderr, markup=False, emoji=False, highlight=False)
        if self._quiet or not screen.is_terminal:
            if caption:
                self.note(caption)
            once = Progress(self._quiet or minor).note  # It says each tenth once.
            yield lambda n: once(f"  {n * 10 // total / 10:.0%}") if 0 < total <= n * 10 else None
            return
        columns = (
            rich.progress.BarColumn(),
            rich.progress.TaskProgressColumn(),
            rich.progress.TimeElapsedColumn(),
            "left:",
            rich.progress.TimeRemainingColumn(),
            rich.progress.TextColumn("{task.description}", markup=False),
        )
        with rich.progress.Progress(
            *columns, console=screen, transient=True, refresh_per_second=4
        ) as bar:
            task = bar.add_task(caption, total=total)
            yield lambda done: bar.update(task, completed=done)
