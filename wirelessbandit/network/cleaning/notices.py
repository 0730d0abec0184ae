"""Warn about columns that were not read, and about content that may have been misread."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Hashable, Iterable, Sequence

from ...errors import notice
from ...support.formatting import count
from ...support.number_parsing import read_number
from ..graph import Link
from .headings import CHANNEL, COST, NO_QUALITY, called, meaning, plain
from .link_types import FLAG, TYPE, YES, link_type
from .quality_columns import Columns
from .raw_links import RawLinks

STATE = re.compile(
    "direct|symmetr|status|state|active|enabled|disabled|online|alive|^(is)?(up|down)$"
)
FINE = {*YES, "up", "active", "ok", "online", "alive"}
LIKE_QUALITY = re.compile("loss|pdr|prr|etx|success|deliver|quality|reverse|backward")
MOST_NAMED = 8


def mention_unread(raw: RawLinks, columns: Columns, chosen: Sequence[str], is_choice: bool) -> None:
    """Name the columns that could change the network. ``is_choice``: the user picked the rates."""
    qualities, others = [], []
    for name, values in columns.items():
        text = plain(name)
        if name in raw.used or name in chosen or not values:
            continue
        if (
            "arriv" in text
            or text == "lambda"
            or difflib.get_close_matches(text, ["arrival"], 1, 0.7)
        ):
            notice(f"{raw.origin}: ignored {name!r}. If it is the arrival rate, call it 'arrival'.")
        elif TYPE.fullmatch(text):
            unknown = sorted(value for value in values if link_type(value) is None)
            others += [f"{name!r} with the values {_listed(unknown)}"] * bool(unknown)
        elif _could_remove_links(text, values):
            others.append(repr(name))
        elif chosen and (
            meaning(name).side
            or ((text.isdecimal() or not is_choice) and _could_be_quality(name, values))
        ):
            qualities.append(name)
        elif text.isdecimal() and not is_choice and not _is_replaced(columns, name):
            others.append(called(name))
    if qualities:
        notice(
            f"{raw.origin}: read {' times '.join(map(repr, chosen))}, not {_listed(qualities)}. "
            "Check that the rates do not depend on what was not read."
        )
    if others:
        notice(
            f"{raw.origin}: did not use {'; '.join(others[:MOST_NAMED])}. Each link is read as a "
            "working radio link on one shared channel. Remove any link that is not."
        )


def mention_two_directions(raw: RawLinks, links: Sequence[Link], chosen: Sequence[str]) -> None:
    """Warn of pairs listed in both directions. With a column ``rate``, that is intended."""
    if raw.directed and list(map(plain, chosen)) != ["rate"]:
        known = set(links)
        if pairs := sum(link[::-1] in known for link in known) // 2:
            notice(
                f"{raw.origin} lists {count(pairs, 'pair')} of nodes in both directions. Each "
                "direction is read as a link with its own queue. For one link, list the pair once."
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


def _could_remove_links(name: str, values: Collection[str]) -> bool:
    if CHANNEL.fullmatch(name):
        return len(values) > 1
    if STATE.search(name) or FLAG.fullmatch(name):
        return not all(value.lower() in FINE for value in values)
    return any(value[0].isalpha() and len(value) < 20 and link_type(value) for value in values)


def _is_replaced(columns: Columns, name: str) -> bool:
    """Say whether an edge list's only further column holds what ``rates`` is meant to replace."""
    numbers = [read_number(value)[0] for value in columns[name]]
    return len(columns) == 1 and all(n >= 0 for n in numbers) and any(n % 1 for n in numbers)


def _could_be_quality(name: str, values: Collection[str]) -> bool:
    """Go by the heading, or else by fractions between 0 and 1."""
    if NO_QUALITY.search(plain(name)) or COST.fullmatch(plain(name)):
        return False
    if meaning(name).kind or meaning(name).percent or LIKE_QUALITY.search(plain(name)):
        return True
    are_shares = all(0 <= value <= 1 or has_sign for value, has_sign in map(read_number, values))
    return are_shares and not set(values) <= {"0", "1"}


def _listed(names: Sequence[str]) -> str:
    return ", ".join(f"{name!r:.40}" for name in names[:MOST_NAMED]) + ", ..." * (
        len(names) > MOST_NAMED
    )
