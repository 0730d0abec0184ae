"""What a file says of a network, before anything is interpreted or left out."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from ...errors import InputError


class Entry(NamedTuple):
    """One record of a link. ``place`` finds it in the file: ``"line 7"``."""

    place: str
    source: Hashable
    target: Hashable
    cells: Mapping[str, Any]


@dataclass
class RawLinks:
    """A file's records.

    Attributes:
        origin: The file, as messages name it.
        entries: Its links.
        nodes: Any further nodes that it names.
        repeats: What two entries of the same ends are: a mistake if they have the same direction,
            two links, or records of one link, with or without a direction.
        column: The cell that holds the quality, if the format says so.
        kind: What that cell means, if the format says so.
        metric: The file's own name for that meaning.
        left_out: Counts of what the reader has skipped. ``{s}`` marks a plural's ending.
        trace: What a format keeps to replay its rates over time.
        has_commas: Whether commas separate its cells, so that they are hardly decimal marks.
    """

    origin: str
    entries: list[Entry]
    nodes: Collection[Hashable] = ()
    repeats: Literal["refused", "parallel", "directed", "undirected"] = "parallel"
    column: str | None = None
    kind: str | None = None
    metric: str | None = None
    left_out: Counter[str] = field(default_factory=Counter)
    trace: Any = None
    has_commas: bool = False

    def error(self, entry: Entry, message: str) -> InputError:
        """Blame an entry."""
        return InputError(f"{self.origin}, {entry.place}: {message}")


def node_name(value: Any, place: str) -> str:
    """Turn an id into text, so that ``8`` and ``"8"`` are one node."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, list | tuple):  # networkx writes the nodes of a grid so.
        return f"({', '.join(node_name(part, place) for part in value)})"
    # An accent can be stored in two ways, which must not make two nodes.
    name = unicodedata.normalize("NFC", str(value)).strip()
    if type(value) not in (str, int, float) or not name or re.search("[\ud800-\udfff]", name):
        raise InputError(f"{place}: a link needs a source and a target, but one is {value!r:.40}.")
    return name


def plain(heading: object) -> str:
    """Strip a heading of its case, spacing and punctuation.

    >>> plain(" Success_Rate [%]")
    'successrate%'
    """
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKC", str(heading)).casefold())
