"""Limits on nesting and on XML entities, which keep a parser from running out of memory."""

import re
from xml.parsers import expat

import numpy as np

from ...errors import InputError

MOST_LEVELS = 100


def check_brackets(origin: str, text: str) -> None:
    """Raise if JSON or GML nests its brackets too deeply."""
    bare = re.sub(r'"(?:[^"\\]++|\\.)*+"?', "", text).encode(errors="ignore")
    brackets = np.frombuffer(bare.translate(None, bytes(set(range(256)) - set(b"[]{}"))), np.uint8)
    level = 0
    for start in range(0, len(brackets), 2**20):
        steps = np.where(np.isin(brackets[start : start + 2**20], list(b"[{")), 1, -1)
        levels = level + np.cumsum(steps)
        check_level(origin, int(levels.max()))
        level = int(levels[-1])


def check_level(origin: str, level: int) -> None:
    """Raise if ``level`` is past the limit on nesting."""
    if level > MOST_LEVELS:
        raise InputError(
            f"{origin} is nested over {MOST_LEVELS} levels deep. Check that it is a network file."
        )


def xml_parser(origin: str) -> expat.XMLParserType:
    """Make a parser that refuses entities, with which a small file can stand for a huge one."""

    def refuse(*_: object) -> None:
        raise InputError(f"{origin} declares XML entities, which are not read. Remove them.")

    parser = expat.ParserCreate()
    parser.EntityDeclHandler = refuse
    return parser
