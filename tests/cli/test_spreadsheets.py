"""Files as planners keep them: each is read rightly, or the command asks what it cannot know."""

import gzip
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
import xlsxwriter
import zarr
from typer.testing import CliRunner

from omtmodel.cli import app

# Each mill is 1 from the depot of its own row, so that sending them there costs 2.
MILLS = "name,x,y\nOak,0,1\nElm,10,21\n"
COSTS = "mill,east,west\nOak,1,6\nElm,5,2\nYew,3,8\n"
FILES = {
    "mills.csv": MILLS,
    "depots.csv": "name,x,y\nLow,0,0\nHigh,10,20\n",
    "lonlat.csv": "town,Longitude,Latitude\nCork,-8.47,51.9\nBrno,16.6,49.2\n",
    "latlon.csv": "port,lat,long\nBRQ,49.15,16.69\nORK,51.84,-8.49\n",
    "buyers.csv": "buyer,salt\nIda,7\n",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


@pytest.fixture
def run(command):
    """A function that writes f.csv if there is a text for it, and runs a command line."""

    def result_of(line, text=None):
        if text is not None:
            Path("f.csv").write_text(text, "utf-8")
        return command(*line.split())

    return result_of


@pytest.fixture
def answer(run):
    def fields(line, text=None):
        result = run(f"{line} --json", text)
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout) | {"notes": result.stderr}

    return fields


def assert_asks(result, *phrases):
    assert result.exit_code == 2, result.output
    assert all(phrase in result.stderr for phrase in phrases), result.stderr


@pytest.mark.parametrize("cost", ["sqeuclidean", "cityblock", "greatcircle"])
@pytest.mark.parametrize(
    "columns", ["", "--columns lon,lat", "--source-columns 2,3 --site-columns 2,3"]
)
def test_latitude_is_matched_to_latitude(answer, cost, columns):
    found = answer(f"assign lonlat.csv latlon.csv --capacity 2 --cost {cost} {columns}")
    assert found["source_labels"] == [1, 0]
    assert found["value"] < 20
    assert ("--cost greatcircle" in found["notes"]) == (cost != "greatcircle")


def test_x_is_not_taken_for_a_latitude(run):
    assert_asks(run("assign latlon.csv depots.csv"), "do not match", "--source-columns")


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("id,x,y\n1,0,1\n2,10,21\n", ["1", "2"]),
        ("branch,x,y\n31,0,1\n7,10,21\n", ["31", "7"]),
        ("name,postcode,x,y\nOak,01067,0,1\nElm,04109,10,21\n", ["Oak", "Elm"]),
        ("name,Northing (m),Easting (m)\nOak,1,0\nElm,21,10\n", ["Oak", "Elm"]),
        ("name,pos_x,pos_y,year\nOak,0,1,1999\nElm,10,21,2004\n", ["Oak", "Elm"]),
    ],
)
def test_an_obvious_file_just_runs(answer, text, names):
    found = answer("assign f.csv depots.csv", text)
    assert (found["value"], found["source_names"]) == (2, names)


@pytest.mark.parametrize("header", ["x,y,z", "x,y,depth", "x1,x2,x3", "red,green,blue"])
def test_three_coordinates_stay_three(answer, header):
    assert (
        len(answer("solve f.csv f.csv --centers 1", f"{header}\n0.5,1,2\n3,4.5,5\n")["centers"][0])
        == 3
    )


@pytest.mark.parametrize(
    ("title", "phrase", "option", "value"),
    [
        ("Weight[t]", "a mass", "--weights Weight[t]", 7),
        ("total_demand", "a mass", "--source-columns x,y", 2),
        ("turnover", "one more coordinate", "--source-columns x,y", 2),
    ],
)
def test_another_number_beside_the_axes_asks(run, answer, title, phrase, option, value):
    line, text = (
        "assign f.csv depots.csv --capacity 9",
        f"name,x (km),y (km),{title}\nOak,0,1,3\nElm,10,21,4\n",
    )
    assert_asks(run(line, text), title, phrase, option.split()[0].replace("--w", "--source-w"))
    assert answer(f"{line} {option}")["value"] == value


def test_unused_masses_on_the_earth_or_of_sites_get_a_note(answer):
    found = answer("assign f.csv latlon.csv --cost greatcircle", "lat,lon,pop\n49,16,5\n51,-8,7\n")
    assert "pop in f.csv is not used" in found["notes"]
    assert "--capacities" in answer("assign mills.csv f.csv", "x,y,cap\n0,0,5\n10,20,5\n")["notes"]


