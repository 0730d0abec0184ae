"""A conflict graph of the user's own, turned into groups of links that exclude one another."""

import numbers
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import networkx as nx
import numpy as np
from scipy.sparse import coo_array

from ..errors import InputError
from .graph import Network

Groups: TypeAlias = list[list[int]]

MOST_ENTRIES = 20_000_000
MOST_MERGED_LINKS = 2_000


def conflict_groups(conflicts: nx.Graph | Iterable[Any], network: Network) -> Groups:
    """Check a graph of links, its matrix, or a list of pairs or larger groups of them.

    A link is given by its number, or by its two ends.
    """
    numbering = _Numbering(network)
    if isinstance(conflicts, nx.Graph):
        for link in conflicts:
            numbering.of(link)
        conflicts = conflicts.edges()
    elif getattr(conflicts, "shape", ()) == (network.num_links,) * 2 and network.num_links > 2:
        matrix = coo_array(conflicts)  # Three or more groups would name a link other than 0 and 1.
        pairs = [pair for pair in np.transpose(matrix.nonzero()).tolist() if pair[0] != pair[1]]
        conflicts = pairs if pairs and matrix.max() == 1 else conflicts
    groups, entries = [], 0
    for group in conflicts:
        if isinstance(group, str) or not isinstance(group, Iterable):
            raise InputError(f"a conflict is a list of links, such as [0, 3], not {group!r:.60}.")
        links = list(map(numbering.of, group))
        if len(set(links)) < len(links):
            raise InputError(
                f"the conflict {links!s:.60} names a link twice. List links, not a row of a matrix."
            )
        groups.append(links)
        if (entries := entries + len(links)) > MOST_ENTRIES:
            raise InputError(f"the conflicts name over {MOST_ENTRIES:,} links in all. Take fewer.")
    if network.num_links > MOST_MERGED_LINKS:
        return [sorted(group) for group in groups if len(group) > 1]
    return list(_cliques(groups, network.num_links))


class _Numbering:
    """Finds a link's number."""

    def __init__(self, network: Network) -> None:
        self._count, self._by_ends = network.num_links, dict[Any, list[int]]()
        for link, ends in enumerate(network.links):
            self._by_ends.setdefault(ends, []).append(link)

    def of(self, link: Any) -> int:
        found: Sequence[int] = ()
        if isinstance(link, numbers.Integral) and not isinstance(link, bool):
            found = [int(link)] if 0 <= int(link) < self._count else ()
        elif isinstance(link, tuple | list) and all(type(end).__hash__ for end in link):
            found = self._between(tuple(link[:2])) if len(link) in (2, 3) else ()
            if len(link) == 3:  # A multigraph numbers its parallel edges.
                found = [each for key, each in enumerate(found) if key == link[2]]
        if len(found) != 1:
            what = "several links" if found else "no link"
            raise InputError(
                f"the conflicts name {link!r:.60}, which is {what}. "
                f"Give a link's number, from 0 to {self._count - 1}, or its two ends."
            )
        return found[0]

    def _between(self, ends: tuple[Any, ...]) -> Sequence[int]:
        texts = tuple(map(str, ends))  # A file's names are text.
        spellings = ends, ends[::-1], texts, texts[::-1]
        return next(filter(None, map(self._by_ends.get, spellings)), ())


def _cliques(groups: Groups, links: int) -> Iterator[list[int]]:
    """Cover the conflicts with few, large groups: a slot is then faster, and bounds are tighter.

    The result depends on the conflicts alone, not on how they were grouped. Sets are bit masks.
    """
    rivals = [0] * links
    for group in groups:
        members = sum(1 << link for link in group)
        for link in group:
            rivals[link] |= members ^ (1 << link)
    uncovered = rivals.copy()
    for first in range(links):
        while uncovered[first]:
            clique, fitting = [first], rivals[first]
            while fitting:
                clique.append(((fitting & uncovered[first]) or fitting).bit_length() - 1)
                fitting &= rivals[clique[-1]]
            members = sum(1 << link for link in clique)
            for link in clique:
                uncovered[link] &= ~members
            yield sorted(clique)
