"""Run other libraries' parsers within limits, so that a bad file gives an error of ours."""

import contextlib
import io
import itertools
import json
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any
from xml.etree import ElementTree

from ...errors import InputError

MOST_LEVELS = 100


@contextlib.contextmanager
def parsing(origin: str, kind: str) -> Iterator[None]:
    """Blame the file for what the block raises. The parsers' errors have no common class."""
    try:
        with warnings.catch_warnings(action="ignore"):  # Of styles, ports and missing types.
            yield
    except InputError:
        raise
    except Exception as error:
        cause = re.sub(r"at \((\d+), \d+\)", r"on line \1", str(error))
        raise InputError(f"{origin} is damaged, or not valid {kind}: {cause:.200}.") from None


def parse_json(origin: str, text: str) -> Any:
    """Parse JSON strictly: refuse deep nesting, and an object that has a key twice."""
    check_brackets(origin, text)
    with parsing(origin, "JSON"):
        return json.loads(text, object_pairs_hook=_without_repeated_keys)


def objects(origin: str, document: Mapping[str, Any], key: str) -> list[Any]:
    """Return the list of JSON objects under a key, which may be absent."""
    items = document.get(key, [])
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f"{origin}: {key!r} must be a list of objects.")
    return items


def parse_xml(origin: str, text: str) -> ElementTree.Element:
    """Return the root of a document. The text is decoded already, whatever it declares."""
    refuse_entities(origin, text.encode())
    text = re.sub(r"\A\s*<\?xml[^>]*\?>", lambda found: "\n" * found[0].count("\n"), text)
    events: Any = ElementTree.iterparse(io.StringIO(text), ("start", "end"))
    with parsing(origin, "XML"):
        _check_levels(origin, (1 if event == "start" else -1 for event, _ in events))
    return events.root


def refuse_entities(origin: str, xml: bytes) -> None:
    """With entities, a small file can stand for a huge one. UTF-16 has zeros between letters."""
    if b"<!ENTITY" in xml.replace(b"\0", b""):
        raise InputError(f"{origin} declares XML entities, which are not read. Remove them.")


def check_brackets(origin: str, text: str) -> None:
    """Raise if JSON or GML nests its brackets too deeply."""
    brackets = re.sub(r'(?:"(?:[^"\\]++|\\.)*+"?|[^][{}"]++)++', "", text)
    _check_levels(origin, (1 if bracket in "[{" else -1 for bracket in brackets))


def _check_levels(origin: str, steps: Iterable[int]) -> None:
    if any(level > MOST_LEVELS for level in itertools.accumulate(steps)):
        raise InputError(f"{origin} is nested over {MOST_LEVELS} levels deep, as no network is.")


def _without_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"an object has the key {key!r:.40} twice")
    return found
