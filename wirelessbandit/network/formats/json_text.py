"""What the readers of JSON share: strict parsing, and links and nodes from its objects."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from ...errors import InputError
from ..cleaning.raw_links import Entry, node_name
from .nesting import check_brackets


def entry_of(
    origin: str,
    place: str,
    link: Mapping[str, Any],
    cells: Mapping[str, Any],
    ends: Sequence[str] = ("source", "target"),
) -> Entry:
    """Make an entry of a link's object, whose ends are under the keys ``ends``."""
    source, target = (node_name(link.get(end), f"{origin}, {place}") for end in ends)
    return Entry(place, source, target, cells)


def objects(origin: str, document: Mapping[str, Any], key: str) -> list[Any]:
    """Return the list of objects under a key, which may be absent."""
    items = document.get(key, [])
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f"{origin}: {key!r} must be a list of objects.")
    return items


def parse_json(origin: str, text: str) -> Any:
    """Parse JSON strictly: refuse deep nesting, and an object that has a key twice."""
    check_brackets(origin, text)
    try:
        return json.loads(text, object_pairs_hook=_without_repeated_keys)
    except json.JSONDecodeError as error:
        raise InputError(f"{origin}, line {error.lineno}: not valid JSON ({error.msg}).") from None
    except ValueError as error:
        raise InputError(f"{origin} is not valid JSON: {error!s:.100}") from None


def _without_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"an object has the key {key!r:.40} twice. Keep one.")
    return found
