"""Each rule, in every format that can state its case."""

import json

import networkx as nx
import pytest

import wirelessbandit as wb
from tests.helpers import load_noting, read_file
from tests.network.formats.writers import WITH_ANY_COLUMNS, WITH_ETX, WITH_NODES, netjson

ALL = WITH_ANY_COLUMNS | WITH_ETX
RADIO = ("a", "b", {"etx": 1.25})
ONLY_RADIO = [(("a", "b"), 0.8)]


def each_of(writers):
    return pytest.mark.parametrize("write", writers.values(), ids=writers)


@each_of(ALL)
@pytest.mark.parametrize(
    ("own", "other", "counted"),
    [
        *(({"type": "wireless"}, {"type": kind}, "VPN") for kind in ("fastd", "Tunnel", "l2tp")),
        ({"medium": "Wi-Fi"}, {"medium": "mesh-vpn"}, "VPN"),
        ({"vpn": "false"}, {"vpn": "True"}, "VPN"),
        ({"link_type": "Wireless LAN"}, {"link_type": "Ethernet"}, "cable"),
        ({"is_wireless": 1}, {"is_wireless": 0}, "cable"),
        ({"art": "wlan0"}, {"art": "eth0"}, "cable"),
        ({}, {"type": "attached"}, "attached"),
        ({}, {"etx": 0.099609}, "cable"),
        ({}, {"etx": 4194304.0}, "dead"),
    ],
)
def test_what_is_no_radio_link_is_left_out(tmp_path, write, own, other, counted):
    content = write([("a", "b", RADIO[2] | own), ("b", "c", {"etx": 1.0} | other)])
    links, notices = read_file(tmp_path, content)
    assert (links, notices.count("\n"), f"left out 1 {counted}" in notices) == (ONLY_RADIO, 0, True)
    assert read_file(tmp_path, content, rates=0.8)[0] == ONLY_RADIO


@each_of(ALL)
def test_a_link_to_a_prefix_is_an_attached_network(tmp_path, write):
    content = write([RADIO, ("b", "id_b_10.1.0.0/16", {"etx": 1.0})])
    links, notices = read_file(tmp_path, content)
    assert (links, "1 attached network" in notices) == (ONLY_RADIO, True)


def test_an_airtime_of_one_marks_an_attached_network_and_a_large_one_nothing(tmp_path):
    links = [
        {"source": "a", "target": "b", "cost": 2**22},
        {"source": "b", "target": "c", "cost": 1},
    ]
    content = json.dumps({"type": "NetworkGraph", "metric": "ff_dat_metric", "links": links})
    assert read_file(tmp_path, content, rates=0.8)[0] == ONLY_RADIO


@each_of(WITH_ANY_COLUMNS)
@pytest.mark.parametrize(
    "cells",
    [
        {"LQ": 0.8, "NLQ": 0.5, "Cost": 2.5},
        {"source_tq": 0.8, "target_tq": 0.5},
        {"linkQuality": 0.8, "neighborLinkQuality": 0.5},
        {"pdr_ab": 0.8, "pdr_ba": 0.5},
        {"rate": 0.8, "reverse_rate": 0.5},
        {"fwd_loss_pct": 20, "rev_loss_pct": 50},
    ],
)
def test_two_directions_make_one_link_even_if_both_ends_list_it(tmp_path, write, cells):
    found = read_file(tmp_path, write([("a", "b", cells), ("b", "a", cells)]))
    assert found == ([(("a", "b"), 0.4)], "mesh: left out 1 repeat of a link.")


@each_of(WITH_ANY_COLUMNS)
def test_a_pair_heard_one_way_is_kept_only_on_request(tmp_path, write):
    content = write([("a", "b", {"lq": 0.8, "nlq": 1.0}), ("b", "c", {"lq": 0.5, "nlq": 0.0})])
    links, notices = read_file(tmp_path, content)
    assert (links, "1 pair heard one way only" in notices) == (ONLY_RADIO, True)
    assert read_file(tmp_path, content, keep_one_way=True) == ([*ONLY_RADIO, (("b", "c"), 0.5)], "")


@each_of(WITH_ANY_COLUMNS)
@pytest.mark.parametrize(
    "cells", [{"loss": 0.2}, {"PER": "20%"}, {"packet_loss_percent": 20}, {"ping_loss_frac": 0.2}]
)
def test_a_loss_is_the_opposite_of_a_success(tmp_path, write, cells):
    content = write([("a", "b", cells)])
    for options in ({}, {"rate_column": next(iter(cells))}):
        assert read_file(tmp_path, content, **options) == (ONLY_RADIO, "")
    assert read_file(tmp_path, content, rate_kind="probability")[0] == ONLY_RADIO


