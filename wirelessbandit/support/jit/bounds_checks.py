"""Copies of a kernel, and of all kernels that it calls, that check the bounds of arrays."""

import contextlib
import types
from collections.abc import Iterator
from typing import Any

import numba
from numba.extending import is_jitted

from ..object_fingerprint import instructions, used_globals
from ..own_code import is_ours
from .cache import KernelCache
from .dispatch import remember_searches

_ATTRIBUTES = ("LOAD_ATTR", "LOAD_METHOD")
_our_copies: dict[Any, Any] = {}


def checked_copy(kernel: Any, as_python: bool = False) -> Any:
    """Copy a kernel, so that it raises `IndexError` past an array's end.

    With ``as_python``, the user's own kernels are not compiled, so a traceback has their lines.
    """
    return _copy(kernel, set(), {}, as_python)


@contextlib.contextmanager
def checks_allowed() -> Iterator[None]:
    """Keep ``NUMBA_BOUNDSCHECK=0`` from overruling the copies that compile in this block."""
    before = numba.config.BOUNDSCHECK
    numba.config.BOUNDSCHECK = before or None
    try:
        yield
    finally:
        numba.config.BOUNDSCHECK = before


def _copy(value: Any, attributes: set[str], made: dict[Any, Any], as_python: bool) -> Any:
    if isinstance(value, types.ModuleType):
        # Its kernels may be called as `toolkit.solve`.
        inner = {name: vars(value)[name] for name in attributes & vars(value).keys()}
        new = {
            name: _copy(each, attributes - {name}, made, as_python) for name, each in inner.items()
        }
        if any(new[name] is not inner[name] for name in new):
            module = types.ModuleType(value.__name__)
            vars(module).update(vars(value) | new)
            return module
    if not is_jitted(value):
        return value
    function = value.py_func
    if is_ours(function.__module__):
        if numba.config.BOUNDSCHECK:
            return value
        made, as_python = _our_copies, False
    elif numba.config.BOUNDSCHECK and not as_python:
        return value
    if value not in made:
        cells = tuple(types.CellType() for _ in function.__closure__ or ())
        space = {"__name__": function.__module__}
        twin = types.FunctionType(function.__code__, space, None, function.__defaults__, cells)
        twin.__qualname__ = f"{function.__qualname__}.checked"
        made[value] = twin if as_python else _compiled(twin, value)  # First: it may call itself.
        names = {e.argval for e in instructions(function.__code__) if e.opname in _ATTRIBUTES}
        for name, each in used_globals(function).items():
            space[name] = _copy(each, names, made, as_python)
        for cell, old in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = _copy(old.cell_contents, names, made, as_python)
    return made[value]


def _compiled(function: Any, original: Any) -> Any:
    options = original.targetoptions | {"boundscheck": True}
    compiled = numba.jit(locals=original.locals, **options)(function)
    KernelCache(compiled, function).install()
    remember_searches(compiled)
    return compiled
