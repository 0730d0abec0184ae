"""The topology as olsrd's plug-ins txtinfo and jsoninfo write it.

Each end of a link lists it with ``LQ`` and ``NLQ``, the delivery ratios of its two directions.
The table ``MID`` has the routers' further addresses.
"""

import math
import re
import statistics
from collections.abc import Mapping, Sequence
from typing import Any

from ...errors import InputError, notice
from ...support.number_parsing import read_number
from ..cleaning.quality import BROKEN
from ..cleaning.raw_links import RawLinks, node_name
from ..cleaning.read_options import ReadOptions
from .json_text import entry_of, objects
from .table import read_rows

JSON_TABLES = {
    "topology": ("lastHopIP", "destinationIP", "tcEdgeCost"),
    "links": ("localIP", "remoteIP", "linkCost"),
}
"""The keys of the ends and the cost. ``topology`` has the whole mesh, ``links`` one router's."""
ONE_ROUTER = "has the links of one router only. For the whole mesh, ask olsrd for /topology."
SCALES = (1, 1024, 65535)
"""What jsoninfo writes for an ETX of 1, by version and metric."""


def read_txtinfo(origin: str, lines: Sequence[str], options: ReadOptions) -> RawLinks:
    """Read the table ``Topology``, or else ``Links``."""
    tables: dict[str, list[int]] = {}
    rows: list[int] = []
    for index, line in enumerate(lines):
        if line.startswith("Table: "):
            rows = tables.setdefault(line.removeprefix("Table: ").strip(' \t,;"'), [])
        elif line.strip() and not line.startswith("Version: "):
            rows.append(index)
    kept = set(next((tables[name] for name in ("Topology", "Links") if tables.get(name)), ()))
    if not kept:
        raise InputError(
            f"{origin} is olsrd's txtinfo without the table Topology. Ask for /topology."
        )
    if not tables.get("Topology"):
        notice(f"{origin} {ONE_ROUTER}")
    # Copied from a terminal, the tabs have become spaces, which headings have too.
    table = [
        "\t".join(re.split(r"[\s,;]+(?!IP\b|hop\b)", line.strip())) if index in kept else ""
        for index, line in enumerate(lines)
    ]
    raw = read_rows(origin, table, options)
    raw.repeats, raw.directed, raw.nodes = (
        "best",
        False,
        _text_aliases(lines, tables.get("MID", [])),
    )
    raw.kind = "probability"
    return raw


def is_jsoninfo(document: Mapping[str, Any]) -> bool:
    """Say whether a JSON object has one of jsoninfo's tables of links."""
    return _json_table(_unwrapped(document)) is not None


def read_jsoninfo(origin: str, document: Mapping[str, Any]) -> RawLinks:
    """Read the table ``topology``, or else ``links``."""
    document = _unwrapped(document)
    key = str(_json_table(document))
    if key != "topology":
        notice(f"{origin} {ONE_ROUTER}")
    *ends, cost = JSON_TABLES[key]
    links = objects(origin, document, key)
    qualities = [
        {name: link.get(name) for name in ("linkQuality", "neighborLinkQuality")} for link in links
    ]
    costs = _as_etx([read_number(link.get(cost))[0] for link in links], qualities)
    entries = [
        entry_of(origin, f"{key}[{index}]", link, qualities[index] | {"cost": costs[index]}, ends)
        for index, link in enumerate(links)
    ]
    nodes = {
        _address(origin, router.get("main", router)): {
            "aliases": [_address(origin, alias) for alias in objects(origin, router, "aliases")]
        }
        for router in objects(origin, document, "mid")
    }
    return RawLinks(origin, entries, nodes, "best", kind="probability")


def _text_aliases(lines: Sequence[str], rows: Sequence[int]) -> dict[str, Any]:
    """Read the rows below the header. An alias may be followed by its time of validity."""
    nodes: dict[str, Any] = {}
    for row in rows[1:]:
        main, *others = re.split(
            r"[\s;]+", re.sub(r"[:\s]\d+\.\d+(?![\d.])", "", lines[row]).strip()
        )
        nodes.setdefault(main, {"aliases": []})["aliases"] += others
    return nodes


def _unwrapped(document: Mapping[str, Any]) -> Mapping[str, Any]:
    """The first versions put each table into an object of its own, in the list ``data``."""
    parts = document.get("data")
    if isinstance(parts, list) and all(isinstance(part, dict) for part in parts):
        return {key: table for part in parts for key, table in part.items()}
    return document


def _json_table(document: Mapping[str, Any]) -> str | None:
    for key, (source, *_) in JSON_TABLES.items():
        table = document.get(key)
        if isinstance(table, list) and table and isinstance(table[0], dict) and source in table[0]:
            return key
    return None


def _as_etx(costs: Sequence[float], qualities: Sequence[Mapping[str, Any]]) -> list[float]:
    """Undo the scale of the costs, which shows against ``1 / (LQ * NLQ)``."""
    ratios = (
        cost * math.prod(read_number(cell)[0] for cell in cells.values())
        for cost, cells in zip(costs, qualities, strict=True)
        if cost < BROKEN
    )
    typical = statistics.median([ratio for ratio in ratios if 0 < ratio < math.inf] or [1])
    scale = min(SCALES, key=lambda each: abs(math.log(typical / each)))
    return [
        math.inf if cost >= BROKEN or _is_scaled_infinity(cost / scale) else cost / scale
        for cost in costs
    ]


def _is_scaled_infinity(cost: float) -> bool:
    return any(abs(cost - BROKEN / scale) < 1e-5 for scale in SCALES)


def _address(origin: str, holder: Any) -> str:
    return node_name(
        holder.get("ipAddress") if isinstance(holder, dict) else holder, f"{origin}, mid"
    )
