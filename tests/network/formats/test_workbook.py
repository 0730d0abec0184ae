import io
import zipfile

import openpyxl
import pytest

import wirelessbandit as wb
from tests.helpers import read_file
from tests.network.formats.writers import as_workbook
from wirelessbandit.network.formats import workbook
from wirelessbandit.support import text_files

ROWS = [["source", "target", "rate"], [8, "b", 0.5], ["b", "Köln", 0.25]]
LINKS = [(("8", "b"), 0.5), (("b", "Köln"), 0.25)]


def edited(old, new, rows=ROWS):
    data = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(as_workbook(links=rows))) as source,
        zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as copy,
    ):
        for name in source.namelist():
            part = source.read(name)
            assert "sheet1" not in name or old in part
            copy.writestr(name, part.replace(old, new) if "sheet1" in name else part)
    return data.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        as_workbook(empty=[], links=ROWS),
        as_workbook(links=[["Roof survey"], [], *([None, *row] for row in ROWS)]),
        as_workbook(links=[[*ROWS[0], "note"], [8.0, "b", "50 %", 'a\n"b"'], ROWS[2]]),
        edited(b"A1:C3", b"A1:A1"),
        edited(b"<v>0.25</v>", b"<f>1/4</f><v>0.25</v>"),
    ],
    ids=["empty sheet", "title and margin", "text", "wrong size", "saved formula"],
)
def test_a_sheet_reads_as_its_table(tmp_path, content):
    assert read_file(tmp_path, content) == (LINKS, "")


def test_a_cell_shown_as_a_percentage_is_not_divided_twice(tmp_path):
    book = openpyxl.load_workbook(io.BytesIO(as_workbook(links=ROWS)))
    book.active["C1"] = "PDR (%)"
    book.active["C2"].number_format = book.active["C3"].number_format = "0.0%"
    book.save(data := io.BytesIO())
    assert read_file(tmp_path, data.getvalue()) == (LINKS, "")


def test_entities_are_refused_in_a_part_in_utf_16(tmp_path):
    data = io.BytesIO(as_workbook(links=ROWS))
    with zipfile.ZipFile(data, "a") as archive:
        archive.writestr("xl/more.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a/>'.encode("utf-16"))
    with pytest.raises(wb.InputError, match="XML entities"):
        read_file(tmp_path, data.getvalue())


def test_a_merged_cell_holds_for_all_its_rows(tmp_path):
    rows = [["Survey"], [*ROWS[0], "type"], [8, "b", 0.5, "wifi"], [None, "c", 0.25]]
    book = openpyxl.load_workbook(io.BytesIO(as_workbook(s=[*rows, [*"cd", 1, "vpn"], [*"de", 1]])))
    for cells in ("A1:D1", "A3:A4", "D3:D4", "D5:D6"):
        book.active.merge_cells(cells)
    book.save(data := io.BytesIO())
    assert read_file(tmp_path, data.getvalue())[0] == [(("8", "b"), 0.5), (("8", "c"), 0.25)]


def test_a_sheet_of_demands_is_not_taken_for_the_links(tmp_path):
    content = as_workbook(first=[["source", "target", "demand"], [8, "Köln", 1]], second=ROWS)
    assert read_file(tmp_path, content)[0] == LINKS


def test_the_sheet_with_the_links_is_found_and_the_others_are_named(tmp_path):
    content = as_workbook(notes=[["made", "today"]], links=ROWS, old=ROWS[:2])
    links, notices = read_file(tmp_path, content)
    assert (links, "read the sheet 'links', not 'notes', 'old'" in notices) == (LINKS, True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (as_workbook(links=[]), "its sheets are empty"),
        (as_workbook(links=[*ROWS, [], ["c", "d", "=1/2"]]), "cell C5 holds a formula without a"),
        (edited(b"<v>0.25</v>", b"<f>1/4</f><v>0</v>"), "cell C3 holds a formula without a"),
        (as_workbook(links=[*ROWS, ["b", "#N/A", 1]]), "cell B4 holds the error #N/A"),
        (as_workbook(links=ROWS)[:-30], "not valid as a workbook"),
        (edited(b"</row>", b""), "not valid as a workbook"),
        (edited(b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'), "XML entities"),
        (edited(b"</sheetData>", b" " * 2**21 + b"</sheetData>"), "holds over 1 MiB"),
        (edited(b'<row r="3"', b'<row r="99999"'), "spans over 1,000 cells"),
    ],
    ids=range(9),
)
def test_a_bad_workbook_is_refused_with_its_cause(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(text_files, "MOST_BYTES", 2**20)
    monkeypatch.setattr(workbook, "MOST_CELLS", 1000)
    with pytest.raises(wb.InputError, match=message):
        read_file(tmp_path, content)
