"""Any network, written in any format, reads back as itself."""

import csv
import io
import json

import networkx as nx
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.helpers import graphs, load_noting, read_file
from tests.network.formats.writers import WITH_ANY_COLUMNS, WITH_ETX, node_link
from wirelessbandit.network.formats.export import link_table

with_a_folder = settings(
    suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=25
)


def meshviewer(edges):
    links = [
        {"type": "wifi", "source": u, "target": v, "source_tq": rate, "target_tq": 1}
        for u, v, rate in edges
    ]
    return json.dumps({"nodes": [], "links": links})


def txtinfo(edges):
    rows = (
        f"{v}\t{u}\t{rate}\t1.0\t{1 / rate}\n{u}\t{v}\t1.0\t{rate}\t{1 / rate}\n"
        for u, v, rate in edges
    )
    return "Table: Topology\nDest. IP\tLast hop IP\tLQ\tNLQ\tCost\n" + "".join(rows)


def jsoninfo(edges):
    keys = "lastHopIP", "destinationIP", "linkQuality", "neighborLinkQuality", "tcEdgeCost"
    rows = ((u, v, 1, rate, round(1024 / rate)) for u, v, rate in edges)
    return json.dumps({"topology": [dict(zip(keys, row, strict=True)) for row in rows]})


def k7(edges):
    rows = (f"2020-01-01,{u},{v},,{rate}\n2020-01-01,{v},{u},[11;12],1\n" for u, v, rate in edges)
    return '{"channels": [11, 12]}\ndatetime,src,dst,channel,pdr\n' + "".join(rows)


def frame(edges):
    graph = nx.Graph()
    graph.add_weighted_edges_from(edges)
    return pd.DataFrame(nx.to_pandas_adjacency(graph))


def with_cells(write, name, of):
    return lambda edges: write([(u, v, {name: of(rate)}) for u, v, rate in edges])


WRITERS = {
    **{name: with_cells(write, "rate", float) for name, write in WITH_ANY_COLUMNS.items()},
    **{name: with_cells(write, "etx", lambda rate: 1 / rate) for name, write in WITH_ETX.items()},
    **{each.__name__: each for each in (meshviewer, txtinfo, jsoninfo, k7)},
    "matrix": lambda edges: frame(edges).to_csv(),
    "matrix as text": lambda edges: frame(edges).to_string(float_format=str),
    "bare list": lambda edges: "".join(f"{u} {v} {rate}\n" for u, v, rate in edges),
}


@pytest.mark.parametrize("name", WRITERS)
@given(graph=graphs().map(nx.Graph), prefix=st.sampled_from(["", "n", "10.0.0.", "ü"]))
@with_a_folder
def test_a_network_reads_back_from_every_format(tmp_path, name, graph, prefix):
    edges = [(f"{prefix}{u}", f"{prefix}{v}", rate) for u, v, rate in graph.edges(data="rate")]
    links, _ = read_file(tmp_path, WRITERS[name](edges))
    assert len(links) == len(edges)
    found = {frozenset(ends): rate for ends, rate in links}
    assert found == pytest.approx({frozenset(ends): rate for *ends, rate in edges}, rel=1e-12)


@given(graphs())
@with_a_folder
def test_what_networkx_writes_keeps_its_parallel_links_and_their_order(tmp_path, graph):
    links = [((str(u), str(v)), rate) for u, v, rate in graph.edges(data="rate")]
    for write in (nx.write_graphml, nx.write_gml, node_link):
        write(graph, data := io.BytesIO())
        assert read_file(tmp_path, data.getvalue()) == (links, "")


NAMES = st.text("ab1 ,;\"'#=+-@%/[{", min_size=1, max_size=4).filter(lambda n: n == n.strip())


@given(st.lists(NAMES | st.sampled_from(["source", "rate", "graph ["]), min_size=2, unique=True))
@settings(with_a_folder, max_examples=200)
def test_the_clean_table_has_no_formula_and_reads_back_as_the_same_links(tmp_path, names):
    graph = nx.path_graph(names, nx.MultiGraph)
    graph.add_edge(*names[:2])
    instance, _ = load_noting(graph, rates=1 / 3)
    table = link_table(instance)
    for cell in (cell for row in csv.reader(io.StringIO(table)) for cell in row):
        assert cell[0] not in "=+-@" or cell[1:].replace(",", "").isdecimal()
    links, _ = read_file(tmp_path, table)
    assert [({*ends}, rate) for ends, rate in links] == [({*ends}, 1 / 3) for ends in graph.edges()]
