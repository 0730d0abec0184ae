"""Find the cell that holds a link's quality, and turn it into a success rate."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...errors import InputError, notice, unknown
from ...support.number_parsing import from_percent, is_number, read_number
from .raw_links import Entry, RawLinks, plain

KINDS = {
    "probability": "a probability in [0, 1], such as 0.85",
    "percent": "a percentage from 0 to 100",
    "etx": "an ETX, which is at least 1",
}
SHARE = re.compile(
    r"(link|packet|mean|avg|average)*"
    r"(rate|pdr|prr|psr|lq|tq|quality|reliability|prob|probability"
    r"|(success|delivery|reception)(rate|ratio|prob|probability)?)"
    r"(mean|avg|01)?(?P<percent>(in)?(%|pct|percent|percentage))?"
)
ETX = re.compile(r"(link|mean|avg|average)*etx(cost|mean|avg)?")
THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
SAY_KIND = "say what it holds with --rate-kind (rate_kind=): probability, percent or etx"
GIVE_RATES = "give --rates (rates=)"


class QualityOptions(NamedTuple):
    """The user's ``rate_column`` and ``rate_kind``."""

    column: str | None = None
    kind: str | None = None


def quality_options(column: object, kind: object) -> QualityOptions:
    """Check the two options."""
    if type(column) not in (str, int, type(None)):
        raise InputError(f"rate_column is a column's name, or its number from 1, not {column!r}.")
    if kind is not None and str(kind).lower() not in KINDS:
        raise unknown("rate kind", kind, KINDS)
    return QualityOptions(
        None if column is None else str(column), str(kind).lower() if kind else None
    )


def names_quality(heading: str) -> bool:
    """Say whether a heading is a usual one for a link's quality."""
    return bool(SHARE.fullmatch(plain(heading)) or ETX.fullmatch(plain(heading)))


def as_rate(cell: Any, kind: str) -> float:
    """Return the probability that a cell stands for, or NaN if it is out of its kind's range."""
    value, has_sign = read_number(cell)
    if kind == "etx":
        return 1 / value if value >= 1 and not has_sign else math.nan
    if has_sign or kind == "percent":
        value = from_percent(value)
    return value if 0 <= value <= 1 else math.nan


def read_column(raw: RawLinks, column: str, kind: str, advice: str = "") -> list[float]:
    """Return a probability for each entry."""
    rates = []
    for entry in raw.entries:
        cell = entry.cells.get(column)
        rates.append(as_rate(cell, kind))
        if math.isnan(rates[-1]):
            found = "missing" if cell in (None, "") else f"{cell!r:.40}"
            hint = advice if is_number(cell) else ""
            raise raw.error(entry, f"{_called(column)} is {found}. It must be {KINDS[kind]}.{hint}")
    return rates


def read_rates(raw: RawLinks, quality: QualityOptions) -> list[float]:
    """Return each entry's success rate."""
    column = _find_column(raw, quality)
    kind, declared = quality.kind, _declared_kind(raw, column)
    if declared and kind not in (None, declared):
        notice(f"{raw.origin} says that {_called(column)} is {declared}, so it is not {kind}.")
    if declared or kind:
        kind = declared or kind
    elif not SHARE.fullmatch(plain(column)):
        kind = _guess_kind(raw, column)
    if kind == "etx":
        _refuse_thousands(raw, column)
    advice = "" if declared or quality.kind else f" If the column is otherwise, {SAY_KIND}."
    rates = read_column(raw, column, kind or "probability", advice)
    if kind == "percent" and max(rates) <= 0.01:
        notice(f"{raw.origin}: as percentages, no rate is above 1%. Are they probabilities?")
    cells = [read_number(entry.cells.get(column)) for entry in raw.entries]
    if kind != "percent" and (1, False) in cells and any(has_sign for _, has_sign in cells):
        place = raw.entries[cells.index((1, False))].place
        notice(f"{raw.origin}, {place}: among percentages, a bare 1 is read as 100%.")
    return rates


def headings(entries: Sequence[Entry]) -> list[str]:
    """List the names of all cells."""
    return list(dict.fromkeys(name for entry in entries for name in entry.cells))


def _called(column: str) -> str:
    return f"column {column}" if str(column).isdecimal() else f"the {column!r:.40}"


