"""The one decorator that compiles kernels. This folder has all code that touches numba.

Some of it uses numba's internals. Without them, kernels are slower to start or to run, and give the
same results.
"""

import contextlib
import functools
import inspect
from collections.abc import Callable, Iterator
from typing import Any, overload

import numba
from numba.extending import is_jitted
from numba.extending import overload as overload_for_kernels

from ..annotations import make_readable
from .as_python import in_python
from .cache import UNCACHED_MODULE, KernelCache, trying_internals
from .dispatch import Function, remember_searches
from .dispatch import without_dispatch as without_dispatch
from .inner_kernels import add_twin

CompilerError: type[Exception] = numba.NumbaError
is_compiled: Callable[[object], bool] = is_jitted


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
    return _compiled(function, function, allocates)


def separate_kernel(function: Function) -> Function:
    """Compile a `kernel` that is not inlined. Long, seldom run code slows its caller down."""
    return _compiled(function, function, allocates=False, is_inlined=False)


def optional_array(name: str, like: str) -> Callable[[Function], Function]:
    """Let kernels call a function that reads an array which a NamedTuple may lack.

    In a kernel it then gives an empty part of the field ``like``, and the compiler drops the code
    that depends on that.
    """

    def in_kernels(observation: Any) -> Any:
        place = observation.fields.index(name if name in observation.fields else like)
        if name in observation.fields:
            return lambda observation: observation[place]
        return lambda observation: observation[place][:0]

    def register(function: Function) -> Function:
        # numba lets a function return an array only if it may allocate. Inlined, this does not.
        options = {"_nrt": True} if _is_option("_nrt") else {}
        overload_for_kernels(function, options, inline="always", strict=False)(in_kernels)
        return function

    return register


def source_of(function: Any) -> Any:
    """Return the Python function behind a kernel. Any other function is its own."""
    return function.py_func if is_jitted(function) else inspect.unwrap(function)


def options_of(compiled: Any) -> list[Any]:
    """List those of a compiled function's options that can change its results."""
    # numba adds its own defaults to the others as it compiles.
    names = ("_nrt", "error_model", "fastmath", "parallel")
    return [compiled.targetoptions.get(name) for name in names]


def by_value(compiled: Any, token: str) -> tuple[Any, ...]:
    """Reduce a compiled function for a pickle. A process rebuilds it once for each ``token``."""
    return _rebuilt, (token, compiled.py_func, compiled.targetoptions, compiled.locals)


def _rebuilt(token: str, function: Any, options: dict[str, Any], local_types: Any) -> Any:
    if token not in _rebuilt_kernels:
        function.__module__ = UNCACHED_MODULE  # numba imports it, and its own may not be here.
        _rebuilt_kernels[token] = numba.jit(locals=local_types, **options)(function)
        remember_searches(_rebuilt_kernels[token])
    return _rebuilt_kernels[token]


_rebuilt_kernels: dict[str, Any] = {}


def specialized(function: Function, callee: Callable[..., Any]) -> Function:
    """Compile a closure that calls ``callee``, as a kernel that is named and cached with that one.

    ``callee`` is then inlined, and one plug-in's machine code never meets another's.
    """
    function.__qualname__ = f"{function.__name__}.{callee.__module__}.{callee.__qualname__}"
    return _compiled(function, source_of(callee), allocates=False)


@contextlib.contextmanager
def on_first_compilation(callback: Callable[[], None]) -> Iterator[None]:
    """Call back once, if the block compiles anything that is not in the cache."""
    once = functools.cache(callback)
    with contextlib.ExitStack() as stack:
        with trying_internals("compiling is not announced"):
            from numba.core import event

            methods = {"on_start": lambda *_: once(), "on_end": lambda *_: None}
            listener = type("Listener", (event.Listener,), methods)()
            stack.enter_context(event.install_listener("numba:compile", listener))
        yield


def _compiled(function: Any, owner: Any, allocates: bool, is_inlined: bool = True) -> Any:
    if numba.config.DISABLE_JIT:
        return in_python(function)
    wanted = {"forceinline": is_inlined, "no_cfunc_wrapper": True, "_nrt": allocates}
    options: dict[str, Any] = {name: value for name, value in wanted.items() if _is_option(name)}
    options |= {"nogil": True, "error_model": "numpy"}
    make_readable(function)
    compiled = numba.njit(**options)(function)
    KernelCache(compiled, owner).install()
    remember_searches(compiled)
    if is_inlined and _is_option("no_cpython_wrapper"):
        add_twin(compiled, owner, options)
    return compiled


@functools.cache
def _is_option(name: str) -> bool:
    with trying_internals("kernels are slower"):
        from numba.core.cpu import CPUTargetOptions

        return getattr(CPUTargetOptions, name) is not None
    return False
