import gzip

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import wirelessbandit as wb
from tests.helpers import make, make_routed

ROWS = np.array([[1, 0, 0.5], [0, 1, 0.25], [1, 1, 0], [1, 0, 0.25]])
LINE = nx.path_graph(4)  # It has no rates.


def rates_from(path):
    return make(LINE, channel=f"recorded:path={path}", slots=4).unwrapped.rates.tolist()


@pytest.mark.filterwarnings("ignore:.*taken for headings")
@pytest.mark.parametrize(
    "save",
    [
        lambda path: np.save(path.open("wb"), np.asfortranarray(ROWS)),
        lambda path: np.savetxt(path, ROWS, header="three links"),
        lambda path: np.savetxt(path, ROWS, delimiter=","),
        lambda path: np.savetxt(path, ROWS, delimiter=",", header="A title\na,b,c", comments=""),
        lambda path: pd.DataFrame(ROWS).to_csv(path, index=False),
        lambda path: pd.DataFrame(ROWS, columns=[*"abc"]).to_csv(path, sep="\t", index=False),
        lambda path: pd.DataFrame(ROWS).to_csv(
            path, sep=";", decimal=",", header=False, index=False
        ),
        lambda path: path.write_bytes(gzip.compress(b"1 0 .5\r\n0 1 .25\r\n1 1 0\r\n1 0 .25\r\n")),
    ],
)
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_the_means_of_a_files_columns_are_the_rates(save, tmp_path):
    save(tmp_path / "recording")
    assert rates_from(tmp_path / "recording") == [0.75, 0.5, 0.25]


def test_headings_are_named_in_a_notice(workspace):
    pd.DataFrame(ROWS, columns=[*"cab"]).to_csv("x.csv", index=False)
    with pytest.warns(wb.InputNotice, match="line 1 is taken for headings.*order of the links"):
        rates_from("x.csv")


@pytest.mark.filterwarnings("ignore:.*taken for headings")
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,0,1\n1,0\n1,1,1\n1,1,1", "line 2: each row must have 3"),
        ("1,0,1\n1,,0\n1,1,1\n1,1,1", "line 2: each row must have 3"),
        ("1,0,1\n1,NaN,0\n1,1,1\n1,1,1", "line 2"),
        ("1,0,1\n1,1%,0\n1,1,1\n1,1,1", "line 2"),
        ("1,0,1\n1,-1,0\n1,1,1\n1,1,1", "has -1 for slot 1, in column 1"),
        ("slot,a,b,c\n0,1,0,1\n1,1,1,0", "4 columns.*3 links and for nothing else"),
        ("a,b,c", "line 1: each row must have 3 plain numbers"),
        ("# nothing", "holds no rows"),
    ],
)
def test_a_table_that_is_no_recording_is_refused(text, message, workspace):
    (workspace / "x.csv").write_text(text)
    with pytest.raises(wb.InputError, match=message):
        rates_from("x.csv")


def test_a_file_with_a_pickle_or_cut_short_is_refused(workspace):
    np.save("objects.npy", ROWS.astype(object))
    np.save("short.npy", ROWS)
    (workspace / "short.npy").write_bytes((workspace / "short.npy").read_bytes()[:-5])
    for name in ("objects.npy", "short.npy"):
        with pytest.raises(wb.InputError, match=f"cannot read {name}"):
            rates_from(name)


def test_recorded_arrivals_set_the_load_of_links_and_of_flows():
    counts = np.array([[2, 0, 0], [0, 0, 1], [0, 0, 0], [0, 1, 0]])
    env = make(LINE, rates=1.0, arrival_process=counts, slots=4).unwrapped
    assert (env.arrivals.tolist(), env.scenario.load) == ([0.5, 0.25, 0.25], pytest.approx(0.75))
    env = make_routed(LINE, rates=1.0, flows=[(0, 2)], arrival_process=counts[:, 1], slots=4)
    assert env.unwrapped.scenario.load == pytest.approx(0.5)


def test_a_later_change_of_the_array_changes_no_environment():
    rows = ROWS.copy()
    env = make(LINE, channel=rows, slots=4)
    rows[:] = 0
    env.reset(seed=0)
    assert env.step([1, 0, 1])[0]["outcomes"].tolist() == [1, 0, 0.5]


@pytest.mark.filterwarnings("ignore:.*left out")
def test_the_columns_are_those_of_the_links_that_are_kept():
    graph = nx.Graph((node, node + 1, {"rate": 0.1 + node / 10}) for node in range(4))
    env = make(graph, min_rate=0.15, channel=ROWS, slots=4).unwrapped
    assert (env.network.links[0], env.rates.tolist()) == ((1, 2), [0.75, 0.5, 0.25])


@pytest.mark.filterwarnings("ignore:.*taken for headings")
def test_booleans_and_the_types_of_pandas_are_numbers(workspace):
    frame = pd.DataFrame(ROWS > 0).astype({1: "Int64"})
    frame.to_csv("x.csv", index=False)
    assert (
        rates_from("x.csv")
        == make(LINE, channel=frame, slots=4).unwrapped.rates.tolist()
        == [0.75, 0.5, 0.75]
    )


def test_a_run_that_plays_an_unusual_start_gets_a_notice():
    rows = np.random.default_rng(0).random((9000, 3)) < 0.2
    make(LINE, rates=1, arrival_process=rows, slots=1000)
    rows[1000:] = False
    with pytest.warns(wb.InputNotice, match="first 1,000 rows.*all 9,000 rows"):
        make(LINE, rates=1, arrival_process=rows, slots=1000)
