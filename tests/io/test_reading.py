"""Files as people save them give the clean file's numbers, or a message."""

import io
import sys

import numpy as np
import pandas as pd
import pytest

from omtmodel import InputError
from omtmodel.io import text
from omtmodel.io.columns import PointFile
from omtmodel.io.points import read_points
from omtmodel.io.read import read_table
from omtmodel.io.table import Dialect

CLEAN = "name,x,y\nZürich,1234.5,-2\nBern,0.25,4\nChur,7,8.5\n"
POINTS = [[1234.5, -2], [0.25, 4], [7, 8.5]]


@pytest.fixture
def read(tmp_path):
    """A function that reads one or two files' contents, and returns the last one's points."""

    def points(*contents, columns=None, geographic=False, **dialect):
        files = []
        for content, role in zip(contents, ("source", "target"), strict=False):
            path = tmp_path / f"{role}.csv"
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
            table = read_table(path, Dialect(**dialect))
            files.append(PointFile(table, role, columns, weights_option=f"--{role}-weights"))
        return read_points(files, geographic)[-1]

    return points


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",,\n")),
        *(CLEAN.replace(",", mark) for mark in ("\t", ";", "|", "   ", " , ")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
        CLEAN.replace("1234.5", '"1,234.5"'),
        CLEAN.replace("1234.5", "1\u202f234.5").replace("-", "−"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Survey of 2024\n\n" + CLEAN,
        "Survey,,\n,,\n" + CLEAN + ",,\n,,\n",
        CLEAN.partition("\n")[2],
        CLEAN.replace("name,", ""),
        "# " + CLEAN,
    ],
)
def test_forms_of_one_table(read, content):
    points = read(content)
    assert points.coordinates.tolist() == POINTS
    assert points.names == ("Zürich", "Bern", "Chur")


@pytest.mark.parametrize(
    "other",
    [
        " Y ,X\n-2,1234.5\n4,0.25\n8.5,7\n",
        ",x,y,note\n0,1234.5,-2,a\n1,0.25,4,b\n2,7,8.5,c\n",
        ",0,1\n0,1234.5,-2\n1,0.25,4\n2,7,8.5\n",
        "u,v\n1234.5,-2\n0.25,4\n7,8.5\n",
    ],
)
def test_the_second_file_follows_the_columns_of_the_first(read, other):
    assert read(CLEAN, other).coordinates.tolist() == POINTS


