"""Sets of numbers below 256, as four words that a kernel keeps in registers."""

from typing import TypeAlias

import numpy as np

from ..support.arrays import Records, record_type
from ..support.jit import kernel

Bits: TypeAlias = tuple[np.int64, np.int64, np.int64, np.int64]

BITS = record_type(a=np.int64, b=np.int64, c=np.int64, d=np.int64)
EMPTY: Bits = (np.int64(0), np.int64(0), np.int64(0), np.int64(0))


@kernel
def load(sets: Records, index: int) -> Bits:
    """Read a set from an array of `BITS`."""
    words = sets[np.uint64(index)]
    return words.a, words.b, words.c, words.d


@kernel
def store(sets: Records, index: int, bits: Bits) -> None:
    """Write a set to an array of `BITS`."""
    words = sets[np.uint64(index)]
    words.a, words.b, words.c, words.d = bits


@kernel
def only(number: int) -> Bits:
    """Return the set of one number."""
    word, bit = number >> 6, np.int64(1) << (number & 63)
    return bit * (word == 0), bit * (word == 1), bit * (word == 2), bit * (word == 3)


@kernel
def common(one: Bits, other: Bits) -> Bits:
    """Return the intersection."""
    return one[0] & other[0], one[1] & other[1], one[2] & other[2], one[3] & other[3]


@kernel
def union(one: Bits, other: Bits) -> Bits:
    """Return the union."""
    return one[0] | other[0], one[1] | other[1], one[2] | other[2], one[3] | other[3]


@kernel
def without(one: Bits, other: Bits) -> Bits:
    """Return the difference."""
    return one[0] & ~other[0], one[1] & ~other[1], one[2] & ~other[2], one[3] & ~other[3]


@kernel
def has_any(bits: Bits) -> bool:
    """Say whether the set has a member."""
    return bool(bits[0] | bits[1] | bits[2] | bits[3])


@kernel
def size(bits: Bits) -> int:
    """Count the members."""
    return _ones(bits[0]) + _ones(bits[1]) + _ones(bits[2]) + _ones(bits[3])


@kernel
def pop(bits: Bits) -> tuple[int, Bits]:
    """Return the lowest member, and the set of the others. The set is not empty."""
    a, b, c, d = bits
    if a:
        return _lowest(a), (a & (a - 1), b, c, d)
    if b:
        return 64 + _lowest(b), (a, b & (b - 1), c, d)
    if c:
        return 128 + _lowest(c), (a, b, c & (c - 1), d)
    return 192 + _lowest(d), (a, b, c, d & (d - 1))


@kernel
def _lowest(word: np.int64) -> int:
    return _ones(~word & (word - 1))


@kernel
def _ones(word: np.int64) -> int:
    """Count the bits. LLVM knows this loop, and puts one instruction in its place."""
    count = 0
    while word:
        word &= word - 1
        count += 1
    return count
