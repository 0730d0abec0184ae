import csv
import gzip
import io

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import wirelessbandit as wb
from tests.helpers import load_noting, read_file

CLEAN = "source,target,rate\na,b,0.583\nb,Köln,0.25\n"
LINKS = [(("a", "b"), 0.583), (("b", "Köln"), 0.25)]
ROWS = CLEAN.partition("\n")[2]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        gzip.compress(CLEAN.encode("utf-16"), mtime=0),
        CLEAN.replace("ö", "o\N{COMBINING DIAERESIS}"),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", ",\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in ("\t", "  ", " | ")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " ").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "# source; made today\n\n" + CLEAN + '\n,,\n# roof, "old, and weak\n',
        "Links from A to B,,\nMeasured in 2024\n\n" + CLEAN,
        "# src dst pdr\n" + ROWS.replace(",", " ").replace("\n", " # checked\n"),
        'Rate , note, SOURCE,target\n0.583,"x,\n y", a ,b\n 2.5e-1,,b,Köln',
        "From Node,To Node,Packet Reception Rate,tx,rx\n" + ROWS,
        'src,dst,prr\na,b,"58,3 %"\nb,Köln,25%',
        "src,dst,PDR (%)\na,b,58.3\nb,Köln,25",
        "source,target,rate\na,b,0.583\n\ufeffsource,target,rate\nb,Köln,0.25\n",
        "a,b,58.3%\nb,Köln,25%",
        "a b {'rate': np.float64(0.583), 'note': 'x'}\nb Köln {'rate': 0.25}",
    ],
)
def test_the_same_table_reads_the_same_however_it_was_saved(tmp_path, content):
    assert read_file(tmp_path, content) == (LINKS, "")


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (CLEAN.encode("cp1252"), "read as Windows-1252"),
        (ROWS, "guessed that column 3 is a probability"),
        ("source,target,weight\n" + ROWS, "guessed that the 'weight' is a probability"),
        ("von,nach,pdr\n" + ROWS, "guessed that 'von' and 'nach' are source and target"),
        ("source,target,rate,etx\n" + ROWS.replace("\n", ",2\n"), "did not use the 'etx'"),
        ("source,target,rate,lambda\n" + ROWS.replace("\n", ",0.1\n"), "did not use the 'lambda'"),
        ("source,target,rate,mood\n" + ROWS.replace("\n", ",calm\n"), "did not use the 'mood'"),
        ("id,x,y\na,1,5\nb,2,6\nKöln,3,3\n" + CLEAN, "skipped the list of 3 nodes"),
        (CLEAN + "#1,#2,1\n", "line 4: rows that start like a comment are skipped"),
        (CLEAN + "c,c,1\nd,d,\na,e,0\n", "left out 2 self-loops, 1 dead link, 3 isolated nodes."),
    ],
)
def test_a_guess_or_an_omission_gets_one_notice(tmp_path, content, said):
    links, notices = read_file(tmp_path, content)
    assert (links, said in notices, notices.count("\n")) == (LINKS, True, 0)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("source,target,ETX\na,b,4\n", {}),
        ("a b 4\n", {"rate_kind": "etx"}),
        ("a b 9 4\n", {"rate_kind": "etx", "rate_column": 4}),
        ("source,target,rate\na,b,25\n", {"rate_kind": "percent"}),
        ("source,target,pdr,etx\na,b,1,4\n", {"rate_kind": "etx"}),
        ("source,target,rate,Güte\na,b,54,25\n", {"rate_kind": "percent", "rate_column": "güte"}),
        ("a b\n", {"rates": 0.25}),
        ("source,target,rate\na,b,54 Mbit\n", {"rates": [0.25]}),
    ],
)
def test_the_options_say_what_the_file_does_not(tmp_path, content, options):
    assert read_file(tmp_path, content, **options) == ([(("a", "b"), 0.25)], "")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("0 1\n1 2\n2 0\n", ["0-1", "1-2", "2-0"]),
        ("a b\nb u\nu v\nv w\n", ["a-b", "b-u", "u-v", "v-w"]),
        ("a b\t0.5\nb c\t0.8\n", ["a-b", "b-c"]),
        ("(0, 0) (0, 1)\n(0, 1) (1, 1)\n", ["(0, 0)-(0, 1)", "(0, 1)-(1, 1)"]),
        ("(0, 0) (0, 1) {}\n", ["(0, 0)-(0, 1)"]),
    ],
)
def test_an_edge_list_without_a_header_keeps_every_link(tmp_path, content, expected):
    links, notices = read_file(tmp_path, content, rates=0.5)
    assert (["-".join(ends) for ends, _ in links], notices) == (expected, "")


