"""LP and MPS files, read back by HiGHS."""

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
            assert read_back(tmp_path / name)[0] == pytest.approx(expected, abs=1e-8)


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
