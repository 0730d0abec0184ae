"""Counter-based random numbers: a draw is a hash of a key and a counter.

A draw does not depend on which others were made. So the channel is drawn only for scheduled links
and is still the same for every agent. The hash is SplitMix64 (Steele, Lea and Flood, 2014).
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import checked_seed
from ..support.arrays import Ints
from ..support.jit import kernel

Key: TypeAlias = np.uint64

Stream: TypeAlias = NDArray[np.uint64]
"""An agent's source of keys: its own key, and how many it has handed out."""

# Sets an agent's stream apart from the environment's, which has the same seed.
_AGENT_SPAWN_KEY = (0xA6E27,)


@kernel
def subkey(key: Key, counter: int) -> Key:
    """Return 64 random bits, which can key further draws."""
    bits = np.uint64(key) + np.uint64(np.int64(counter) + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def uniform(key: Key, counter: int) -> float:
    """Draw from [0, 1)."""
    return float(np.int64(subkey(key, counter) >> np.uint64(11))) * 2.0**-53


def threshold(probability: ArrayLike) -> Ints:
    """Turn probabilities into the integers that `happens` takes."""
    return np.ceil(np.ldexp(probability, 53)).astype(np.int64)


@kernel
def happens(key: Key, counter: int, threshold: int) -> bool:
    """Say whether `uniform` would fall below a probability, without leaving the integers."""
    return bool(np.int64(subkey(key, counter) >> np.uint64(11)) < threshold)


@kernel
def below(key: Key, counter: int, count: int) -> int:
    """Draw one of ``0, ..., count - 1``, for a ``count`` of at most 2**31."""
    return int(np.int64(subkey(key, counter) >> np.uint64(32))) * count >> 32


@kernel
def poisson(key: Key, counter: int, mean: float) -> int:
    """Draw from a Poisson law, in a time that is bounded whatever its mean."""
    if mean >= 10:
        return _by_rejection(subkey(key, counter), mean)
    count, chance, level = 0, math.exp(-mean), uniform(key, counter)
    while level >= chance and count < 100:  # More have a chance far below what a draw resolves.
        level -= chance
        count += 1
        chance *= mean / count
    return count


@kernel
def _by_rejection(key: Key, mean: float) -> int:
    """The transformed rejection method PTRS (Hörmann, 1993), with its constants."""
    b = 0.931 + 2.53 * math.sqrt(mean)
    a, draws = -0.059 + 0.02483 * b, 0
    while True:
        u, v = uniform(key, draws) - 0.5, uniform(key, draws + 1)
        margin, draws = 0.5 - abs(u), draws + 2
        count = np.floor((2 * a / margin + b) * u + mean + 0.43)
        if margin >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return int(count)
        if count >= 0 and (margin >= 0.013 or v <= margin):
            hat = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / margin**2 + b)
            if hat <= math.exp(count * math.log(mean) - mean - math.lgamma(count + 1)):
                return int(count)


def make_stream(seed: int | None) -> Stream:
    """Start an agent's stream, independent of the arrivals and the channel of the same seed."""
    sequence = np.random.SeedSequence(checked_seed(seed), spawn_key=_AGENT_SPAWN_KEY)
    return np.array([sequence.generate_state(1, np.uint64)[0], 0], dtype=np.uint64)


@kernel
def next_key(stream: Stream) -> Key:
    """Take a fresh key from a stream, for one slot's draws."""
    stream[1] += np.uint64(1)
    return subkey(stream[0], np.int64(stream[1]))  # type: ignore[arg-type]