@pytest.mark.parametrize(
    ("content", "options", "said"),
    [
        ("near,far\na,b\nb,c\n", {"rates": 1}, "line 1 is read as the link near - far"),
        ("RawLinks March 2020\na b 2\n", {"rate_kind": "etx"}, "the link RawLinks - March"),
        ("4 nodes\n3 4\n4 5\n", {"rates": 1}, "line 1 is read as the link 4 - nodes"),
        ("0,1\na,b\nb,c\n", {"rates": 1}, "line 1 is read as the link 0 - 1"),
        ("4 3 1\n1 2 0.9\n2 3 0.8\n3 4 0.7\n", {}, "line 1 is read as a count"),
        ("src,dst,etx\na,b,256\nb,c,512\n", {}, "no ETX is below 256"),
        ("u v\nv w\nw x\n", {"rates": 1}, "line 1 is read as the header"),
        ("source,target,etx,note\na,b,1,9\nb,c,2\n", {}, "1,9 is read as the two cells"),
        ("src;dst;pdr\na;b;85%\nb;c;1\n", {}, "line 3: among percentages, a bare 1"),
        ("src,dst,pdr\n学校,医院,0.8\n北京,上海,0.5\n".encode("gbk"), {}, "read as Windows-1252"),
    ],
)
def test_a_doubtful_reading_is_never_silent(tmp_path, content, options, said):
    assert said in read_file(tmp_path, content, **options)[1]


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize(
    "rows",
    [
        "LINKS|near far cost|a b 1|b c 1||DEMANDS|source dest traffic|a c 4",
        "near far|a hub|b hub||source dest traffic|a b 4",
        "source target cost|a b 1|b c 1||DEMANDS|a c 4",
        "source target cost|a b 1|b c 1|from to demand|a c 4",
        "source target cost|a b 1|b c 1||node x y|a 3 4",
        "3 2|0 51 22|1 14 87|2 93 45|0 1 75|1 2 89",
    ],
)
def test_a_file_with_several_tables_is_refused(tmp_path, delimiter, rows):
    with pytest.raises(wb.InputError, match="may hold several tables") as error:
        read_file(tmp_path, rows.replace(" ", delimiter).replace("|", "\n"), rates=0.5)
    assert "--columns" not in str(error.value)


def test_too_many_rows_are_refused_before_they_are_read(tmp_path):
    with pytest.raises(wb.InputError, match=r"mesh\.csv: a network has at most 1,000,000 links"):
        read_file(tmp_path, "unread\n" * 1_000_002)


def test_the_files_own_meaning_wins_over_the_option(tmp_path):
    links, notices = read_file(tmp_path, "source,target,etx\na,b,4\n", rate_kind="percent")
    assert (links[0][1], "is etx, so it is not percent" in notices) == (0.25, True)


