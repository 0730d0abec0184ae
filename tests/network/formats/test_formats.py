import contextlib
import gzip
import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import wirelessbandit as wb
from tests.helpers import load_noting, read_file, shared_network
from wirelessbandit.network import graph as graph_module
from wirelessbandit.support import text_files

LINKS = [(("8", "b"), 0.5), (("b", "Köln"), 0.25)]
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="q" for="edge" attr.name="PDR" attr.type="double"><default>0.5</default></key>
<graph edgedefault="undirected"><node id="8"/><node id="b"/><node id="Köln"/>
<edge source="8" target="b"/><edge source="b" target="Köln"><data key="q">0,25</data></edge>
</graph></graphml>"""
GML = """Creator "someone"
graph [ node [ id 1 label "8" ] node [ id "2" label "b" ] node [ id 3 label "Köln" ]
edge [ source 1 target 2 etx 2 ] edge [ source 2 target 3 etx 40e-1 ] ]"""
NODE_LINK = """{"nodes": [{"id": "Köln"}, {"id": 8}, {"id": "b"}], "edges": [
{"source": "8", "target": "b", "rate": "50%"}, {"source": "b", "target": "Köln", "rate": 0.25}]}"""
NETJSON = """{"type": "NetworkGraph", "metric": "ETX", "nodes": [{"id": "8"}], "links": [
{"source": 8, "target": "b", "cost": 2}, {"source": "b", "target": "Köln", "cost": 4.0}]}"""
MESHVIEWER = """{"nodes": [{"node_id": "8"}], "links": [
{"type": "wifi", "source": "8", "target": "b", "source_tq": 1, "target_tq": 0.5},
{"type": "wifi", "source": "b", "target": "Köln", "source_tq": 0.5, "target_tq": 0.5}]}"""
K7 = """{"location": "attic", "node_count": 3, "channels": [11, 12]}
datetime,src,dst,channel,mean_rssi,pdr,tx_count
2020-01-01T00:00:00.0,8,b,11,-70,0.75,100
2020-01-01T00:00:00.0,b,8,,-70,1.0,100
2020-01-01T00:30:00.0,b,Köln,,-70,0.5,100
2020-01-01T02:30:00.0,8,b,12,-70,0.25,100
2020-01-01T03:00:00.0,Köln,b,[11;12],-70,0.5,100
"""
BATADV = """{"batadv": {"nodes": [{"id": "Köln"}, {"id": "b"}, {"id": "8"}], "links": [
{"source": 2, "target": 1, "tq": 2, "vpn": false}, {"source": 1, "target": 0, "tq": 4.0}]}}"""
TXTINFO = """Table: Topology
Dest. IP\tLast hop IP\tLQ\tNLQ\tCost
b\t8\t1.000\t0.500\t2.000
Köln\tb\t0.500\t0.500\t4.000
"""
JSONINFO = """{"topology": [
{"lastHopIP": "8", "destinationIP": "b", "linkQuality": 1, "neighborLinkQuality": 0.5},
{"lastHopIP": "b", "destinationIP": "Köln", "linkQuality": 0.5, "neighborLinkQuality": 0.5}]}"""
FORMATS = {
    "graphml": GRAPHML,
    "gml": GML,
    "node-link": NODE_LINK,
    "netjson": NETJSON,
    "meshviewer": MESHVIEWER,
    "k7": K7,
    "csv": "source,target,rate\n8,b,0.5\nb,Köln,0.25\n",
    "graph.json": BATADV,
    "txtinfo": TXTINFO,
    "jsoninfo": JSONINFO,
}
SAVINGS = {
    "plain": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "windows": lambda text: ("\n" + text).replace("\n", "\r\n").encode("utf-16"),
    "bom": lambda text: text.encode("utf-8-sig"),
}
with_a_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def with_links(text, *links):
    document = json.loads(text)
    document["links" if "links" in document else "edges"] += links
    return json.dumps(document)


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", FORMATS)
def test_a_format_is_known_by_its_content(tmp_path, name, saving):
    assert read_file(tmp_path, SAVINGS[saving](FORMATS[name]), "mesh.dat") == (LINKS, "")


def test_xml_is_decoded_as_it_declares(tmp_path):
    text = GRAPHML.replace("UTF-8", "windows-1251").replace("Köln", "Омск")
    assert read_file(tmp_path, text.encode("cp1251")) == ([LINKS[0], (("b", "Омск"), 0.25)], "")


@pytest.mark.parametrize(
    "text",
    [
        GRAPHML.replace('for="edge"', 'for="all"'),
        GRAPHML.replace(' for="edge"', ""),
        GRAPHML.replace(' xmlns="http://graphml.graphdrawing.org/xmlns"', ""),
        GRAPHML.replace('id="q" for="edge" attr.name="PDR"', 'id="pdr" for="edge"').replace(
            '"q"', '"pdr"'
        ),
        GRAPHML.replace(
            "<graph ", '<key id="f" for="node" attr.name="f" attr.type="integer"/><graph '
        ),
        BATADV.replace('"tq": 4.0', '"tq": 4.0, "bidirect": false'),
        *(NETJSON.replace("ETX", f"etx_{name}") for name in ("ff", "ffeth", "float", "fpm")),
        NETJSON.replace('"ETX"', '"", "protocol": "olsrv1"'),
        f'{{"type": "NetworkCollection", "collection": [{{"type": "NetworkRoutes"}}, {NETJSON}]}}',
    ],
    ids=range(12),
)
def test_other_writers_of_a_format_are_read_alike(tmp_path, text):
    assert read_file(tmp_path, text) == (LINKS, "")


@pytest.mark.parametrize(
    ("text", "left_out"),
    [
        (
            with_links(
                MESHVIEWER,
                {"type": "vpn", "source": "8", "target": "gateway"},
                {"type": "other", "source": "8", "target": "Köln"},
                {"type": "wifi", "source": "b", "target": "8", "source_tq": 0.1, "target_tq": 1},
                {"type": "wifi", "source": "b", "target": "c", "source_tq": 0, "target_tq": 0},
            ),
            "1 VPN link, 1 cable or other link, 1 dead link, 1 repeat of a link, 2 isolated nodes",
        ),
        (
            with_links(
                NETJSON, {"source": 8, "target": "Köln", "properties": {"type": "ethernet"}}
            ),
            "1 cable or other link",
        ),
        (with_links(NODE_LINK, {"source": "b", "target": 8, "rate": 0.1}), "1 repeat of a link"),
        (BATADV.replace("4.0}", '4.0}, {"source": 0, "target": 2, "tq": 0}'), "1 dead link"),
        (
            BATADV.replace("4.0}", '4.0}, {"source": 0, "target": 2, "tq": 1, "vpn": true}'),
            "1 VPN link",
        ),
        (
            BATADV.replace('{"nodes', '{"directed": true, "nodes').replace(
                "4.0}",
                '4.0}, {"source": 0, "target": 2, "tq": 255}, {"source": 0, "target": 1, "tq": 5}',
            ),
            "1 dead link, 1 repeat of a link",
        ),
        (GML[:-1] + "edge [ source 2 target 1 etx 9 ] ]", "1 repeat of a link"),
        (
            K7 + "2020-01-01,8,b,26,-70,1,9\n2020-01-01,8,,11,-70,1,9\n",
            "1 row of an unlisted channel, 1 row without both ends",
        ),
    ],
)
def test_what_is_left_out_is_counted_in_one_notice(tmp_path, text, left_out):
    assert read_file(tmp_path, text) == (LINKS, f"mesh: left out {left_out}.")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NETJSON.replace("ETX", "ff_dat_metric"), "airtime.*no probability"),
        (NETJSON.replace('"ETX"', "null"), r"links\[0\]: the 'cost' is 2.*--rate-kind"),
        (NETJSON.replace('"cost": 2', '"cost": 2, "cost": 3'), "'cost' twice"),
        (NETJSON.replace("4.0}", "4.0},"), "not valid JSON: .*line 2"),
        (NODE_LINK.replace('"8"', "null"), r"edges\[0\]: it needs a source"),
        (NODE_LINK.replace("rate", "colour"), "found no link quality"),
        (MESHVIEWER.replace("1,", "255,"), r"links\[0\]: the 'source_tq' is 255"),
        (
            NETJSON.replace('"metric"', '"protocol": "OpenVPN Status Log", "metric"'),
            "only 2 VPN links",
        ),
        (f'{{"type": "NetworkCollection", "collection": [{NETJSON}, {NETJSON}]}}', "with 2 graphs"),
        (MESHVIEWER.replace('"type": "wifi",', ""), "it needs a type"),
        ('{"nodes": []}', "needs one list of 'links' or 'edges'"),
        ('{"links": ' + "[" * 100_000, "nested over 100 levels"),
        ("graph [" + " a [" * 200, "nested over 100 levels"),
        ("<graphml>" + "<a>" * 200, "nested over 100 levels"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><graphml/>', "declares XML entities"),
        ("<graphml/>", "has no links"),
        ('<?xml version="1.0"?><gexf/>', "not GraphML"),
        (GRAPHML.replace("</edge>", ""), "not valid XML: .*line 6"),
        (
            GRAPHML.replace("</graph>", '</graph><graph><edge source="x" target="y"/></graph>'),
            "2 of its 3",
        ),
        (GRAPHML.replace(' target="b"', ""), "edge 0: it needs a source and a target"),
        (GML.replace("target 3", "target 4"), "not valid GML"),
        (K7.replace("0.75", "75"), "line 3: the row has the pdr '75'"),
        (K7.replace("pdr", "ratio"), "unknown column 'pdr'"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(wb.InputError, match=f"mesh.csv.*{message}"):
        read_file(tmp_path, text)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_holds_after_decompression(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(text_files, "MOST_BYTES", 2**20)
    with pytest.raises(wb.InputError, match="holds over 1 MiB"):
        read_file(tmp_path, pack(b" " * 2**21))


@pytest.mark.parametrize("name", FORMATS)
def test_the_link_limit_holds_in_every_format(tmp_path, monkeypatch, name):
    monkeypatch.setattr(graph_module, "MOST_LINKS", 1)
    with pytest.raises(wb.InputError, match="at most 1 links"):
        read_file(tmp_path, FORMATS[name])


@given(
    st.sampled_from([*FORMATS.values(), ",a,b\na,0,0.5\nb,0.5,0\n", "3 2\n0 1 1\n1 2 1"]), st.data()
)
@settings(with_a_folder, max_examples=400)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path, text, data):
    start = data.draw(st.integers(0, len(text)))
    end = start + data.draw(st.integers(0, 12))
    insert = data.draw(
        st.sampled_from(["", '"', "[]", "{}", "null", "\n", ",", "-1", "1e999", "&"])
    )
    with contextlib.suppress(wb.InputError):
        links, _ = read_file(tmp_path, text[:start] + insert + text[end:])
        assert all(0 < rate <= 1 and u != v for (u, v), rate in links)


@pytest.mark.parametrize(
    ("name", "options", "nodes", "links", "capacity"),
    [
        ("leipzig-meshviewer.json", {}, 157, 295, 0.0103354),
        ("leipzig-meshviewer.json", {"largest_component": True}, 87, 198, 0.0103354),
        ("ninux-roma.netjson.json", {}, 147, 191, 0.000243896),
        ("ninux-roma.netjson.json", {"min_rate": 0.01}, 146, 190, 0.0496557),
        ("ninux.edges", {"rate_kind": "etx"}, 126, 143, 0.0606373),
        ("grenoble.k7.gz", {}, 50, 234, 0.0000100099),
        ("grenoble.k7.gz", {"min_rate": 0.1}, 50, 188, 0.0274119),
        ("florence-olsr2.netjson.json", {"rates": 0.5}, 8, 10, 0.1),
    ],
)
def test_a_real_mesh_has_its_known_size_and_capacity(name, options, nodes, links, capacity):
    instance, _ = load_noting(shared_network(name), **options)
    assert (instance.network.num_nodes, instance.network.num_links) == (nodes, links)
    assert wb.capacity(instance) == pytest.approx(capacity, rel=5e-6)
