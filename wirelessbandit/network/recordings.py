"""A channel or traffic that is given slot by slot: as an array, or as a recording in a file."""

import functools
import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, notice
from ..support.arrays import Floats, read_only
from ..support.code_specs import object_spec
from ..support.number_parsing import read_number
from ..support.parts import Part
from ..support.paths import existing_file
from ..support.spec_grammar import with_parameters
from ..support.text_files import lines_of, read_text

RECORDED = "recorded"
PREFIX = f"{RECORDED}: "  # Of a label. No function has such a name.
MOST_PACKETS = 10**9  # Of one link or flow in one slot.


class Replay:
    """Hands out an array's rows. If it ``loops``, it starts at a random one, and never ends."""

    def __init__(self, rows: NDArray[Any], loops: bool = False, slot: int | None = None) -> None:
        self.rows, self.loops, self.slot = rows, loops, slot

    def __call__(self, means: Floats, slots: int, rng: np.random.Generator) -> NDArray[Any]:
        start = self.slot
        if start is None:
            start = int(rng.integers(len(self.rows))) if self.loops else 0
        self.slot = start + slots
        if not self.loops:
            return self.rows[start : self.slot]
        return self.rows.take(np.arange(start, self.slot), axis=0, mode="wrap")

    def __deepcopy__(self, memo: object) -> "Replay":
        return Replay(self.rows, self.loops, self.slot)


def recording(role: str, values: Any, path: str | None = None) -> Part:
    """Check an array that has a row for each slot, and keep a copy."""
    spec = with_parameters(RECORDED, {"path": path}) if path else object_spec(RECORDED)
    part = Part(role, RECORDED, spec, PREFIX + (Path(path).name if path else "array"))
    try:
        rows = np.array(values)
        rows = (
            rows.astype(np.float64) if rows.dtype == object else rows
        )  # As a mixed DataFrame has.
    except (ValueError, TypeError):
        rows = np.array(None)
    rows = rows[:, None] if rows.ndim == 1 else rows
    if rows.dtype.kind not in "fiub" or rows.ndim != 2 or not rows.size:
        raise InputError(
            f"{path or f'the array of the {role}'} must hold numbers, with a row for each slot, "
            f"not {rows.dtype.name} values in the shape {rows.shape}."
        )
    check_values(part, rows, 0)
    small = rows.astype(np.min_scalar_type(int(rows.max())))
    rows = np.ascontiguousarray(small if (small == rows).all() else rows)
    part = Part(role, RECORDED, spec, part.label, given=Replay(read_only(rows)))
    part.means, part.rows = rows.mean(axis=0, dtype=np.float64), len(rows)
    return part


def is_recorded(model: object) -> bool:
    """Say whether a model is a recording, even one whose rows are not at hand."""
    return isinstance(model, Part) and model.label.startswith(PREFIX)


def looped(part: Part) -> Part:
    """Return a recording of which each episode gets another stretch. Any other part stays."""
    if part.rows is None:
        return part
    other = Part(part.role, part.title, part.spec, part.label, given=Replay(part.source.rows, True))
    other.means = part.means
    return other


def means_of(part: Part, columns: int, each: str) -> Floats | None:
    """Return a recording's rates, if it has a column for each link or flow."""
    if part.means is not None and len(part.means) != columns:
        raise InputError(
            f"{part!r} has {len(part.means):,} columns. It needs a row for "
            f"each slot, and a column for each of the {columns:,} {each}s and for nothing else. "
            "With pandas, save it with index=False."
        )
    return part.means


def check_length(part: Part, slots: int) -> None:
    """Raise if a part is a recording that ends before so many slots have been played."""
    if part.rows is not None and part.rows < slots:
        raise InputError(
            f"{part!r} is too short: it has {part.rows:,} rows, so slot {part.rows:,} is missing "
            f"from a run of {slots:,} slots. Set slots to at most {part.rows}."
        )


def mention_unplayed(part: Part, slots: int) -> None:
    """Give a notice if the rows that a run plays are unlike the whole of a recording."""
    if (
        part.means is None
        or not 1 < slots < (part.rows or 0)
        or not isinstance(part.source, Replay)
    ):
        return
    gap = abs(part.source.rows[:slots].mean(axis=0) - part.means).sum()
    if gap > 0.05 * part.means.sum() + 3 * np.sqrt(part.means / slots).sum():
        notice(
            f"a run plays the first {slots:,} rows of {part!r}. Their means are unlike those of "
            f"all {part.rows:,} rows, which give the rates and the load. Cut the rest off."
        )


def check_values(part: Part, block: NDArray[Any], start: int) -> None:
    """Raise unless a block, which begins at the slot ``start``, holds what its role allows."""
    is_count = part.role != "channel"
    needs_whole = is_count and block.dtype.kind == "f"
    if block.dtype.kind == "b" or (
        0 <= block.min() <= block.max() <= MOST_PACKETS and not needs_whole
    ):
        return
    valid = (
        (block >= 0) & (block <= MOST_PACKETS) & ((block == np.floor(block)) | (not needs_whole))
    )
    if not valid.all():
        row, column = np.argwhere(~valid)[0].tolist()
        raise InputError(
            f"{part!r} has {block[row, column]:g} for slot {start + row:,}, in column {column}. "
            f"That must be a {'whole ' * is_count}number of packets, from 0 to {MOST_PACKETS:,}. "
            "Slots and columns count from 0."
        )


def read_recording(role: str, path: Any) -> Part:
    """Read a ``.npy`` file, or a table with a row for each slot."""
    file = existing_file(path, "recording")
    with file.open("rb") as opened:
        is_array = opened.read(6) == np.lib.format.MAGIC_PREFIX
    try:
        values = np.load(file, allow_pickle=False) if is_array else _read_table(file)
    except (ValueError, EOFError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"cannot read {file} as an array of numbers: {error}") from None
    return recording(role, values, str(path))


def _read_table(file: Path) -> Floats:
    from .formats.rows import is_filled, likely_delimiter, rows_of  # --help need not load it.

    lines = lines_of(read_text(file, "a .npy file or a table"))
    if not (filled := [line for line in lines if is_filled(line)]):
        raise InputError(f"{file} holds no rows.")
    rows = list(rows_of(str(file), lines, 0, likely_delimiter(filled[len(filled) // 2])))
    number = functools.cache(_number)
    start = next(
        (i for i, row in enumerate(rows) if any(math.isfinite(number(e)) for e in row.cells)), 0
    )
    first = rows[start].cells
    # pandas heads unnamed columns with their numbers.
    start += len(first) > 2 and first == [str(column) for column in range(len(first))]
    if start:
        notice(
            f"{file}: all up to {rows[start - 1].place} is taken for headings, which are not used. "
            "The columns must stand in the order of the links, or of the flows."
        )
    rows = rows[start:]
    width = max((len(row.cells) for row in rows), default=0)
    for row in rows:
        if len(row.cells) != width or any(map(math.isnan, map(number, row.cells))):
            raise InputError(
                f"{file}, {row.place}: each row must have {width} plain numbers, but this one is "
                f"{' | '.join(row.cells):.80}."
            )
    return np.array([list(map(number, row.cells)) for row in rows])


def _number(cell: str) -> float:
    value, is_percentage = read_number({"true": 1, "false": 0}.get(cell.lower(), cell))
    return math.nan if is_percentage else value
