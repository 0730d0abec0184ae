"""Give a router one name, where a file lists it under several addresses."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator

import networkx as nx

from ...errors import InputError
from .headings import EMPTY, plain
from .raw_links import Entry, RawLinks, node_name

ALIASES = ("localaddresses", "aliases")


def join_aliases(raw: RawLinks) -> None:
    """Rename the ends that are further names of a listed node."""
    owners = defaultdict[Hashable, dict[str, None]](dict)
    for owner, alias in _nodes_and_aliases(raw):
        if alias != owner:
            owners[alias][owner] = None
    if not owners:
        return
    # Many routers can have the same private address, which then names none of them.
    same = nx.Graph((alias, *each) for alias, each in owners.items() if len(each) == 1)
    rank = {node: (node in owners, index) for index, node in enumerate(raw.nodes)}
    names: dict[Hashable, Hashable] = {}
    for group in nx.connected_components(same):
        names |= dict.fromkeys(group, min(group & rank.keys(), key=rank.__getitem__))
    ends = dict.fromkeys(end for entry in raw.entries for end in (entry.source, entry.target))
    for end in (end for end in ends if len(owners.get(end, ())) > 1 and end not in raw.nodes):
        first, second, *_ = owners[end]
        raise InputError(
            f"{raw.origin}: a link ends at {end}, which is an address of both {first} and "
            f"{second}. Remove it from one of them."
        )
    raw.left_out["further name{s} of a node"] += sum(names.get(end, end) != end for end in ends)
    raw.nodes = {node: cells for node, cells in raw.nodes.items() if names.get(node, node) == node}
    raw.entries = [Entry(at, names.get(u, u), names.get(v, v), c) for at, u, v, c in raw.entries]


def _nodes_and_aliases(raw: RawLinks) -> Iterator[tuple[str, str]]:
    """Yield each node with each of its other names."""
    keys = dict.fromkeys(key for cells in raw.nodes.values() for key in cells)
    for key in (key for key in keys if plain(key) in (*ALIASES, "nodeid")):
        first_of: dict[str, str] = {}
        for node, cells in raw.nodes.items():
            value = cells.get(key)
            if str(value).lower() in EMPTY:
                continue
            if plain(key) == "nodeid":  # Freifunk's maps can list each interface as a node.
                yield first_of.setdefault(str(value), node), node
                continue
            if not isinstance(value, list):
                value = re.findall(r"[^\s,;'\"\[\]]+", str(value))
            for alias in filter(None, value):
                yield node, node_name(alias, f"{raw.origin}, the {key} of {node}")
