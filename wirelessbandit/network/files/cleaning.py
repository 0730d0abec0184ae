"""From a file's records to the links that can be scheduled, with a count of all that cannot."""

import dataclasses
import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from ...errors import InputError, notice
from ...support.formatting import counts
from ..graph import Link
from .quality import QualityOptions, headings, read_column, read_rates
from .raw_links import RawLinks, plain

ARRIVAL_NAMES = ("arrival", "arrivals", "arrivalrate", "arrivalprobability")


class CleanLinks(NamedTuple):
    """The links of a file. ``arrivals`` is None if it has no such column."""

    links: list[Link]
    rates: list[float]
    arrivals: list[float] | None
    left_out: Counter[str]


def clean_links(raw: RawLinks, quality: QualityOptions, with_rates: bool) -> CleanLinks:
    """Drop self-loops, dead links and repeats. Without ``with_rates``, no quality is read."""
    left_out, everyone = raw.left_out.copy(), {*raw.nodes}
    everyone.update(node for entry in raw.entries for node in (entry.source, entry.target))
    entries = [entry for entry in raw.entries if entry.source != entry.target]
    left_out["self-loop{s}"] += len(raw.entries) - len(entries)
    raw = dataclasses.replace(raw, entries=entries)
    rates = read_rates(raw, quality) if with_rates and entries else [1.0] * len(entries)
    distinct = _without_repeats(raw, rates)
    kept = [index for index in distinct if rates[index] > 0]
    left_out["dead link{s}"] += len(distinct) - len(kept)
    left_out["repeat{s} of a link"] += len(entries) - len(distinct)
    if not kept:
        others = f" that can be used, only {counts(+left_out)}" if +left_out else ""
        raise InputError(f"{raw.origin} has no links{others}. Add some.")
    links = [(entries[index].source, entries[index].target) for index in kept]
    nodes = dict.fromkeys(node for link in links for node in link)
    left_out["isolated node{s}"] += len(everyone) - len(nodes)
    _mention_look_alikes(raw.origin, nodes)
    arrivals = _arrivals(dataclasses.replace(raw, entries=[entries[index] for index in kept]))
    return CleanLinks(links, [rates[index] for index in kept], arrivals, +left_out)


def _without_repeats(raw: RawLinks, rates: Sequence[float]) -> list[int]:
    """List the entries that stand for a link each: of repeats, the best."""
    if raw.repeats == "parallel":
        return list(range(len(rates)))
    best: dict[Hashable, int] = {}
    for index, entry in enumerate(raw.entries):
        ends = entry.source, entry.target
        key = frozenset(ends) if raw.repeats == "undirected" else ends
        if key in best and raw.repeats == "refused":
            raise raw.error(
                entry,
                f"the link from {entry.source} to {entry.target} is on "
                f"{raw.entries[best[key]].place} too. Keep one of them.",
            )
        if key not in best or rates[index] > rates[best[key]]:
            best[key] = index
    return list(best.values())


def _arrivals(raw: RawLinks) -> list[float] | None:
    names = headings(raw.entries)
    found = [name for name in names if plain(name).removesuffix("%") in ARRIVAL_NAMES]
    if len(found) > 1:
        raise InputError(f"{raw.origin}: {found[0]!r} and {found[1]!r} are the same. Keep one.")
    if found:
        return read_column(raw, found[0], "percent" if "%" in found[0] else "probability")
    # Other columns are ignored, but ignoring this one would silently change the traffic.
    for name in names:
        text = plain(name)
        if (
            "arriv" in text
            or text == "lambda"
            or difflib.get_close_matches(text, ["arrival"], 1, 0.7)
        ):
            notice(f"{raw.origin}: ignored {name!r}. If it is the arrival rate, call it 'arrival'.")
    return None


def _mention_look_alikes(origin: str, nodes: Iterable[Hashable]) -> None:
    """Names such as ``Bonn`` and ``bonn``, or ``8`` and ``8.0``, may or may not be one node."""
    spellings: dict[str, str] = {}
    for name in map(str, nodes):
        key = unicodedata.normalize("NFKC", name).casefold()
        key = re.sub(r"[.,]0?$|^0+(?=\d+$)|[\s\u200b-\u200f\ufeff]|^['\"]|['\"]$", "", key)
        if spellings.setdefault(key, name) != name:
            notice(
                f"{origin}: {spellings[key]!r} and {name!r} are read as two nodes. "
                "If they are one, spell them alike."
            )
            return
