"""k7 connectivity traces: a line of JSON, then a table of measurements, each of one direction."""

import datetime
import functools
import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...support.arrays import Floats, Ints
from ..changes import check_change_count
from ..graph import Link
from .header import find_layout
from .quality import KINDS, QualityOptions, as_rate
from .raw_links import Entry, RawLinks, node_name, plain
from .rows import rows_of


class Trace(NamedTuple):
    """The measurements. ``directions`` numbers each ordered pair of nodes."""

    directions: dict[Link, int]
    numbers: Ints  # each measurement's direction
    ratios: Floats
    times: list[tuple[int, str]]  # its line, and its time as written

    def means(self) -> Floats:
        """Return each direction's mean delivery ratio."""
        return np.bincount(self.numbers, self.ratios) / np.bincount(self.numbers)


def read_k7(origin: str, lines: Sequence[str], quality: QualityOptions) -> RawLinks:
    """Make a link of each pair that is heard both ways, at the product of the two mean ratios."""
    left_out = Counter[str]()
    trace = _read_trace(origin, lines, quality, left_out)
    means, entries = trace.means().tolist(), []
    for (source, target), number in trace.directions.items():
        back = trace.directions.get((target, source))
        if back is None:
            left_out["pair{s} heard one way only"] += 1
        elif number <= back:
            cells = {quality.column or "pdr": means[number] * means[back]}
            entries.append(Entry(f"pair {source} - {target}", source, target, cells))
    nodes = {node for pair in trace.directions for node in pair}
    column = quality.column or "pdr"
    return RawLinks(
        origin, entries, nodes, column=column, kind="probability", left_out=left_out, trace=trace
    )


def replay(
    raw: RawLinks, links: Sequence[Link], windows: int, window_slots: int
) -> dict[int, Floats]:
    """Cut a trace into windows of equal time, and return the links' rates in each.

    A direction without a measurement in a window keeps its last ratio, or at first has its mean.
    """
    trace = raw.trace
    if not isinstance(trace, Trace):
        raise InputError("the channel trace replays a k7 file, and this is none.")
    check_change_count(windows, len(links))
    seconds = np.array([_seconds(*time) for time in trace.times])
    shares = (seconds - seconds.min()) / (np.ptp(seconds) or 1)
    owners = np.minimum((shares * windows).astype(np.int64), windows - 1)
    order = np.argsort(owners, kind="stable")
    there, back = np.transpose([(trace.directions[u, v], trace.directions[v, u]) for u, v in links])
    ratios, changes = trace.means(), {}
    for window, rows in enumerate(
        np.split(order, np.searchsorted(owners[order], range(1, windows)))
    ):
        heard, which = np.unique(trace.numbers[rows], return_inverse=True)
        ratios[heard] = np.bincount(which, trace.ratios[rows]) / np.bincount(which)
        changes[window * window_slots] = ratios[there] * ratios[back]
    return changes


def _read_trace(
    origin: str, lines: Sequence[str], quality: QualityOptions, left_out: Counter[str]
) -> Trace:
    layout = find_layout(origin, lines)
    names, column = list(map(plain, layout.names)), plain(quality.column or "pdr")
    for name in ("datetime", column):
        if names.count(name) != 1:
            raise InputError(
                f"{origin}, line {layout.start}: a k7 trace needs one column {name!r}."
            )
    when, position = names.index("datetime"), names.index(column)
    kind = "percent" if quality.kind == "percent" else "probability"
    directions, numbers, ratios, times = dict[Link, int](), [], [], []
    # A trace repeats a few ids and ratios very often, and reading them is the slow part.
    name_of = functools.cache(lambda cell: node_name(cell, origin))
    ratio_of = functools.cache(lambda cell: as_rate(cell, kind))
    for number, cells in rows_of(origin, lines, layout.start, layout.delimiter):
        too_many = len(cells) > len(names)
        cells += [""] * (len(names) - len(cells))
        if too_many or math.isnan(ratio_of(cells[position])):
            found = f"{len(cells)} cells" if too_many else f"the {column} {cells[position]!r:.40}"
            wanted = f"{len(names)} cells" if too_many else KINDS[kind]
            raise InputError(f"{origin}, line {number}: the row has {found}. It needs {wanted}.")
        source, target = (cells[end] for end in layout.ends)
        if source and target:
            numbers.append(
                directions.setdefault((name_of(source), name_of(target)), len(directions))
            )
            ratios.append(ratio_of(cells[position]))
            times.append((number, cells[when]))
        else:
            left_out["row{s} without both ends"] += 1
    return Trace(directions, np.array(numbers, dtype=np.int64), np.array(ratios), times)


def _seconds(line: int, text: str) -> float:
    try:
        time = datetime.datetime.fromisoformat(text)
        return time.replace(tzinfo=time.tzinfo or datetime.UTC).timestamp()
    except ValueError:
        raise InputError(
            f"on line {line}, the datetime is {text!r:.40}. Write it as 2018-01-11T16:32:22."
        ) from None
