"""From measured intervals to a verdict on a claim."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..experiments.analysis.statistics import Estimate

MOST_LISTED = 4
OUTCOMES = ("holds", "unclear", "fails")
OTHERS = {"fails": "failing", "unclear": "unclear"}
UNDECIDED = ", but this reading is too uncertain to decide."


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

    @property
    def number(self) -> str:
        """The value, or else the one end of its range that is known."""
        known = {"": self.value, "below ": self.high, "above ": self.low}
        for side, value in known.items():
            if math.isfinite(value):
                return side + (f"{value:z#.3g}" if abs(value) < 99.95 else f"{value:,.0f}")
        return "unknown"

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
    """Readings of one quantity, and the range in which a claim needs them.

    ``sentence`` says what was found, with ``{}`` for the least favourable reading.
    """

    quantity: str
    readings: Sequence[Reading]
    at_least: float = -math.inf
    at_most: float = math.inf
    sentence: str = "The least favourable reading is {}."

    def outcome(self, reading: Reading) -> str:
        """Say whether the whole interval is in the range, outside it, or neither."""
        if self.at_least <= reading.low and reading.high <= self.at_most:
            return "holds"
        return "fails" if reading.high < self.at_least or reading.low > self.at_most else "unclear"

    def worst(self) -> Reading:
        """Return the reading that fails by most or, if none does, comes nearest to that."""

        def badness(reading: Reading) -> tuple[int, float]:
            value = reading.high if math.isnan(reading.value) else reading.value
            excess = max(self.at_least - value, value - self.at_most)
            return OUTCOMES.index(self.outcome(reading)), 0 if math.isnan(excess) else excess

        return max(self.readings, key=badness)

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
    """A statement of the paper, in this project's words, and what was measured of it.

    ``untested`` says why the runs are not about the statement, if they are not.
    """

    experiment: str
    statement: str
    checks: Sequence[Check]
    untested: str = ""

    @property
    def verdict(self) -> str:
        """``reproduced``, ``partly``, ``not``, or ``inconclusive`` if no reading decides."""
        outcomes = {check.outcome(each) for check in self.checks for each in check.readings}
        if self.untested or outcomes <= {"unclear"}:
            return "inconclusive"
        if outcomes == {"holds"}:
            return "reproduced"
        return "partly" if "holds" in outcomes else "not"

    @property
    def finding(self) -> str:
        """What was found, in one sentence with the least favourable reading's number."""
        if self.untested:
            return self.untested
        check = max(self.checks, key=lambda each: OUTCOMES.index(each.outcome(each.worst())))
        worst = check.worst()
        sentence = check.sentence.format(worst.number)
        return sentence[:-1] + UNDECIDED if check.outcome(worst) == "unclear" else sentence
