"""The one decorator that compiles kernels, and the disk cache behind it.

All use of numba's internals is in this file.
"""

import contextlib
import enum
import functools
import hashlib
import inspect
import sys
import types
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])

# Editing these cannot be part of writing a kernel, so the fingerprint stops at them.
_LIBRARIES = frozenset({"numba", "numpy", *sys.stdlib_module_names})


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, allocates: bool) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, allocates: bool = False) -> Any:
    """Compile a function with numba: cached on disk, and free of the GIL.

    A kernel works on arrays that it is given. That lets it skip reference counting, which would
    otherwise take most of a slot's time. One that must create arrays says
    ``@kernel(allocates=True)``.

    Kernels do not check bounds, so validate before calling one. Division follows NumPy: by zero
    it gives ``inf`` or ``nan``, and raises nothing.
    """
    if function is None:
        return functools.partial(kernel, allocates=allocates)
    compiled = numba.njit(
        nogil=True, forceinline=True, no_cfunc_wrapper=True, error_model="numpy", _nrt=allocates
    )(function)
    if is_jitted(compiled):  # It is not under NUMBA_DISABLE_JIT.
        # numba raises where no folder is writable. The kernel then compiles in every process.
        with contextlib.suppress(RuntimeError):
            compiled._cache = _KernelCache(compiled)
    return compiled


def specialized(function: Function, callee: Callable[..., Any]) -> Function:
    """Compile a closure that calls ``callee``, as a kernel with a name and a cache of its own.

    ``callee`` is then inlined, and one plug-in's machine code never meets another's.
    """
    function.__qualname__ = f"{function.__name__}.{callee.__module__}.{callee.__qualname__}"
    return kernel(function)


def without_dispatch(function: Function, *examples: Any) -> Function:
    """Return a kernel's machine code for arguments of exactly the types of ``examples``.

    It does not look at its arguments' types, which takes several times longer than a slot.
    """
    if not is_jitted(function):
        return function
    return cast(Any, function).compile(tuple(map(numba.typeof, examples)))


@contextlib.contextmanager
def on_first_compilation(callback: Callable[[], None]) -> Iterator[None]:
    """Call back once, if the block compiles anything that is not in the cache."""
    with event.install_listener("numba:compile", _CallOnce(callback)):
        yield


class _CallOnce(event.Listener):  # type: ignore[misc]
    def __init__(self, callback: Callable[[], None]) -> None:
        self._callbacks = [callback]

    def on_start(self, _: Any) -> None:
        if self._callbacks:
            self._callbacks.pop()()

    def on_end(self, _: Any) -> None:
        pass


class _KernelCache(FunctionCache):  # type: ignore[misc]
    """A cache that is keyed by everything that goes into the machine code.

    numba's own notices edits to the kernel's file only, and misses those to a kernel or a constant
    imported from another.
    """

    def __init__(self, compiled: Any) -> None:
        super().__init__(compiled.py_func)
        self._compiled = compiled
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _SharedCacheFiles(self._cache_path, self._impl.filename_base, stamp)

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        # Text only: a pickled type would make the index unreadable without the type's module.
        parts = [*_describe(self._compiled, set()), *map(_describe_type, signature)]
        fingerprint = hashlib.sha256("\n".join(parts).encode()).hexdigest()
        return fingerprint, codegen.magic_tuple(), bool(numba.config.BOUNDSCHECK)

    def save_overload(self, signature: Any, data: Any) -> None:
        # A full disk should cost a compilation, not the run.
        with contextlib.suppress(OSError):
            super().save_overload(signature, data)


class _SharedCacheFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Names a file of machine code by its key, so that processes can compile side by side.

    numba takes the next free number. Two processes that take the same one for different
    signatures leave an index that points to the wrong code.
    """

    def save(self, key: Any, data: Any) -> None:
        name = self._data_name(int(hashlib.sha256(repr(key).encode()).hexdigest()[:15], 16))
        self._save_data(name, data)
        self._save_index(self._load_index() | {key: name})


def _describe_type(argument: Any) -> str:
    """Spell out a numba type with its field names, which its own name leaves out."""
    if isinstance(argument, numba.types.BaseNamedTuple):
        fields = [_describe_type(field) for field in argument]
        return f"{argument.instance_class.__module__}.{argument}{argument.fields}{fields}"
    return str(argument)


def _describe(value: Any, seen: set[int]) -> Iterator[str]:
    """Spell out a value that a kernel refers to, and all that it refers to in turn."""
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
