import networkx as nx
import numpy as np
import pandas as pd
import pytest

import wirelessbandit as wb
from tests.helpers import load_noting
from wirelessbandit.network.loading import load_instance

MESH = nx.Graph([("alpha", "beta"), ("beta", "gamma")])
TWO = {"alpha → gamma": 1.5, "gamma → beta": 2.0}
MATRIX = [[0, 0, 1.5], [0, 0, 0], [0, 2, 0]]


def shares(flows, network=MESH):
    instance, _ = load_noting(network, rates=0.5, flows=flows)
    return dict(zip(instance.flows.names(instance.network), instance.traffic, strict=True))


@pytest.mark.parametrize(
    "content",
    [
        b"source,destination,share\nalpha,gamma,1.5\ngamma,beta,2\n",
        b"Share,To,From\r\n1.5,gamma,alpha\r\n2,beta,gamma",
        b"\xef\xbb\xbfsource;destination;share\nalpha;gamma;1,5\ngamma;beta;2\n",
        "source\tdestination\tshare\nalpha\tgamma\t1.5\ngamma\tbeta\t2\n".encode("utf-16"),
        b"alpha gamma 1.5\ngamma beta 2\n",
        b",alpha,beta,gamma\nalpha,0,0,1.5\nbeta,0,0,0\ngamma,0,2,0\n",
    ],
)
def test_a_file_may_have_any_form_of_a_link_table(tmp_path, content):
    (tmp_path / "flows.csv").write_bytes(content)
    assert shares(tmp_path / "flows.csv") == TWO


@pytest.mark.parametrize(
    "flows",
    [
        [("alpha", "gamma", 1.5), ("gamma", "beta", 2)],
        {("alpha", "gamma"): 1.5, ("gamma", "beta"): 2},
        pd.DataFrame(MATRIX, list(MESH), list(MESH)),
        pd.DataFrame(
            {"source": ["alpha", "gamma"], "destination": ["gamma", "beta"], "share": [1.5, 2]}
        ),
    ],
)
def test_python_values(flows):
    assert shares(flows) == TWO


def test_a_bare_matrix_names_nodes_by_number():
    assert shares(np.array(MATRIX), "ring:3") == {"0 → 2": 1.5, "2 → 1": 2}


def test_flows_by_name():
    assert shares("gateway:beta") == {"alpha → beta": 1, "gamma → beta": 1}
    assert len(shares("all-pairs")) == 6
    assert shares("random:6").keys() == shares("all-pairs").keys()
    assert shares("random:3", "grid").keys() != shares("random:3,seed=1", "grid").keys()


def test_random_flows_avoid_nodes_that_nothing_reaches():
    star = nx.DiGraph((leaf, "hub") for leaf in range(30))
    assert all(name.endswith("hub") for name in shares("random:3", star))


def test_arrival_rates_are_not_scaled(tmp_path):
    (tmp_path / "flows.csv").write_text("source,destination,arrival\n0,5,0.1\n3,5,0.02\n")
    env = wb.WirelessBanditRoutingEnv(flows=tmp_path / "flows.csv")
    assert env.arrivals.tolist() == [0.1, 0.02]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("alpha,gama,1", r"line 2.*no node 'gama'\. Did you mean 'gamma'"),
        ("beta,beta,1", "line 2.*from beta to itself"),
        ("alpha,beta,-1", "line 2.*share is .*not negative"),
        ("alpha,beta,1\nbeta,gamma,", "line 3.*share is missing"),
        ("alpha,beta,0", "every flow has the share 0"),
        ("", "no flows"),
    ],
)
def test_a_bad_row_is_named(tmp_path, rows, message):
    (tmp_path / "flows.csv").write_text(f"source,destination,share\n{rows}\n")
    with pytest.raises(wb.InputError, match=message):
        shares(tmp_path / "flows.csv")


@pytest.mark.parametrize(
    ("network", "flows", "message"),
    [
        (nx.Graph([(0, 1), (2, 3)]), [(0, 3)], "from 0 to 3 has no path"),
        (nx.DiGraph([(0, 1)]), [(1, 0)], "from 1 to 0 has no path"),
        ("grid:30x30", "all-pairs", "810,000 queues, and the limit is 100,000"),
        ("grid", "gateway", "no file that exists, and not gateway:NODE"),
        ("grid", "random:x", "as random:4"),
        ("ring:3", "random:7", "only 6 pairs"),
        ("grid", [(0,)], "a flow has a source, a destination"),
        ("grid", 5, "must be a name, a file, or a list"),
    ],
)
def test_impossible_flows(network, flows, message):
    with pytest.raises(wb.InputError, match=message):
        load_instance(network, rates=0.5, flows=flows)