def test_two_directions_are_two_links_and_the_arrival_column_is_read(tmp_path):
    (tmp_path / "m.csv").write_text('source,target,rate,Arrival Rate\n8,b,1,0.1\nb,"8",1,0\n')
    instance, _ = load_noting(tmp_path / "m.csv")
    assert (instance.network.num_nodes, instance.traffic.tolist()) == (2, [0.1, 0])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no links"),
        ("source,target,rate\n", "no links"),
        ("Dear all,\nhere it is.\n", "line 1: found no headings such as 'source'"),
        ("source,target\na,b\n", "line 2: found no link quality.*--rates"),
        ("source,target,rssi\na,b,-70\n", "'rssi' holds signal strengths"),
        ("source,target,pdr,etx\na,b,1,1\n", "any of 'pdr', 'etx' could be the quality"),
        ("source,target,rate,rate\n", "'rate' appears twice"),
        ("src,from,to,rate\n", "both 'src' and 'from' name the source"),
        ("a b 0.5\nb c 1.2\n", "line 2: column 3 is '1.2'. It must be a probability"),
        ('source,target,etx\na,b,1.25\nb,c,"4,096"\n', "line 3: is the ',' in '4,096' a decimal"),
        ('source,target,etx\na,b,1\nb,c,"4,096"\n', "line 3: is the ',' in '4,096' a decimal"),
        ("source,target,etx\na,b,0.5\n", "line 2: .* at least 1"),
        ("x,y,0.5\n" + CLEAN, "the row 'x y 0.5' stands above the header"),
        ('source,target,rate,note\na,b,1,"roof\nb,c,1,x"\n', "line 2: not valid CSV"),
        (CLEAN + "c,d,85\n", r"line 4: the 'rate' is '85'. It must be a probability"),
        *(
            (f"{CLEAN}c,d,{cell}\n", f"line 4: the 'rate' is '{cell}'")
            for cell in ("-1", "nan", "0_1")
        ),
        (CLEAN + "c,d\n", r"line 4: the 'rate' is missing"),
        (CLEAN + "c,d,0,5\n", "line 4: the row has 4 cells"),
        ("a b 0.5\nNew York c 0.5\nd e 0.5\n", "line 2: the row has 4 cells"),
        (CLEAN + ",d,0.5\n", "line 4: it needs a source"),
        (CLEAN + "a,b,0.7\n", "line 4: .* is on line 2 too"),
        (CLEAN.encode() + "Köln,c,1".encode("cp1252"), "line 3 is UTF-8, but other lines are not"),
        (b"\x1f\x8b\x08\x00", "damaged gzip"),
        (b"PK\3\4", "workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not text"),
    ],
)
def test_a_bad_table_is_refused_with_file_line_and_cause(tmp_path, content, message):
    with pytest.raises(wb.InputError, match=f"mesh.csv.*{message}"):
        read_file(tmp_path, content)


@pytest.mark.parametrize(("one", "other"), [("Bonn", "bonn"), ("8", "8.0"), ("8", "08")])
def test_names_that_look_alike_stay_two_nodes_with_a_notice(tmp_path, one, other):
    links, notices = read_file(tmp_path, f"source,target,rate\n{one},x,1\nx,{other},1\n")
    assert [link for link, _ in links] == [(one, "x"), ("x", other)]
    assert f"'{one}' and '{other}' are read as two nodes" in notices


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(wb.InputError, match="cannot read"):
        load_noting(tmp_path)


NAMES = st.text('abÄж節 ,;"#-8', min_size=1, max_size=5).filter(lambda name: name == name.strip())


@given(
    table=st.dictionaries(
        st.tuples(NAMES, NAMES).filter(lambda ends: ends[0] != ends[1]),
        st.integers(1, 1000),
        min_size=1,
    ),
    delimiter=st.sampled_from(",;\t"),
    order=st.permutations(range(4)),
    names=st.sampled_from([("source", "target", "rate"), (" From", "TO ", "pdr")]),
    spell=st.sampled_from([lambda n: f"{n / 1000}", lambda n: f"{n / 10}%".replace(".", ",")]),
    end=st.sampled_from(["\n", "\r\n", "\n\n"]),
    title=st.sampled_from(["", "My mesh\n", "# a, b; c\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=200)
def test_any_table_survives_any_way_of_saving(
    tmp_path, table, delimiter, order, names, spell, end, title, encoding
):
    text = io.StringIO()
    rows = [[*names, "note"], *([*ends, spell(n), "ok; fine"] for ends, n in table.items())]
    writer = csv.writer(text, delimiter=delimiter, lineterminator=end, quoting=csv.QUOTE_ALL)
    writer.writerows([row[column] for column in order] for row in rows)
    links, _ = read_file(tmp_path, (title + text.getvalue()).encode(encoding))
    assert links == [(ends, n / 1000) for ends, n in table.items()]
