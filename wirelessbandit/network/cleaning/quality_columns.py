"""Find the column that holds a link's quality, or the two that hold one direction each."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from ...support.number_parsing import is_number
from .headings import DECIBELS, VAGUE, meaning, plain
from .raw_links import RawLinks
from .read_options import ReadOptions

Columns: TypeAlias = Mapping[str, set[str]]
"""What `RawLinks.columns` returns."""
GIVE_RATES = "give --rates (rates=)"
CONVERT = "Convert them with a model of your radio, and save a column 'rate'."
IN_DECIBELS = f"holds signal strengths or gains in dB, and no success rates. {CONVERT}"


def quality_columns(raw: RawLinks, columns: Columns, options: ReadOptions) -> tuple[str, ...]:
    """Return the one or two columns to read. If there is a choice, the user must make it."""
    if options.column is not None:
        names = [*map(plain, columns)]
        pairs = (e for e in _pairs([*columns]) if meaning(e[0]).stem == options.column not in names)
        return next(pairs, None) or (raw.heading(options.column, "rate"),)
    if raw.column is not None:
        return (raw.column,)
    found = usual_columns(list(columns), options.kind)
    found = found or [
        (name,)
        for name, values in columns.items()
        if VAGUE.fullmatch(plain(name)) and any(map(is_number, values))
    ]
    if len(found) == 1:
        return found[0]
    problem = "found no link quality, such as 'rate', 'pdr', 'loss' or 'etx'."
    naming = "If one column is the whole success rate, name it with --columns rate=COLUMN."
    if found:
        problem = f"any of {', '.join(repr(each[0]) for each in found[:8])} could be the quality."
    elif decibels := [name for name in columns if DECIBELS.search(plain(name))]:
        naming = f"The {decibels[0]!r} {IN_DECIBELS}"
    else:
        naming = f"{naming * bool(columns)} To use the links alone, {GIVE_RATES}.".strip()
    raise raw.error(raw.entries[0], f"{problem} {naming}")


def usual_columns(names: Sequence[str], kind: str | None = None) -> list[tuple[str, ...]]:
    """List the best candidates among the columns whose headings name a quality."""
    pairs = _pairs(names)
    paired = {name for pair in pairs for name in pair}
    singles = [(n,) for n in names if meaning(n).kind and not meaning(n).side and n not in paired]
    found: list[tuple[str, ...]] = [*singles, *pairs]

    def of_kind(*kinds: str | None) -> list[tuple[str, ...]]:
        return [each for each in found if meaning(each[0]).kind in kinds]

    found = of_kind(kind) or of_kind("probability", "etx") or found
    if kind == "percent" or (pairs and kind != "etx"):
        found = of_kind("probability") or found
    found = [each for each in found if plain(each[0]) == "rate"] or found
    return [each for each in found if len(each) == 1] or found


def _pairs(names: Sequence[str]) -> list[tuple[str, str]]:
    """Pair each reverse-direction column with its forward column. An ETX has no such pair."""
    by_role = {(meaning(name).stem, meaning(name).side): name for name in names}
    return [
        (there, back)
        for (stem, side), back in by_role.items()
        if side == "back" and meaning(back).kind != "etx"
        if (there := by_role.get((stem, "there"), by_role.get((stem, None)))) is not None
    ]
