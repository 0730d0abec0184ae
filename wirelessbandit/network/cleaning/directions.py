"""Decide which of a file's links carry routed packets in one direction only."""

from collections.abc import Collection, Sequence

from ...errors import InputError, notice
from ...support.formatting import count
from ..graph import Link
from .headings import plain
from .raw_links import RawLinks
from .read_options import ReadOptions


def mention_two_directions(raw: RawLinks, links: Sequence[Link], chosen: Sequence[str]) -> None:
    """Warn of pairs listed in both directions. With a column ``rate``, that is intended."""
    pairs = len({*links} & {link[::-1] for link in links}) // 2
    if pairs and raw.directed and list(map(plain, chosen)) != ["rate"]:
        notice(
            f"{raw.origin} lists {count(pairs, 'pair')} of nodes in both directions. Each "
            "direction is read as a link with its own queue. For one link, list the pair once."
        )


def with_directions(
    raw: RawLinks, links: Sequence[Link], dead: Collection[Link], options: ReadOptions
) -> tuple[list[Link], list[bool]]:
    """Return the links, and mark those whose way back is dead or is a link of its own."""
    is_directed = raw.directed and not raw.halves
    if options.directed and not is_directed:
        raise InputError(
            f"{raw.origin}: each of its links stands for both directions, so they cannot be kept "
            "one-way. Leave out --directed (directed=)."
        )
    if options.has_flows and not is_directed:  # Only flows care which end is the source.
        links = [link[::-1] if link in dead else link for link in links]
    taken = {*links, *dead} if is_directed else {*dead}
    one_way = [options.directed or link[::-1] in taken for link in links]
    # A table that lists each pair once is the usual way to write links that work both ways.
    is_meant = is_directed and (raw.repeats != "refused" or any(one_way))
    if options.has_flows and is_meant and not all(one_way):
        notice(
            f"{raw.origin} is directed, but flows may cross {count(one_way.count(False), 'link')} "
            "in both directions, because the way back is not listed. To keep every link one-way, "
            "give --directed (directed=True)."
        )
    return list(links), one_way
