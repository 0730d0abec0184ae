"""A conflict graph of the user's own, turned into groups of links that exclude one another."""

import numbers
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import networkx as nx

from ...errors import InputError
from ...support.number_parsing import is_number, read_number
from ...support.text_files import lines_of, read_text
from ..graph import Network

Groups: TypeAlias = list[list[int]]

MOST_ENTRIES = 20_000_000
MOST_MERGED_LINKS = 2_000


def conflict_groups(conflicts: nx.Graph | Iterable[Any], network: Network) -> Groups:
    """Check a graph of links, or a list of pairs or larger groups of them.

    A link is given by its number, or by its two ends.
    """
    numbering = _Numbering(network)
    if isinstance(conflicts, nx.Graph):
        for link in conflicts:
            numbering.of(link)
        conflicts = conflicts.edges()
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


def read_conflicts(path: Path, network: Network) -> Groups:
    """Read a file with a pair, or a larger group, of link numbers on each line."""
    groups: Groups = []
    for number, line in enumerate(lines_of(read_text(path, "a text file")), 1):
        # A spreadsheet's errors, such as #REF!, are no comments. networkx adds {...} to a pair.
        cells = re.findall(r'[^\s,;"]+', re.sub(r"#(?![A-Z/0]+[!?]|N/A).*|\s\{.*\}", "", line))
        if len(cells) == 3 and ["." in cell for cell in cells] == [False, False, True]:
            raise InputError(
                f"{path}, line {number}: is {cells[2]:.40} a weight? Every cell counts as a link, "
                "so remove it if so. If not, write it without a point."
            )
        is_heading = not groups and not any(map(is_number, cells))
        if cells and is_heading:
            _check_heading(f"{path}, line {number}", line)
        elif cells:
            found = (read_number(cell)[0] for cell in cells)
            links = [int(link) for link in found if link >= 0 and link.is_integer()]
            if not 2 <= len(set(links)) == len(cells) or max(links) >= network.num_links:
                raise InputError(
                    f"{path}, line {number}: {line!r:.60} is no conflict. Give two or more "
                    f"different link numbers, from 0 to {network.num_links - 1}."
                )
            groups.append(links)
    if not groups:
        raise InputError(f"{path} has no conflicts. Put two or more link numbers on each line.")
    return conflict_groups(groups, network)


def _check_heading(place: str, line: str) -> None:
    """Every cell of a row counts as a link, so no column may hold an index or a weight."""
    names = re.split(
        "[,;\t]" if re.search("[,;\t]", line) else " +", line.strip(" ").rstrip(",;\t")
    )
    others = [name for name in names if not re.search("link|edge", name, re.IGNORECASE)]
    if len(names) > 2 and others:
        raise InputError(
            f"{place}: does the column {others[0]!r:.40} hold links? Remove it if not. If it does, "
            "or if this is a title, start the line with #."
        )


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
