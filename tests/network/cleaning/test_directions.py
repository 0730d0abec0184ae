"""Flows use only the directions that work."""

import networkx as nx
import pytest

import wirelessbandit as wb
from tests.helpers import load_noting
from tests.network.formats.writers import WITH_ANY_COLUMNS, WITH_NODES, as_csv
from wirelessbandit.network.formats.export import link_table

DETOUR = [("b", "c"), ("c", "b"), ("a", "c"), ("c", "a")]


def capacity(folder, content, flow=("b", "a"), **options):
    (folder / "mesh").write_bytes(content if isinstance(content, bytes) else content.encode())
    instance, notices = load_noting(folder / "mesh", flows=[flow], **options)
    return pytest.approx(wb.capacity(instance)), notices


@pytest.mark.parametrize("write", WITH_ANY_COLUMNS.values(), ids=WITH_ANY_COLUMNS)
@pytest.mark.parametrize(
    ("name", "good", "dead", "half"),
    [("pdr", 1, 0, 0.5), ("loss", 0, 1, 0.5), ("etx", 1, 2**22, 2)],
)
def test_a_dead_direction_carries_no_flow(tmp_path, write, name, good, dead, half):
    records = [("a", "b", {name: good}), ("b", "a", {name: dead})]
    assert capacity(tmp_path, write(records + [(*e, {name: half}) for e in DETOUR]))[0] == 0.25
    saved = link_table(load_noting(tmp_path / "mesh")[0])
    assert capacity(tmp_path, saved)[0] == 0.25


@pytest.mark.parametrize(
    "content",
    [
        "source,target,pdr_ab,pdr_ba\na,b,0.5,0\n",
        "source,target,pdr_ab,pdr_ba\nb,a,0,0.5\n",
        "source,target,LQ,NLQ\na,b,0,0.5\n",
        as_csv([["", *"bac"], ["b", 0, 0, 1], ["a", 0.5, 0, 0], ["c", 0.5, 0, 0]]),
    ],
)
def test_a_pair_that_is_kept_though_heard_one_way_carries_flows_that_way(tmp_path, content):
    assert capacity(tmp_path, content, ("a", "b"), keep_one_way=True)[0] == 0.5
    with pytest.raises(wb.InputError, match="from b to a has no path"):
        capacity(tmp_path, content, keep_one_way=True)


@pytest.mark.parametrize("write", WITH_NODES.values(), ids=WITH_NODES)
def test_a_directed_file_names_the_option_that_makes_it_like_the_graph(tmp_path, write):
    ring = [(u, v, {"rate": 0.8}) for u, v in ("ab", "bc", "ca")]
    found, notices = capacity(tmp_path, write(ring))
    assert (found, "give --directed" in notices) == (0.8, True)
    assert capacity(tmp_path, write(ring), directed=True) == (0.4, "")
    assert wb.capacity(nx.DiGraph(ring), flows=[("b", "a")]) == pytest.approx(0.4)
    assert load_noting(tmp_path / "mesh")[1] == ""


def test_a_table_that_lists_each_pair_once_works_both_ways_in_silence(tmp_path):
    assert capacity(tmp_path, "source,target,rate\na,b,0.5\n") == (0.5, "")
    with pytest.raises(wb.InputError, match="cannot be kept one-way"):
        capacity(tmp_path, "source,target,lq,nlq\na,b,0.5,1\n", directed=True)