def test_totals_capacities_and_units_are_not_taken_for_sites_or_points(run, answer):
    with_total = "mill,east,west,Total\nOak,1,6,7\nElm,5,2,7\n"
    assert_asks(run("assign f.csv", with_total), "Total", "--source-columns east,west")
    assert answer("assign f.csv --source-columns east,west")["value"] == 3
    assert_asks(run("assign f.csv", COSTS + "Capacity,1,2\n"), "row 5: 'Capacity'", "--capacities")
    assert answer("assign f.csv --capacities capacity")["value"] == 11
    assert_asks(
        run("market f.csv f.csv", "who,units,salt\nIda,4,7\n"), "units", "--consumer-weights"
    )


def test_a_seller_who_sells_little_is_still_shown_to_sell(run):
    run("market buyers.csv f.csv --producer-weights units --out m", "seller,units,salt\nPan,8,3\n")
    (seller,) = pd.read_csv("m/target_labels.csv").to_dict("records")
    assert (seller["center"], seller["share"], seller["out"]) == ("salt", 1 / 8, 7)


def test_sites_of_one_name_are_told_apart(run):
    run("assign mills.csv f.csv --out d", "name,x,y\nYard,0,0\nYard,10,20\n")
    for name in "source_labels", "source_flow", "prices":
        table = pd.read_csv(f"d/{name}.csv")
        assert (table.center.tolist(), table.center_row.tolist()) == (
            ["Yard (row 0)", "Yard (row 1)"],
            [0, 1],
        )


def test_normalizing_away_the_capacities_is_warned_of(run):
    result = run("assign mills.csv depots.csv --capacity 1 --normalize")
    assert "warning: --normalize scales the points' masses from 2 to 1, but not" in result.stderr
    assert "warning" not in run("assign mills.csv depots.csv --capacity 0.5 --normalize").stderr


@pytest.mark.parametrize(
    ("cells", "value"),
    [
        (["$1.00", "$6.00"], 1),
        (['"1.234,50 €"', '"6,00 €"'], 6),
        (["£1", "(£4.00)"], -4),
        (["-$3", "(4.00)"], -4),
    ],
)
def test_money_is_a_number(answer, cells, value):
    assert answer("match f.csv", f"mill,east,west\nOak,{','.join(cells)}\n")["value"] == value


def test_two_currencies_ask(run):
    assert_asks(run("match f.csv", "mill,east,west\nOak,$1,€2\n"), "column west", "one currency")


def test_geojson_is_points_with_their_properties(run, answer):
    def collection(*geometries):
        features = [
            {
                "type": "Feature",
                "properties": {"name": name, "tonnes": 2, "x": 77},
                "geometry": shape,
            }
            for name, shape in zip(["Cork", "Brno"], geometries, strict=True)
        ]
        return json.dumps({"type": "FeatureCollection", "features": features})

    cork, brno = (
        {"type": "Point", "coordinates": place} for place in ([-8.49, 51.84], [16.69, 49.15])
    )
    for cost in "euclidean", "greatcircle":
        found = answer(
            f"assign f.csv latlon.csv --weights tonnes --cost {cost}", collection(cork, brno)
        )
        assert (found["value"], found["source_names"], found["center_mass"]) == (
            0,
            ["Cork", "Brno"],
            [2, 2],
        )
    assert_asks(run("assign f.csv latlon.csv", collection(cork, {"type": "Polygon"})), "feature 2")
    assert_asks(run("assign f.csv latlon.csv", '{"type": "Feat'), "not GeoJSON")


def test_limits_may_have_remarks_and_be_a_workbook(run, answer):
    line = "assign mills.csv depots.csv --capacity 2 --limits"
    assert answer(f"{line} f.csv", "sites,upper,Remarks\nHigh,0,flooded\n")["center_mass"] == [2, 0]
    pd.read_csv("f.csv").to_excel("limits.xlsx", index=False)
    assert answer(f"{line} limits.xlsx")["center_mass"] == [2, 0]
    for title, cell in ("lowr", ""), ("source", "Oak"), ("at_most", ""), ("floor", "1"):
        assert_asks(run(f"{line} f.csv", f"sites,upper,{title}\nHigh,0,{cell}\n"), title)


def test_one_workbook_may_hold_every_table(run, answer):
    with pd.ExcelWriter("book.xlsx") as book:
        for name in "mills", "depots":
            pd.read_csv(f"{name}.csv").to_excel(book, sheet_name=name, index=False)
    assert_asks(run("assign book.xlsx book.xlsx"), "--source-sheet")
    assert (
        answer("assign book.xlsx book.xlsx --source-sheet mills --site-sheet depots")["value"] == 2
    )


