import pytest

import wirelessbandit as wb
from tests.helpers import load_noting, read_file

PATH = "0 1\n1 2\n2 3\n"


@pytest.mark.parametrize("options", [{}, {"rates": 0.5}])
@pytest.mark.parametrize(
    ("content", "named"),
    [
        ("id,x,y\n1,10.5,20\n2,30,25.5\n3,50,20\n", "positions"),
        ("name;Latitude;Longitude;height\nroof;50,1;8,6;3\nmast;50,2;8,7;9\n", "positions"),
        ("# node x y\n0 0 0\n1 0 1\n2 1 0\n", "positions"),
        (",x,y\n0,0.5,0.9\n1,0.1,0.9\n2,0.3,0.4\n", "positions"),
        ("x y\n1 2\n2 3\n", "positions"),
        ("1 10.5 20\n2 30 25.5\n3 50 20\n", "positions"),
        ("0 0 0\n1 0 100\n2 100 0\n3 200 100\n", "positions"),
        ("1 0.25 0.5\n2 0.75 0.125\n", "positions"),
        ("roof 10 20\nmast 30 25\nshed 50 20\n", "positions"),
        ("10.5,20.1\n30.2,25.5\n", "positions"),
        ("120 340\n55 910\n700 12\n", "positions"),
        ("0 0\n0 100\n100 0\n100 100\n", "positions"),
        ("$node_(0) set X_ 5.0\n$node_(0) set Y_ 2.0\n", "positions"),
        ("gain\t0\t1\t-60.0\ngain\t1\t0\t-61.0\nnoise\t0\t-105.0\t4.0\n", "gains in dB"),
        ("<simconf><edge><source>1</source></edge></simconf>", "Cooja simulation"),
        ("*Vertices 2\n*Edges\n1 2\n", "Pajek"),
        ("c a path\np edge 3 2\ne 1 2\ne 2 3\n", "DIMACS"),
        ('digraph topology\n{\n"a" -> "b"[label="1.0"];\n}\n', "Graphviz"),
        ("1 roof\n2 mast\n#\n1 2\n", "TGF"),
        ("0,a,b,0.5\n1,b,c,0.5\n", "ends are not clear"),
        ("0,7,8,0.5\n1,8,9,0.5\n", "ends are not clear"),
        ("a b c\nb a c\nc a b\n", "ends are not clear"),
        ("node,tx,rx\na,1000,950\nb,1200,1100\nc,700,650\n", "no links"),
    ],
)
def test_what_is_no_list_of_links_is_refused_by_name(tmp_path, content, named, options):
    with pytest.raises(wb.InputError, match=named) as error:
        read_file(tmp_path, content, **options)
    assert "--" not in str(error.value).replace(str(tmp_path), "")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("1 2 0.5\n3 4 0.5\n5 6 0.5\n", {}),
        ("101 205 0.5\n317 422 0.5\n533 640 0.5\n", {}),
        ("101 205\n205 317\n317 422\n", {"rates": 1}),
        ("1.1 1.2\n1.2 2.1\n2.1 2.2\n", {"rates": 1}),
        ("1 100 1.5\n2 100 2\n3 200 1.25\n", {"rate_kind": "etx"}),
        ("1 10 1.5\n2 10 2.0\n3 20 1.2\n", {"rates": 1}),
        ("1.1 2.1 0.9\n1.2 2.1 0.8\n1.3 2.2 0.7\n", {}),
        ("src,dst,src_ip,type\na,b,x,LoRa-WAN\nb,c,y,LP-WAN\nc,d,z,\n", {"rates": 1}),
        ("x y\ny z\nz x\n", {"rates": 1}),
        ("source,target,x,y\n1,10.5,1,2\n2,30,1,2\n3,50,1,2\n", {"rates": 1}),
        ("4 3\n3 2\n2 1\n", {"rates": 1}),
    ],
)
def test_unusual_links_are_still_links(tmp_path, content, options):
    assert len(read_file(tmp_path, content, **options)[0]) == 3


@pytest.mark.parametrize("head", ["4 3", "4", "3", "4\n3", "4 4 3", "# a path\n\n6 3"])
@pytest.mark.parametrize("rows", [PATH, PATH.replace("\n", " 0.25\n")])
def test_a_line_of_counts_is_skipped_with_a_notice(tmp_path, head, rows):
    links, notices = read_file(tmp_path, f"{head}\n{rows}", rates=0.5)
    assert ["".join(ends) for ends, _ in links] == ["01", "12", "23"]
    assert "is read as a count" in notices


@pytest.mark.parametrize("head", ["4 5", "3 4"])
def test_counts_that_do_not_fit_are_never_silent(tmp_path, head):
    assert "If it counts the nodes and links" in read_file(tmp_path, f"{head}\n{PATH}", rates=1)[1]
    with pytest.raises(wb.InputError, match="does not fit the 4 nodes and 3 links"):
        read_file(tmp_path, f"{head}\n" + PATH.replace("\n", " 0.5\n"))


def test_conflicts_are_read_as_networkx_writes_them(tmp_path):
    file = tmp_path / "conflicts.edgelist"
    file.write_text("0 1 {}\n2 3 {'weight': 1}\n")
    assert load_noting("grid:1x5", interference=file)[0].network.conflicts() == [[0, 1], [2, 3]]
    file.write_text("0 1 2.0\n")
    with pytest.raises(wb.InputError, match=r"is 2\.0 a weight"):
        load_noting("grid:1x5", interference=file)
