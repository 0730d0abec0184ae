"""Progress in a notebook: one output that is redrawn, with the notes so far and one bar."""

import html
import math
import sys
import time
from typing import Any

REDRAW_SECONDS = 0.25


def is_in_notebook() -> bool:
    """Say whether a Jupyter kernel runs this process."""
    ipython: Any = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class NotebookBar:
    """It needs no widgets, so it works in every front end, and in a saved notebook."""

    def __init__(self) -> None:
        self._handle: Any = None
        self._notes: list[str] = []
        self._caption, self._share, self._drawn = "", math.nan, 0.0

    def note(self, message: str) -> None:
        """Add a line above the bar."""
        self._notes.append(message)
        self._draw()

    def show(self, caption: str, share: float) -> None:
        """Move the bar."""
        self._caption, self._share = caption, share
        if share in (0, 1) or time.monotonic() - self._drawn > REDRAW_SECONDS:
            self._draw()

    def _draw(self) -> None:
        from IPython.display import display

        lines, marked = list(self._notes), [html.escape(note) for note in self._notes]
        if not math.isnan(self._share):
            lines.append(f"{self._share:.0%} {self._caption}")
            marked.append(
                f'<progress value="{self._share:.3f}"></progress> {html.escape(lines[-1])}'
            )
        output = {"text/plain": "\n".join(lines), "text/html": "<br>".join(marked)}
        if self._handle is None:
            self._handle = display(output, raw=True, display_id=True)
        else:
            self._handle.update(output, raw=True)
        self._drawn = time.monotonic()