@each_of(WITH_ANY_COLUMNS)
def test_babels_tq_is_a_cost(tmp_path, write):
    records = [
        (u, v, {"source_tq": tq, "target_tq": tq, "source_addr": address})
        for u, v, tq, address in [
            ("a", "b", 0.99609, "fe80::1"),
            ("b", "c", 0.96094, "FE80::2"),
            ("c", "d", 0.99854, "fe80::3"),
            ("d", "e", 0.5, "02:ca:ff:ee:00:01"),
        ]
    ]
    links, notices = read_file(tmp_path, write(records))
    assert links == [(("a", "b"), 1), (("b", "c"), 0.1), (("d", "e"), 0.25)]
    assert ("Babel" in notices, "1 cable" in notices) == (True, True)


@each_of(WITH_NODES | WITH_ETX)
@pytest.mark.parametrize(
    "nodes",
    [
        [("b", {"local_addresses": "b2, b3"})],
        [("b", {"aliases": "b2"}), ("b2", {"aliases": "b"})],
        [("b", {"node_id": "router"}), ("b2", {"node_id": "router"})],
    ],
)
def test_a_router_with_several_addresses_is_one_node(tmp_path, write, nodes):
    links, notices = read_file(tmp_path, write([RADIO, ("b2", "c", {"etx": 2.0})], nodes))
    assert links == [*ONLY_RADIO, (("b", "c"), 0.5)]
    assert notices == "mesh: left out 1 further name of a node."


def test_an_address_of_two_routers_matters_only_if_a_link_uses_it(tmp_path):
    nodes = [(name, {"local_addresses": ["private"]}) for name in "ab"]
    assert read_file(tmp_path, netjson([RADIO], nodes)) == (ONLY_RADIO, "")
    with pytest.raises(wb.InputError, match="private, which is an address of both a and b"):
        read_file(tmp_path, netjson([RADIO, ("private", "c", {"etx": 1})], nodes))


@each_of(WITH_ANY_COLUMNS)
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("channel", (1, 6)),
        ("type", ("wifi", "laser")),
        ("status", ("up", "down")),
        ("bidirectional", ("yes", "no")),
        ("loss", (0.5, 0.5)),
        ("etx_back", (2, 2)),
        ("Verlust", (0.1, 0.2)),
        ("remark", ("roof", "vpn")),
    ],
)
def test_a_column_that_could_change_the_answer_is_named(tmp_path, write, name, values):
    records = [(u, "x", {"pdr": 0.5, name: value}) for u, value in zip("ab", values, strict=True)]
    links, notices = read_file(tmp_path, write(records))
    assert (links, repr(name) in notices) == ([(("a", "x"), 0.5), (("b", "x"), 0.5)], True)


@each_of(WITH_ANY_COLUMNS)
def test_other_columns_pass_in_silence(tmp_path, write):
    cells = {"note": "on the roof", "rssi": -70, "distance": 0.4, "channel": 6, "status": "up"}
    assert read_file(tmp_path, write([("a", "b", cells | {"pdr": 0.8})])) == (ONLY_RADIO, "")


@each_of(WITH_ANY_COLUMNS)
def test_measurements_from_both_ends_are_two_links_with_a_notice(tmp_path, write):
    links, notices = read_file(tmp_path, write([("a", "b", {"pdr": 0.8}), ("b", "a", {"pdr": 1})]))
    assert (len(links), "1 pair of nodes in both directions" in notices) == (2, True)


def test_the_rows_of_a_links_channels_are_averaged(tmp_path):
    table = "src,dst,channel,pdr\na,b,11,0.25\na,b,12,0.5\nb,c,11,0.5\na,b,12,1\n"
    links, notices = read_file(tmp_path, table)
    assert links == [(("a", "b"), 0.5), (("b", "c"), 0.5)]
    assert "the 'channel' differs between the rows of 1 link" in notices


def test_types_need_no_header(tmp_path):
    assert read_file(tmp_path, "a b 80% wifi\nb c 100% vpn\n")[0] == ONLY_RADIO


def test_a_graph_in_python_keeps_its_tunnels_with_a_notice():
    graph = nx.Graph([(0, 1, {"rate": 1, "type": "vpn"}), (1, 2, {"rate": 1, "type": "wifi"})])
    instance, notices = load_noting(graph)
    assert (instance.network.num_links, "has 1 VPN link" in notices) == (2, True)
