import io
import json

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import wirelessbandit as wb
from tests.helpers import read_file
from tests.network.formats.writers import as_csv, as_workbook

RATES = np.array([[0, 0.9, 0.6, 0], [0.9, 0, 0.8, 0], [0.6, 0.8, 0, 0.5], [0, 0, 0.5, 0]])
NAMES = ["source", "v", "x", "target"]
FRAME = pd.DataFrame(RATES, NAMES, NAMES)


def links_of(names, rates=(0.9, 0.6, 0.8, 0.5)):
    pairs = [(0, 1), (0, 2), (1, 2), (2, 3)]
    return {
        (frozenset((names[u], names[v])), rate) for (u, v), rate in zip(pairs, rates, strict=True)
    }


def read(folder, content, **options):
    links, notices = read_file(folder, content, **options)
    assert "is read as a" in notices
    return {(frozenset(ends), round(rate, 9)) for ends, rate in links}, notices


def saved(write, *arguments):
    data = io.BytesIO()
    write(data, *arguments)
    return data.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        as_csv(RATES.tolist()),
        as_csv(RATES.tolist(), ";").replace(".", ","),
        saved(np.savetxt, RATES),
        saved(np.savetxt, RATES + np.eye(4)),
        saved(np.savetxt, np.triu(RATES)),
        saved(np.savetxt, np.where(RATES > 0, RATES, np.nan)),
        "4\n" + as_csv(RATES.tolist(), "\t"),
        "Roof survey,,,\n" + as_csv(RATES.tolist()).replace("0.0", "-"),
        pd.DataFrame(RATES).to_csv(),
        pd.DataFrame(RATES).to_csv(index=False),
        pd.DataFrame(RATES).to_csv(header=False),
        pd.DataFrame(RATES).to_string(),
        json.dumps(RATES.tolist()),
        as_workbook(rates=RATES.tolist()),
    ],
    ids=range(14),
)
def test_a_matrix_without_names_numbers_its_nodes(tmp_path, content):
    assert read(tmp_path, content)[0] == links_of("0123")


@pytest.mark.parametrize(
    "content",
    [
        FRAME.to_csv(),
        FRAME.to_csv(index_label="from\\to"),
        FRAME.to_csv(index_label=False),
        FRAME.to_csv(index=False),
        FRAME.to_csv(header=False),
        FRAME.iloc[::-1].to_csv(),
        FRAME.replace(0, np.nan).to_csv(),
        FRAME.where(np.tril(RATES) > 0).to_csv(),
        FRAME.where(np.triu(RATES) > 0).iloc[:3, 1:].to_csv(),
        FRAME.map("{:.0%}".format).to_csv(sep="\t"),
        pd.DataFrame(RATES, columns=NAMES).to_csv(),
        pd.DataFrame(RATES, NAMES, ["V1", "V2", "V3", "V4"]).to_csv(),
        (1 - FRAME).to_csv(index_label="loss"),
    ],
    ids=range(13),
)
def test_a_matrix_with_names_keeps_them(tmp_path, content):
    assert read(tmp_path, content)[0] == links_of(NAMES)


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
def test_a_sparse_matrix_is_read_by_the_same_rules(tmp_path, symmetry):
    scipy.io.mmwrite(data := io.BytesIO(), scipy.sparse.coo_array(RATES), symmetry=symmetry)
    assert read(tmp_path, data.getvalue())[0] == links_of("1234")


@pytest.mark.parametrize(
    ("matrix", "options", "rates"),
    [
        (RATES * 100, {"rate_kind": "percent"}, (0.9, 0.6, 0.8, 0.5)),
        (1 - RATES, {"rate_kind": "loss"}, (0.9, 0.6, 0.8, 0.5)),
        (RATES == 0, {"rate_kind": "loss"}, (1, 1, 1, 1)),
        (np.where(RATES > 0, 2 + np.tri(4), np.inf), {"rate_kind": "etx"}, (0.5,) * 4),
        (RATES > 0, {"rates": 0.5}, (0.5,) * 4),
    ],
)
def test_the_options_apply_to_a_matrix(tmp_path, matrix, options, rates):
    content = as_csv(matrix.astype(float).tolist())
    assert read(tmp_path, content, **options)[0] == links_of("0123", rates)


def test_the_first_row_of_a_symmetric_matrix_is_not_taken_for_names(tmp_path):
    content = "0,90,60,70\n90,0,80,0\n60,80,0,50\n70,0,50,0\n"
    links, _ = read(tmp_path, content, rate_kind="percent")
    assert links == links_of("0123") | {(frozenset("03"), 0.7)}
    content = "0,3,5,7\n3,0,80,0\n5,80,0,50\n7,0,50,0\n"
    links, _ = read(tmp_path, content, rate_kind="percent")
    assert links == {(frozenset("35"), 0.8), (frozenset("57"), 0.5)}


def test_the_directions_of_an_asymmetric_matrix_are_multiplied(tmp_path):
    content = "0,0.9,0.6\n0.5,0,0\n0,0,0\n"
    links, notices = read_file(tmp_path, content)
    assert (links, "product" in notices, "--keep-one-way" in notices) == (
        [(("0", "1"), 0.45)],
        True,
        True,
    )
    assert read_file(tmp_path, content, keep_one_way=True)[0] == [*links, (("0", "2"), 0.6)]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("0 1\n1 0\n", {"rates": 1}),
        ("0 1 0.5\n1 2 0.5\n2 0 0.5\n", {}),
        ("0 1 0.5\n1 0 0.4\n2 1 0.3\n", {}),
        ("0 1 2\n1 2 2\n2 3 1\n", {"rate_kind": "etx"}),
        ("1 2 1\n2 1 1\n3 2 1\n", {}),
        ("source,target,rate\n0,1,1\n1,0,1\n2,1,1\n", {}),
        (",source,target,rate\n0,0,1,1\n1,1,0,1\n2,2,1,1\n", {}),
        (",source,target\n0,0,1\n1,1,2\n2,2,3\n", {"rates": 1}),
        (",source,target,weight\n0,0,1,0.9\n1,1,2,0.8\n2,2,3,0.7\n", {}),
        ('"source" "target" "rate"\n"1" "0" "1" 0.9\n"2" "1" "2" 0.8\n', {}),
    ],
)
def test_a_square_edge_list_is_no_matrix(tmp_path, content, options):
    links, notices = read_file(tmp_path, content, **options)
    assert (links[0][0] in (("0", "1"), ("1", "2")), "matrix" in notices) == (True, False)
    assert len(links) == content.count("\n") - ("source" in content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (as_csv(RATES[:3].tolist()), "may be no ends of links"),
        (as_csv((RATES * -100).tolist()), "signal strengths or gains in dB"),
        (FRAME.to_csv().replace("0.8", "1.8"), "line 3, under x: a cell of the matrix is '1.8'"),
        (FRAME.assign(mean=0.5).to_csv(), "a row or column 'mean'"),
        (FRAME.to_csv().replace("0.8", "good"), "line 3, under x: a cell of the matrix is 'good'"),
        (as_csv((RATES * 1e-7).tolist()), "as channel gains are"),
        (",0,1\n0,0,1\n1,1,2\n2,2,3\n", "no plain list or square matrix"),
        (FRAME.rename({"x": "xx"}).to_csv(), "a row 'xx' but no such column"),
        (FRAME.rename(columns={"x": "xx"}).iloc[::-1].to_csv(), "a column 'xx' but no such row"),
    ],
)
def test_a_bad_matrix_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(wb.InputError, match=message):
        read_file(tmp_path, content)
