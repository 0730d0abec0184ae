"""k7 connectivity traces: a line of JSON, then a table of measurements, each of one direction."""

import array
import datetime
import functools
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError, notice
from ...support.arrays import Floats, Ints
from ..changes import check_change_count
from ..cleaning.headings import plain
from ..cleaning.quality import as_rate
from ..cleaning.raw_links import Entry, RawLinks, node_name
from ..cleaning.read_options import KINDS, ReadOptions
from ..graph import Link
from .header import ends_among, find_layout
from .rows import rows_of

ALL_CHANNELS = -1
MOST_CELLS = 20_000_000


class Trace(NamedTuple):
    """The measurements. ``directions`` numbers each ordered pair of nodes."""

    directions: dict[Link, int]
    channel_count: int
    numbers: Ints  # each measurement's direction
    channels: Ints  # its place among the header's channels, or ALL_CHANNELS
    ratios: Floats
    times: list[tuple[int, str]]  # its line, and its time as written

    def enter(self, table: Floats, rows: Ints | slice) -> None:
        """Put the means of some measurements into a table of directions by channels."""
        heard, which = np.unique(self.numbers[rows], return_inverse=True)
        # The last column gathers the measurements of all channels at once.
        sums, counts = np.zeros((2, len(heard), self.channel_count + 1))
        np.add.at(sums, (which, self.channels[rows]), self.ratios[rows])
        np.add.at(counts, (which, self.channels[rows]), 1)
        sums, counts = (each[:, :-1] + each[:, -1:] for each in (sums, counts))
        table[heard] = np.divide(sums, counts, out=table[heard], where=counts > 0)

    def means(self) -> Floats:
        """Return each direction's mean delivery ratio on each channel, or 0 if never heard."""
        table = np.zeros((len(self.directions), self.channel_count))
        self.enter(table, slice(None))
        return table


def read_k7(origin: str, lines: list[str], options: ReadOptions) -> RawLinks:
    """Give each direction its mean delivery ratio over the header's channels."""
    left_out, column = Counter[str](), options.column or "pdr"
    trace = _read_trace(origin, lines, _take_header(origin, lines), options, left_out)
    entries = [
        Entry(f"pair {source} - {target}", source, target, {column: mean})
        for (source, target), mean in zip(
            trace.directions, trace.means().mean(axis=1).tolist(), strict=True
        )
    ]
    raw = RawLinks(origin, entries, halves=True, left_out=left_out, trace=trace)
    raw.column, raw.kind = column, "probability"
    return raw


def replay(
    raw: RawLinks, links: Sequence[Link], windows: int, window_slots: int
) -> dict[int, Floats]:
    """Cut a trace into windows of equal time, and return the links' rates in each.

    Without a measurement in a window, a channel keeps its last ratio, or at first has its mean.
    """
    trace = raw.trace
    if not isinstance(trace, Trace):
        raise InputError(
            "the channel trace replays a k7 file, and this is another format. Give a k7 file, or "
            "choose another channel."
        )
    check_change_count(windows, len(links))
    seconds = np.array([_seconds(*time) for time in trace.times])
    shares = (seconds - seconds.min()) / (np.ptp(seconds) or 1)
    owners = np.minimum((shares * windows).astype(np.int64), windows - 1)
    order = np.argsort(owners, kind="stable")
    table, changes = trace.means(), {}
    ratios = np.append(table.mean(axis=1), 1)  # The 1 stands in for a way that is never heard.
    ways = np.array(
        [[trace.directions.get(way, -1) for way in (link, link[::-1])] for link in links]
    )
    ways[ratios[ways] == 0] = -1
    for window, rows in enumerate(
        np.split(order, np.searchsorted(owners[order], range(1, windows)))
    ):
        trace.enter(table, rows)
        heard = np.unique(trace.numbers[rows])
        ratios[heard] = table[heard].mean(axis=1)
        changes[window * window_slots] = ratios[ways].prod(axis=1)
    return changes


def _take_header(origin: str, lines: list[str]) -> dict[str, int]:
    """Blank the line of JSON, and number the channels that it lists."""
    for index, line in enumerate(lines[:100]):
        if re.match(r'\s*"?\{', line):
            lines[index] = ""
            # A spreadsheet cuts this line into cells and doubles its quotes, so it is no JSON.
            if listed := re.search(r"""\bchannels["'\s]*:(["'\s]*\[[^\]]*\]|\s*null)?""", line):
                if listed[1] is None:
                    raise InputError(f"{origin}, line {index + 1}: list the channels as [11, 12].")
                return {name: n for n, name in enumerate(dict.fromkeys(_channels(listed[1])))}
            break
    return {}


