import pytest

import wirelessbandit as wb
from tests.helpers import read_file

PATH = "0 1\n1 2\n2 3\n"


@pytest.mark.parametrize("options", [{}, {"rates": 0.5}])
@pytest.mark.parametrize(
    "content",
    [
        "id,x,y\n1,10.5,20\n2,30,25.5\n3,50,20\n",
        "name;Latitude;Longitude;height\nroof;50,1;8,6;3\nmast;50,2;8,7;9\n",
        "# node x y\n0 0 0\n1 0 1\n2 1 0\n",
        ",x,y\n0,0.5,0.9\n1,0.1,0.9\n2,0.3,0.4\n",
        "x y\n1 2\n2 3\n",
        "1 10.5 20\n2 30 25.5\n3 50 20\n",
        "0 0 0\n1 0 100\n2 100 0\n3 200 100\n",
        "1 0.25 0.5\n2 0.75 0.125\n",
        "roof 10 20\nmast 30 25\nshed 50 20\n",
        "10.5,20.1\n30.2,25.5\n",
        "120 340\n55 910\n700 12\n",
        "0 0\n0 100\n100 0\n100 100\n",
        "$node_(0) set X_ 5.0\n$node_(0) set Y_ 2.0\n",
        "gain\t0\t1\t-60.0\ngain\t1\t0\t-61.0\nnoise\t0\t-105.0\t4.0\n",
        "<simconf><edge><source>1</source></edge></simconf>",
        "*Vertices 2\n*Edges\n1 2\n",
        "c a path\np edge 3 2\ne 1 2\ne 2 3\n",
        'digraph topology\n{\n"a" -> "b"[label="1.0"];\n}\n',
        "1 roof\n2 mast\n#\n1 2\n",
        "0,a,b,0.5\n1,b,c,0.5\n",
        "0,7,8,0.5\n1,8,9,0.5\n",
        "a b c\nb a c\nc a b\n",
        "node,tx,rx\na,1000,950\nb,1200,1100\nc,700,650\n",
        "probe x_position y_position\n1 4 2.5\n2 3 9\n3 1 7\n",
        "0 0 0\n1 0 1\n2 1 0\n3 1 1\n",
        "1 0 0\n2 0 1\n3 1 0\n4 1 2\n",
        "1 12 3.5\n2 40 8\n3 7 22.5\n4 31 9\n",
        "1 5 6\n2 6 7\n3 4 5\n",
        "0 310 20\n1 140 70\n2 930 50\n3 220 10\n0 1 7\n1 2 8\n2 3 9\n0 2 4\n0 3 5\n",
    ],
)
def test_what_could_be_something_else_than_links_is_refused(tmp_path, content, options):
    with pytest.raises(wb.InputError, match=r"as they were split|not GraphML"):
        read_file(tmp_path, content, **options)


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        ("e1 fir 3 hub 0 0.5|e2 oak 3 hub 1 0.25", "source=2,target=4,rate=6"),
        ("0.5 hub fir|0.25 hub oak", {"rate": 1, "source": 3, "target": 2}),
        ("nr good far near|1 0.5 hub fir|2 0.25 hub oak", "source=near,target=far,rate=good"),
        ("nr good far near|1 0.5 hub fir|2 0.25 hub oak", "source=4,target=3,rate=2"),
        ("Survey|loss far near|0.5 hub fir|0.75 hub oak", "source=near,target=far"),
    ],
)
def test_the_refusal_shows_the_rows_and_names_the_option_that_reads_them(
    tmp_path, delimiter, rows, columns
):
    content = rows.replace(" ", delimiter).replace("|", "\n")
    with pytest.raises(wb.InputError, match="--columns source=COLUMN,target=COLUMN") as error:
        read_file(tmp_path, content)
    assert rows.split("|")[-1].replace(" ", " | ") in str(error.value)
    links, _ = read_file(tmp_path, content, columns=columns)
    assert links == [(("fir", "hub"), 0.5), (("oak", "hub"), 0.25)]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("source,target", "give each role once"),
        ("source=1,source=2", "give each role once"),
        ("sorce=1,target=2", "Did you mean 'source'"),
        ("source=1,destination=2", "origin and destination for flows"),
        ("source=1,target=9", "unknown column '9'"),
        ("source=1,target=1", "two roles"),
        ("source=near,target=far", "unknown column 'near'"),
    ],
)
def test_bad_roles_are_refused(tmp_path, columns, message):
    with pytest.raises(wb.InputError, match=message):
        read_file(tmp_path, "a b 0.5\nb c 0.5\n", columns=columns)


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
        ("tx,rx,antenna\n2,3,omni\n1,3,dish\n2,4,omni\n", {"rates": 1}),
        ("Bonn,DE Graz,AT 2\nGraz,AT Bern,CH 3\nBern,CH Lyon,FR 1\n", {"rates": 1}),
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
    with pytest.raises(wb.InputError, match="no plain list"):
        read_file(tmp_path, f"{head}\n" + PATH.replace("\n", " 0.5\n"))
