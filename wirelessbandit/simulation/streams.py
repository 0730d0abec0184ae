"""Counter-based random numbers: a draw is a hash of a key and a counter.

A draw does not depend on which others were made. So the channel is drawn only for scheduled links
and is still the same for every agent. The hash is SplitMix64 (Steele, Lea and Flood, 2014).
"""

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


def make_stream(seed: int | None) -> Stream:
    """Start an agent's stream, independent of the arrivals and the channel of the same seed."""
    sequence = np.random.SeedSequence(checked_seed(seed), spawn_key=_AGENT_SPAWN_KEY)
    return np.array([sequence.generate_state(1, np.uint64)[0], 0], dtype=np.uint64)


@kernel
def next_key(stream: Stream) -> Key:
    """Take a fresh key from a stream, for one slot's draws."""
    stream[1] += np.uint64(1)
    return subkey(stream[0], np.int64(stream[1]))  # type: ignore[arg-type]
