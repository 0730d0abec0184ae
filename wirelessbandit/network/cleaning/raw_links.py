"""What a file says of a network, before anything is interpreted or left out."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from ...errors import InputError, blamed_on, unknown
from ..graph import check_link_count
from .headings import plain


class Row(NamedTuple):
    """A row of a table, with the number of its line."""

    number: int
    cells: Sequence[str]

    @property
    def place(self) -> str:
        """Where it is, for messages."""
        return f"line {self.number}"


class Entry(NamedTuple):
    """One record of a link. ``place`` says where it is in the file, such as ``"line 7"``."""

    place: str
    source: Hashable
    target: Hashable
    cells: dict[str, Any]


@dataclass
class RawLinks:
    """A file's records. A reader states here what its format means, and applies no rule itself.

    Attributes:
        origin: The file, as messages name it.
        entries: Its links.
        nodes: The nodes that it lists, each with its attributes.
        repeats: What two entries of the same ends are: a mistake, two links, or two records of one
            link, of which the best stays.
        directed: Whether ``a, b`` and ``b, a`` count as different ends.
        halves: Whether an entry is only one direction of a link, which needs the other too.
        column: The cell that holds the quality, if the format says so.
        kind: What the quality means, if the format says so. ``"cost"``: only that less is better.
        metric: The file's own name for that meaning.
        left_out: Counts of what has been skipped. ``{s}`` marks a plural's ending.
        used: The columns that a rule has read.
        trace: What a format keeps to replay its rates over time.
        has_commas: Whether commas separate its cells, and so are unlikely to be decimal marks.
        is_graph: Whether its format says that its entries are links, and so are no flows.
        headings: The headings of all columns in their order, if it is a table.
        first_rows: The top of the table, for messages.
    """

    origin: str
    entries: list[Entry]
    nodes: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    repeats: Literal["refused", "parallel", "best"] = "parallel"
    directed: bool = False
    halves: bool = False
    column: str | None = None
    kind: str | None = None
    metric: str | None = None
    left_out: Counter[str] = field(default_factory=Counter)
    used: set[str] = field(default_factory=set)
    trace: Any = None
    has_commas: bool = False
    is_graph: bool = True
    headings: Sequence[str] = ()
    first_rows: Sequence[Row] = ()

    def error(self, entry: Entry, message: str) -> InputError:
        """Build an error that names the file and the entry's place."""
        return InputError(f"{self.origin}, {entry.place}: {message}")

    def columns(self) -> dict[str, set[str]]:
        """Gather the different values of each column, as text and without empty ones."""
        found = defaultdict[str, set[str]](set)
        for entry in self.entries:
            for name, cell in entry.cells.items():
                found[name].add("" if cell is None else str(cell))
        return {name: values - {""} for name, values in found.items()}

    def heading(self, column: str, role: str) -> str:
        """Find the column that the user has named by its heading, or by its number from 1."""
        names = self.headings or list(self.columns())
        return names[position_of(self.origin, column, names, f"{role} column")]

    def leave_out(self, reason_of: Callable[[Entry], str | None]) -> None:
        """Drop the entries for which there is a reason, and count them by it."""
        reasons = list(map(reason_of, self.entries))
        self.left_out.update(filter(None, reasons))
        self.entries = [e for e, reason in zip(self.entries, reasons, strict=True) if not reason]


def entry_of(origin: str, place: str, record: Mapping[str, Any], ends: Sequence[str]) -> Entry:
    """Make an entry of a record whose ends are under the keys ``ends``. The rest are its cells."""
    source, target = (node_name(record.get(end), f"{origin}, {place}") for end in ends)
    return Entry(place, source, target, {key: record[key] for key in record if key not in ends})


def position_of(place: str, column: str, names: Sequence[str], what: str = "column") -> int:
    """Find a column by its heading, by a heading that is spelt alike, or by its number from 1."""
    plains, numbers = [*map(plain, names)], [str(number + 1) for number in range(len(names))]
    for spelt, wanted in ((names, column), (plains, plain(column)), (numbers, column)):
        if spelt.count(wanted) == 1:
            return spelt.index(wanted)
    raise InputError(f"{place}: {unknown(what, column, names)}")


def check_count(origin: str, links: int) -> None:
    """Refuse a file with too many links. Counting them takes far less than reading them."""
    with blamed_on(origin):
        check_link_count(links)


def node_name(value: Any, place: str) -> str:
    """Turn an id into text, so that ``8`` and ``"8"`` are one node."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, list | tuple):  # networkx writes the nodes of a grid so.
        return f"({', '.join(node_name(part, place) for part in value)})"
    # An accent can be stored in two ways, which must not make two nodes.
    name = unicodedata.normalize("NFC", str(value)).strip()
    if type(value) not in (str, int, float) or not name or re.search("[\ud800-\udfff]", name):
        raise InputError(f"{place}: it needs a source and a target, but one is {value!r:.40}.")
    return name
