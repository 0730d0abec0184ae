"""Printing to the terminal."""

import codecs
import contextlib
import io
import json
import sys
from typing import Any


def print_any_letter() -> None:
    """Escape the characters that the locale cannot print, such as ±.

    A path keeps its original bytes, so that the printed path can be opened.
    """

    def spell(error: Any) -> tuple[str | bytes, int]:
        try:
            return codecs.lookup_error("surrogateescape")(error)
        except UnicodeError:
            return codecs.backslashreplace_errors(error)

    codecs.register_error("wirelessbandit", spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="wirelessbandit")


def note(message: str) -> None:
    """Print a message that is not a result to standard error."""
    print(message, file=sys.stderr, flush=True)


def aside(as_json: bool) -> contextlib.AbstractContextManager[object]:
    """With ``--json``, send what the block prints to standard error."""
    return contextlib.redirect_stdout(sys.stderr if as_json else sys.stdout)


def print_json(document: dict[str, Any]) -> None:
    """Print strict JSON."""
    print(json.dumps(document, indent=2, allow_nan=False))
