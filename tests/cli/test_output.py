"""The tables, in Python and in each form of `--out`; the summary; and a report as a picture."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from PIL import Image
from scipy.spatial.distance import cdist
from support.paths import EXAMPLES

import omtmodel as omt
from omtmodel.io import write
from omtmodel.runtime.names import plain_number

TOWNS = """name,lat,lon,people,zip,tax id
=Cork,51.9,-8.47,3000000,01234,617700169958293503
"Brno, CZ",49.2,16.6,1000000,60200,5
007,50,0,1,99,
"""
PORTS = "port,lon,lat,room,city\nORK,-8.49,51.84,2000000,Cork\nBRQ,16.69,49.15,2000000,Brno\n"
OPTIONS = "--weights people --capacities room --cost greatcircle --unassigned-cost inf"
ASSIGN = ("assign", "towns.csv", "ports.csv", *OPTIONS.split())


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("towns.csv").write_text(TOWNS)
    Path("ports.csv").write_text(PORTS)


def test_python_and_the_command_give_the_same_tables(command):
    farms, shops = (
        pd.read_csv(EXAMPLES / f"{name}.csv", index_col=0) for name in ("farms", "shops")
    )
    data = farms[["x", "y"]], shops[["x", "y"]], farms.tonnes, shops.tonnes
    files = EXAMPLES / "farms.csv", EXAMPLES / "shops.csv", "--weights", "tonnes"
    for verb, option, result in (
        ("solve", ("--centers", 4), omt.solve(*data, centers=4)),
        ("assign", ("--masses", "tonnes"), omt.assign(*data[:3], masses=data[3])),
        ("bracket", (), omt.bracket(*data)),
    ):
        command(verb, *files, *option, "--out", verb)
        assert sorted(path.stem for path in Path(verb).iterdir()) == sorted(result.tables())
        for name, table in result.tables().items():
            pd.testing.assert_frame_equal(pd.read_csv(f"{verb}/{name}.csv"), table)


@pytest.mark.parametrize(("cost", "metric"), [("sqeuclidean", "euclidean"), ("cityblock",) * 2])
def test_the_figures_add_up(cost, metric, clouds):
    x, sites, a = clouds[0], clouds[1][:5], np.arange(300) % 4 + 0.3
    solution = omt.assign(x, sites, a, capacities=[90, 90, 150, 150, np.inf], cost=cost)
    labels, flows, prices = (
        solution.tables()[name] for name in ("source_labels", "source_flow", "prices")
    )
    assert list(labels)[:3] == ["source", "center", "row"]
    assert list(flows)[:4] == ["source", "center", "flow", "row"]
    np.testing.assert_allclose(flows.distance, cdist(x, sites, metric)[flows.row, flows.center])
    np.testing.assert_allclose(flows.unit_cost, cdist(x, sites, cost)[flows.row, flows.center])
    assert flows.cost.sum() == pytest.approx(solution.value)
    np.testing.assert_allclose(labels.share * a, solution.source_flow.toarray().max(axis=1))
    assert np.flatnonzero(labels.share < 1).tolist() == solution.split_sources.tolist() != []
    np.testing.assert_allclose(prices.share_used[:4], (prices.load / prices.capacity)[:4])
    mean = plain_number(flows.distance @ flows.flow / a.sum(), 4)
    assert f"mean {mean}, largest {plain_number(flows.distance.max(), 4)}" in solution.summary()
    assert f"{(prices.share_used > 1 - 1e-9).sum()} full" in solution.summary()


def test_scores_and_utilities_keep_their_sign():
    assert omt.match([[1, 5]], maximize=True).tables()["source_flow"].score.tolist() == [5]
    tables = omt.solve_market([[9]], [[2]]).tables()
    assert (tables["source_flow"].utility[0], tables["target_flow"].cost[0]) == (9, 2)


def test_the_summary_has_units_and_plain_numbers(command):
    printed = command(*ASSIGN).stdout
    assert "status     optimal\n" in printed
    assert "the mass left out, and then the total of mass × km\n" in printed
    assert "2 of 2 in use, 2 full; each takes at most its capacity" in printed
    assert "of a mass of 4,000,001" in printed
    assert "e+" not in printed
    assert [plain_number(v) for v in (2e6, -0.0, 1234.5, 1e15, 1e-9, np.inf)] == [
        "2,000,000",
        "0",
        "1,234.5",
        "1,000,000,000,000,000",
        "1e-09",
        "inf",
    ]


def test_a_workbook_keeps_names_and_ids_as_text(command):
    assert command(*ASSIGN, "--out", "plan.xlsx", "--keep-columns").exit_code == 0
    book = openpyxl.load_workbook("plan.xlsx")
    assert book.sheetnames == ["source_labels", "source_flow", "prices", "centers", "summary"]
    columns = {cells[0].value: cells[1:] for cells in book["source_labels"].columns}
    assert [(cell.value, cell.data_type) for cell in columns["source"]] == [
        ("=Cork", "s"),
        ("Brno, CZ", "s"),
        ("007", "s"),
    ]
    assert [columns[title][0].value for title in ("zip", "tax id", "people", "site_city")] == [
        "01234",
        "617700169958293503",
        3_000_000,
        "Cork",
    ]
    assert pd.read_excel("plan.xlsx", "prices").city.tolist() == ["Cork", "Brno"]


def test_a_long_table_goes_on_in_further_sheets(command, monkeypatch):
    monkeypatch.setattr(write, "MAX_SHEET_ROWS", 2)
    command(*ASSIGN, "--out", "plan.xlsx")
    assert pd.read_excel("plan.xlsx", "source_labels 2").row.tolist() == [2]


def test_csv_keeps_names_whole_and_harmless(command):
    command(*ASSIGN, "--out", "plan", "--keep-columns")
    labels = pd.read_csv("plan/source_labels.csv", dtype=str)
    assert (labels.source.tolist(), labels.zip[0]) == (["'=Cork", "Brno, CZ", "007"], "01234")


def test_geojson_has_places_and_lines_with_the_longitude_first(command):
    assert command(*ASSIGN, "--out", "plan.geojson").exit_code == 0
    features = json.loads(Path("plan.geojson").read_text())["features"]
    found = {
        (f["properties"]["table"], f["properties"].get("source"), f["properties"]["center"]): f[
            "geometry"
        ]
        for f in features
    }
    assert found["source_labels", "=Cork", "ORK"] == {"type": "Point", "coordinates": [-8.47, 51.9]}
    assert found["prices", None, "BRQ"]["coordinates"] == [16.69, 49.15]
    assert found["source_flow", "=Cork", "ORK"]["coordinates"] == [[-8.47, 51.9], [-8.49, 51.84]]


@pytest.mark.parametrize("words", [ASSIGN, ("match", EXAMPLES / "utility.csv")])
def test_a_report_with_the_suffix_of_an_image_is_one(command, words):
    for name in "map.png", "map.svg":
        assert command(*words, "--report", name).exit_code == 0
    assert Image.open("map.png").format == "PNG"
    assert "<svg" in Path("map.svg").read_text()


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        (("match", EXAMPLES / "utility.csv", "--out", "plan.geojson"), "two coordinates"),
        ((*ASSIGN, "--out", "plan.xls"), "NAME.xlsx"),
        ((*ASSIGN, "--keep-columns"), "Pass --out too"),
        ((*ASSIGN, "--out", "plan.xlsx", "--save", "plan.xlsx"), "one place"),
    ],
)
def test_what_cannot_be_written_is_refused(command, words, phrase):
    result = command(*words)
    assert (result.exit_code, phrase in result.stderr) == (2, True)
    assert not list(Path().glob("plan*"))
