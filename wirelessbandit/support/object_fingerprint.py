"""A hash of any object, with all the user's code and data that it refers to.

A pickle would not do: it changes with a cell's file name, with line numbers, and in every process.
Nor would the `fingerprint` of kernels, which sees only what numba can compile.
"""

import dataclasses
import dis
import functools
import hashlib
import pickle
import random
import sys
import types
from collections.abc import Iterator
from typing import Any

import cloudpickle
import numpy as np

from ..compat import released_name
from .jit import is_compiled, options_of, source_of
from .own_code import is_importable, is_users

GLOBAL_GENERATORS = (random.random.__self__, np.random.random.__self__)  # type: ignore[attr-defined]
"""Each run seeds these, so their state is no part of an agent."""

_LOADS = ("LOAD_GLOBAL", "LOAD_NAME")
_ATOMS = (type(None), bool, int, float, complex, str, bytes)
# Python's own notes on a class or a module. They say where it stands, or fill up as it is used.
_NOTES = {
    *("__dict__", "__weakref__", "__module__", "__firstlineno__", "__slotnames__", "_abc_impl"),
    *("__builtins__", "__cached__", "__file__", "__loader__", "__path__", "__spec__"),
    *("__annotations__", "__annotate_func__", "__annotations_cache__", "__warningregistry__"),
    *("__annotate__", "__conditional_annotations__", "__dataclass_fields__"),
}


class ObjectFingerprint:
    """Walks over an object.

    Attributes:
        digest: The hash.
        codes: The code of all the user's functions that it met.
    """

    def __init__(self, value: object) -> None:
        self.codes: list[types.CodeType] = []
        self._open: list[int] = []
        self._done: dict[int, tuple[object, bytes]] = {}  # Holding each keeps its id its own.
        self.digest = self._hash(value).hex()[:16]

    def _hash(self, value: Any) -> bytes:
        if type(value) in _ATOMS:
            text = value if type(value) is bytes else ascii(value).encode()
            return hashlib.sha256(type(value).__name__.encode() + text).digest()
        if id(value) in self._open:
            return self._hash(f"itself, {self._open[::-1].index(id(value))} levels up")
        if id(value) not in self._done:
            self._open.append(id(value))
            parts = b"".join(map(self._hash, self._parts(value)))
            self._done[self._open.pop()] = value, hashlib.sha256(parts).digest()
        return self._done[id(value)][1]

    def _parts(self, value: Any) -> Iterator[Any]:
        kind = type(value)
        yield kind.__name__
        if kind in (list, tuple, dict):
            yield from value.items() if kind is dict else value
        elif kind in (set, frozenset):
            yield from sorted(map(self._hash, value))
        elif isinstance(value, types.ModuleType):
            yield value.__name__
            yield _members(value) if is_users(value.__name__) else None
        elif any(value is generator for generator in GLOBAL_GENERATORS) or _is_unseeded(value):
            return
        elif callable(value) and is_importable(value):
            yield from released_name(value.__module__, value.__qualname__)
        elif isinstance(value, type):
            yield from (value.__name__, kind, value.__bases__, _members(value))
        elif is_compiled(value):
            yield from (source_of(value), options_of(value))
        elif isinstance(value, types.FunctionType):
            cells = [list(_content(cell)) for cell in value.__closure__ or ()]
            yield from (value.__code__, value.__defaults__, value.__kwdefaults__, vars(value))
            yield from (cells, used_globals(value))
        elif isinstance(value, types.CodeType):
            self.codes.append(value)
            yield from (value.co_code, value.co_consts, value.co_names, value.co_varnames)
            yield value.co_exceptiontable
        elif isinstance(value, functools.cached_property):
            yield value.func
        elif isinstance(value, types.ClassMethodDescriptorType):
            yield value.__qualname__
        else:
            yield from _reduced(value)


def used_globals(function: types.FunctionType) -> dict[str, Any]:
    """Return the global variables that a function reads."""
    names = (each.argval for each in instructions(function.__code__) if each.opname in _LOADS)
    return {name: function.__globals__[name] for name in names if name in function.__globals__}


def instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    """List a function's instructions, and those of the functions within it."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from instructions(constant)


def _is_unseeded(value: Any) -> bool:
    """Say whether NumPy drew a generator's seed. If ``reset`` keeps it, the trial shows that."""
    seeds = value.seed_seq if isinstance(value, np.random.BitGenerator) else None
    return isinstance(entropy := getattr(seeds, "entropy", None), int) and entropy > 2**96


def _members(value: object) -> list[tuple[str, Any]]:
    # A dataclass's docstring may hold the addresses of its defaults.
    notes = _NOTES | {"__doc__"} if dataclasses.is_dataclass(value) else _NOTES
    return sorted((name, each) for name, each in vars(value).items() if name not in notes)


def _content(cell: types.CellType) -> Iterator[Any]:
    if cell != types.CellType():
        yield cell.cell_contents


def _reduced(value: Any) -> Iterator[Any]:
    """List what a pickle of the value would be made from."""
    if issubclass(type(value), getattr(sys.modules.get("torch"), "Tensor", ())):
        # A tensor's own pickle holds the address of its memory.
        values = pickle.dumps(value.to_dense().tolist(), protocol=4)
        yield from (str(value.dtype), value.requires_grad, values, vars(value))
        return
    reduce = cloudpickle.Pickler.dispatch_table.get(type(value))
    parts = reduce(value) if reduce else value.__reduce_ex__(4)
    if isinstance(parts, str):  # It is pickled by name, as a function with a cache is.
        yield from (parts, getattr(value, "__wrapped__", None))
    else:
        yield from (list(part) if isinstance(part, Iterator) else part for part in parts)
