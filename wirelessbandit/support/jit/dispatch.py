"""Finding a kernel's machine code for given arguments, sooner than numba does."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from .cache import trying_internals

Function = TypeVar("Function", bound=Callable[..., Any])

_signatures: dict[Any, tuple[Any, ...]] = {}


def without_dispatch(function: Function, *examples: Any) -> Function:
    """Return a kernel's machine code for arguments of exactly the types of ``examples``.

    It does not look at its arguments' types, which takes several times longer than a slot.
    """
    if not hasattr(function, "compile"):
        return function
    if (kind := _kind_of(examples)) not in _signatures:
        _signatures[kind] = tuple(map(numba.typeof, examples))  # As slow as 10,000 slots.
    return cast(Any, function).compile(_signatures[kind])


def remember_searches(compiled: Any) -> None:
    """Keep a kernel quick to call with a NamedTuple whose class was defined for a second time.

    A notebook's cell does that when it runs again. numba's quick search knows a class by its name,
    finds the old one, and so falls back on its slow search in every call.
    """
    found: dict[Any, Any] = {}
    with trying_internals("some kernels are slower to call"):
        search = compiled._compile_for_args

        def search_once(*arguments: Any) -> Any:
            try:
                kind = _kind_of(arguments)
            except (ValueError, numba.NumbaError):
                kind = None  # The search explains what is wrong with the arguments.
            if kind is None or kind not in found:
                found[kind] = search(*arguments)
            return found[kind]

        compiled._compile_for_args = search_once


def _kind_of(value: Any) -> Any:
    """Return a key that two values share only if numba gives them the same type."""
    if isinstance(value, tuple):
        return type(value), *map(_kind_of, value)
    if type(value) is np.ndarray:
        return value.dtype, value.dtype.isalignedstruct, value.ndim, value.flags.num
    return numba.typeof(value)
