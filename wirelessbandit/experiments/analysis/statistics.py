"""Means over runs, with 95% intervals."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, stdtrit

from ...support.formatting import with_interval


class Estimate(NamedTuple):
    """A mean over runs, and the half-width of its 95% interval, which is NaN for a single run."""

    mean: Any
    half_width: Any

    @property
    def low(self) -> Any:
        """The interval's lower end."""
        return self.mean - self.half_width

    @property
    def high(self) -> Any:
        """The interval's upper end."""
        return self.mean + self.half_width

    def to_numpy(self) -> Any:
        """Return the mean as an array. matplotlib calls this, so it can plot an estimate."""
        return np.asarray(self.mean)

    def __str__(self) -> str:
        return repr(self) if np.ndim(self.mean) else with_interval(*self)


UNKNOWN = Estimate(math.nan, math.nan)


def estimate(values: Sequence[Any]) -> Estimate:
    """Estimate a mean with Student's t. The values are numbers, or arrays of one shape."""
    samples, runs = np.asarray(values, dtype=np.float64), len(values)
    if runs == 0:
        return UNKNOWN
    mean = samples.mean(axis=0)
    if runs == 1:
        return Estimate(mean, mean * math.nan)
    return Estimate(mean, stdtrit(runs - 1, 0.975) * samples.std(axis=0, ddof=1) / math.sqrt(runs))


def ratio(numerators: Sequence[float], denominators: Sequence[float]) -> Estimate:
    """Estimate the ratio of two means from paired values, by the delta method."""
    top, bottom = np.asarray(numerators, np.float64), np.asarray(denominators, np.float64)
    if not len(bottom) or bottom.mean() == 0:
        return UNKNOWN
    value = top.mean() / bottom.mean()
    return Estimate(value, estimate(list((top - value * bottom) / bottom.mean())).half_width)


def mean_ratio(numerators: ArrayLike, denominators: ArrayLike) -> Estimate:
    """Estimate the geometric mean of several ratios. Each row is a `ratio`, each column a seed."""
    values = np.array([numerators, denominators], dtype=np.float64)
    means = values.mean(axis=2, keepdims=True)
    if not means.all():
        return UNKNOWN
    value = math.exp(np.log(means[0] / means[1]).mean())
    top, bottom = (values / means).mean(axis=1)
    return Estimate(value, value * estimate(list(top - bottom)).half_width)


def proportion(outcomes: Sequence[bool]) -> tuple[float, float, float]:
    """Return the share of true outcomes, and the ends of its Clopper-Pearson interval."""
    hits, misses = sum(outcomes), len(outcomes) - sum(outcomes)
    low = betaincinv(hits, misses + 1, 0.025) if hits else 0.0
    high = betaincinv(hits + 1, misses, 0.975) if misses else 1.0
    return hits / len(outcomes), low, high
