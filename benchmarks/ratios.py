"""Timing two things side by side, and printing their ratio beside its target."""

import statistics
import time
from collections.abc import Callable, Iterable
from typing import NamedTuple

Measure = Callable[[], float]
"""Does some work, and returns what it cost."""


class Ratio(NamedTuple):
    """The median costs of some work and of its reference, and the median of their ratios."""

    name: str
    cost: float
    reference: float
    value: float
    most: float | None
    unit: str = "us"


def side_by_side(
    name: str, work: Measure, reference: Measure, rounds: int, most: float | None, unit: str = "us"
) -> Ratio:
    """Measure the two back to back in each round, so that a drifting machine slows both alike."""
    return ratio_of(name, [(work(), reference()) for _ in range(rounds)], most, unit)


def ratio_of(
    name: str, pairs: list[tuple[float, float]], most: float | None, unit: str = "us"
) -> Ratio:
    """Sum up rounds, each with the cost of the work and that of its reference."""
    cost, other = map(statistics.median, zip(*pairs, strict=True))
    value = statistics.median(own / theirs for own, theirs in pairs)
    return Ratio(name, cost, other, value, most, unit)


def microseconds(work: Callable[[], object], times: int = 1) -> float:
    """Time a call that does something so many ``times``, and return the cost of one."""
    start = time.perf_counter()
    work()
    return (time.perf_counter() - start) * 1e6 / times


def show(ratios: Iterable[Ratio]) -> None:
    """Print each ratio as soon as it is known."""
    print(f"{'work, beside':<62}{'cost':>9}{'beside':>9}{'':<3}{'ratio':>9}{'target':>9}")
    for name, cost, reference, value, most, unit in ratios:
        line = f"{name:<62}{cost:>9.4g}{reference:>9.4g} {unit:<2}{_spelt(value):>9}"
        if most is not None:
            line += f"{_spelt(most):>9}  {'met' if value <= most else 'MISSED'}"
        print(line, flush=True)


def _spelt(ratio: float) -> str:
    if ratio < 0.25:
        return f"1/{1 / ratio:.{int(ratio > 0.01)}f}"
    return f"{ratio:.3f}"