@pytest.mark.parametrize("library", ["xlsxwriter", "openpyxl"])
def test_formulas_that_were_never_calculated_are_refused(run, answer, library):
    rows = [["name", "x", "y", "z"], ["Oak", 0, 1, "=10+1"], ["Elm", 10, 21, "=2*3"]]
    if library == "openpyxl":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save("book.xlsx")
    else:
        with xlsxwriter.Workbook("book.xlsx") as book:
            sheet = book.add_worksheet()
            for k, row in enumerate(rows):
                sheet.write_row(k, 0, row)
    assert_asks(run("solve book.xlsx book.xlsx"), "row 2, column z", "Open the workbook")
    assert answer("assign book.xlsx depots.csv --columns x,y")["value"] == 2


def test_a_formula_gives_its_saved_value(answer):
    with xlsxwriter.Workbook("book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["x", "y"])
        for k, (x, y) in enumerate([(0, 1), (10, 21)], 1):
            sheet.write_formula(k, 0, f"={x}", value=x)
            sheet.write(k, 1, y)
    assert answer("assign book.xlsx depots.csv")["value"] == 2


def test_gzip_and_standard_input(answer):
    Path("mills.csv.gz").write_bytes(packed := gzip.compress(MILLS.encode()))
    assert answer("assign mills.csv.gz depots.csv")["value"] == 2
    for given in MILLS, packed:
        result = CliRunner().invoke(app, ["assign", "-", "depots.csv", "--json"], input=given)
        assert json.loads(result.stdout)["value"] == 2


IDS = [617700169958293503, 617700169958293506]


def names_written(run, path, option=""):
    result = run(f"assign {path} depots.csv --out out {option}")
    assert result.exit_code == 0, result.output
    is_store = Path(path).is_dir()
    labels = (
        pd.read_parquet("out/source_labels")
        if is_store
        else pd.read_csv("out/source_labels.csv", dtype=str)
    )
    assert labels.center.tolist() == ["Low", "High"]
    return labels.source.tolist()


def test_long_ids_keep_every_digit(run):
    mills = pd.read_csv("mills.csv").drop(columns="name").assign(id=IDS)
    Path("folder").mkdir()
    for path in "mills.parquet", "folder/0.parquet":
        mills.to_parquet(path)
    zarr.save_group("mills.zarr", **{title: cells.to_numpy() for title, cells in mills.items()})
    np.save("mills.npy", mills.to_records(index=False))
    for path in "mills.parquet", "folder", "mills.zarr", "mills.npy":
        assert names_written(run, path, "--source-names id") == list(map(str, IDS))


def test_parquet_keeps_a_range_index_and_may_hold_a_far_off_date(run):
    mills = (
        pd.read_csv("mills.csv")
        .drop(columns="name")
        .set_axis(pd.RangeIndex(100, 120, 10, name="mill"))
    )
    table = pa.Table.from_pandas(mills).append_column("until", pa.array([2**30] * 2, pa.date32()))
    Path("folder").mkdir()
    for path in "mills.parquet", "folder/0.parquet":
        pyarrow.parquet.write_table(table, path)
    assert names_written(run, "mills.parquet") == names_written(run, "folder") == ["100", "110"]


def test_only_the_live_rows_of_a_delta_table_are_read(run):
    Path("lake/_delta_log").mkdir(parents=True)
    mills = pd.read_csv("mills.csv")
    mills.assign(name=["Old", "Gone"]).to_parquet("lake/a.parquet")
    mills.to_parquet("lake/b 1.parquet")
    commits = [
        [{"add": {"path": "a.parquet"}}],
        [{"add": {"path": "b%201.parquet"}}, {"remove": {"path": "a.parquet"}}],
    ]
    for version, actions in enumerate(commits):
        Path(f"lake/_delta_log/{version:020}.json").write_text("\n".join(map(json.dumps, actions)))
    assert names_written(run, "lake") == ["Oak", "Elm"]
    Path(f"lake/_delta_log/{0:020}.json").unlink()
    assert_asks(run("assign lake depots.csv"), "Export it as plain Parquet")


def test_packed_zarr_is_unpacked_and_a_half_written_shard_is_noted(run, answer):
    group = zarr.open_group("packed.zarr", mode="w")
    packing = {"scale_factor": 0.5, "add_offset": 1, "_FillValue": -99}
    for title, values in ("x", [-2, 18]), ("y", [0, 40]):
        group.create_array(title, data=np.array(values, np.int16), attributes=packing)
    assert answer("assign packed.zarr depots.csv")["value"] == 2
    group["y"][1] = -99
    assert_asks(run("assign packed.zarr depots.csv"), "row 2, column y: the cell is empty")

    array = zarr.create_array(
        "shards.zarr", shape=(6, 2), chunks=(2, 2), shards=(4, 2), dtype=float
    )
    array[:2] = array[4:] = 1
    assert "lacks 1 of its chunks" in answer("assign shards.zarr depots.csv")["notes"]
    array[2:4] = 1
    assert "lacks" not in answer("assign shards.zarr depots.csv")["notes"]
