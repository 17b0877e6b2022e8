"""What earlier releases pickled still loads, and their import paths still resolve."""

import json
import pickle
import subprocess
import sys

import pytest
from support.paths import DATA
from support.pickles import facts

import omtmodel as omt

PICKLES = sorted(DATA.glob("pickles_*/*.pickle"))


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
    if isinstance(result, omt.Solution):
        assert omt.solve(result.problem).value == pytest.approx(result.value, rel=1e-9)
    if isinstance(result, omt.LazySolution):
        result = result.compute()
    if isinstance(result, omt.Solution | omt.Bracket):
        assert omt.certify(result).ok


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
