"""Advice for a file that gives no rates. An option is offered only where it fits the data."""

import math
import statistics
from collections.abc import Collection, Mapping, Sequence

from ...support.number_parsing import read_number
from .headings import COST, DECIBELS, NO_QUALITY, called, meaning, names_quality, plain

GIVE_RATES = "give --rates (rates=)"
IN_DECIBELS = (
    "holds signal strengths or gains in dB, and no success rates. How one turns into the other "
    "depends on the radio. Convert them with a model of yours, and save a column 'rate'."
)
BIT_RATES = {1, 2, 5.5, 6, 9, 11, 12, 18, 24, 36, 48, 54}
"""Those of 802.11 a, b and g, in Mbit/s."""
HIGHEST_USUAL_ETX = 5
"""A median below it is too low for percentages of success, and one above it too high for ETX."""


def is_in_decibels(column: str, values: Collection[str]) -> bool:
    """Say whether a column's heading, or most of its numbers, speak of decibels."""
    if DECIBELS.search(plain(column)):
        return True
    return not names_quality(column) and statistics.median(_numbers(values) or [0]) < -1


def without_quality(columns: Mapping[str, set[str]], rivals: Sequence[str]) -> str:
    """Explain that no column holds the quality, or that several ``rivals`` might."""
    fitting = [
        name
        for name in rivals
        if meaning(name).kind or (_is_share(columns[name]) and not name.isdecimal())
    ]
    if fitting:
        listed, picks = (", ".join(map(repr, names[:8])) for names in (rivals, fitting))
        return (
            f"any of {listed} could be the quality. With --rate-column (rate_column=), pick "
            f"{'one' if picks == listed else f'from {picks}'}."
        )
    start = "found no link quality, such as 'rate', 'pdr', 'loss' or 'etx'."
    if sum(name.isdecimal() and _is_share(columns[name]) for name in columns) == 1:
        name = next(name for name in columns if _is_share(columns[name]))
        return f"{start} If {called(name)} holds it, give --rate-column {name} (rate_column=)."
    for name, values in columns.items():
        if _is_share(values) and not name.isdecimal() and not NO_QUALITY.search(plain(name)):
            return (
                f"{start} What does {called(name)} hold? Call it 'rate' if it is the chance of "
                "success, or 'loss' if it is the chance of failure."
            )
    for name, values in columns.items():
        if is_in_decibels(name, values):
            return f"{start} {called(name).replace('the', 'The', 1)} {IN_DECIBELS}"
    if rivals:
        return f"{start} Put a header above the columns, such as source,target,LQ,NLQ."
    return f"{start} Add it. Or, to use the links alone, {GIVE_RATES}."


def for_large_numbers(columns: Mapping[str, set[str]], column: str, is_cost: bool) -> str:
    """Say what to do about a column whose numbers are no probabilities."""
    values, name, kind = _numbers(columns[column]), plain(column), meaning(column).kind
    for other in columns:
        if other != column and names_quality(other) and _is_share(columns[other]):
            return f"To read {other!r} in its place, give --rate-column {other!r} (rate_column=)."
    typical = statistics.median(values)
    low, high = min(values), max(value for value in (0, *values) if value < math.inf)
    if name == "rate" and set(values) <= BIT_RATES and high > 1:
        return "These look like bit rates. A rate here is the chance that a packet arrives."
    if name.endswith("tq") and 100 < high <= 255 and all(value.is_integer() for value in values):
        return "If this is batman-adv's TQ, divide it by 255."
    # ETX spreads far upwards, so that its usual size shows at the lower end.
    is_like_etx = low >= 1 and values[(len(values) - 1) // 4] < HIGHEST_USUAL_ETX
    if is_like_etx and (kind is None or name == "tq"):  # Freifunk's older maps call ETX so.
        return "If it is an ETX, give --rate-kind etx (rate_kind=)."
    least = 1 if kind == "loss" else HIGHEST_USUAL_ETX
    if low >= 0 and high <= 100 and typical > least and not (is_cost or COST.fullmatch(name)):
        return "If these are percentages, give --rate-kind percent (rate_kind=)."
    return "Write each link's chance of success, from 0 to 1, in a column 'rate'."


def _numbers(values: Collection[str]) -> list[float]:
    return sorted(number for number, _ in map(read_number, values) if not math.isnan(number))


def _is_share(values: Collection[str]) -> bool:
    cells = map(read_number, values)
    return bool(values) and all(0 <= value <= (100 if has_sign else 1) for value, has_sign in cells)
