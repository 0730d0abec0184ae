"""Error messages for the usual mistakes in a user's kernel, each with its place and its fix."""

import dis
import functools
import itertools
import linecache
import numbers
import re
import traceback
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..support.jit import source_of
from ..support.own_code import is_library

MARK = "Mark the links in the array that decide is given, as in schedule[link] = True."
PAST_THE_END = "an index is past the end of an array"
ARRAY_SIZES = "Check the index, and the size that initial_state gives the array."
RETURNED_ARRAY = "Only accept returning of array"
# What numba says, what that means, and the fix. The first that fits is taken.
COMPILER_ERRORS = (
    (
        r"getitem\(Observation\(.*Literal\[str\]\((\w+)\)",
        "in a kernel, the observation is not a dict",
        'Write observation.{0} in place of observation["{0}"].',
    ),
    (
        r"setitem\(readonly array",
        "this array is read-only, as are the observation and global arrays",
        "Copy the values into an array of your state, and change them there.",
    ),
    (
        rf"NRT required but not enabled|{RETURNED_ARRAY}",
        "this line needs a new array or list, which a plain @kernel cannot create",
        "Create arrays once in initial_state, and fill them in a loop. Or write "
        "@kernel(allocates=True) above this function, which is slower.",
    ),
)
PLACE = re.compile(r" at ([^\n]+?) \((\d+)\)$", re.MULTILINE)
COLOUR = re.compile(r"\x1b\[[\d;]*m")
PACKAGE = Path(__file__).parents[1]


def named_compiler_error(error: Exception, decide: Any) -> Exception:
    """Explain why numba refused a kernel, or return its own error if the mistake is unusual."""
    text = COLOUR.sub("", str(error))
    places = [(file, int(line)) for file, line in PLACE.findall(text) if _is_users(file)]
    # numba's own np.zeros and similar functions return arrays too.
    if RETURNED_ARRAY in text and "Overload in function" not in text:
        if not places:
            return returned_schedule(decide)
        fix = "Let it fill an array of your state, or write @kernel(allocates=True) above it."
        return _mistake(places[0], "this calls a plain @kernel that returns an array", fix)
    for pattern, cause, fix in COMPILER_ERRORS:
        if found := re.search(pattern, text):
            place = places[0] if places else _place_of_def(decide)
            return _mistake(place, cause, fix.format(*found.groups()))
    return error


def check_returned(decide: Any, returned: Any, links: int) -> None:
    """Raise if a ``decide`` that has marked no link seems to return its choice instead."""
    if _is_schedule(returned, links):
        raise returned_schedule(decide)
    if isinstance(returned, numbers.Integral) and not _can_mark(_code(decide)):
        raise returned_schedule(decide, "a number, and marks no link")


@functools.cache
def _can_mark(code: Any) -> bool:
    """Say whether a function does more with its last argument than to take its length."""
    name, steps = code.co_varnames[code.co_argcount - 1], list(dis.get_instructions(code))
    return any(
        name in (step.argval if isinstance(step.argval, tuple) else [step.argval])
        and before.argval != "len"
        and after.argval not in ("shape", "size")
        for before, step, after in zip(steps, steps[1:], steps[2:], strict=False)
    )


def _is_schedule(returned: Any, links: int) -> bool:
    """Say whether a value looks like a choice of links: as flags, or as their numbers."""
    if not isinstance(returned, np.ndarray | list) or not all(map(np.isscalar, returned)):
        return False
    values = np.asarray(returned)
    if len(values) == links:
        return bool(values.any() and np.isin(values, (0, 1)).all())
    return 0 < len(values) < links and values.dtype.kind in "iu"


def returned_schedule(decide: Any, what: str = "a schedule, but only act may") -> InputError:
    """Build the error for a ``decide`` that returns its choice, as ``act`` does."""
    steps = itertools.pairwise(dis.get_instructions(_code(decide)))
    returns = [b for a, b in steps if b.opname == "RETURN_VALUE" and a.opname != "LOAD_CONST"]
    cause = f"decide returns {what}. What decide returns is never played"
    return _mistake(_place_of_first(returns, decide), cause, MARK)


def check_not_replaced(decide: Any) -> None:
    """Raise if a ``decide``, which has marked no link, assigns to the name of its schedule."""
    code = _code(decide)
    name = code.co_varnames[code.co_argcount - 1]
    stores = [e for e in dis.get_instructions(code) if (e.opname, e.argval) == ("STORE_FAST", name)]
    if stores:
        cause = f"this replaces {name} with another array, which is never played"
        raise _mistake(_place_of_first(stores, decide), cause, MARK)


def past_the_end(error: IndexError | None, decide: Any, slot: int) -> InputError:
    """Build the error for a bad index. ``error`` is from the kernel as plain Python, if any."""
    frames = traceback.extract_tb(error.__traceback__) if error else []
    places = [(each.filename, each.lineno or 0) for each in frames if _is_users(each.filename)]
    if not places:
        cause = f"in slot {slot:,}, somewhere in this function or one that it calls, {PAST_THE_END}"
        return _mistake(_place_of_def(decide), cause, ARRAY_SIZES)
    detail = f" ({error})" if "size" in str(error) else ", within the kernel that this line calls"
    return _mistake(places[-1], f"in slot {slot:,}, {PAST_THE_END}{detail}", ARRAY_SIZES)


def _mistake(place: tuple[str, int], cause: str, fix: str) -> InputError:
    file, line = place
    is_cell = re.search(r"ipykernel_\d+[/\\]|^<ipython-input-", file)
    text = linecache.getline(file, line).strip()
    lines = [f"{'your cell' if is_cell else file}, line {line}: {cause}.", f"    {text}", fix]
    return InputError("\n".join(filter(str.strip, lines)))


def _is_users(file: str) -> bool:
    path = Path(file).resolve()
    return file not in ("", "<string>") and not (is_library(path) or path.is_relative_to(PACKAGE))


def _code(decide: Any) -> Any:
    return source_of(decide).__code__


def _place_of_def(decide: Any) -> tuple[str, int]:
    """Find the line with ``def``. The code's first line is that of its first decorator."""
    file, first = _code(decide).co_filename, _code(decide).co_firstlineno
    lines = (n for n in range(first, first + 9) if "def " in linecache.getline(file, n))
    return file, next(lines, first)


def _place_of_first(steps: list[dis.Instruction], decide: Any) -> tuple[str, int]:
    file, start = _place_of_def(decide)
    return file, (steps[0].positions and steps[0].positions.lineno if steps else None) or start
