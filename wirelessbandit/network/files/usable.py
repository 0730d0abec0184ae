"""From a file's records to the links that can be scheduled, with a count of all that cannot."""

import dataclasses
import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from ...errors import InputError, notice
from ...text import counts
from ..graph import Link
from .quality import Reading, headings, read_column, read_rates
from .survey import Survey, plain

ARRIVAL_NAMES = ("arrival", "arrivals", "arrivalrate", "arrivalprobability")


class Usable(NamedTuple):
    """The links of a file. ``arrivals`` is None if it has no such column."""

    links: list[Link]
    rates: list[float]
    arrivals: list[float] | None
    left_out: Counter[str]


def usable_links(survey: Survey, reading: Reading, with_rates: bool) -> Usable:
    """Drop self-loops, dead links and repeats. Without ``with_rates``, no quality is read."""
    left_out, everyone = survey.left_out.copy(), {*survey.nodes}
    everyone.update(node for entry in survey.entries for node in (entry.source, entry.target))
    entries = [entry for entry in survey.entries if entry.source != entry.target]
    left_out["self-loop{s}"] += len(survey.entries) - len(entries)
    survey = dataclasses.replace(survey, entries=entries)
    rates = read_rates(survey, reading) if with_rates and entries else [1.0] * len(entries)
    distinct = _without_repeats(survey, rates)
    kept = [index for index in distinct if rates[index] > 0]
    left_out["dead link{s}"] += len(distinct) - len(kept)
    left_out["repeat{s} of a link"] += len(entries) - len(distinct)
    if not kept:
        others = f" that can be used, only {counts(+left_out)}" if +left_out else ""
        raise InputError(f"{survey.origin} has no links{others}. Add some.")
    links = [(entries[index].source, entries[index].target) for index in kept]
    nodes = dict.fromkeys(node for link in links for node in link)
    left_out["isolated node{s}"] += len(everyone) - len(nodes)
    _mention_look_alikes(survey.origin, nodes)
    arrivals = _arrivals(dataclasses.replace(survey, entries=[entries[index] for index in kept]))
    return Usable(links, [rates[index] for index in kept], arrivals, +left_out)


def _without_repeats(survey: Survey, rates: Sequence[float]) -> list[int]:
    """List the entries that stand for a link each: of repeats, the best."""
    if survey.repeats == "parallel":
        return list(range(len(rates)))
    best: dict[Hashable, int] = {}
    for index, entry in enumerate(survey.entries):
        ends = entry.source, entry.target
        key = frozenset(ends) if survey.repeats == "undirected" else ends
        if key in best and survey.repeats == "refused":
            raise survey.error(
                entry,
                f"the link from {entry.source} to {entry.target} is on "
                f"{survey.entries[best[key]].place} too. Keep one of them.",
            )
        if key not in best or rates[index] > rates[best[key]]:
            best[key] = index
    return list(best.values())


def _arrivals(survey: Survey) -> list[float] | None:
    names = headings(survey.entries)
    found = [name for name in names if plain(name).removesuffix("%") in ARRIVAL_NAMES]
    if len(found) > 1:
        raise InputError(f"{survey.origin}: {found[0]!r} and {found[1]!r} are the same. Keep one.")
    if found:
        return read_column(survey, found[0], "percent" if "%" in found[0] else "probability")
    # Other columns are ignored, but ignoring this one would silently change the traffic.
    for name in names:
        text = plain(name)
        if (
            "arriv" in text
            or text == "lambda"
            or difflib.get_close_matches(text, ["arrival"], 1, 0.7)
        ):
            notice(
                f"{survey.origin}: ignored {name!r}. If it is the arrival rate, call it 'arrival'."
            )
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
