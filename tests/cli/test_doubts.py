"""Where a command could mislead, it asks or says so, and its advice leads to the right answer."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import omtmodel as omt


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text("north,east\n0,10\n")
    Path("b.csv").write_text("east,north\n10,4\n")
    np.save("z.npy", [[10.0, 1.0]])  # East first, between the two.


@pytest.fixture
def run(command):
    return lambda line: command(*line.split())


@pytest.fixture
def value(run):
    return lambda line: json.loads(run(f"{line} --json").stdout)["value"]


@pytest.mark.parametrize(
    ("line", "roles", "right"),
    [
        ("a.csv b.csv --centers z.npy", ("source", "target"), 4),
        ("z.npy a.csv --centers b.csv", ("target", "center"), 7),
        ("a.csv z.npy --centers b.csv", ("source", "center"), 7),
    ],
)
def test_an_untitled_file_between_two_orders_asks(run, value, line, roles, right):
    line, options = f"solve {line} --cost euclidean", [f"--{role}-columns" for role in roles]
    result = run(line)
    assert (result.exit_code, " and ".join(options) in result.stderr) == (2, True)
    assert value(f"{line} {options[0]} east,north {options[1]} east,north") == right


def test_an_untitled_file_follows_one_order_or_the_users(value):
    assert value("solve b.csv b.csv --centers z.npy --cost euclidean") == 6
    assert value("solve a.csv b.csv --centers z.npy --cost euclidean --center-columns 2,1") == 4


def test_an_untitled_file_on_great_circles_is_said_to_have_the_latitude_first(run, value):
    Path("a.csv").write_text("lon,lat\n10,1\n")
    line = "match a.csv z.npy --cost greatcircle"
    assert "taken as latitude, longitude. For the other order, pass --site-c" in run(line).stderr
    assert value(f"{line} --site-columns 2,1") == 0


def test_unequal_totals_beside_rents_are_not_to_be_normalized(run, value):
    Path("a.csv").write_text("x,y,t\n0,0,100\n10,0,100\n")
    Path("b.csv").write_text("x,y,t\n0,1,150\n10,1,150\n")
    Path("z.csv").write_text("x,y,rent\n0,0,50\n10,0,50\n")
    Path("limits.csv").write_text("centers,upper\n0,80\n")
    start = "solve a.csv b.csv --centers z.csv --weights t --cost euclidean"
    line = f"{start} --opening-costs rent"
    for refused in run(line), run(f"{start} --limits limits.csv"):
        assert (refused.exit_code, "normalize" in refused.stderr) == (2, False)
    assert "but not the opening costs" in run(f"{line} --normalize").stderr
    fixed = run("assign a.csv b.csv --weights t --masses t --opening-costs y").stderr
    assert ("those of the points by 1.5" in fixed, "normalize" in fixed) == (True, False)
    advice = re.findall(r"those of (\S+) by ([\d.]*\d)", run(line).stderr)
    for (name, factor), right in zip(advice, (200 + 100, 300 + 100), strict=True):
        table = pd.read_csv(name)
        table.assign(t=table.t * float(factor)).to_csv("scaled.csv", index=False)
        assert value(line.replace(name, "scaled.csv")) == pytest.approx(right)


def test_placed_sites_are_called_a_local_optimum(run):
    corners = [[0, 0], [0, 1], [10, 0], [10, 1]]
    stuck = omt.place(corners, [[5, 0], [5, 1]], capacities=np.inf, max_iter=0)
    assert "at best a local optimum" in stuck.summary()
    again = omt.place(corners, 2)
    assert (stuck.value, again.value, "a local optimum" in again.summary()) == (100, 1, True)
    assert "local" not in omt.assign(corners, corners).summary()
    np.save("x.npy", corners)
    assert "local optimum" in run("place x.npy --sites 2 --report page.html").stdout
    assert "local optimum" in Path("page.html").read_text("utf-8")
    result = run("place x.npy --sites 2 --json")
    assert (json.loads(result.stdout)["status"], "local" in result.stderr) == ("optimal", True)


def delta_table(*actions):
    Path("lake/_delta_log").mkdir(parents=True)
    Path("lake/day=1").mkdir()
    for name, north in ("old", 99), ("new", 1):
        pd.DataFrame({"north": [north], "east": 10}).to_parquet(f"lake/day=1/{name}.parquet")
    actions += ({"add": {"path": "day=1/new.parquet"}},)
    Path(f"lake/_delta_log/{0:020}.json").write_text("\n".join(map(json.dumps, actions)))


@pytest.mark.parametrize(
    "action",
    [
        {"metaData": {"configuration": {"delta.columnMapping.mode": "name"}}},
        {"metaData": {"configuration": {"delta.columnMapping.mode": "id"}}},
        {"protocol": {"minReaderVersion": 4}},
        {"protocol": {"minReaderVersion": 3, "readerFeatures": ["timestampNtz", "somethingNew"]}},
        {"add": {"path": "day=1/old.parquet", "deletionVector": {"cardinality": 1}}},
        {"add": {"path": "/elsewhere.parquet"}},
    ],
)
def test_a_delta_table_that_needs_more_than_its_files_is_refused(run, action):
    delta_table(action)
    result = run("assign lake a.csv")
    assert (result.exit_code, "Export it as plain Parquet" in result.stderr) == (2, True)


def test_a_plain_delta_table_and_its_partitions_have_only_live_rows(value):
    protocol = {"minReaderVersion": 3, "readerFeatures": ["timestampNtz"]}
    delta_table({"protocol": protocol}, {"metaData": {"configuration": {}}})
    assert value("assign lake a.csv") == value("assign lake/day=1 a.csv") == 1
