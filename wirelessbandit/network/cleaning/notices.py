"""Name the columns that were not read, and the names that may be one node."""

import re
import unicodedata
from collections.abc import Collection, Hashable, Iterable

from ...errors import notice
from .headings import CHANNEL, COST, VAGUE, called, is_harmless, meaning, plain
from .link_types import FLAG, YES, link_type
from .quality_columns import Columns
from .raw_links import RawLinks

STATE = re.compile(f".*(status|state|active|enabled|online|alive)|(is)?up|{FLAG.pattern}")
FINE = {*YES, "up", "active", "ok", "online", "alive"}


def mention_unread(raw: RawLinks, columns: Columns, chosen: Collection[str], is_told: bool) -> None:
    """Name each column that is neither read nor harmless. ``is_told``: the user picked one."""

    def is_fine(name: str, values: Collection[str]) -> bool:
        if any(value[0].isalpha() and len(value) < 20 and link_type(value) for value in values):
            return False
        if CHANNEL.fullmatch(text := plain(name)):
            return len(values) == 1
        if meaning(name).kind or VAGUE.fullmatch(text):  # What the user gave replaces it.
            is_replaced = is_told or (not chosen and (len(columns) == 1 or not text.isdecimal()))
            is_replaced &= not (chosen and meaning(name).side)
            return is_replaced or bool(COST.fullmatch(text))
        return {*map(str.lower, values)} <= FINE if STATE.fullmatch(text) else is_harmless(name)

    read = {*raw.used, *chosen, raw.column}
    unread = [n for n, each in columns.items() if each and n not in read and not is_fine(n, each)]
    if unread:
        notice(
            f"{raw.origin}: did not use {', '.join(map(called, unread[:8]))}. Each row is read as "
            "a working radio link on one shared channel. If a column holds the success rate or the "
            "arrival rate, give it the role rate or arrival with --columns (columns=)."
        )


def mention_look_alikes(origin: str, nodes: Iterable[Hashable]) -> None:
    """Names such as ``Bonn`` and ``bonn``, or ``8`` and ``8.0``, may or may not be one node."""
    spellings: dict[str, str] = {}
    for name in map(str, nodes):
        key = unicodedata.normalize("NFKC", name).casefold()
        key = re.sub(r"[.,]0?$|^0+(?=\d+$)|[\s\u200b-\u200f\ufeff]|^['\"]|['\"]$", "", key)
        if spellings.setdefault(key, name) != name:
            notice(
                f"{origin}: {spellings[key]!r} and {name!r} are read as two nodes. "
                "If they are one, spell them alike."
            )
            return
