"""Turn the cells that hold a link's quality into success rates."""

import math
import re
import statistics
from collections.abc import Collection, Sequence
from typing import Any

from ...errors import InputError, notice
from ...support.number_parsing import from_percent, is_number, read_number
from .headings import (
    COST,
    DECIBELS,
    EMPTY,
    SENT,
    called,
    meaning,
    names_quality,
    plain,
    speaks_of_loss,
)
from .quality_columns import GIVE_RATES, IN_DECIBELS, Columns
from .raw_links import RawLinks
from .read_options import KINDS

BROKEN = 2**22
"""The cost by which olsrd means infinity."""
LEAST_SCALED_ETX, HIGHEST_GAIN = 96, 1e-3
HIGHEST_USUAL_ETX = 5
"""A median below it is too low for percentages of success, and one above it too high for ETX."""
BIT_RATES = {1, 2, 5.5, 6, 9, 11, 12, 18, 24, 36, 48, 54}
"""Those of 802.11 a, b and g, in Mbit/s."""
THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")


def as_rate(cell: Any, kind: str) -> float:
    """Return the probability that a cell stands for, or NaN if it is out of its kind's range."""
    value, has_sign = read_number(cell)
    if kind == "etx":
        return (value < BROKEN) / value if value >= 1 and not has_sign else math.nan
    if has_sign or kind == "percent":
        value = from_percent(value)
    return value if 0 <= value <= 1 else math.nan


def read_column(raw: RawLinks, column: str, kind: str, may_advise: bool = False) -> list[float]:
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
            if may_advise and is_number(cell):
                message += f" {_advice(raw.columns(), column, is_cost=False)}"
            raise raw.error(entry, message)
    return rates


def read_rates(raw: RawLinks, columns: Columns, column: str, given: str | None) -> list[float]:
    """Return each entry's success rate. ``given`` is the user's ``rate_kind``."""
    is_negative = statistics.median(_numbers(columns.get(column, ())) or [0]) < -1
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
    if kind is None and meaning(column).kind is None and not is_loss:
        kind = _guess_kind(raw, columns, column)
    if kind == "etx":
        refuse_thousands(raw, [str(entry.cells.get(column)) for entry in raw.entries])
    rates = read_column(raw, column, kind or "probability", may_advise=not (declared or given))
    if kind == "percent" and max(rates) <= 0.01 and not is_loss:
        notice(f"{raw.origin}: as percentages, no rate is above 1%. Are they probabilities?")
    if kind == "etx" and 0 < max(rates) <= 1 / LEAST_SCALED_ETX:
        notice(
            f"{raw.origin}: no ETX is below {1 / max(rates):g}. If the file gives a perfect link a "
            "cost such as 256 or 1024, divide all costs by that."
        )
    if kind != "percent" and any("%" in value for value in columns.get(column, ())):
        for entry in (
            each for each in raw.entries if read_number(each.cells.get(column)) == (1, 0)
        ):
            notice(f"{raw.origin}, {entry.place}: among percentages, a bare 1 is read as 100%.")
            break
    if is_loss and kind != "etx":
        return [float(f"{1 - rate:.15g}") for rate in rates]
    return rates


def declared_kind(raw: RawLinks, column: str) -> str | None:
    """Return what the file itself says of a column's numbers."""
    if column == raw.column:
        if raw.metric and re.search("dat|airtime|rssi|snr|hop", raw.metric.lower()):
            what = " (airtime)" if re.search("dat", raw.metric.lower()) else ""
            raise InputError(
                f"{raw.origin}: its metric is {raw.metric!r:.40}{what}, which is no "
                f"probability and cannot be turned into one. To use its links alone, {GIVE_RATES}."
            )
        if raw.kind in KINDS:
            return raw.kind
    if meaning(column).kind == "etx":
        return "etx"
    if raw.kind and raw.column is None and meaning(column).kind == raw.kind:
        return raw.kind
    return "percent" if meaning(column).percent else None


def _guess_kind(raw: RawLinks, columns: Columns, column: str) -> str:
    """Take numbers within [0, 1] for probabilities, unless they are costs, where less is better."""
    cells = [read_number(entry.cells.get(column)) for entry in raw.entries]
    if all(has_sign for _, has_sign in cells):
        return "percent"
    what = called(column) + (f" (metric {raw.metric!r:.40})" if raw.metric else "")
    is_cost = column == raw.column and raw.kind == "cost"
    only_costs = is_cost and not names_quality(raw.metric or "")
    for entry, (value, has_sign) in zip(raw.entries, cells, strict=True):
        if (value > 1 and not has_sign) or (value < 1 and only_costs):
            known = "less is better, but its unit" if only_costs else "its meaning"
            advice = _advice(columns, column, is_cost)
            raise raw.error(entry, f"{what} is {value:g}, and {known} is not given. {advice}")
    if all(value < HIGHEST_GAIN for value, _ in cells) and any(value > 0 for value, _ in cells):
        raise InputError(
            f"{raw.origin}: {what} is always below {HIGHEST_GAIN:g}, as channel gains are. "
            "Convert them to success rates with a model of yours, and save a column 'rate'."
        )
    if not any(math.isnan(value) for value, _ in cells):
        notice(
            f"{raw.origin}: guessed that {what} is a probability of success. To be sure, say what "
            "it holds with --rate-kind (rate_kind=): probability or loss."
        )
    return "probability"


def _advice(columns: Columns, column: str, is_cost: bool) -> str:
    """Say what to do about numbers that are no probabilities. An option must fit the data."""
    values, name, kind = _numbers(columns[column]), plain(column), meaning(column).kind
    for other in filter(names_quality, columns.keys() - {column}):
        if all(as_rate(cell, "probability") >= 0 for cell in columns[other]):
            return f"To read {other!r} in its place, give --rate-column {other!r} (rate_column=)."
    low, high = values[0], max(value for value in (0, *values) if value < math.inf)
    # ETX spreads far upwards, so that its usual size shows at the lower end.
    is_like_etx = low >= 1 and values[(len(values) - 1) // 4] < HIGHEST_USUAL_ETX
    if is_like_etx and (kind is None or name == "tq"):  # Freifunk's older maps call ETX so.
        return "If it is an ETX, give --rate-kind etx (rate_kind=)."
    is_large = statistics.median(values) > (1 if kind == "loss" else HIGHEST_USUAL_ETX)
    is_other = is_cost or COST.fullmatch(name) or (name == "rate" and {*values} <= BIT_RATES)
    if low >= 0 and high <= 100 and is_large and not is_other:
        return "If these are percentages, give --rate-kind percent (rate_kind=)."
    return "Write the chance that a packet arrives, from 0 to 1, in a column 'rate'."


def _numbers(values: Collection[str]) -> list[float]:
    return sorted(number for number, _ in map(read_number, values) if not math.isnan(number))


def _refuse_counts(raw: RawLinks, columns: Columns, column: str) -> None:
    """Beside a column such as ``sent``, whole numbers under ``lost`` count packets."""
    is_bare = re.fullmatch(
        "(packets?)?(success|loss|lost|fail|failure|drop|err|error)", plain(column)
    )
    if is_bare and all(value.removesuffix(".0").isdecimal() for value in columns[column]):
        for name in (name for name in columns if SENT.fullmatch(plain(name))):
            raise InputError(
                f"{raw.origin}: beside {name!r}, {called(column)} seems to count packets. Add a "
                "column 'rate' with the share of packets that arrived."
            )


def refuse_thousands(raw: RawLinks, texts: Sequence[str]) -> None:
    """Among numbers such as 1.25, one of ``4,096`` may be four, or four thousand."""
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
