"""JSON: NetJSON NetworkGraph, Freifunk meshviewer, or else networkx's node-link data."""

import json
import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

from ...errors import InputError, blamed_on
from ..graph import check_link_count
from .graph_files import read_node_link
from .nesting import check_brackets
from .quality import KINDS, as_rate
from .raw_links import Entry, RawLinks, node_name, plain

VPN, CABLE = "VPN link{s}", "cable or other link{s}"
NOT_RADIO = dict.fromkeys(("vpn", "tunnel"), VPN)
NOT_RADIO |= dict.fromkeys(("ethernet", "wired", "cable", "fiber", "fibre"), CABLE)
DIRECTIONS = ("source_tq", "target_tq")


def read_json(origin: str, text: str) -> RawLinks:
    """Tell the three formats apart by their keys, and read the one that it is."""
    document = _parse(origin, text)
    if isinstance(document, list):
        document = {"links": document, "directed": True}
    if document.get("type") == "NetworkCollection":
        graphs = _objects(origin, document, "collection")
        if len(graphs) != 1:
            raise InputError(f"{origin} is a collection of {len(graphs)} objects. Save one graph.")
        document = graphs[0]
    keys = [key for key in ("links", "edges") if key in document]
    if len(keys) != 1:
        raise InputError(
            f"{origin} needs one list of 'links' or 'edges', as NetJSON, meshviewer and node-link "
            f"files have, but its keys are {list(document)!s:.80}."
        )
    links, nodes = _objects(origin, document, keys[0]), _objects(origin, document, "nodes")
    with blamed_on(origin):
        check_link_count(len(links))
    if plain(document.get("type")) == "networkgraph":
        return _read_netjson(origin, links, nodes, document.get("metric"))
    if any(name in link for link in links for name in DIRECTIONS):
        return _read_meshviewer(origin, links, nodes)
    return read_node_link(origin, document, keys[0])


def _read_netjson(origin: str, links: list[Any], nodes: list[Any], metric: Any) -> RawLinks:
    raw = RawLinks(origin, [], _names(origin, nodes, "id"), "undirected", column="cost")
    raw.metric, raw.kind = metric and str(metric), "etx" if plain(metric) == "etx" else None
    for index, link in enumerate(links):
        properties = link.get("properties") if isinstance(link.get("properties"), dict) else {}
        if reason := NOT_RADIO.get(plain(properties.get("type"))):
            raw.left_out[reason] += 1
        else:
            raw.entries.append(
                _entry(origin, index, link, {**properties, "cost": link.get("cost")})
            )
    return raw


def _read_meshviewer(origin: str, links: list[Any], nodes: list[Any]) -> RawLinks:
    raw = RawLinks(origin, [], _names(origin, nodes, "node_id"), "undirected", "tq", "probability")
    for index, link in enumerate(links):
        if not isinstance(link.get("type"), str):
            raise InputError(f'{origin}, links[{index}]: it needs a type, such as "wifi" or "vpn".')
        if plain(link["type"]) != "wifi":
            raw.left_out[NOT_RADIO.get(plain(link["type"]), CABLE)] += 1
            continue
        ratios = {name: as_rate(link.get(name), "probability") for name in DIRECTIONS}
        raw.entries.append(_entry(origin, index, link, ratios | {"tq": math.prod(ratios.values())}))
        for name in filter(lambda name: math.isnan(ratios[name]), DIRECTIONS):
            message = f"{name} is {link.get(name)!r:.40}. It must be {KINDS['probability']}."
            raise raw.error(raw.entries[-1], message)
    return raw


def _entry(origin: str, index: int, link: Mapping[str, Any], cells: Mapping[str, Any]) -> Entry:
    place = f"links[{index}]"
    source, target = (
        node_name(link.get(end), f"{origin}, {place}") for end in ("source", "target")
    )
    return Entry(place, source, target, cells)


def _names(origin: str, nodes: list[Any], key: str) -> set[str]:
    return {node_name(node[key], f"{origin}, nodes") for node in nodes if node.get(key) is not None}


def _objects(origin: str, document: Mapping[str, Any], key: str) -> list[Any]:
    items = document.get(key, [])
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f"{origin}: {key!r} must be a list of objects.")
    return items


def _parse(origin: str, text: str) -> Any:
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
