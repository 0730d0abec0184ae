"""Text in and out: users' files, users' names as file names, and numbers for reading."""

import itertools
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from .errors import InputError

MOST_LETTERS = 50  # Of up to four bytes each, where a file name has 255.
DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def user_path(path: str | os.PathLike[str]) -> Path:
    """Expand a leading ``~``. An unknown user's stays, where `Path.expanduser` would raise."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def existing_file(path: object, kind: str, suffix: str = "") -> Path:
    """Return the path of a file that a parameter names, perhaps without its ``suffix``."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"name the {kind} file by its path, not {path!r}.")
    for name in (user_path(path), Path(f"{user_path(path)}{suffix}")):
        if os.path.isfile(name):  # noqa: PTH113 - Path.is_file raises on an overlong name.
            return name
    problem = "is a folder" if os.path.isdir(user_path(path)) else "does not exist"  # noqa: PTH112
    raise InputError(f"the {kind} file {path} {problem}. Check the path.")


def lines_of(text: str) -> list[str]:
    """Split at line ends as editors count them. `str.splitlines` also splits within names."""
    return re.split(r"\r\n|\r|\n", text)


def file_name(name: str) -> str:
    """Turn a user's name into one file name that every system takes.

    >>> file_name("../ak-ucb:k=4"), file_name("NUL")
    ('ak-ucb_k=4', '_NUL')
    """
    safe = re.sub(r"[^\w.,=-]+", "_", name)[-MOST_LETTERS:].lstrip("._-").rstrip("._")
    return f"_{safe}" if DEVICES.fullmatch(safe) else safe or "unnamed"


def numbered(name: str) -> Iterator[str]:
    """Yield ``name``, ``name-2``, ``name-3``, ..."""
    return itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))


def file_names(names: Iterable[str]) -> list[str]:
    """Return a `file_name` for each name, distinct even where case does not count."""
    chosen: dict[str, str] = {}
    for name in names:
        free = next(each for each in numbered(file_name(name)) if each.casefold() not in chosen)
        chosen[free.casefold()] = free
    return list(chosen.values())


def count(number: int, noun: str) -> str:
    """Write ``1 run`` or ``2,000 runs``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def counts(numbers: Mapping[str, int]) -> str:
    """List counts of things. ``{s}`` marks a plural's ending.

    >>> counts({"self-loop{s}": 4, "repeat{s} of a link": 1})
    '4 self-loops, 1 repeat of a link'
    """
    return ", ".join(f"{n:,} {what.format(s='s' * (n > 1))}" for what, n in numbers.items())


def from_percent(value: float) -> float:
    """Divide by 100, so that 58.3% is the very number 0.583."""
    return float(f"{value / 100:.15g}")


def with_interval(mean: float, half_width: float) -> str:
    """Write ``mean ± half_width``, to the first digits that are in doubt."""
    if math.isnan(mean):
        return "-"
    if not half_width > 0:
        return f"{mean:,.0f}" if abs(mean) >= 1000 else f"{mean:.4g}"
    # Two digits of a half-width that starts with 1 or 2, and one of any other.
    decimals = min(6, max(0, -math.floor(math.log10(half_width / 3))))
    return f"{mean:z,.{decimals}f} ± {half_width:,.{decimals}f}"
