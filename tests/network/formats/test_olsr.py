"""The forms that olsrd's plug-ins write, from their first versions to their latest."""

import json

import pytest

import wirelessbandit as wb
from tests.helpers import read_file

A, B, C, D, B2 = "10.0.0.1", "10.0.0.2", "10.0.0.3", "10.0.0.4", "10.1.0.2"
# The ends, LQ, NLQ and ETX of: a link from both ends, one by an alias, a cable and a broken link.
EDGES = [(A, B, 0.8, 0.5, 2.5), (B, A, 0.5, 0.8, 2.5), (B2, C, 1, 0.5, 2), (C, D, 1, 1, 0.0996)]
BROKEN = (A, D, 0.05, 1)
LINKS = [((A, B), 0.4), ((B, C), 0.5)]
LEFT_OUT = ("1 further name of a node", "1 cable", "1 dead link", "1 repeat")


def check(folder, content):
    links, notices = read_file(folder, content)
    assert (links, [part for part in LEFT_OUT if part not in notices]) == (LINKS, [])
    assert "\n" not in notices


@pytest.mark.parametrize(
    "mid",
    [
        f"IP address\tAliases\n{B}\t10.2.0.2;{B2}",
        f"IP address\tAlias\tVTime\n{B}\t10.2.0.2\t12.500\n{B}\t{B2}\t12.500",
        f"IP address\t(Alias:VTime)+\n{B}\t\t10.2.0.2:12.500\t{B2}:12.500",
    ],
)
@pytest.mark.parametrize("separator", ["\t", "   "])
def test_txtinfo_is_read_among_its_other_tables(tmp_path, mid, separator):
    rows = [f"{v}\t{u}\t{lq:.3f}\t{nlq:.3f}\t{cost:.3f}" for u, v, lq, nlq, cost in EDGES]
    text = "\n".join(
        [
            "HTTP/1.0 200 OK\nContent-type: text/plain\n",
            f"Table: Links\nLocal IP\tRemote IP\tHyst.\tLQ\tNLQ\tCost\n{A}\t{B}\t0.00\t1\t1\t1\t\n",
            "Table: Topology\nDest. IP\tLast hop IP\tLQ\tNLQ\tCost",
            *rows,
            f"{D}\t{A}\t0.050\t1.000\tINFINITE\n",
            f"Table: HNA\nDestination\tGateway\n0.0.0.0/0\t{A}\n",
            f"Table: MID\n{mid}\n",
        ]
    )
    check(tmp_path, text.replace("\t", separator))


def test_without_a_topology_the_routers_own_links_are_read(tmp_path):
    text = f"Table: Links\nLocal IP\tRemote IP\tLQ\tNLQ\tCost\n{A}\t{B}\t0.8\t0.5\t2.5\t\n"
    links, notices = read_file(tmp_path, text)
    assert (links, "one router" in notices) == (LINKS[:1], True)
    with pytest.raises(wb.InputError, match="without the table Topology"):
        read_file(tmp_path, f"Table: HNA\nDestination\tGateway\n0.0.0.0/0\t{A}\n")


@pytest.mark.parametrize(
    ("scale", "infinite", "wrapped"),
    [(1024, 2**22, True), (1024, 2**22, False), (65535, 2**22, False), (1, 4096.0, False)],
)
def test_jsoninfo_is_read_at_any_scale_of_its_costs(tmp_path, scale, infinite, wrapped):
    keys = "lastHopIP", "destinationIP", "linkQuality", "neighborLinkQuality", "tcEdgeCost"
    rows = [*((*edge[:4], edge[4] * scale) for edge in EDGES), (*BROKEN, infinite)]
    main = {"main": {"ipAddress": B}} if scale == 1 else {"ipAddress": B}
    tables = {
        "links": [{"localIP": A, "remoteIP": B, "linkQuality": 1, "neighborLinkQuality": 1}],
        "topology": [dict(zip(keys, row, strict=True)) for row in rows],
        "mid": [main | {"aliases": [{"ipAddress": B2, "validityTime": 100}]}],
    }
    check(tmp_path, json.dumps({"data": [{k: tables[k]} for k in tables]} if wrapped else tables))


def test_an_etx_of_four_is_not_taken_for_the_scaled_infinity(tmp_path):
    edge = {"lastHopIP": A, "destinationIP": B, "linkQuality": 0.5, "neighborLinkQuality": 0.5}
    content = json.dumps({"topology": [edge | {"tcEdgeCost": 4096}]})
    assert read_file(tmp_path, content) == ([((A, B), 0.25)], "")
