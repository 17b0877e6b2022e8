"""LP and MPS files, read back by HiGHS, GLPK and CBC."""

import re
import shutil
import subprocess

import highspy
import numpy as np
import pandas as pd
import pytest
from support.oracle import flow_lp, random_variant

import omtmodel as omt


def read_back(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue() if solved else None, highs.getLp()


@pytest.mark.parametrize("seed", range(40))
def test_each_form_has_the_optimum_of_the_problem(seed, tmp_path):
    problem, data = random_variant(seed)
    expected = flow_lp(**data)
    for name in ("model.lp", "model.mps"):
        for dual in (False, True):
            omt.export(problem, tmp_path / name, dual=dual)
            found = read_back(tmp_path / name)[0]
            assert found == pytest.approx(in_sign_of(name, dual, expected), abs=1e-8)


def in_sign_of(name, dual, value):
    """The optimum of a file: the dual in an MPS file minimises −Ξ."""
    return -value if value and dual and name.endswith(".mps") else value


def by_glpk(path):
    answer = path.with_suffix(".txt")
    form = "--lp" if path.suffix == ".lp" else "--freemps"
    subprocess.run(["glpsol", form, path, "-w", answer], check=True, capture_output=True)
    *_, primal, dual, value = re.search(r"^s bas .*", answer.read_text(), re.MULTILINE)[0].split()
    return float(value) if primal == dual == "f" else None


def by_cbc(path):
    answer = path.with_suffix(".txt")
    log = subprocess.run(["cbc", path, "solve", "solution", answer], capture_output=True, text=True)
    assert not re.search(r"[1-9]\d* errors|ERROR|too long|[iI]nvalid", log.stdout), log.stdout
    ending = answer.read_text().splitlines()[0]
    return float(ending.split()[-1]) if ending.startswith("Optimal") else None


LONG = ["the depot by the old harbour, behind the fish market, number " + end for end in "12"]
AWKWARD = {
    "an unusable center": omt.Problem.from_costs([[1, np.inf]] * 2, [[2, 3], [np.inf, np.inf]]),
    "an unusable site": omt.Problem.assignment_costs([[1, np.inf], [2, np.inf]], capacities=2),
    "no costs": omt.Problem.from_costs(np.zeros((2, 2)), np.zeros((2, 3))),
    "no capacities": omt.Problem.assignment_costs([[1, 2], [4, 3]], capacities=np.inf),
    "a ranged limit on nothing": omt.Problem.market(
        [[3, -np.inf]], [[1], [1]], limits=[omt.Limit(1, upper=2)]
    ),
    "long names": omt.Problem.assignment_costs(pd.DataFrame([[1, 2], [4, 3]], LONG, LONG)),
}


@pytest.mark.parametrize(("program", "read"), [("glpsol", by_glpk), ("cbc", by_cbc)])
@pytest.mark.parametrize("case", [*AWKWARD, *range(16)])
def test_other_programs_read_each_form(program, read, case, tmp_path):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    if case in AWKWARD:
        problem, expected = AWKWARD[case], omt.solve(AWKWARD[case]).value
    else:
        problem, data = random_variant(case)
        expected = flow_lp(**data)
    for name in ("model.lp", "model.mps"):
        for dual in (False, True):
            omt.export(problem, tmp_path / name, dual=dual)
            found = read(tmp_path / name)
            assert found == pytest.approx(in_sign_of(name, dual, expected), abs=1e-6), (name, dual)


@pytest.mark.parametrize("suffix", ["lp", "MPS"])
def test_names_are_readable_and_stay_names(suffix, tmp_path):
    names = ["São Paulo", "x <= 0\nend", "a b", "a-b", "東京", "9" * 400]
    table = pd.DataFrame(np.arange(12.0).reshape(6, 2) ** 2, index=names, columns=["free", "e1"])
    problem = omt.Problem.assignment_costs(
        table, capacities=4, limits=[omt.Limit("e1", 1, name="min")]
    )
    omt.export(problem, path := tmp_path / f"model.{suffix}")
    value, lp = read_back(path)
    assert value == pytest.approx(omt.solve(problem).value)
    assert {"send(Sao_Paulo,free)", "send(x_0_end,e1)", "send(a_b.3,e1)"} <= set(lp.col_names_)
    assert {"source(Sao_Paulo)", "center(e1)", "limit(min)"} <= set(lp.row_names_)


def test_misuse_is_explained(tmp_path):
    problem = omt.Problem.from_costs([[1]], [[1]])
    with pytest.raises(omt.InputError, match=r"\.lp or \.mps"):
        omt.export(problem, tmp_path / "model.txt")
    with pytest.raises(omt.InputError, match="takes a Problem"):
        omt.export(omt.solve(problem), tmp_path / "model.lp")
    assert not list(tmp_path.iterdir())
