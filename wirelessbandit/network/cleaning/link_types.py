"""Leave out what is not a radio link: tunnels, cables, attached networks and infinite costs."""

import functools
import ipaddress
import re
from collections.abc import Collection, Hashable, Mapping

from ...support.number_parsing import read_number
from .headings import COST, meaning, plain
from .quality import BROKEN
from .quality_columns import Columns
from .raw_links import RawLinks
from .read_options import ReadOptions

VPN, CABLE, ATTACHED = "VPN link{s}", "cable or other link{s}", "attached network{s}"
DEAD, RADIO = "dead link{s}", ""
WORDS = {
    VPN: r"\w*vpn|tunnel|fastd|l2tp(v3)?|wireguard|zerotier|tinc|vxlan|ipsec|ipip|gre(tap)?"
    "|wg|tun|tap",
    CABLE: "ethernet|ether|eth|wired?|cabled?|kabel|fiber|fibre|copper|dsl|lan|wan|other",
    ATTACHED: "attached|hna",
    # olsrv2 calls the links between routers "local" and "node".
    RADIO: "wifi|wireless|wlan|wl|radio|rf|funk|mesh|adhoc|ibss|(ieee)?802.*|lora|zigbee"
    "|local|node",
}
TYPE = re.compile(
    "(link|edge|connection|interface|if)?(type|typ|kind|medium|media|technology|tech)"
    "|(source|target)?(interface|iface|ifname)"
)
FLAG = re.compile("(?:is)?(vpn|tunnel|wired|cable|ethernet|wireless|wifi)")
YES, NO = {"true", "yes", "y", "1", "1.0", "x", "wahr"}, {"false", "no", "n", "0", "0.0", "falsch"}
CABLE_ETX = 0.09, 0.11
"""olsrd's ``etx_ffeth`` gives a cable a tenth of the best radio link's cost."""


@functools.lru_cache(maxsize=1024)
def link_type(value: str) -> str | None:
    """Return the key of `WORDS` that a cell names, if any.

    >>> link_type("mesh-vpn"), link_type("Wi-Fi"), link_type("no VPN")
    ('VPN link{s}', '', None)
    """
    words = [plain(value), *re.split(r"[\W_]+", value.lower())]
    if "mesh" not in words:  # Wireless LAN and LoRa-WAN are no cables, but mesh_on_lan is.
        words[1:] = (word for word in words[1:] if word not in ("lan", "wan", "other"))
    if {"no", "non", "not"} & set(words):
        return None
    for kind, pattern in WORDS.items():
        if any(re.fullmatch(rf"({pattern})\d*", word) for word in words):
            return kind
    return None


def leave_out_other_types(raw: RawLinks) -> None:
    """Drop the links that a column marks as no radio links, and those that lead to a prefix."""
    for name, values in raw.columns().items():
        if (types := _types(name, values)) is not None:
            _leave_out_by(raw, name, types)
            if None not in types.values():
                raw.used.add(name)
    raw.leave_out(lambda e: ATTACHED if _is_prefix(e.source) != _is_prefix(e.target) else None)


def leave_out_by_cost(
    raw: RawLinks, columns: Columns, chosen: Collection[str], options: ReadOptions
) -> None:
    """Drop the links whose cost marks them as broken or as cables, whichever column is read."""
    for name in columns:
        is_own = name == raw.column
        is_etx = meaning(name).kind == "etx" or (is_own and raw.kind == "etx")
        is_etx |= name in chosen and options.kind == "etx"
        if is_etx or COST.fullmatch(plain(name)):
            # Beside two directions, a cost is their ETX. An airtime can be as large as BROKEN.
            is_etx |= len(chosen) == 2 and not any(
                CABLE_ETX[1] < read_number(cost)[0] < 1 for cost in columns[name]
            )
            metric = (raw.metric or "").lower() if is_own else ""
            _leave_out_by(raw, name, {c: _by_cost(c, is_etx, metric) for c in columns[name]})


def _types(name: str, values: Collection[str]) -> dict[str, str | None] | None:
    """Map a column's values to types, if it is a column of types or a flag."""
    flag = FLAG.fullmatch(plain(name))
    if flag and all(value.lower() in YES | NO for value in values):
        marked = link_type(flag[1])
        other = RADIO if marked else CABLE
        return {value: marked if value.lower() in YES else other for value in values}
    # Under another heading, one word can be a remark. But a whole column of them is not.
    is_plain = all(len(value) < 20 and link_type(value) is not None for value in values)
    is_plain = is_plain and (name.isdecimal() or RADIO in map(link_type, values))
    return {v: link_type(v) for v in values} if is_plain or TYPE.fullmatch(plain(name)) else None


def _leave_out_by(raw: RawLinks, name: str, reasons: Mapping[str, str | None]) -> None:
    raw.leave_out(lambda entry: reasons.get(str(entry.cells.get(name))))


def _by_cost(cell: str, is_etx: bool, metric: str) -> str | None:
    cost = read_number(cell)[0]
    if "dat" in metric:  # No radio is fast enough for an airtime of 1.
        return ATTACHED if cost == 1 else DEAD if cost == float("inf") else None
    if cost == BROKEN or cost >= (BROKEN if is_etx else float("inf")):
        return DEAD
    low, high = (CABLE_ETX[0], 1) if "eth" in metric else CABLE_ETX
    return CABLE if is_etx and low < cost < high else None


def _is_prefix(node: Hashable) -> bool:
    """Say whether a name ends in a range of addresses, as ``id_10.0.0.1_192.168.1.0/24`` does."""
    if "/" not in (name := str(node)):
        return False
    try:
        return ipaddress.ip_network(re.split("[_ ]", name)[-1]).num_addresses > 1
    except ValueError:
        return False
