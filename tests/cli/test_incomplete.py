"""`--skip-incomplete`: the answer is that for the other rows, and everything stays aligned."""

import json
from pathlib import Path

import pandas as pd
import pytest

# The points are at 0 and 10, and the sites at 1 and 12. So the nearest cost 3·1 + 5·2.
TOWNS = "name,x,y,people,mayor\nlost,,,40,Al\nAyr,0,0,3,Bo\nnew,4,0,NA,Cy\nEly,10,0,5,Di\n"
SITES = "name,x,y,room,boss\nplan,n/a,0,9,Ed\nWest,1,0,8,Flo\nEast,12,0,8,Gus\n"
ASSIGN = "assign towns.csv sites.csv --weights people --capacities room --cost euclidean"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("towns.csv").write_text(TOWNS)
    Path("sites.csv").write_text(SITES)


@pytest.fixture
def answer(command):
    def fields(line):
        asked = command(*line.split())
        assert (asked.exit_code, "pass --skip-incomplete" in asked.stderr) == (2, True)
        result = command(*line.split(), "--skip-incomplete", "--json")
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout) | {"notes": result.stderr}

    return fields


def test_it_says_which_rows_and_how_much_mass(answer):
    found = answer(f"{ASSIGN} --report page.html")
    assert (found["value"], found["source_names"]) == (13, ["Ayr", "Ely"])
    assert found["skipped"] == {
        "sources": {"rows": [0, 2], "names": ["lost", "new"], "mass": 40},
        "sites": {"rows": [0], "names": ["plan"], "mass": 9},
    }
    for text in found["notes"], Path("page.html").read_text("utf-8"):
        assert "rows 2 (lost), 4 (new). That is a mass of 40 of 48 in people" in text


@pytest.mark.parametrize(
    ("line", "key", "value"),
    [
        ("match towns.csv sites.csv", "value", 3),
        ("place towns.csv --sites 1 --weights people", "value", 3 * 10),
        ("bracket towns.csv sites.csv --source-weights people --gap 0", "upper", 3 + 9 + 4 * 2),
        ("solve towns.csv sites.csv --source-weights people --centers sites.csv", "value", 20),
        ("compare towns.csv sites.csv --source-weights people --centers 2", "exact", 20),
    ],
)
def test_every_verb_that_reads_points_has_it(answer, line, key, value):
    found = answer(f"{line} --columns x,y --cost euclidean --report page.html")
    assert found[key] == pytest.approx(value, rel=1e-4)
    assert found["skipped"]["sources"]["names"][0] == "lost"
    assert "(lost)" in Path("page.html").read_text("utf-8")


def test_the_tables_and_the_map_keep_the_files_rows(answer):
    answer(f"{ASSIGN} --out plan --keep-columns")
    flows = pd.read_csv("plan/source_flow.csv")
    assert flows[["source", "row", "mayor", "center_row", "site_boss"]].to_numpy().tolist() == [
        ["Ayr", 1, "Bo", 1, "Flo"],
        ["Ely", 3, "Di", 2, "Gus"],
    ]
    answer(f"{ASSIGN} --out plan.geojson")
    features = json.loads(Path("plan.geojson").read_text())["features"]
    assert features[-1]["geometry"]["coordinates"] == [[10, 0], [12, 0]]
    answer(f"{ASSIGN} --unassigned-cost 1.5 --out plan --keep-columns")
    assert pd.read_csv("plan/source_labels.csv").site_boss.fillna("").tolist() == ["Flo", ""]


@pytest.mark.parametrize(
    ("are_named", "limit", "value"),
    [
        (True, "East|plan,0,lost|Ely", 3 + 5 * 9),
        (True, "plan,0,", 13),
        (True, "West,0,new", 13),
        (False, "2,0,3", 3 + 5 * 9),
        (False, "0 1,0,0 1", 3 * 12 + 5 * 2),
    ],
)
def test_limits_mean_the_rows_of_the_files(answer, are_named, limit, value):
    for name in () if are_named else ("towns.csv", "sites.csv"):
        pd.read_csv(name).iloc[:, 1:4].to_csv(name, index=False)
    Path("limits.csv").write_text(f"sites,upper,sources\n{limit}\n")
    assert answer(f"{ASSIGN} --limits limits.csv")["value"] == value


@pytest.mark.parametrize(
    ("costs", "option"),
    [
        ("town,East,plan,West\nEly,2,0,9\nnew,0,0,0\nAyr,12,0,1\nlost,0,0,0\n", ""),
        (
            "a,b,c\nnew,West,0\nEly,plan,0\nEly,East,2\nAyr,West,1\nlost,East,0\nAyr,East,12\n",
            "--pairs a,b,c",
        ),
    ],
)
def test_the_costs_of_a_skipped_row_go_with_it(answer, costs, option):
    Path("towns.csv").write_text(TOWNS.replace(",40,", ",,"))
    Path("sites.csv").write_text(SITES.replace(",9,", ",,"))
    Path("costs.csv").write_text(costs)
    line = f"assign towns.csv sites.csv --costs costs.csv {option} --weights people"
    found = answer(f"{line} --capacities room --out plan --keep-columns")
    assert (found["value"], [*found["skipped"]]) == (13, ["sources", "sites"])
    assert "(lost)" in found["notes"]
    assert pd.read_csv("plan/source_flow.csv").site_boss.tolist() == ["Flo", "Gus"]


def test_a_table_of_costs_may_lack_a_mass(answer):
    Path("costs.csv").write_text("town,people,West,East\nnew,,0,0\nAyr,3,1,12\nEly,5,9,2\n")
    assert answer("assign costs.csv --weights people --capacity 8")["value"] == 13


def test_a_missing_shape_is_incomplete_also_where_the_others_are_converted(answer):
    rows = "name,wkt\nA,\nB,SRID=3857;POINT (3 0)\nC,POINT EMPTY\n"
    Path("towns.csv").write_text(rows)
    Path("sites.csv").write_text("name,lat,lon\nU,NA,NA\nV,0,0\n")
    found = answer("match towns.csv sites.csv --cost euclidean")
    assert (found["value"], found["skipped"]["sources"]["names"]) == (3, ["A", "C"])


def test_what_is_not_merely_missing_stays_an_error(command):
    for text, phrase in ("Ayr,0,0\nEly,1O,0\n", "'1O' is not"), ("Ayr,0,\nEly,,0\n", "every row"):
        Path("towns.csv").write_text(f"name,x,y\n{text}")
        result = command("match", "towns.csv", "sites.csv", "--skip-incomplete")
        assert (result.exit_code, phrase in result.stderr) == (2, True)


def test_it_is_told_even_if_the_rest_has_no_plan(command):
    Path("sites.csv").write_text(SITES.replace(",8,", ",1,"))
    result = command(*ASSIGN.split(), "--skip-incomplete")
    assert (result.exit_code, "(plan)" in result.stderr) == (1, True)


def test_on_dask_it_is_neither_advised_nor_taken(command):
    Path("lake").mkdir()
    pd.read_csv("towns.csv").to_parquet("lake/0.parquet")
    words = ASSIGN.replace("towns.csv", "lake").split()
    assert "--skip-incomplete" not in command(*words).stderr
    assert "not distributed" in command(*words, "--skip-incomplete").stderr
