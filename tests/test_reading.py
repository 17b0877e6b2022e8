"""Files as people save them give the clean file's numbers, or a message."""

import numpy as np
import pytest

from omtmodel import InputError
from omtmodel.io.points import PointFile, read_points
from omtmodel.io.read import read_table
from omtmodel.io.table import Dialect

CLEAN = "name,x,y\nZürich,1234.5,-2\nBern,0.25,4\nChur,7,8.5\n"
POINTS = [[1234.5, -2], [0.25, 4], [7, 8.5]]


@pytest.fixture
def read(tmp_path):
    def points(*contents, columns=None, geographic=False, **dialect):
        files = []
        for content, role in zip(contents, ("source", "target"), strict=False):
            path = tmp_path / f"{role}.csv"
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
            files.append(PointFile(read_table(path, Dialect(**dialect)), role, columns))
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
        (["n,x,y\nA,$1,5\nB,$7,2\n"], r"'\$1' is not a finite number"),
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


def test_options_settle_what_is_ambiguous(read):
    assert read("x;y\n1.234;2\n", decimal=",").coordinates.tolist() == [[1234, 2]]
    assert read("x\n1,5\n2,25\n", delimiter=";").coordinates.tolist() == [[1.5], [2.25]]
    assert len(read("0,1\n0.5,2\n1.5,3\n2.5,1\n", header=True).coordinates) == 3
    assert read("id,x\n5,1\n", columns="2,ID").coordinates.tolist() == [[1, 5]]
    assert read("имя,x\nЮг,1\n".encode("cp1251"), encoding="cp1251").names == ("Юг",)


def test_damaged_files_give_a_table_or_a_clear_error(read):
    rng, outcomes = np.random.default_rng(0), set()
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
