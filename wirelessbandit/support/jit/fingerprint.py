"""Spell out all that goes into a kernel's machine code, in whichever file it stands."""

import contextlib
import enum
import hashlib
import inspect
import sys
import types
from collections.abc import Iterator
from typing import Any

import numpy as np
from numba.extending import is_jitted

# Editing these cannot be part of writing a kernel, so the fingerprint stops at them.
_LIBRARIES = frozenset({"numba", "numpy", *sys.stdlib_module_names})


def fingerprint(value: Any) -> str:
    """Hash a kernel, or any value that one may refer to, with all that it refers to in turn."""
    return hashlib.sha256("\n".join(_describe(value, set())).encode()).hexdigest()


def _describe(value: Any, seen: set[int]) -> Iterator[str]:
    if is_jitted(value):
        # numba adds its own defaults to the options as it compiles, so only these are taken.
        yield repr([value.targetoptions.get(name) for name in ("_nrt", "error_model", "fastmath")])
        yield from _describe_function(value.py_func, seen)
    elif isinstance(value, types.CodeType):
        yield from _describe((value.co_code, value.co_names, value.co_consts), seen)
    elif isinstance(value, tuple):
        yield f"{len(value)} items {getattr(value, '_fields', '')}"
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, enum.EnumMeta):
        yield repr(value.__members__)
    elif isinstance(value, types.ModuleType) or hasattr(value, "_fields"):
        yield f"{value.__name__}{getattr(value, '_fields', '')}"
    elif hasattr(value, "__name__"):
        yield from _describe_extension(inspect.unwrap(value), seen)
    else:
        yield repr(value)


def _describe_function(function: types.FunctionType, seen: set[int]) -> Iterator[str]:
    # The module counts, because numba imports it by name when it loads the machine code.
    yield f"{function.__module__}.{function.__qualname__}"
    if id(function) not in seen:
        seen.add(id(function))
        yield from _describe((function.__code__, *_references(function)), seen)


def _describe_extension(value: Any, seen: set[int]) -> Iterator[str]:
    """Spell out a callable that is no kernel, such as one made with ``vectorize`` or ``overload``.

    What numba compiles for it may stand elsewhere in its file, so the whole file counts.
    """
    yield value.__name__
    if not _is_library(getattr(value, "__module__", None) or "builtins"):
        with contextlib.suppress(OSError, TypeError):
            yield inspect.getsource(inspect.getmodule(value) or value)
        if isinstance(value, types.FunctionType):
            yield from _describe_function(value, seen)


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES


def _references(function: types.FunctionType) -> list[Any]:
    """List the defaults, closure cells, globals and module attributes that a function uses."""
    names = _names(function.__code__)
    found: list[Any] = [function.__defaults__]
    found += [cell.cell_contents for cell in function.__closure__ or ()]
    found += [function.__globals__[name] for name in names if name in function.__globals__]
    opened = set()
    for value in found:  # Grows as it goes, to follow `package.module.name`.
        is_module = isinstance(value, types.ModuleType)
        if is_module and value not in opened and not _is_library(value.__name__):
            opened.add(value)
            found += [vars(value)[name] for name in names if name in vars(value)]
    return found


def _names(code: types.CodeType) -> list[str]:
    nested = (constant for constant in code.co_consts if isinstance(constant, types.CodeType))
    return [*code.co_names, *(name for inner in nested for name in _names(inner))]
