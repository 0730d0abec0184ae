import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import wirelessbandit as wb
from tests.helpers import load_noting
from tests.network.formats.writers import as_csv, as_workbook

PAIRS = [[0, 1], [1, 3], [2, 3]]
MATRIX = nx.to_numpy_array(nx.Graph(PAIRS), range(4), dtype=int)


def read(folder, content, **options):
    (folder / "c").write_bytes(content if isinstance(content, bytes) else content.encode())
    instance, _ = load_noting("grid:1x5", interference=folder / "c", **options)
    return sorted(instance.network.conflicts())


@pytest.mark.parametrize(
    "content",
    [
        "0 1 {}\n1 3 {'weight': 1}\n2 3 {}\n",
        "Conflicts of the roof mesh\nlink a;link b\n0;1\n1;3\n\n3;2\n",
        json.dumps(PAIRS),
        as_workbook(conflicts=PAIRS, notes=[["made", "today"]]),
        as_csv(MATRIX.tolist()),
        as_csv(np.triu(MATRIX).astype(float).tolist(), " "),
        as_csv((MATRIX + np.eye(4, dtype=int)).tolist(), ";"),
        pd.DataFrame(MATRIX).to_csv(),
        pd.DataFrame(MATRIX).iloc[::-1].to_csv(),
        json.dumps(MATRIX.tolist()),
        as_workbook(sheet=MATRIX.tolist()),
    ],
    ids=range(11),
)
def test_pairs_and_a_matrix_give_the_same_conflicts(tmp_path, content):
    assert read(tmp_path, content) == PAIRS


def test_a_matrix_can_be_given_in_python():
    assert sorted(load_noting("grid:1x5", interference=MATRIX)[0].network.conflicts()) == PAIRS


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        (",link_a,link_b\n2,0,1\n0,1,3\n1,2,3\n", "link=link_a,rival=link_b"),
        ("a,b,weight\n0,1,2\n1,3,2\n2,3,1\n", "link=1,rival=2"),
        ("0 1 2.0\n1 3 2.0\n2 3 1.0\n", "link=1,rival=2"),
    ],
)
def test_an_index_or_a_weight_is_never_taken_for_a_link(tmp_path, content, columns):
    with pytest.raises(wb.InputError, match=r"(?s)an index or a weight.*--columns link=COLUMN"):
        read(tmp_path, content)
    assert read(tmp_path, content, columns=columns) == PAIRS


@pytest.mark.parametrize("matrix", [MATRIX[:3, :3], MATRIX * 2])
def test_a_matrix_of_another_size_or_with_weights_is_refused(tmp_path, matrix):
    with pytest.raises(wb.InputError, match="matrix of 0 and 1, with 4 rows"):
        read(tmp_path, as_csv(matrix.tolist()))