def test_latitude_and_longitude_are_found_by_name(read):
    points = read("id,Longitude,pop,LAT\n7,8.5,9,47.5\n", geographic=True)
    assert (points.coordinates.tolist(), points.names) == ([[47.5, 8.5]], ("7",))


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ([CLEAN.replace("0.25", "")], "row 3, column x: the cell is empty"),
        ([CLEAN.replace("0.25", "O.25")], r"row 3, column x: 'O\.25' is not"),
        ([CLEAN.replace("0.25", "1_0")], "'1_0' is not"),
        ([CLEAN.replace("1234.5,-2", "NA,NA")], "row 2, column x: 'NA' is not"),
        ([CLEAN.replace("Bern", "Bern, BE")], "row 3 has 4 cells where 3"),
        ([CLEAN.replace("Bern", '"Bern')], "row 3: a quotation mark is never closed"),
        ([CLEAN + "Total,1241.75,10.5\n"], "row 5 is a total"),
        (["x;y\n1.234;2\n5.678;3\n"], r"row 2, column x: .*--decimal"),
        (["x\n1,5\n2,25\n"], "one number or two"),
        (["0,1\n0.5,2\n1.5,3\n2.5,1\n"], "--header or --no-header"),
        (["storeId,x\n5,1\n9,2\n"], "storeId looks like an identifier"),
        (["x,Year\n5,1999\n9,2001\n"], "Year looks like an identifier or a date"),
        (["x,weight\n5,1\n9,2\n"], "looks like a mass.*--source-weights"),
        ([CLEAN, "x,z\n1,2\n"], "do not match"),
        ([CLEAN, "x,y,z\n1,2,3\n"], "do not match"),
        (["customer,101,102\nA,1,5\nB,7,2\n"], "--header or --no-header"),
        (["n,x,y\nA,1%,5\nB,7%,2\nC,3,4\n"], "'1%' is not a finite number"),
        (["x,x\n1,2\n", "x,y\n1,2\n"], "do not match"),
        (["x,y\n"], "no rows of numbers"),
        ([""], "no rows of numbers"),
        ([b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 200))], "not a text file"),
        ([b"\x93NUMPY\x01\x00broken"], "numpy.save"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(read, contents, message):
    with pytest.raises(InputError, match=message):
        read(*contents)


@pytest.mark.parametrize(
    ("cells", "kind"),
    [
        ("1999 2004 2001 1987 2020", "a year"),
        ("02139 00501 01002 02108 06511", "a postcode"),
        ("10115 80331 50667 20095 60311", "a postcode or an id"),
        ("3 8 21 22 90", "an id"),
        ("4 2 5 3 1", "an id"),
    ],
)
@pytest.mark.parametrize("header", ["", "p,q,other\n"])
def test_an_id_a_year_or_a_postcode_is_known_by_its_look(read, cells, kind, header):
    rows = "".join(f"{k % 3}.5,-{k % 2},{cell}\n" for k, cell in enumerate(cells.split()))
    with pytest.raises(InputError, match=f"looks like {kind}, not data.*--source-columns"):
        read(header + rows)
    assert read("p,q,z\n" + rows).coordinates.shape == (5, 3)


def test_whole_coordinates_are_not_mistaken_for_ids(read):
    for rows in (
        "2001,1905\n1950,2020\n1990,1999\n",
        "512345,4100200\n498000,4100900\n503000,4099000\n",
        "7,3\n1,9\n4,4\n0,2\n8,1\n",
    ):
        assert read(rows).coordinates.shape[1] == 2


def test_distinct_whole_numbers_beside_fractions_are_ids_and_maps_need_their_order(read):
    with pytest.raises(InputError, match="store looks like an id"):
        read("p,q,store\n" + "".join(f"{k % 3}.5,0.25,{k * 37 % 101}\n" for k in range(12)))
    with pytest.raises(InputError, match="-columns y,x"):
        read("X,Y\n8.5,50.5\n", geographic=True)


def test_a_grid_is_its_pixels_and_a_numbered_header_is_not_guessed(command, tmp_path):
    (first := tmp_path / "a.csv").write_text("0,1,2\n0,0,4\n")
    (second := tmp_path / "b.csv").write_text("0,1,2\n4,0,0\n")
    assert "--header or --no-header" in command("bracket", first, second, "--grid").stderr
    for option, size in (("--header", "3 sources"), ("--no-header", "6 sources")):
        printed = command("bracket", first, second, "--grid", "--gap", 0, option).stdout
        assert (size in printed, "16 <= c <= 16" in printed) == (True, True)


def frame():
    """The clean table as a DataFrame, with a column of dates and one of booleans."""
    return pd.read_csv(io.StringIO(CLEAN)).assign(seen=pd.Timestamp("2020-01-02"), open=True)


def workbook(*sheets, **options):
    """The bytes of an .xlsx file with these DataFrames as its sheets S0, S1, ..."""
    with pd.ExcelWriter(stream := io.BytesIO()) as writer:
        for k, sheet in enumerate(sheets):
            sheet.to_excel(writer, sheet_name=f"S{k}", **options)
    return stream.getvalue()


def test_parquet_and_workbooks_are_read_as_the_text_is(read):
    typed = frame().astype({"y": "float32", "name": "category"})
    for content in (
        frame().to_parquet(),
        typed.set_index("name").to_parquet(),
        workbook(frame(), index=False),
        workbook(pd.DataFrame(), frame(), index=False, startrow=3, startcol=2),
    ):
        points = read(content)
        assert (points.coordinates.tolist(), points.names) == (POINTS, ("Zürich", "Bern", "Chur"))
    two = workbook(frame()[:1], frame(), index=False)
    assert read(two, sheet="s1").coordinates.tolist() == POINTS
    mixed = workbook(pd.DataFrame({"x": [1.234, 5.678], "y": ["1,5", "2,25"]}), index=False)
    assert read(mixed, decimal=",").coordinates.tolist() == [[1.234, 1.5], [5.678, 2.25]]
    holed = frame().assign(x=[1, None, 2])
    for content, message in (
        (two, "sheets S0, S1. Choose one with --sheet"),
        (holed.to_parquet(), "row 2, column x: the cell is empty"),
        (workbook(holed, index=False), "row 3, column x: the cell is empty"),
        (two[:-40], "damaged"),
        (frame().to_parquet()[:-9], "damaged"),
    ):
        with pytest.raises(InputError, match=message):
            read(content)


def test_a_missing_extra_is_named(read, monkeypatch):
    content = workbook(frame())
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"pip install 'omtmodel\[xlsx\]'"):
        read(content)


