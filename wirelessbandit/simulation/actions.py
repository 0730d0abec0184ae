"""Checks of actions, for one environment or a batch. Kernels check nothing themselves."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..support.arrays import Bools, Floats, Ints
from ..support.jit import kernel

_BYTE_TYPES = frozenset(map(np.dtype, (np.bool_, np.int8, np.uint8)))


def checked_schedule(action: ArrayLike, shape: tuple[int, ...]) -> NDArray[Any]:
    """Return an action that has a 0 or a 1 for each link."""
    array = _shaped(action, shape, "a 0 or 1")
    # This says the same as the test below for the usual types, and is faster.
    if array.dtype in _BYTE_TYPES and not array.tobytes().translate(None, b"\0\1"):
        return array
    _require((array == 0) | (array == 1), array, "0 and 1")
    return array == 1


def checked_moves(action: ArrayLike, shape: tuple[int, ...], counts: Ints) -> NDArray[Any]:
    """Return an action that has a whole number below its count for each link."""
    array = _shaped(action, shape, "a move")
    if array.dtype.kind not in "fiub":
        raise InputError(f"an action must hold only numbers, not {array.dtype.name} values.")
    is_valid = (array >= 0) & (array < counts)
    is_valid &= array.dtype.kind != "f" or array == np.floor(array)
    _require(is_valid, array, "the moves of its action space")
    return array


def checked_numbers(action: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Return a copy of an action that has a finite number for each link."""
    array = _shaped(action, shape, "a number")
    if array.dtype.kind not in "fiub":
        raise InputError(f"an action must hold only numbers, not {array.dtype.name} values.")
    numbers = array.astype(np.float64, order="C")
    if not _all_finite(numbers.ravel()):
        _require(np.isfinite(numbers), array, "finite numbers")
    return numbers


def checked_weights(action: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """Return a copy of an action that has a number from -1 to 1 for each link."""
    numbers = checked_numbers(action, shape)
    _require(abs(numbers) <= 1, numbers, "numbers from -1 to 1")
    return numbers


@kernel
def _all_finite(numbers: Floats) -> bool:
    """NumPy's own test would take a fifth of a step."""
    finite = True
    for index in range(len(numbers)):
        finite &= abs(numbers[index]) < math.inf
    return finite


def _shaped(action: ArrayLike, shape: tuple[int, ...], entry: str) -> NDArray[Any]:
    try:
        array = np.asarray(action)
    except ValueError:  # Ragged.
        array = np.asarray(action, dtype=object)
    if array.shape != shape:
        given = f"shape {array.shape}" if array.ndim else repr(action)
        each = "each link" if len(shape) == 1 else "each environment and link"
        raise InputError(f"an action must have shape {shape}, {entry} for {each}, not {given}.")
    return array


def _require(valid: Bools, array: NDArray[Any], allowed: str) -> None:
    if not valid.all():
        first = int(np.argmin(valid))
        member, link = divmod(first, array.shape[-1])
        place = f"link {link}" + (f" of environment {member}" if array.ndim > 1 else "")
        raise InputError(
            f"an action must hold only {allowed}, but has {array.item(first)!r} for {place}."
        )
