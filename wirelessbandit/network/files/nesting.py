"""The limit on nesting, checked before a parser can run out of stack."""

import re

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
    """Raise if a file has nested so deeply."""
    if level > MOST_LEVELS:
        raise InputError(f"{origin} is nested over {MOST_LEVELS} levels deep, which no network is.")
