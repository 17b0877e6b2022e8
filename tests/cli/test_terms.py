"""Advice reaches the command line in its own verbs and options, never as Python spells it."""

import ast
import re
from pathlib import Path

import pandas as pd
import pytest
from support.paths import ROOT
from typer.main import get_command

from omtmodel.cli import app
from omtmodel.cli.terms import REWORDINGS, in_command_line_terms

PYTHON = re.compile(r"\w=|[a-z]_[a-z]|\w\(\)|\bnp\.|\buse (solve|assign|match|place|bracket)\b")
FLAGS = {
    flag
    for verb in get_command(app).commands.values()
    for option in verb.params
    for flag in (*option.opts, *option.secondary_opts)
}

ASSIGN = "assign towns.csv depots.csv --columns x --weights"
PLACE = "place towns.csv --columns x --sites 2 --weights"
OPEN = "assign towns.csv three.csv --columns x"
ON_DASK = "assign towns depots.csv --columns x --weights people"
UNEQUAL = "towns.csv depots.csv --columns x --source-weights people --target-weights few"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("towns.csv").write_text("x,people,lumps,heavy\n0,4,4,9\n1,4,4,1\n2,3,4,1\n10,2,1,1\n")
    Path("depots.csv").write_text("x,few,many,even\n0,5,9,7\n10,5,9,6\n")
    Path("three.csv").write_text("x\n0\n5\n10\n")
    Path("costs.csv").write_text("name,p,q\nAnn,1,\nBob,2,\n")
    Path("towns").mkdir()
    pd.read_csv("towns.csv").to_parquet("towns/part.parquet")


@pytest.mark.parametrize(
    "line",
    [
        f"solve {UNEQUAL}",
        f"bracket {UNEQUAL}",
        f"{ASSIGN} people",
        f"{ASSIGN} people --masses few",
        f"{ASSIGN} people --masses many",
        f"{ASSIGN} people --capacity 6",
        f"{ASSIGN} people --capacity 6 --normalize",
        f"{ASSIGN} heavy --capacity 7 --no-split",
        f"{ASSIGN} lumps --masses even --no-split",
        f"{ASSIGN} people --masses even --open 1",
        f"{ASSIGN} people --minimum 1 --open 1",
        f"{OPEN} --no-split",
        f"{OPEN} --open 1 --capacity 2",
        f"{PLACE} lumps --capacity 7 --no-split",
        f"{ON_DASK} --method cvxpy",
        f"{ON_DASK} --unassigned-cost heavy",
        f"{ON_DASK} --capacity 5 --unassigned-cost inf --no-split",
        "match costs.csv --blank-forbids --maximize",
    ],
)
def test_advice_has_no_python_spelling_and_names_only_real_flags(command, line):
    said = command(*line.split()).output
    assert re.search("--|omtmodel", said)
    assert not PYTHON.search(said), said
    assert set(re.findall(r"--[a-z-]+", said)) <= FLAGS


def strings_in(path):
    """The strings in a file of source, other than its docstrings."""
    nodes = list(ast.walk(ast.parse(path.read_bytes())))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    return [str(n.value) for n in nodes if isinstance(n, ast.Constant) and n not in docstrings]


def test_every_rewording_still_has_a_message():
    """A message that is reworded in the source must not escape its rule in silence."""
    paths = [path for path in (ROOT / "omtmodel").rglob("*.py") if path.parent.name != "cli"]
    strings = [string for path in paths for string in strings_in(path)]
    assert [rule for rule in REWORDINGS if not any(re.search(rule, s) for s in strings)] == []


@pytest.mark.parametrize(
    ("python", "reworded"),
    [
        ("Raise max_iter, or pass seed=3.", "Raise --max-iter, or pass --seed 3."),
        ("Pass method='cvxpy' and improve=True.", "Pass --method cvxpy and --improve."),
        ("Or use compare.", "Or use omtmodel compare."),
    ],
)
def test_any_keyword_or_function_with_a_namesake_is_reworded(python, reworded):
    assert in_command_line_terms(python) == reworded


@pytest.mark.parametrize(
    "text", ["site 'max_iter' is full", "in max_iter.csv", "in a/seed=1/b", "the seed of m=3"]
)
def test_names_paths_and_english_are_left_alone(text):
    assert in_command_line_terms(text) == text


def test_a_column_that_is_titled_like_a_keyword_keeps_its_title(command):
    Path("own.csv").write_text("x,unassigned_cost\n0,1\n1,\n")
    said = command("assign", "own.csv", "three.csv", "--unassigned-cost", "unassigned_cost").output
    assert "row 3, column unassigned_cost: the cell is empty" in said
