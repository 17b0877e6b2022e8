"""Unusual but valid text is read, and written, unchanged."""

import json
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from omtmodel.errors import InputError
from omtmodel.io.read import read_table
from omtmodel.io.table import Dialect
from omtmodel.runtime.names import printable

NAMES = ["St\u00a0Ives", "山田\u3000太郎", "می\u200cخانه", "👩\u200d🔬", "a\u00adb", "א\u200f1"]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table_of(text):
    Path("f.csv").write_text(text, "utf-8")
    return read_table(Path("f.csv"), Dialect())


def test_names_reach_the_workbook_and_the_page_unchanged(command):
    rows = [f"{name},{k},0" for k, name in enumerate(NAMES)]
    Path("f.csv").write_text("\n".join(["name,x,y", *rows]), "utf-8")
    command("assign", "f.csv", "f.csv", "--open", 6, "--out", "o.xlsx", "--report", "o.html")
    assert [row[0] for row in openpyxl.load_workbook("o.xlsx")["prices"].values][1:] == NAMES
    page = Path("o.html").read_text("utf-8")
    assert all(
        name in page and ascii(name)[1:-1].replace("\\", "\\\\") not in page for name in NAMES
    )


def test_what_could_drive_a_terminal_is_still_escaped():
    assert printable("a\x1b\x9b\n\u202e\u2066\ud800") == r"a\x1b\x9b\n\u202e\u2066\ud800"


def test_a_workbooks_coded_characters_are_read_and_written(command):
    names = ["two\r\nlines", "bell\x07\tx", "First_x0020_Name"]
    with xlsxwriter.Workbook("f.xlsx") as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate([("who", "a", "b"), *((name, 1, 2) for name in names)]):
            sheet.write_row(row, 0, cells)
    assert read_table(Path("f.xlsx"), Dialect()).texts(0) == names
    command("assign", "f.xlsx", "--out", "o.xlsx")
    assert read_table(Path("o.xlsx"), Dialect(sheet="source_labels")).texts(0) == names


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    "cell",
    [
        "x" * 200_000,
        "x" * 5_000_000,
        "POLYGON ((" + "1.5 2.5, " * 20_000 + "0 0))",
        "a line\n" * 30_000,
        "ends in a newline\n",
        'a "quote"\n',
    ],
    ids=range(6),
)
def test_a_quoted_cell_may_be_long_and_hold_lines(cell, delimiter):
    quoted = '"' + cell.replace('"', '""') + '"'
    rows = ["name", "x", "note"], ["a", "1", quoted], ["b", "2", quoted]
    table = table_of("".join(delimiter.join(row) + "\n" for row in rows))
    assert table.numbers(1).tolist() == [1, 2]
    assert [text == cell.strip() for text in table.texts(2)] == [True, True]


def test_a_stray_quotation_mark_does_not_swallow_rows():
    with pytest.raises(InputError, match="row 2: a quotation mark is never closed"):
        table_of('name,x\n"Ely,1\nRye,2\n"Ware",3\nYork,4\n')


def test_a_limit_may_end_in_a_newline(command):
    Path("f.csv").write_text("who,a,b\nAl,1,5\n")
    Path("g.csv").write_text('sites,upper,name\na,0,"closed\n"\n')
    result = command("assign", "f.csv", "--capacity", 1, "--limits", "g.csv", "--json")
    assert json.loads(result.stdout)["value"] == 5


def test_a_cell_that_a_workbook_would_cut_is_refused(command):
    Path("f.csv").write_text(f"who,a\n{'x' * 40_000},1\n")
    assert "Give --out a folder" in command("assign", "f.csv", "--out", "o.xlsx").stderr
    assert command("assign", "f.csv", "--out", "o").exit_code == 0
    assert "x" * 40_000 in Path("o/source_labels.csv").read_text()


def test_digits_of_any_script_are_numbers():
    table = table_of('名,x,y\n第１,１２．５,٤٢\n第２,－３,"１，２３４．５"\n')
    assert (table.numbers(1).tolist(), table.numbers(2).tolist()) == ([12.5, -3], [42, 1234.5])
    assert table.texts(0) == ["第１", "第２"]
    with pytest.raises(InputError, match="'10²' is not"):
        table_of("n,x\na,1\nb,10²\nc,2\n").numbers(1)
