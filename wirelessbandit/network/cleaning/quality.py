"""Turn the cells that hold a link's quality into success rates."""

import math
import re
import statistics
from collections.abc import Collection, Sequence
from typing import Any

from ...errors import InputError, notice
from ...support.number_parsing import from_percent, is_number, read_number
from .headings import DECIBELS, EMPTY, SENT, called, meaning, names_quality, plain, speaks_of_loss
from .quality_columns import CONVERT, GIVE_RATES, IN_DECIBELS, Columns
from .raw_links import RawLinks
from .read_options import KINDS

BROKEN = 2**22
"""The cost by which olsrd means infinity."""
LEAST_SCALED_ETX, HIGHEST_GAIN = 96, 1e-3
SAY_WHAT_IT_IS = (
    "If the column holds percentages or ETX, say which with --rate-kind (rate_kind=): percent or "
    "etx. For packets a slot, say packets. If another column holds the success rates, name it with "
    "--columns rate=COLUMN. Bit rates, lengths and other costs cannot be used."
)
"""The numbers do not show what they mean, so an error asks, and never picks a meaning."""
BARE_OUTCOME = re.compile("(packets?)?(success|loss|lost|fail|failure|drop|err|error)")
THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")


def as_rate(cell: Any, kind: str) -> float:
    """Return the probability that a cell stands for, or NaN if it is out of its kind's range."""
    value, has_sign = read_number(cell)
    if kind == "etx":
        return (value < BROKEN) / value if value >= 1 and not has_sign else math.nan
    if kind == "packets":
        return value if value >= 0 and not has_sign else math.nan
    if has_sign or kind == "percent":
        value = from_percent(value)
    return value if 0 <= value <= 1 else math.nan


def read_column(raw: RawLinks, column: str, kind: str, advice: str = "") -> list[float]:
    """Return a probability for each entry. An empty cell of one direction was never heard."""
    rates = []
    for entry in raw.entries:
        cell = entry.cells.get(column)
        if meaning(column).side and str(cell).lower() in EMPTY:
            cell = "100%" if meaning(column).kind == "loss" else 0
        rates.append(as_rate(cell, kind))
        if math.isnan(rates[-1]):
            found = "missing" if cell in (None, "") else f"{cell!r:.40}"
            message = f"{called(column)} is {found}. It must be {KINDS[kind]}."
            raise raw.error(entry, f"{message} {advice * is_number(cell)}".rstrip())
    return rates


def read_rates(raw: RawLinks, columns: Columns, column: str, given: str | None) -> list[float]:
    """Return each entry's success rate. ``given`` is the user's ``rate_kind``."""
    values = [read_number(cell)[0] for cell in columns.get(column, ()) if is_number(cell)]
    is_negative = statistics.median(values or [0]) < -1
    if DECIBELS.search(plain(column)) or (is_negative and not names_quality(column)):
        raise InputError(f"{raw.origin}: {called(column)} {IN_DECIBELS}")
    declared = declared_kind(raw, column)
    is_loss = speaks_of_loss(column) or declared == "loss"
    if given is None:
        _refuse_counts(raw, columns, column)
    if declared in (None, given) or {declared, given} == {"loss", "percent"}:
        is_loss |= given == "loss"
        declared = "percent" if given == "percent" else declared
    elif given:
        notice(f"{raw.origin} says that {called(column)} is {declared}, so it is not {given}.")
    kind = declared or given
    if kind == "packets" and (is_loss or meaning(column).side or raw.halves):
        raise InputError(f"{raw.origin}: {called(column)} is a chance, so it cannot count packets.")
    if kind in ("etx", "packets"):
        refuse_thousands(raw, [str(entry.cells.get(column)) for entry in raw.entries])
    rates = read_column(raw, column, kind or "probability", "" if kind else SAY_WHAT_IT_IS)
    if not (kind or meaning(column).kind or is_loss):
        _check_guess(raw, column, rates, columns[column])
    if kind == "percent" and max(rates) <= 0.01 and not is_loss:
        notice(f"{raw.origin}: as percentages, no rate is above 1%. Are they probabilities?")
    if kind == "etx" and 0 < max(rates) <= 1 / LEAST_SCALED_ETX:
        notice(
            f"{raw.origin}: no ETX is below {1 / max(rates):g}. If the file gives a perfect link a "
            "cost such as 256 or 1024, divide all costs by that."
        )
    if kind != "percent" and any("%" in value for value in columns.get(column, ())):
        ones = [each.place for each in raw.entries if read_number(each.cells.get(column)) == (1, 0)]
        if ones:
            notice(f"{raw.origin}, {ones[0]}: among percentages, a bare 1 is read as 100%.")
    if is_loss and kind != "etx":
        return [float(f"{1 - rate:.15g}") for rate in rates]
    return rates


def declared_kind(raw: RawLinks, column: str) -> str | None:
    """Return what the file itself says of a column's numbers."""
    is_own, kind = column == raw.column, meaning(column).kind
    if is_own and re.search("(?i)dat|airtime|rssi|snr|hop", raw.metric or ""):
        raise InputError(
            f"{raw.origin}: its metric is {raw.metric!r:.40}. An airtime, a signal strength or a "
            f"count of hops is no probability. To use its links alone, {GIVE_RATES}."
        )
    if raw.kind in KINDS and (is_own or (raw.column is None and kind == raw.kind)):
        return raw.kind
    if kind == "etx":
        return "etx"
    return "percent" if meaning(column).percent else None


def _check_guess(raw: RawLinks, column: str, rates: list[float], cells: Collection[str]) -> None:
    """Numbers in [0, 1] pass for success rates, unless they are costs or look like gains."""
    if all(read_number(cell)[1] for cell in cells):  # Percent signs leave little doubt.
        return
    what, is_cost = f"{raw.origin}: {called(column)}", column == raw.column and raw.kind == "cost"
    if is_cost and not names_quality(raw.metric or "") and min(rates) < 1:
        raise InputError(f"{what} is no success rate, because less is better. {SAY_WHAT_IT_IS}")
    if 0 < max(rates) < HIGHEST_GAIN:
        raise InputError(f"{what} is always below {HIGHEST_GAIN}, as channel gains are. {CONVERT}")
    notice(
        f"{raw.origin}: guessed that {called(column)} is a probability of success. To be sure, say "
        "what it holds with --rate-kind (rate_kind=): probability or loss."
    )


def _refuse_counts(raw: RawLinks, columns: Columns, column: str) -> None:
    """Beside a column such as ``sent``, whole numbers under ``lost`` count packets."""
    is_bare = BARE_OUTCOME.fullmatch(plain(column))
    if is_bare and all(value.removesuffix(".0").isdecimal() for value in columns[column]):
        for name in (name for name in columns if SENT.fullmatch(plain(name))):
            raise InputError(
                f"{raw.origin}: beside {name!r}, {called(column)} seems to count packets. Add a "
                "column 'rate' with the share of packets that arrived."
            )


def refuse_thousands(raw: RawLinks, texts: Sequence[str]) -> None:
    """Among numbers such as 1.25, one of ``4,096`` may be four, or four thousand."""
    if raw.has_commas or all(any(mark in text for text in texts) for mark in ".,"):
        sure = (text for text in texts if re.search("[.,]", text) and not THOUSANDS.fullmatch(text))
        other = "," if "." in next(sure, ".") else "."
        for entry, text in zip(raw.entries, texts, strict=True):
            if other in text and THOUSANDS.fullmatch(text):
                question = f"is the {other!r} in {text!r} a decimal mark?"
                raise raw.error(entry, f"{question} Write all numbers alike.")
