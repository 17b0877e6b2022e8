"""`--opening-costs` and `--open`."""

import json

import pandas as pd
import pytest

import omtmodel as omt

LUMPS = "assign lumps.csv --weights need --capacities room --opening-costs rent"


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    texts = {
        "homes": "x\n0\n1\n9\n10\n",
        "shops": "x\n2\n3\n11\n12\n",
        "sites": "name,rent,x,room\nwest,2,0,3\nmiddle,1,5,4\neast,3,10,3\nfar,inf,30,9\n",
        "costs": "home,west,middle,east\nAnn,0,25,100\nBob,100,25,0\nrent,40,1,40\nroom,2,2,2\n",
        "lumps": "id,A,B,C,need\np,1,5,4,6\nq,1,5,4,6\nr,1,2,4,6\nroom,10,10,18,\nrent,10,10,30,\n",
        "utility": "who,tea,coffee\nAnn,5,9\nBob,7,3\nsetup,1,4\n",
        "making": "firm,coffee,tea\nf,3,2\ng,5,2\n",
        "quota": "centers,upper\n0,1\n",
        "gaps": "name,rent,x\nwest,2,0\neast,,10\n",
    }
    for name, text in texts.items():
        (tmp_path / f"{name}.csv").write_text(text)


def answer(command, words):
    result = command(*words.split(), "--json")
    assert result.exit_code == 0, result.output
    found = json.loads(result.stdout)
    return found["opened"], found["value"]


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("words", "opened", "value"),
    [
        ("assign homes.csv sites.csv --opening-costs rent", [1, 0, 1, 0], 7),
        ("assign homes.csv sites.csv --open 1", [0, 1, 0, 0], 82),
        (
            "assign homes.csv sites.csv --open 1 --capacities room --opening-costs 2",
            [0, 1, 0, 0],
            83,
        ),
        ("assign costs.csv --opening-costs rent --capacities room", [0, 1, 0], 51),
        ("solve homes.csv shops.csv --centers sites.csv --opening-costs rent", [1, 0, 1, 0], 15),
        (f"{LUMPS} --no-split", [1, 1, 1], 92),
        (f"{LUMPS} --no-split --maximize --unassigned-cost inf --open 2", [0, 0, 1], 42),
        ("market utility.csv making.csv --opening-costs setup", [1, 0], -7),
    ],
)
def test_the_best_centers_are_opened(command, words, opened, value):
    assert answer(command, words) == (opened, pytest.approx(value))


@pytest.mark.usefixtures("files")
def test_every_output_takes_a_location(command, tmp_path):
    words = "assign homes.csv sites.csv --opening-costs rent --out out --save a.npz --report a.html"
    assert "2 of 4 open: west, east" in command(*words.split()).stdout
    assert pd.read_csv("out/prices.csv")["opened"].tolist() == [1, 0, 1, 0]
    assert "Open sites" in (tmp_path / "a.html").read_text()
    assert omt.load("a.npz").opened.sum() == 2
    assert "rests on HiGHS" in command("verify", "a.npz").stdout
    assert command("certify", "a.npz").exit_code == 0


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("assign homes.csv sites.csv --open 1 --capacity 3", 1, "can take only 3"),
        ("assign homes.csv gaps.csv --opening-costs rent", 2, "row 3, column rent"),
        ("assign homes.csv sites.csv --open 1 --method cvxpy", 2, "Leave out --method"),
        ("market utility.csv making.csv --open 1 --price-ranges", 2, "Leave out --price-ranges"),
        ("solve homes.csv shops.csv --centers 3 --open 2", 2, "a file of candidates"),
    ],
)
def test_misuse_is_explained(command, words, code, message):
    result = command(*words.split())
    assert result.exit_code == code
    assert message in " ".join(result.output.split())


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("words", "line"),
    [
        ("market utility.csv making.csv --opening-costs setup", "1 of 2 open: tea"),
        (f"{LUMPS} --no-split --maximize", "less the opening costs"),
        ("place homes.csv --sites 1 --limits quota.csv --unassigned-cost inf", "3 of a mass of 4"),
    ],
)
def test_every_output_takes_combined_options(command, words, line):
    result = command(*f"{words} --out out --save a.npz --report a.html".split())
    assert (result.exit_code, line in result.stdout) == (0, True), result.output
    assert command("verify", "a.npz").exit_code == 0


def test_a_file_of_the_or_library_brings_its_opening_costs(command, public_data):
    options = "--weights demand --capacities capacity --opening-costs opening"
    _, value = answer(command, f"assign {public_data}/orlib/cap61.txt {options}")
    assert value == pytest.approx(932615.750, rel=1e-4)
