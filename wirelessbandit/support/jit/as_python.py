"""Kernels as plain Python, for a debugger: under ``NUMBA_DISABLE_JIT=1``, or to find a line."""

import functools
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

_thread = threading.local()


def in_python(function: Callable[..., Any]) -> Callable[..., Any]:
    """Let a function see its arguments, and compute, as it would if it were compiled."""

    @functools.wraps(function)
    def uncompiled(*arguments: Any, **named: Any) -> Any:
        if getattr(_thread, "is_in_kernel", False):
            return function(*arguments, **named)
        _thread.is_in_kernel = True
        try:
            with np.errstate(all="ignore"):
                named = {name: as_in_kernels(value) for name, value in named.items()}
                return _plain(function(*as_in_kernels(arguments), **named))
        finally:
            _thread.is_in_kernel = False

    return uncompiled


def as_in_kernels(value: Any) -> Any:
    """Return a value whose arrays are views that behave as they do in kernels."""
    if isinstance(value, tuple):
        return getattr(type(value), "_make", tuple)(map(as_in_kernels, value))
    return value.view(_Array) if type(value) is np.ndarray else value


def _plain(value: Any) -> Any:
    """Return what a compiled call would."""
    if type(value) is tuple:
        return tuple(map(_plain, value))
    if isinstance(value, _Array):
        return value.view(np.ndarray)
    return value.item() if isinstance(value, np.generic) else value


class _Array(np.ndarray[Any, Any]):
    """Its short whole numbers come out wide, and its records have their fields as attributes."""

    def __getitem__(self, index: Any) -> Any:
        return _element(super().__getitem__(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        super().__setitem__(index, value._record if isinstance(value, _Record) else value)

    def __iter__(self) -> Any:
        return map(self.__getitem__, range(len(self)))

    def __getattr__(self, name: str) -> Any:
        if name not in (self.dtype.names or ()):
            raise AttributeError(name)
        return self[name]


class _Record:
    def __init__(self, record: Any) -> None:
        object.__setattr__(self, "_record", record)

    def __getattr__(self, name: str) -> Any:
        return _element(self._record[name])

    def __setattr__(self, name: str, value: Any) -> None:
        self._record[name] = value

    __getitem__, __setitem__ = __getattr__, __setattr__


def _element(value: Any) -> Any:
    if type(value) is np.void:
        return _Record(value)
    return int(value) if isinstance(value, np.integer) and value.itemsize < 8 else value
