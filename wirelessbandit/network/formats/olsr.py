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
from ..cleaning.raw_links import RawLinks, entry_of, node_name
from ..cleaning.read_options import ReadOptions
from .parsing import objects
from .table import read_rows

QUALITIES = ("linkQuality", "neighborLinkQuality")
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
        raise InputError(f"{origin} is txtinfo without the table Topology. Ask for /topology.")
    if not tables.get("Topology"):
        notice(f"{origin} {ONE_ROUTER}")
    # Copied from a terminal, the tabs have become spaces, which headings have too.
    table = [
        "\t".join(re.split(r"[\s,;]+(?!IP\b|hop\b)", line.strip())) if index in kept else ""
        for index, line in enumerate(lines)
    ]
    raw = read_rows(origin, table, options)
    raw.repeats, raw.directed, raw.kind = "best", False, "probability"
    raw.nodes = _text_aliases(lines, tables.get("MID", []))
    return raw


def read_jsoninfo(origin: str, document: Mapping[str, Any]) -> RawLinks | None:
    """Read the table ``topology``, or else ``links``. Return None if the document has neither."""
    # The first versions put each table into an object of its own, in the list ``data``.
    if isinstance(parts := document.get("data"), list) and all(type(e) is dict for e in parts):
        document = {key: table for part in parts for key, table in part.items()}
    match document:
        case {"topology": [{"lastHopIP": _}, *_]}:
            key, ends, cost = "topology", ("lastHopIP", "destinationIP"), "tcEdgeCost"
        case {"links": [{"localIP": _}, *_]}:
            key, ends, cost = "links", ("localIP", "remoteIP"), "linkCost"
            notice(f"{origin} {ONE_ROUTER}")
        case _:
            return None
    entries = []
    for index, link in enumerate(objects(origin, document, key)):
        cells = {name: link.get(name) for name in (*ends, *QUALITIES)}
        cells["cost"] = read_number(link.get(cost))[0]
        entries.append(entry_of(origin, f"{key}[{index}]", cells, ends))
    _unscale_costs([entry.cells for entry in entries])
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
        without_times = re.sub(r"[:\s]\d+\.\d+(?![\d.])", "", lines[row])
        main, *others = re.split(r"[\s;]+", without_times.strip())
        nodes.setdefault(main, {"aliases": []})["aliases"] += others
    return nodes


def _unscale_costs(links: Sequence[dict[str, Any]]) -> None:
    """Turn the costs into ETX. Their scale shows against ``1 / (LQ * NLQ)``."""
    working = (link.values() for link in links if link["cost"] < BROKEN)
    ratios = (math.prod(read_number(cell)[0] for cell in cells) for cells in working)
    typical = statistics.median([ratio for ratio in ratios if 0 < ratio < math.inf] or [1])
    scale = min(SCALES, key=lambda each: abs(math.log(typical / each)))
    for link in links:
        is_infinite = any(abs(link["cost"] / scale - BROKEN / each) < 1e-5 for each in SCALES)
        link["cost"] = math.inf if is_infinite or link["cost"] >= BROKEN else link["cost"] / scale


def _address(origin: str, holder: Any) -> str:
    address = holder.get("ipAddress") if isinstance(holder, dict) else holder
    return node_name(address, f"{origin}, mid")
