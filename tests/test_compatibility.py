"""What earlier releases pickled or saved still loads, and their import paths still resolve."""

import json
import pickle
import subprocess
import sys

import cvxpy as cp
import pyomo.environ as pyo
import pytest
from support.paths import DATA
from support.pickles import facts

import omtmodel as omt

PICKLES = sorted(DATA.glob("pickles_*/*.pickle"))
SAVED = sorted(DATA.glob("pickles_*/*.npz"))
SEARCHED = {"whole", "lazy_whole", "placed", "location", "hubs"}
"""The results that cost more than the plain optimum of their problem."""


def assert_same(found, recorded):
    """Figures that are worked out on demand may differ in the last place on another machine."""
    if isinstance(recorded, dict):
        assert found.keys() >= recorded.keys()
        for name in recorded:
            assert_same(found[name], recorded[name])
    elif isinstance(recorded, list):
        for pair in zip(found, recorded, strict=True):
            assert_same(*pair)
    elif isinstance(recorded, float):
        assert found == pytest.approx(recorded, rel=1e-11, abs=1e-13)
    else:
        assert found == recorded


@pytest.mark.parametrize("path", PICKLES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_pickle_of_an_earlier_release_loads_whole_and_is_certified(path):
    recorded = json.loads(path.with_name("facts.json").read_text())[path.stem]
    result = pickle.loads(path.read_bytes())
    assert_same(facts(result), recorded)
    assert_same(facts(pickle.loads(pickle.dumps(result))), recorded)
    if isinstance(result, omt.Solution) and path.stem not in SEARCHED:
        assert omt.solve(result.problem).value == pytest.approx(result.value, rel=1e-9)
    if isinstance(result, omt.LazySolution):
        result = result.compute()
    if isinstance(result, omt.Solution | omt.Bracket):
        assert omt.certify(result).ok


@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_so_does_a_saved_file(path):
    result = omt.load(path)
    assert_same(facts(result), json.loads(path.with_name("facts.json").read_text())[path.stem])
    assert omt.certify(result).ok


def pickled_by(release, name):
    return pickle.loads((DATA / f"models_{release}" / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_the_cvxpy_terms_that_a_release_pickled_can_be_solved(release):
    """They are those of the examples in the docstrings of `Transport` and `xi`."""
    transport, xi = pickled_by(release, "transport"), pickled_by(release, "xi")
    model = cp.Problem(
        cp.Minimize(transport.cost), [*transport.constraints, transport.masses[0] <= 1]
    )
    assert model.solve(method="omtmodel") == pytest.approx(1)
    model = cp.Problem(cp.Maximize(xi), [cp.abs(xi.args[0]) <= 0.25])
    assert model.solve(method="omtmodel") == pytest.approx(0.5)


@pytest.mark.parametrize("solver", ["omtmodel", "highs"])
@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_pyomo_model_that_a_release_pickled_can_be_solved_again(solver, release):
    pytest.importorskip("pyomo.version", "6.11", "an older Pyomo cannot read its pickles")
    model = pickled_by(release, "solved_pyomo_model")
    model.cap.set_value(model.ship.mass[0] <= 0.5)
    pyo.SolverFactory(solver).solve(model)
    assert model.total() == pytest.approx(2.5)


def test_a_dask_array_that_was_pickled_without_its_solution_says_what_to_do():
    with pytest.raises(omt.InputError, match="Take it from the pickled solution"):
        pickled_by("0.1.0", "lazy_labels").compute()


FIRST_HOMES = {
    "api": "assign assign_costs bracket certify export solve solve_costs solve_market",
    "bounds": "Bracket",
    "costs": "Cost GreatCircle Power",
    "costs.custom": "Cost",
    "costs.power": "Power",
    "costs.sphere": "GreatCircle",
    "errors": "InfeasibleError InputError OmtError",
    "lazy.result": "LazySolution",
    "limits": "Limit",
    "loading": "load",
    "market": "MarketSolution",
    "plan": "ProductPlan",
    "problem": "Problem",
    "solution": "Solution Status",
}


@pytest.mark.parametrize("module", FIRST_HOMES)
def test_the_public_names_are_still_found_in_their_first_modules(module):
    """In a new process, where this is the first import."""
    lines = [
        f"from omtmodel.{module} import {name}\nimport omtmodel.{module}\n"
        f"assert {name} is omtmodel.{name} is omtmodel.{module}.{name}"
        for name in FIRST_HOMES[module].split()
    ]
    subprocess.run([sys.executable, "-c", "\n".join(lines)], check=True)
