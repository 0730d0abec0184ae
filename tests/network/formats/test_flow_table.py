"""Flows as people have them, in files of every kind."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import wirelessbandit as wb
from tests.helpers import load_noting
from tests.network.formats.writers import as_csv, as_workbook, by_networkx, node_link

MESH = nx.path_graph(["oak", "fir", "yew", "box"])
TWO = {"oak → yew": 2, "box → fir": 16}
PAIRS = [("oak", "yew"), ("box", "fir")]
LINKS = [{"source": u, "target": v} for u, v in MESH.edges]
NESTED = {"oak": {"yew": 2}, "box": {"fir": 16}}
SNDLIB = """<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0"><networkStructure>
<links>{links}</links></networkStructure><demands>{demands}</demands></network>""".format(
    links="".join(
        f"<link id='{u}{v}'><source>{u}</source><target>{v}</target></link>" for u, v in MESH.edges
    ),
    demands="".join(
        f"<demand><source>{u}</source><target>{v}</target><demandValue> {x}.0 </demandValue>"
        "</demand>"
        for (u, v), x in zip(PAIRS, (2, 16), strict=True)
    ),
)


def read(folder, content, network=MESH, **options):
    (folder / "flows").write_bytes(content if isinstance(content, bytes) else content.encode())
    instance, notices = load_noting(network, rates=0.5, flows=folder / "flows", **options)
    return dict(zip(instance.flows.names(instance.network), instance.traffic, strict=True)), notices


def rows(heading, *amounts, ends=("src", "dst")):
    return [[*ends, heading], *([*pair, x] for pair, x in zip(PAIRS, amounts, strict=True))]


SAVINGS = {
    "csv": as_csv,
    "reversed": lambda table: as_csv([row[::-1] for row in table], ";"),
    "spaces": lambda table: "DEMANDS 2\n" + as_csv(table, " "),
    "workbook": lambda table: as_workbook(links=[["from", "to"], *MESH.edges], flows=table),
    "json": lambda table: json.dumps([dict(zip(table[0], e, strict=True)) for e in table[1:]]),
}


@pytest.mark.parametrize("save", SAVINGS.values(), ids=SAVINGS)
@pytest.mark.parametrize(
    "table",
    [
        rows("demand", 2, 16, ends=("origin", "destination")),
        rows("volume", 2, 16, ends=("O", "D")),
        rows("bw", 2, 16, ends=("talker", "listener")),
        rows("Bandwidth (Mbit/s)", 2, 16),
        rows("rate", "2Mbps", "16Mbps"),
        rows("rate", "2 kbit/s", "2 kB/s"),
        rows("traffic", "2kbps", "0.016Mbps"),
        rows("demand", "2 pkt/s", "16 pkt/s"),
        rows("period", 0.5, 0.0625),
        rows("interval", "0.5ms", "0.0000625s"),
    ],
    ids=lambda table: f"{table[0][2]} {table[2][2]}",
)
def test_amounts_are_read_by_their_heading_and_their_unit(tmp_path, save, table):
    assert read(tmp_path, save(table))[0] == pytest.approx(TWO)


@pytest.mark.parametrize(
    "content",
    [
        SNDLIB,
        json.dumps({"directed": False, "graph": {"demands": NESTED}, "edges": LINKS}),
        json.dumps({"directed": True, "graph": {"demands": NESTED}, "links": LINKS}),
        json.dumps({"links": LINKS, "flows": [["oak", "yew", 2], ["box", "fir", 16]]}),
    ],
    ids=["sndlib", "topohub", "directed", "rows"],
)
def test_one_file_can_hold_the_links_and_the_demands(tmp_path, content):
    assert read(tmp_path, content, network=tmp_path / "flows")[0] == TWO


@pytest.mark.parametrize("cells", [{}, {"weight": 3}, {"rate": 0.5}, {"pdr": 1, "traffic": 2}])
@pytest.mark.parametrize("write", [node_link, nx.write_graphml, nx.write_gml])
def test_the_links_of_a_graph_are_no_flows(tmp_path, write, cells):
    with pytest.raises(wb.InputError, match="a graph without demands"):
        read(tmp_path, by_networkx(write, [(*pair, cells) for pair in PAIRS]))
    demands = [(*pair, {"demand": x}) for pair, x in zip(PAIRS, (2, 16), strict=True)]
    assert read(tmp_path, by_networkx(write, demands))[0] == TWO


@pytest.mark.parametrize("names", [{}, {"index": False}, {"header": False}])
def test_traffic_on_the_diagonal_is_left_out_with_a_notice(tmp_path, names):
    cells = [[9, 0, 2, 0], [0, 4, 0, 0], [0, 0, 0, 0], [0, 16, 0, 7]]
    flows, notices = read(tmp_path, pd.DataFrame(cells, [*MESH], [*MESH]).to_csv(**names))
    assert (flows, "to itself cross no link, and are left out (3 in all)" in notices) == (TWO, True)
    assert read(tmp_path, as_csv(cells), "ring:4")[0] == {"0 → 2": 2, "3 → 1": 16}


@pytest.mark.parametrize("size", [4, 5, 8])
def test_a_row_of_numbers_above_a_matrix_names_its_nodes(tmp_path, size):
    cells = np.zeros((size, size), int)
    cells[0, 2], cells[3, 1] = 2, 16
    flows, _ = read(tmp_path, pd.DataFrame(cells).to_csv(index=False), f"ring:{size}")
    assert flows == {"0 → 2": 2, "3 → 1": 16}


def test_amounts_that_could_be_ends_behind_an_id_get_a_notice(tmp_path):
    assert "column 3 gives each flow's amount" in read(tmp_path, "1 3 5\n2 5 4\n", "grid")[1]
    assert read(tmp_path, "1 3 50\n2 5 4\n", "grid")[1] == ""


def test_the_advice_on_times_leads_to_periods(tmp_path):
    content = "oak yew 0.5ms\nbox fir 0.0625ms\n"
    with pytest.raises(wb.InputError, match="Times between packets need --columns period="):
        read(tmp_path, content)
    assert read(tmp_path, content, columns="period=3")[0] == TWO


def test_a_list_with_as_many_columns_as_rows_is_no_matrix(tmp_path):
    table = [[10 * n, n, n + 4, 2] for n in range(1, 5)]
    flows, _ = read(tmp_path, as_csv([["flow", "src", "dst", "demand"], *table]), "grid")
    assert flows == {f"{n} → {n + 4}": 2 for n in range(1, 5)}
    with pytest.raises(wb.InputError, match="If each row is one flow"):
        read(tmp_path, as_csv(table), "grid")
    flows, _ = read(tmp_path, "2 1 217\n2 0 825\n3 0 245\n", "grid")
    assert flows == {"2 → 1": 217, "2 → 0": 825, "3 → 0": 245}


def test_a_repeated_pair_is_summed_with_a_notice(tmp_path):
    flows, notices = read(tmp_path, "oak yew 0.5\nbox fir 16\nfir fir 0\noak yew 1.5\n")
    assert (flows, "line 4: Flows between the same nodes" in notices) == (TWO, True)
    (tmp_path / "own.csv").write_text("from,to,arrival\n0,2,0.5\n0,2,0.75\n")
    with (
        pytest.warns(wb.InputNotice),
        pytest.raises(wb.InputError, match=r"0 → 2 is 1\.25.*poisson"),
    ):
        wb.WirelessBanditRoutingEnv("ring", flows=tmp_path / "own.csv")


def test_a_number_that_may_count_thousands_gets_a_notice(tmp_path):
    flows, notices = read(tmp_path, as_csv(rows("demand", "1,125", "800"), ";"))
    assert (flows["oak → yew"], "one of thousands? It is read with" in notices) == (1.125, True)


def test_a_column_that_is_not_used_is_named_but_an_id_is_not(tmp_path):
    table = "flow,name,src,dst,priority,period\n1,a,oak,yew,7,0.5\n2,b,box,fir,3,0.0625\n"
    flows, notices = read(tmp_path, table)
    assert (flows, notices.endswith("did not use the 'priority'.")) == (TWO, True)


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("src,dst,need\noak,yew,2\nbox,fir,16\n", "share=need"),
        ("src,dst,flow\noak,yew,2\nbox,fir,16\n", "share=3"),
        ("src,dst,need\noak,yew,2Mbps\nbox,fir,16Mbps\n", "share=need"),
        ("src,dst,bw,period\noak,yew,1,0.5\nbox,fir,1,0.0625\n", "period=period"),
        ("f1 2 yew oak\nf2 16 fir box\n", "origin=4,destination=3,share=2"),
        (
            "wieviel,Ziel,Start,Art\n2,yew,oak,x\n16,fir,box,y\n",
            "origin=start,destination=ziel,share=1",
        ),
        ("dest,von,demand\nyew,oak,2\nfir,box,16\n", {"origin": "von", "destination": 1}),
    ],
)
def test_an_unclear_table_is_refused_until_its_columns_are_named(tmp_path, content, columns):
    with pytest.raises(wb.InputError, match=r"(?s)line 1: .* \| .*--columns origin=COLUMN"):
        read(tmp_path, content)
    assert read(tmp_path, content, columns=columns)[0] == TWO


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (as_csv(rows("demand", "1.5", "1,250")), "is the ',' in '1,250' a decimal mark"),
        (as_csv(rows("demand", "1,5", "1.250"), ";"), r"is the '\.' in '1\.250' a decimal mark"),
        (as_csv(rows("demand", "1.5 Mbps", "1,250 Mbps")), "a decimal mark"),
        (as_csv(rows("period", "1.000", "250"), ";"), "with decimals, or one of thousands"),
        (as_csv(rows("rate", "2Mbps", "16")), "the units .* do not fit"),
        (as_csv(rows("rate", "2Mbps", "16pps")), "the units .* do not fit"),
        (as_csv(rows("rate", "2ms", "16ms")), "the role share"),
        (as_csv(rows("arrival", "0.1pps", "0.2pps")), "the role packets"),
        (as_csv(rows("period", 5, 0)), "line 3: the period is '0'"),
        ("0 1.5 0 3.5 0 0 0 0 0\n0 2.5 0 1.5 0 0 0 0 0\n", "If each row is one flow"),
        (
            "<NUMBER OF ZONES> 3\n\nOrigin 1\n 1 : 0.0; 2 : 4.0; 3 : 5.0;\n",
            "If each row is one flow",
        ),
        (as_workbook(monday=rows("demand", 1, 2), friday=rows("demand", 3, 4)), "several tables"),
        ('{"demands": 5}', "has no flows"),
    ],
    ids=range(13),
)
def test_what_could_be_misread_is_refused(tmp_path, content, message):
    with pytest.raises(wb.InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize("array", [[(0, 15), (15, 0)], [(0, 1, 2), (1, 0, 3), (2, 3, 0)]])
def test_an_array_that_could_be_pairs_or_a_matrix_is_refused(array):
    with pytest.raises(wb.InputError, match="could be a list of flows, or a traffic matrix"):
        load_noting("grid", flows=np.array(array))
    ends = load_noting("grid", flows=array)[0]
    assert ends.flows.names(ends.network) == [f"{u} → {v}" for u, v, *_ in array]
    assert load_noting("grid", flows=pd.DataFrame([[0, 15], [15, 0]]))[0].traffic.tolist() == [
        15,
        15,
    ]