def _find_column(raw: RawLinks, quality: QualityOptions) -> str:
    names = headings(raw.entries)
    if quality.column is not None:
        found = [name for name in names if name == quality.column]
        found = found or [name for name in names if plain(name) == plain(quality.column)]
        if len(found) != 1:
            error = unknown("rate column", quality.column, map(str, names))
            raise InputError(f"{raw.origin}: {error}")
        return found[0]
    if raw.column is not None:
        return raw.column
    usual = [name for name in names if names_quality(name)]
    if len(usual) > 1 and quality.kind:
        usual = [
            n for n in usual if (quality.kind == "etx") == bool(ETX.fullmatch(plain(n)))
        ] or usual
    own = [name for name in usual if plain(name) == "rate"]
    if len(usual) > 1 and len(own) == 1:
        others = ", ".join(repr(name) for name in usual if name not in own)
        notice(f"{raw.origin}: read {own[0]!r}, not {others}. --rate-column picks another.")
        return own[0]
    return usual[0] if len(usual) == 1 else _only_candidate(raw, usual or names)


def _only_candidate(raw: RawLinks, names: Sequence[str]) -> str:
    """Settle for a cell whose name says nothing, such as ``weight``, if there is just one."""
    first = raw.entries[0]
    numeric = [name for name in names if names_quality(name) or is_number(first.cells.get(name))]
    vague = [name for name in numeric if re.fullmatch(r"weight|cost|metric|value|\d+", plain(name))]
    if len(vague) == 1:
        return vague[0]
    listed = ", ".join(repr(name) for name in numeric[:8])
    if len(vague) > 1 or any(map(names_quality, numeric)):
        raise raw.error(
            first,
            f"any of {listed} could be the quality. Pick one with --rate-column (rate_column=).",
        )
    others = f"name one of {listed} with --rate-column (rate_column=), or " if numeric else ""
    raise raw.error(
        first,
        f"found no link quality, such as 'rate', 'pdr' or 'etx'. Add it, or {others}{GIVE_RATES}.",
    )


def _declared_kind(raw: RawLinks, column: str) -> str | None:
    if column == raw.column:
        if raw.metric and re.search("dat|airtime|rssi|snr|hop", raw.metric.lower()):
            what = " (airtime)" if re.search("dat", raw.metric.lower()) else ""
            raise InputError(
                f"{raw.origin}: its metric is {raw.metric!r:.40}{what}, which is no "
                f"probability and cannot be turned into one. To use its links alone, {GIVE_RATES}."
            )
        if raw.kind:
            return raw.kind
    if ETX.fullmatch(plain(column)):
        return "etx"
    return "percent" if re.search("(%|pct|percent|percentage)$", plain(column)) else None


def _guess_kind(raw: RawLinks, column: str) -> str:
    cells = [read_number(entry.cells.get(column)) for entry in raw.entries]
    if all(has_sign for _, has_sign in cells):
        return "percent"
    what = _called(column) + (f" (metric {raw.metric!r:.40})" if raw.metric else "")
    for entry, (value, has_sign) in zip(raw.entries, cells, strict=True):
        if value > 1 and not has_sign:
            raise raw.error(
                entry, f"{what} is {value:g}, and its meaning is not given. Please {SAY_KIND}."
            )
    if not any(math.isnan(value) for value, _ in cells):
        notice(f"{raw.origin}: guessed that {what} is a probability. To be sure, {SAY_KIND}.")
    return "probability"


def _refuse_thousands(raw: RawLinks, column: str) -> None:
    """Among costs such as 1.25, one of ``4,096`` may be four, or four thousand."""
    texts = [str(entry.cells.get(column)) for entry in raw.entries]
    if raw.has_commas or all(any(mark in text for text in texts) for mark in ".,"):
        sure = next(
            (text for text in texts if re.search("[.,]", text) and not THOUSANDS.fullmatch(text)),
            ".",
        )
        other = "," if "." in sure else "."
        for entry, text in zip(raw.entries, texts, strict=True):
            if other in text and THOUSANDS.fullmatch(text):
                raise raw.error(
                    entry, f"is the {other!r} in {text!r} a decimal mark? Write all numbers alike."
                )
