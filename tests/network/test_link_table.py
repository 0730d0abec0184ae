import pytest

import wirelessbandit as wb
from wirelessbandit.network.link_table import read_link_table

CLEAN = "source,target,rate\na,b,0.5\nb,Köln,0.25\n"


def read(tmp_path, content):
    path = tmp_path / "mesh.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_link_table(path)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("ö", "o\N{COMBINING DIAERESIS}"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        "# source; made today\n\n" + CLEAN + '\n,,\n# roof, "old, and weak\n',
        'Rate , note, SOURCE,target\n0.5,"x, y", a ,b\n 2.5e-1,,b,Köln',
    ],
)
def test_the_same_table_reads_the_same_however_it_was_saved(tmp_path, content):
    assert read(tmp_path, content) == ([("a", "b"), ("b", "Köln")], [0.5, 0.25], None)


def test_the_arrival_column_is_read(tmp_path):
    assert read(tmp_path, "source,target,rate,arrival\na,b,1,0.1\nb,a,0,0\n").arrivals == [0.1, 0]


def test_a_row_that_is_commented_out_is_skipped_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="line 2: rows that start with # are skipped"):
        table = read(tmp_path, 'source,target,rate\n#1,#2,1\n"#2",#3,1\n')
    assert table.links == [("#2", "#3")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "line 1: found no 'source' column"),
        ("a,b,0.5\n", "line 1: found no 'source' column"),
        ("source,target\na,b\n", "no 'rate' column"),
        ("source,target,rate,rate\n", "'rate' appears twice"),
        ("source,target,rate,arrival_rate\na,b,1,0.1\n", "name it 'arrival'"),
        ("source,target,rate,arrival_probability\na,b,1,0.1\n", "name it 'arrival'"),
        ("source,target,rate\n", "no links"),
        ('source,target,rate,note\na,b,1,"roof\nb,c,1,x"\n', "line 2: not valid CSV"),
        (CLEAN + "c,d,1.5\n", r"line 4: the rate is '1.5'"),
        (CLEAN + "c,d,-0.1\n", r"line 4: the rate is '-0.1'"),
        (CLEAN + "c,d,nan\n", r"line 4: the rate is 'nan'"),
        (CLEAN + "c,d\n", r"line 4: the rate is ''"),
        (CLEAN + "c,d,0,5\n", "line 4: the row has 4 cells"),
        (CLEAN + ",d,0.5\n", "line 4: the row needs a source"),
        (CLEAN + "c,c,0.5\n", "line 4: .* self-loop"),
        (CLEAN + "a,b,0.7\n", "line 4: .* is on line 2 too"),
        (CLEAN.encode("latin-1"), "not UTF-8"),
        (b"\x1f\x8b\x08\x00", "not UTF-8"),
    ],
)
def test_a_bad_table_is_refused_with_file_line_and_cause(tmp_path, content, message):
    with pytest.raises(wb.InputError, match=f"mesh.csv.*{message}"):
        read(tmp_path, content)


@pytest.mark.parametrize(("one", "other"), [("Bonn", "bonn"), ("8", "8.0")])
def test_names_that_look_alike_stay_two_nodes_with_a_warning(tmp_path, one, other):
    with pytest.warns(UserWarning, match=f"'{one}' and '{other}' are read as two nodes"):
        table = read(tmp_path, f"source,target,rate\n{one},x,1\nx,{other},1\n")
    assert table.links == [(one, "x"), ("x", other)]


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(wb.InputError, match="cannot read"):
        read_link_table(tmp_path)
