"""Optimistic estimates (indices) of a link's rate, from its `History` over the whole episode.

An index needs only that link's own record, and the number of slots. Where a link can send several
packets a slot, it also needs the ``unit`` of `rate_unit`, which takes the place of the rate 1.
"""

import math

from wirelessbandit.toolkit import History as History  # Pickled agents look for it here.
from wirelessbandit.toolkit import Key, kernel, uniform

KL_TOLERANCE = 1e-6
RESOLUTION = 1e-15  # A smaller step may leave a rate near 1 as it is, forever.


@kernel
def ucb(plays: float, successes: float, exploring: float, unit: float = 1.0) -> float:
    """Return ``mean + unit sqrt(exploring / plays)``, but at most the ``unit``, as if untried."""
    return min(unit, successes / plays + unit * math.sqrt(exploring / plays)) if plays else unit


@kernel
def narrow_ucb(mean: float, plays: float, exploring: float, unit: float = 1.0) -> float:
    """Return ``min(unit, mean + sqrt(exploring * unit * mean / (plays + 1)))``.

    The bonus shrinks with the mean, so a very weak link is soon recognized as weak.
    """
    return min(unit, mean + math.sqrt(exploring * unit * mean / (plays + 1)))


@kernel
def kl_ucb(plays: float, successes: float, exploring: float) -> float:
    """Return the largest rate with ``plays * KL(mean, rate) <= exploring``, for Bernoulli laws."""
    if successes >= plays:
        return 1.0
    mean, radius = successes / plays, exploring / plays
    entropy = -(1 - mean) * math.log(1 - mean) - (mean * math.log(mean) if mean else 0.0)
    # Both are upper bounds, from which Newton's steps on this convex function fall to the root.
    rate = min(mean + math.sqrt(radius / 2), 1 - math.exp(-(radius + entropy) / (1 - mean)))
    step = 1.0
    while step > max(KL_TOLERANCE * (1 - rate), RESOLUTION) and mean < rate < 1:
        divergence = -entropy - mean * math.log(rate) - (1 - mean) * math.log(1 - rate)
        step = (divergence - radius) * rate * (1 - rate) / (rate - mean)
        rate -= step
    return rate


@kernel
def posterior_draw(plays: float, successes: float, key: Key) -> float:
    """Draw a rate from Beta(1 + successes, 1 + failures). Successes beyond the plays are cut."""
    successes = min(successes, plays)
    good, draws = _gamma(1 + successes, key, 0)
    bad, _ = _gamma(1 + plays - successes, key, draws)
    return good / (good + bad)


@kernel
def _gamma(shape: float, key: Key, draws: int) -> tuple[float, int]:
    """Draw from Gamma(shape >= 1) as Marsaglia and Tsang do. Also return the draws used so far."""
    scale = shape - 1 / 3
    while True:
        radius = math.sqrt(-2 * math.log(1 - uniform(key, draws)))
        normal = radius * math.cos(2 * math.pi * uniform(key, draws + 1))
        cube = (1 + normal / math.sqrt(9 * scale)) ** 3
        chance = 1 - uniform(key, draws + 2)
        draws += 3
        if cube > 0 and math.log(chance) < normal**2 / 2 + scale * (1 - cube + math.log(cube)):
            return scale * cube, draws
