"""The verbs `match` and `place`, and the options of `assign` for minimums and left-overs."""

import json

import pandas as pd
import pytest
from support.paths import ROOT

FARMS = ROOT / "examples" / "farms.csv"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {
        "costs": "name,p,q,r,s\nAnn,111,38,47,53\nBob,48,110,116,88\nCy,33,39,63,73\n",
        "towns": "town,x,people,fee\nA,0,4,inf\nB,1,4,inf\nC,2,3,10\nD,10,2,inf\n",
        "depots": "depot,x,most,least\nWest,0,7,0\nEast,10,7,6\n",
        "rows": "name,p,q\nAnn,1,5\nBob,1,6\nCy,1,7\nmost,3,3\nleast,0,2\n",
    }.items():
        (tmp_path / f"{name}.csv").write_text(text)


@pytest.fixture
def answer(command):
    def run(line):
        result = command(*line.split(), "--json", "--save", "answer.npz")
        assert result.exit_code == 0, result.output
        assert command("verify", "answer.npz").exit_code == 0
        return json.loads(result.stdout)

    return run


TOWNS = "assign towns.csv depots.csv --columns x --weights people"


@pytest.mark.parametrize(
    ("line", "value", "labels"),
    [
        ("match costs.csv", 134, [2, 0, 1]),
        ("match costs.csv --maximize", 300, [0, 2, 3]),
        ("match towns.csv depots.csv --columns x", 0, [0, -1, -1, 1]),
        ("assign costs.csv --capacity 3 --maximize", 300, [0, 2, 3]),
        ("assign rows.csv --capacities most --minimums least", 12, [1, 1, 0]),
        ("assign rows.csv --capacities 4 --minimums 5", 12, [1, 1, 0]),
        (f"{TOWNS} --capacities most --no-split", 336, [0, 1, 0, 1]),
        (f"{TOWNS} --minimums least --no-split", 336, [0, 1, 0, 1]),
        (f"{TOWNS} --minimum 5", 196, [0, 0, 1, 1]),
        (f"{TOWNS} --capacity 4 --unassigned-cost inf --no-split", 324, [0, 1, -1, -1]),
        (f"{TOWNS} --capacity 8 --unassigned-cost fee", 34, [0, 0, -1, 1]),
        ("place towns.csv --columns x --sites depots.csv --capacity 2", 32.5, [0, 0, 1, 1]),
    ],
)
def test_the_answer_is_known_and_proved(answer, line, value, labels):
    found = answer(line)
    assert (found["value"], found["source_labels"]) == (pytest.approx(value), labels)


def test_the_tables_say_who_is_left_out(command):
    command(*TOWNS.split(), "--capacity", 8, "--unassigned-cost", "fee", "--out", "out")
    labels = pd.read_csv("out/source_labels.csv", index_col="source")
    assert labels.center.isna().tolist() == [False, False, True, False]
    assert labels.unassigned.tolist() == [0, 0, 3, 0]


def test_placed_sites_can_be_passed_to_assign(answer):
    bounds = "--weights tonnes --cost cityblock --minimum 20"
    placed = answer(f"place {FARMS} --sites 4 {bounds} --out out --report page.html")
    assert answer(f"assign {FARMS} out/centers.csv {bounds}")["value"] == pytest.approx(
        placed["value"]
    )


@pytest.mark.parametrize(
    ("line", "code", "phrase"),
    [
        (
            "assign costs.csv",
            0,
            "Pass --capacity or --capacities to let them differ, or use omtmodel match",
        ),
        (f"{TOWNS} --capacity 7", 0, "pass --no-split"),
        (f"{TOWNS} --capacity 6", 1, "by 1 or more in all, or pass --unassigned-cost inf"),
        (f"{TOWNS} --capacity 3 --no-split", 1, "point 'A' has a mass of 4"),
        (f"{TOWNS} --capacity 5 --minimums least", 2, "site 'East' has a minimum of 6"),
        (f"{TOWNS} --minimum 1 --minimums least", 2, "only one of"),
        (f"{TOWNS} --maximize", 2, "table of scores"),
        ("place towns.csv --columns x --sites 5", 2, "only 4 distinct places"),
        ("place towns.csv --columns x --sites 2 --capacities most", 2, "Pass that file as --sites"),
    ],
)
def test_advice_is_in_the_terms_of_the_command(command, line, code, phrase):
    result = command(*line.split())
    assert result.exit_code == code
    assert phrase in result.output
