"""A MkDocs hook that turns ``<!-- api: MODULE -->`` into an entry for each public name."""

import importlib
import re
from typing import Any

MARKER = re.compile(r"^<!-- api: ([\w.]+) -->$", re.MULTILINE)


def on_page_markdown(markdown: str, **_: Any) -> str:
    return MARKER.sub(lambda marker: entries(marker[1]), markdown)


def entries(module: str) -> str:
    """Write the instructions for mkdocstrings, which cannot read a computed ``__all__``."""
    names = sorted(importlib.import_module(module).__all__, key=str.lower)
    return "\n".join(f"::: {module}.{name}\n    options: {{heading_level: 3}}\n" for name in names)