def _channels(text: str) -> list[str]:
    """List the channels in ``11``, ``11.0`` or ``[11;12]``."""
    return [name.lstrip("0") or "0" for name in re.findall(r"([0-9]+)(?:\.0+\b)?", text)]


def _read_trace(
    origin: str,
    lines: Sequence[str],
    listed: dict[str, int],
    options: ReadOptions,
    left_out: Counter[str],
) -> Trace:
    directions, times = dict[Link, int](), []
    numbers, channels, ratios = array.array("q"), array.array("q"), array.array("d")
    heard = dict[int, set[str]]()
    # A trace repeats a few ids and channels very often, and reading them is the slow part.
    name_of = functools.cache(lambda cell: node_name(cell, origin))
    channels_of = functools.cache(_channels)
    for line, time, source, target, channel, ratio in _measurements(origin, lines, options):
        names = channels_of(channel)
        places = (
            [listed[name] for name in names if name in listed]
            if listed and names
            else [ALL_CHANNELS]
        )
        if not (source and target and places):
            left_out["row{s} without both ends" if places else "row{s} of an unlisted channel"] += 1
            continue
        number = directions.setdefault((name_of(source), name_of(target)), len(directions))
        if not listed:
            heard.setdefault(number, set()).update(names)
        for place in places:
            numbers.append(number)
            channels.append(place)
            ratios.append(ratio)
            times.append((line, time))
    if len(directions) * len(listed) > MOST_CELLS:
        raise InputError(f"{origin} has over {MOST_CELLS:,} directions times channels. Take fewer.")
    if len({frozenset(each) for each in heard.values() if each}) > 1:
        notice(
            f"{origin}: its header lists no channels, so a direction's mean is over its rows. To "
            'count a channel that was never heard as 0, list them all: {"channels": [11, 12]}.'
        )
    return Trace(
        directions, len(listed) or 1, np.array(numbers), np.array(channels), np.array(ratios), times
    )


def _measurements(
    origin: str, lines: Sequence[str], options: ReadOptions
) -> Iterator[tuple[int, str, str, str, str, float]]:
    """Yield each row's line, time, source, target, channel and delivery ratio."""
    if (layout := find_layout(lines)) is None:
        raise InputError(f"{origin}: a k7 trace needs the columns datetime, src, dst and pdr.")
    ends = ends_among(f"{origin}, line {layout.start}", layout.names)
    names, column = list(map(plain, layout.names)), plain(options.column or "pdr")
    for name in ("datetime", column):
        if names.count(name) != 1:
            raise InputError(
                f"{origin}, line {layout.start}: a k7 trace needs one column {name!r}."
            )
    when, position = names.index("datetime"), names.index(column)
    channel = next((i for i, name in enumerate(names) if name in ("channel", "channels")), -1)
    kind = "percent" if options.kind == "percent" else "probability"
    ratio_of = functools.cache(lambda cell: as_rate(cell, kind))
    for number, row in rows_of(origin, lines, layout.start, layout.delimiter):
        cells = list(row)
        too_many = len(cells) > len(names)
        found = f"{len(cells)} cells"
        cells += [""] * (len(names) + 1 - len(cells))  # One more, for a channel that has no column.
        if too_many or math.isnan(ratio_of(cells[position])):
            found = found if too_many else f"the {column} {cells[position]!r:.40}"
            wanted = f"{len(names)} cells" if too_many else KINDS[kind]
            raise InputError(f"{origin}, line {number}: the row has {found}. It needs {wanted}.")
        source, target = (cells[end] for end in ends)
        yield number, cells[when], source, target, cells[channel], ratio_of(cells[position])


def _seconds(line: int, text: str) -> float:
    try:
        time = datetime.datetime.fromisoformat(text)
        return time.replace(tzinfo=time.tzinfo or datetime.UTC).timestamp()
    except ValueError:
        raise InputError(
            f"on line {line}, the datetime is {text!r:.40}. Write it as 2018-01-11T16:32:22."
        ) from None