def test_damaged_files_of_the_other_formats_give_a_table_or_a_clear_error(read):
    rng = np.random.default_rng(0)
    refused = 0
    cap = b" 2 2\n 5 1.\n 5 1.\n 3\n 6. 9.\n 4\n 8. 4.\n"
    for content in (frame().to_parquet(), workbook(frame()), cap, b"2\n1 2\n3 4\n"):
        for _ in range(100):
            damaged = bytearray(content)
            damaged[rng.integers(len(damaged))] = rng.choice([*b"0 \n.-", rng.integers(256)])
            try:
                assert np.isfinite(read(bytes(damaged)).coordinates).all()
            except InputError:
                refused += 1
    assert 100 < refused < 400


def test_options_settle_what_is_ambiguous(read):
    assert read("x;y\n1.234;2\n", decimal=",").coordinates.tolist() == [[1234, 2]]
    assert read("x\n1,5\n2,25\n", delimiter=";").coordinates.tolist() == [[1.5], [2.25]]
    assert len(read("0,1\n0.5,2\n1.5,3\n2.5,1\n", header=True).coordinates) == 3
    assert read("id,x\n5,1\n", columns="2,ID").coordinates.tolist() == [[1, 5]]
    assert read("имя,x\nЮг,1\n".encode("cp1251"), encoding="cp1251").names == ("Юг",)


def test_damaged_files_give_a_table_or_a_clear_error(read):
    rng = np.random.default_rng(0)
    outcomes = set()
    for _ in range(1500):
        data = bytearray(CLEAN.encode())
        for _ in range(rng.integers(1, 6)):
            start = rng.integers(len(data) + 1)
            data[start : start + rng.integers(12)] = rng.choice(
                list(b',;"\n\t .#0e-\xff'), 2
            ).tolist()
        try:
            outcomes.add(bool(np.isfinite(read(bytes(data)).coordinates).all()))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


@pytest.mark.parametrize("seed", range(300))
def test_arrow_reads_a_text_as_the_rows_one_by_one_do(read, monkeypatch, seed):
    def outcome():
        try:
            points = read(content)
        except InputError as error:
            return str(error)
        return points.coordinates.tolist(), points.names

    rng = np.random.default_rng(seed)
    content = (CLEAN + '"Sion, VS",3,4\n' + "Visp,5,6.5\n" * 3).replace(",", ",; "[seed % 3])
    for place in rng.integers(20, len(content), rng.integers(3)):
        content = content[:place] + rng.choice([*',; "\n', ",,\n", '""']) + content[place:]
    quick = outcome()
    monkeypatch.setattr(text, "regular_columns", lambda *arguments: None)
    assert quick == outcome()
