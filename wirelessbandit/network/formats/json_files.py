"""JSON: NetJSON, Freifunk's meshviewer.json and graph.json, node-link data, and matrices."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ...errors import InputError
from ..cleaning.headings import plain
from ..cleaning.link_types import VPN, link_type
from ..cleaning.raw_links import RawLinks, check_count, entry_of, node_name
from ..cleaning.read_options import ENDS, FLOWS, ReadOptions
from .demands import demands_in, read_demands
from .olsr import read_jsoninfo
from .parsing import objects, parse_json
from .rows import as_lines
from .table import read_table


def read_json(origin: str, text: str, options: ReadOptions) -> RawLinks:
    """Tell the formats apart by their keys, and read the one that it is."""
    document = parse_json(origin, text)
    if options.subject == FLOWS and (demands := demands_in(document)) is not None:
        return read_demands(origin, demands, options)
    if isinstance(document, list):
        if document and all(isinstance(row, list) for row in document):
            return read_table(origin, as_lines(document), options)
        document = {"links": document, "directed": True}
    if raw := read_jsoninfo(origin, document):
        return raw
    if isinstance(document.get("batadv"), dict):
        return _read_batadv(origin, document["batadv"])
    if document.get("type") == "NetworkCollection":
        document = _only_graph(origin, objects(origin, document, "collection"))
    if plain(document.get("type")) == "networkgraph":
        return _read_netjson(origin, document)
    raw = _read_node_link(origin, document)
    if any("source_tq" in entry.cells for entry in raw.entries):
        _mark_meshviewer(raw, objects(origin, document, "nodes"))
    return raw


def _read_node_link(
    origin: str, document: Mapping[str, Any], by_position: bool = False
) -> RawLinks:
    """Read nodes and links as networkx and D3 write them. The other formats build on this."""
    keys = [key for key in ("links", "edges") if key in document]
    if len(keys) != 1:
        raise InputError(
            f"{origin} needs one list of 'links' or 'edges', as NetJSON, meshviewer and node-link "
            f"files have, but its keys are {list(document)!s:.80}."
        )
    links, nodes = objects(origin, document, keys[0]), objects(origin, document, "nodes")
    check_count(origin, len(links))
    ids = [node.get("id", node.get("node_id")) for node in nodes]
    names = [
        node_name(index if name in (None, "") else name, f"{origin}, nodes[{index}]")
        for index, name in enumerate(ids)
    ]
    if len({*names}) == len(names) and _are_positions(links, ids, by_position):
        links = [link | {end: names[int(float(link[end]))] for end in ENDS} for link in links]
    entries = [entry_of(origin, f"{keys[0]}[{n}]", link, ENDS) for n, link in enumerate(links)]
    raw = RawLinks(origin, entries, dict(zip(names, nodes, strict=True)))
    raw.repeats = "parallel" if document.get("multigraph") else "best"
    raw.directed = bool(document.get("directed"))
    return raw


def _are_positions(links: Sequence[Mapping[str, Any]], ids: Sequence[Any], is_known: bool) -> bool:
    """Say whether the ends are positions in the list of nodes, and not the nodes' ids."""
    ends: list[Any] = [link.get(end) for link in links for end in ENDS]
    are_valid = all(
        (type(end) is int or is_known)
        and re.fullmatch(r"[0-9]{1,9}(\.0)?", str(end))
        and float(end) < len(ids)
        for end in ends
    )
    return are_valid and (is_known or not {*map(str, ends)} & {*map(str, ids)})


def _read_netjson(origin: str, document: Mapping[str, Any]) -> RawLinks:
    raw = _read_node_link(origin, {**document, "directed": False, "multigraph": False})
    metric, protocol = str(document.get("metric") or ""), str(document.get("protocol") or "")
    # olsrd names its variants etx_ff, etx_ffeth and so on, and its default not at all.
    is_etx = re.match("(?i)etx", metric) or (not metric and plain(protocol) == "olsrv1")
    raw.column, raw.kind, raw.metric = "cost", "etx" if is_etx else "cost", metric or None
    tunnels = {"type": "vpn"} if link_type(protocol) == VPN else {}
    for *_, cells in raw.entries:
        properties = cells.pop("properties", None)
        cells |= {"cost": None} | (properties if isinstance(properties, dict) else {}) | cells
        cells |= tunnels
    return raw


def _only_graph(origin: str, collection: Sequence[Mapping[str, Any]]) -> Mapping[str, Any]:
    """Pick the graph among a collection's routes and other objects."""
    graphs = [each for each in collection if plain(each.get("type")) == "networkgraph"]
    graphs = [graph for graph in graphs if graph.get("links")] or graphs[:1]
    if len(graphs) != 1:
        raise InputError(f"{origin} is a collection with {len(graphs)} graphs. Save one alone.")
    return graphs[0]


def _mark_meshviewer(raw: RawLinks, nodes: Sequence[Mapping[str, Any]]) -> None:
    """In these maps only a link of the type ``wifi`` is known to be one by radio."""
    raw.repeats, raw.directed, raw.kind = "best", False, "probability"
    for entry in raw.entries:
        kind = entry.cells.get("type")
        if isinstance(kind, str) and link_type(kind) is None:
            entry.cells["type"] = "other"
        elif kind is None and "vpn" not in entry.cells and any("node_id" in n for n in nodes[:1]):
            raise raw.error(entry, 'it needs a type, such as "wifi" or "vpn".')


def _read_batadv(origin: str, graph: Mapping[str, Any]) -> RawLinks:
    """Read ``graph.json``. Its ``tq`` is 255 / TQ, which counts like an ETX."""
    raw = _read_node_link(origin, graph, by_position=True)
    # For a TQ of 0, yanic writes 0. HopGlass, whose graphs are directed, writes 255.
    for entry in raw.entries:
        if entry.cells.get("tq") in ((0, 255) if raw.directed else (0,)):
            entry.cells["tq"] = math.inf
    raw.repeats, raw.directed, raw.column, raw.kind = "best", False, "tq", "etx"
    raw.used.add("bidirect")  # batman-adv reports no TQ without an echo, so one report is enough.
    return raw
