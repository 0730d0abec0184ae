"""The one decorator that compiles kernels.

This file, `kernel_cache` and `inner_kernels` use numba's internals. Without them, kernels are
slower to start or to run, and give the same results.
"""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast, overload

import numba
from numba.extending import is_jitted

from .cache import KernelCache, trying_internals
from .inner_kernels import add_twin

Function = TypeVar("Function", bound=Callable[..., Any])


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


def specialized(function: Function, callee: Callable[..., Any]) -> Function:
    """Compile a closure that calls ``callee``, as a kernel that is named and cached with that one.

    ``callee`` is then inlined, and one plug-in's machine code never meets another's.
    """
    function.__qualname__ = f"{function.__name__}.{callee.__module__}.{callee.__qualname__}"
    return _compiled(function, getattr(callee, "py_func", callee), allocates=False)


def without_dispatch(function: Function, *examples: Any) -> Function:
    """Return a kernel's machine code for arguments of exactly the types of ``examples``.

    It does not look at its arguments' types, which takes several times longer than a slot.
    """
    if not hasattr(function, "compile"):
        return function
    return cast(Any, function).compile(tuple(map(numba.typeof, examples)))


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
    wanted = {"forceinline": is_inlined, "no_cfunc_wrapper": True, "_nrt": allocates}
    options: dict[str, Any] = {name: value for name, value in wanted.items() if _is_option(name)}
    options |= {"nogil": True, "error_model": "numpy"}
    compiled = numba.njit(**options)(function)
    if is_jitted(compiled):  # It is not under NUMBA_DISABLE_JIT.
        KernelCache(compiled, owner).install()
        if is_inlined and _is_option("no_cpython_wrapper"):
            add_twin(compiled, owner, options)
    return compiled


@functools.cache
def _is_option(name: str) -> bool:
    with trying_internals("kernels are slower"):
        from numba.core.cpu import CPUTargetOptions

        return getattr(CPUTargetOptions, name) is not None
    return False
