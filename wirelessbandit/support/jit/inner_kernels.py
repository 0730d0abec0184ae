"""A kernel that another kernel calls needs less compiling than one that Python calls.

So each kernel has a twin, which numba uses in its place inside other kernels. The twin has no
wrapper for Python. If it is the package's own, it is not optimized or turned into machine code
either: the caller inlines it, and does both for the whole.
"""

import functools
import types
from typing import Any

import numba
from numba.extending import typeof_impl

from ..own_code import is_ours
from .cache import KernelCache, trying_internals


def add_twin(compiled: Any, owner: Any, options: dict[str, Any]) -> None:
    """Give a kernel its twin. ``options`` are those of numba with which the kernel was made."""
    function = compiled.py_func
    parts = function.__globals__, None, function.__defaults__, function.__closure__
    same = functools.update_wrapper(types.FunctionType(function.__code__, *parts), function)
    # A user's kernels may call each other in a cycle, and that needs machine code for each.
    if is_ours(function.__module__) and (compiler := _compiler_without_machine_code()):
        options = options | {"pipeline_class": compiler}
    compiled.twin = numba.njit(no_cpython_wrapper=True, **options)(same)
    KernelCache(compiled.twin, owner).install()
    _prefer_twins(compiled.__class__)


@functools.cache
def _prefer_twins(kind: Any) -> None:
    usual = typeof_impl.dispatch(kind)
    typeof_impl.register(kind, lambda value, context: usual(getattr(value, "twin", value), context))


@functools.cache
def _compiler_without_machine_code() -> Any:
    with trying_internals("kernels take longer to compile"):
        from numba.core.codegen import JITCodeLibrary
        from numba.core.compiler import Compiler

        copy_for_callers = JITCodeLibrary._get_module_for_linking

        class Library(JITCodeLibrary):  # type: ignore[misc]
            def _optimize_final_module(self) -> None:
                self._finalized = True
                copy_for_callers(self)
                for function in self._final_module.functions:
                    if not function.is_declaration:  # LLVM emits no code for this linkage.
                        function.linkage = "available_externally"

        class InnerCompiler(Compiler):  # type: ignore[misc]
            def compile_extra(self, function: Any) -> Any:
                self.state.library = Library(self.state.targetctx.codegen(), function.__qualname__)
                self.state.library.enable_object_caching()
                return super().compile_extra(function)

        return InnerCompiler
    return None
