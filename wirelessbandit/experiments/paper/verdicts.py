"""From measured intervals to a verdict on a claim."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..analysis.statistics import Estimate

MOST_LISTED = 4
OTHERS = {"fails": "failing", "unclear": "unclear"}


class Reading(NamedTuple):
    """A measured value and its interval. ``value`` is NaN if only one end is known."""

    label: str
    value: float
    low: float
    high: float

    @classmethod
    def of(cls, label: str, estimate: Estimate) -> "Reading":
        """Take a mean with its 95% interval."""
        return cls(label, float(estimate.mean), float(estimate.low), float(estimate.high))

    def __str__(self) -> str:
        if math.isnan(self.low) or math.isinf(self.high - self.low):
            digits = 3
        else:
            digits = max(0, 1 - math.floor(math.log10(self.high - self.low or 0.01)))
            digits = min(digits, 4)
        value, low, high = (f"{number:z,.{digits}f}" for number in self[1:])
        if math.isnan(self.low) or (math.isinf(self.low) and math.isinf(self.high)):
            interval = "no interval"
        elif math.isinf(self.high - self.low):
            interval = f"above {low}" if math.isinf(self.high) else f"below {high}"
        else:
            interval = f"{low} to {high}"
        text = interval if math.isnan(self.value) else f"{value} ({interval})"
        return f"{self.label}: {text}" if self.label else text


@dataclass(frozen=True)
class Check:
    """Readings of one quantity, and the range in which a claim needs them."""

    quantity: str
    readings: Sequence[Reading]
    at_least: float = -math.inf
    at_most: float = math.inf

    def outcome(self, reading: Reading) -> str:
        """Say whether the whole interval is in the range, outside it, or neither."""
        if self.at_least <= reading.low and reading.high <= self.at_most:
            return "holds"
        return "fails" if reading.high < self.at_least or reading.low > self.at_most else "unclear"

    @property
    def wanted(self) -> str:
        """The range, in words."""
        if math.isinf(self.at_least):
            return f"at most {self.at_most:.4g}"
        if math.isinf(self.at_most):
            return f"at least {self.at_least:.4g}"
        return f"{self.at_least:.4g} to {self.at_most:.4g}"

    @property
    def measured(self) -> str:
        """The readings and their outcomes or, of many, the counts and the two extremes."""
        if len(self.readings) <= MOST_LISTED:
            return "; ".join(f"{each}, {self.outcome(each)}" for each in self.readings)
        counts = Counter(map(self.outcome, self.readings))
        tally = f"{counts['holds']} of {len(self.readings)} hold"
        tally += "".join(f", {counts[key]} {word}" for key, word in OTHERS.items() if counts[key])
        known = [each for each in self.readings if not math.isnan(each.value)] or self.readings
        ordered = sorted(known, key=lambda each: each.value)
        return f"{tally}. Lowest, {ordered[0]}; highest, {ordered[-1]}"


@dataclass(frozen=True)
class Claim:
    """A statement of the paper, in this project's words, and what was measured of it."""

    experiment: str
    statement: str
    checks: Sequence[Check]

    @property
    def verdict(self) -> str:
        """``reproduced`` if all hold, ``not`` if none does and one fails, or ``partly``."""
        outcomes = {check.outcome(each) for check in self.checks for each in check.readings}
        if outcomes == {"holds"}:
            return "reproduced"
        return "not" if "fails" in outcomes and "holds" not in outcomes else "partly"
