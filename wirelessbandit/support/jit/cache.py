"""The disk cache of kernels' machine code.

numba's own misses edits to a kernel or a constant in another file, and trusts a damaged file. This
one has a file for each compilation, called ``NAME-KERNEL-VERSION-VARIANT.nbc`` after three hashes:
of which kernel it is, of its code, and of its arguments' types and the machine. A new version
replaces all older ones.
"""

import contextlib
import functools
import hashlib
import inspect
import pickle
import re
import sys
import uuid
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba

from ..paths import original_of
from .fingerprint import fingerprint

MISSING = ImportError, AttributeError, NameError, TypeError
UNCACHED = "kernels compile anew in every process"
UNCACHED_MODULE = __name__
"""The module of the kernels that a worker is sent. Two of them may have one name, so they must not
be loaded from a cache: numba tells machine code apart by name."""


@contextlib.contextmanager
def trying_internals(loss: str, errors: Any = MISSING) -> Iterator[None]:
    """Leave the block with a warning, if this numba lacks something that it uses."""
    try:
        yield
    except errors as error:
        if loss not in _reported:
            _reported.add(loss)
            message = (
                f"wirelessbandit does not know the internals of numba {numba.__version__} "
                f"({error}), so {loss}. Results are not affected. Upgrade wirelessbandit, or "
                "install an older numba."
            )
            warnings.warn(message, RuntimeWarning, stacklevel=1)


_reported: set[str] = set()


class KernelCache:
    """The cache of one kernel. It lies where numba would cache the Python function ``owner``."""

    def __init__(self, compiled: Any, owner: Any) -> None:
        self._compiled, self._owner = compiled, owner
        self._source = Path(owner.__code__.co_filename)

    def install(self) -> None:
        """Take over from the kernel's own cache, which holds nothing."""
        if self._owner.__module__ == UNCACHED_MODULE:
            return
        with trying_internals(UNCACHED):
            for name in ("load_overload", "save_overload"):
                getattr(self._compiled._cache, name)
                setattr(self._compiled._cache, name, getattr(self, name))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the machine code for these types of arguments, or None if it must be compiled."""
        with self._optional():
            context.refresh()
            content = self._file(signature, context.codegen()).read_bytes()
            if hashlib.sha256(content[32:]).digest() == content[:32]:
                found = self._numbas._impl.rebuild(context, pickle.loads(content[32:]))
                # A script's own NamedTuple comes back as a copy, which no call would ever match.
                return found._replace(signature=found.signature.replace(args=tuple(signature)))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Keep machine code behind its checksum, and delete that of the kernel's other versions."""
        with self._optional():
            from numba.core.serialize import dumps

            file = self._file(signature, result.codegen)
            kernel, version, _ = file.name.rsplit("-", 2)
            for old in file.parent.glob(f"{kernel}-*"):
                if not old.name.startswith(f"{kernel}-{version}"):
                    old.unlink(missing_ok=True)
            if self._numbas._impl.check_cachable(result):
                data = dumps(self._numbas._impl.reduce(result))
                draft = file.with_suffix(f".{uuid.uuid4().hex[:8]}")
                draft.write_bytes(hashlib.sha256(data).digest() + data)
                draft.replace(file)

    @contextlib.contextmanager
    def _optional(self) -> Iterator[None]:
        """Let a full disk cost a compilation, not the run. Without a folder, numba raises too."""
        with trying_internals(UNCACHED), contextlib.suppress(OSError, RuntimeError):
            yield

    @functools.cached_property
    def _numbas(self) -> Any:
        """numba's own cache, which finds a folder and turns machine code into plain data."""
        from numba.core.caching import FunctionCache

        is_copy = original_of(self._source) != self._source  # Its folder will soon be gone.
        return FunctionCache(fingerprint if is_copy else self._owner)

    def _file(self, signature: Any, codegen: Any) -> Path:
        function, records = self._compiled.py_func, list(_records(signature))
        has_file = self._source.is_file()  # A notebook's cell has another name in every session.
        kernel = (
            (has_file and original_of(self._source), sys.version_info[:2]),
            (_identity(function), *(each.__name__ for each in records)),
        )
        text = has_file and self._source.read_bytes()
        version = self._compiled, text, [each._fields for each in records], numba.__version__
        machine = codegen.magic_tuple(), bool(numba.config.BOUNDSCHECK), int(numba.config.OPT)
        is_inner = self._compiled.targetoptions.get("no_cpython_wrapper")
        variant = str(signature), [each.__module__ for each in records], machine, is_inner
        hashes = (fingerprint(part)[:12] for part in (kernel, version, variant))
        name = re.sub(r"\W", "", function.__name__)[:20]  # Windows limits a path to 260 characters.
        return Path(self._numbas.cache_path, f"{'-'.join([name, *hashes])}.nbc")


def _identity(value: Any) -> Any:
    """Name a function by its place and by what it closes over, which an edit leaves as they are."""
    function = getattr(value, "py_func", value)
    if not inspect.isfunction(function):
        return tuple(map(_identity, value)) if isinstance(value, tuple) else value
    cells = (cell.cell_contents for cell in function.__closure__ or ())
    others = (cell for cell in cells if cell is not value)  # A local function may call itself.
    return function.__module__, function.__qualname__, *map(_identity, others)


def _records(arguments: Any) -> Iterator[Any]:
    """Find the NamedTuple classes among numba's types, whose names leave out their fields."""
    for each in arguments:
        if isinstance(each, numba.types.BaseNamedTuple):
            yield each.instance_class
        if isinstance(each, numba.types.BaseTuple):
            yield from _records(each)
