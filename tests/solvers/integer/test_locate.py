"""`locate`, against enumeration and against the textbook model."""

import pickle
from itertools import combinations, count

import highspy
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from support.locations import UNITS, random_instance, town
from support.paths import DATA

import omtmodel as omt
from omtmodel.results.saving import arrays_of
from omtmodel.solvers.integer import relaxation
from verification import FormatError, check


@pytest.mark.parametrize("seed", range(60))
def test_the_optimum_is_that_of_enumeration_in_any_units(seed):
    instance = random_instance(seed)
    money, mass = UNITS[seed % len(UNITS)]
    problem, expected = instance.problem(money, mass), instance.optimum()
    options = {"opening_costs": money * instance.fees, "count": instance.count, "gap": 0}
    if expected == np.inf:
        with pytest.raises(omt.InfeasibleError, match="no plan exists"):
            omt.locate(problem, **options)
        return
    found = omt.locate(problem, **options)
    assert found.status == "optimal"
    assert [found.value / money, found.dual_value / money] == pytest.approx(
        [expected] * 2, abs=1e-8
    )
    assert instance.value_with(np.flatnonzero(found.opened)) == pytest.approx(expected, abs=1e-8)
    assert omt.certify(found).ok


@pytest.mark.parametrize(("money", "mass"), UNITS)
def test_a_town_in_any_units(money, mass):
    instance, expected = town(1)
    found = omt.locate(instance.problem(money, mass), opening_costs=0.03 * money)
    assert found.dual_value / money <= expected + 1e-12
    assert found.value / money == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("kind", ["capped", "hubs", "great circle", "own cost"])
def test_points_that_are_sampled_for_the_prices(kind):
    class Manhattan:
        def c1(self, x, z):
            return np.abs(x[:, None] - z).sum(axis=2)

        c2 = c1

    rng = np.random.default_rng(0)
    x, y, z, a = (
        rng.random((3000, 2)),
        rng.random((2500, 2)) + 0.3,
        rng.random((6, 2)),
        rng.random(3000),
    )

    def problem(centers):
        if kind == "hubs":
            return omt.Problem.from_points(x, y, a, centers=centers)
        cost = {"capped": "euclidean", "great circle": "greatcircle", "own cost": Manhattan()}[kind]
        return omt.Problem.assignment(x, centers, a, capacities=0.35 * a.sum(), cost=cost)

    expected = min(omt.solve(problem(z[list(three)])).value for three in combinations(range(6), 3))
    found = omt.locate(problem(z), count=3, gap=0)
    assert found.value == pytest.approx(expected, rel=1e-9)
    assert omt.certify(found).ok


@pytest.mark.parametrize("huge", [1e9, 1e30, np.finfo(float).max])
def test_a_huge_cost_or_fee_acts_as_a_ban(huge):
    instance, _ = town(2)
    barred, fees = np.random.default_rng(0).random((30, 8)) < 0.4, np.full(8, 0.03)
    values = []
    for ban in np.inf, huge:
        costs, fees[3] = (
            np.where(barred, ban, instance.data["c1"]),
            min(ban, 1e100) if ban < np.inf else ban,
        )
        problem = omt.Problem.assignment_costs(costs / 30, capacities=12)
        values.append(omt.locate(problem, opening_costs=fees, gap=0).value)
    assert values[1] == pytest.approx(values[0], rel=1e-9)


def test_a_large_cost_that_all_points_share_changes_no_choice():
    instance, expected = town(3)
    problem = omt.Problem.assignment_costs(
        instance.data["c1"] + 1e5, instance.data["a"], capacities=1
    )
    assert omt.locate(problem, opening_costs=0.03, gap=0).value - 1e5 == pytest.approx(
        expected, abs=2e-4
    )


def test_a_sparse_table_gives_what_the_dense_one_does(tmp_path):
    costs = np.where(np.random.default_rng(0).random((30, 8)) < 0.5, town(0)[0].data["c1"], 0)
    costs[:, 0] = 2
    sparse, dense = (
        omt.locate(omt.Problem.assignment_costs(table, capacities=12), opening_costs=1, gap=0)
        for table in (scipy.sparse.csr_array(costs), np.where(costs > 0, costs, np.inf))
    )
    assert sparse.value == pytest.approx(dense.value)
    assert omt.certify(sparse).ok


@pytest.mark.parametrize("seconds", [0, 0.05])
def test_a_time_limit_gives_a_plan_and_a_true_bound(seconds, capsys):
    rng = np.random.default_rng(0)
    problem = omt.Problem.assignment_costs(rng.random((60, 16)), capacities=15)
    rushed = omt.locate(problem, opening_costs=1.5, time_limit=seconds, progress=True)
    assert "lower bound" in capsys.readouterr().err
    best = omt.locate(problem, opening_costs=1.5, gap=0)
    assert -np.inf < rushed.dual_value <= best.value + 1e-9 <= rushed.value + 2e-9
    assert rushed.status == "time_limit" or seconds
    assert omt.certify(rushed).ok


def test_a_wide_gap_is_met_and_is_not_called_optimal():
    problem = omt.Problem.assignment_costs(np.random.default_rng(0).random((60, 16)), capacities=15)
    found = omt.locate(problem, opening_costs=1.5, gap=0.2)
    assert found.status == "within_gap"
    assert 1e-9 < found.gap / found.value <= 0.2


@pytest.fixture
def depots():
    sites = pd.DataFrame({"x": [0, 5, 10, 30]}, index=["west", "middle", "east", "far"])
    problem = omt.Problem.assignment([0, 1, 9, 10], sites, capacities=3)
    return omt.locate(
        problem, opening_costs=pd.Series({"far": 0, "east": 3, "middle": 1, "west": 2})
    )


def test_the_result_keeps_the_problem_and_leaves_closed_sites_alone(depots):
    assert (depots.opened.tolist(), depots.value, depots.problem.m) == ([1, 0, 1, 0], 7, 4)
    assert depots.label_sources([4, 29]).tolist() == [0, 2]
    assert depots.potentials[0].tolist() == [0, 1, 1, 0]
    assert "2 of 4 open: west, east" in depots.summary()
    assert "rests on HiGHS" in omt.certify(depots).summary()
    assert (omt.certify(depots).lower, omt.certify(depots).upper) == (7, 7)


def test_it_is_saved_and_pickled_whole(depots, tmp_path):
    depots.save(tmp_path / "depots.npz")
    recorded = omt.load(DATA / "version2_location.npz")
    for copy in omt.load(tmp_path / "depots.npz"), pickle.loads(pickle.dumps(depots)), recorded:
        assert (type(copy), copy.summary(), copy.count) == (omt.Location, depots.summary(), 4)
        assert copy.opening_costs.tolist() == [2, 1, 3, 0]
        assert omt.certify(copy).ok


@pytest.mark.parametrize(
    ("name", "index", "value", "condition"),
    [
        ("opened", 0, False, "closed centers are unused"),
        ("opened", 3, True, None),
        ("opened", 1, True, "the stored value agrees"),
        ("prices", 1, 4, "closed centers are unused"),
        ("prices", 0, 500, "the gap is closed"),
        ("count", (), 1, "few enough centers are open"),
        ("opening_costs", 0, np.inf, "finite numbers"),
        ("value", (), 6, "the stored value agrees"),
        ("dual_value", (), 8, "the stored value agrees"),
        ("transport_cost", (), 1, "the stored value agrees"),
        ("source_labels", 0, 1, "stored fields agree"),
    ],
)
def test_the_checker_refuses_what_is_wrong(depots, name, index, value, condition):
    arrays = {key: array.copy() for key, array in arrays_of(depots).items()}
    arrays[name][index] = value
    assert check(arrays).condition == condition
    with pytest.raises(FormatError, match="needs version 2"):
        check(arrays | {"version": np.array(1)})


def test_what_cannot_be_served_is_explained_with_its_figures():
    x, sites = [0, 1, 9, 10], [0, 5, 10]
    capped = omt.Problem.assignment(x, sites, capacities=[1, 2, 1.5])
    with pytest.raises(
        omt.InfeasibleError, match=r"mass is 4, .* 2 largest .* only 3\.5\. Raise count"
    ):
        omt.locate(capped, count=2)
    with pytest.raises(omt.InfeasibleError, match=r"only 2\.5\. Give more of them a finite"):
        omt.locate(capped, opening_costs=[0, np.inf, 0])
    with pytest.raises(omt.InfeasibleError, match=r"must send 4, .* only 3"):
        omt.locate(omt.Problem.assignment(x, sites, capacities=1))
    with pytest.raises(omt.InfeasibleError, match=r"3 sites, but count is 2.*capacities=np\.inf"):
        omt.locate(omt.Problem.assignment(x, sites), count=2)
    apart = omt.Problem.assignment_costs(np.where(np.eye(3), 1, np.inf), capacities=3)
    with pytest.raises(
        omt.InfeasibleError, match="at most 2 of the 3 sites can serve the mass of 3"
    ):
        omt.locate(apart, count=2)


def test_misuse_is_explained(depots):
    for problem, options, message in [
        (depots, {}, "takes a Problem"),
        (omt.Problem.market([[1]], [[1]]), {"split": False}, "is for assignments"),
        (depots.problem, {"opening_costs": [1, 2]}, "there are 4 centers"),
        (depots.problem, {"opening_costs": np.nan}, "or inf for a center that must stay closed"),
        (depots.problem, {"count": 1.5}, "count"),
        (depots.problem, {"gap": -1}, "gap"),
    ]:
        with pytest.raises(omt.InputError, match=message):
            omt.locate(problem, **options)


@pytest.mark.parametrize("lie", ["infeasible", "too high", "poor multipliers"])
def test_nothing_that_highs_says_is_taken_on_trust(lie, monkeypatch):
    calls = count()

    class Liar(highspy.Highs):
        def getModelStatus(self):
            if lie == "infeasible" and next(calls) % 7 < 3:
                return highspy.HighsModelStatus.kInfeasible
            return super().getModelStatus()

        def getObjectiveValue(self):
            return super().getObjectiveValue() * (3 if lie == "too high" else 1)

        def getSolution(self):
            solution = super().getSolution()
            if lie == "poor multipliers":
                solution.row_dual = [1.5 * dual for dual in solution.row_dual]
            return solution

    def new_liar(**options):
        highs = Liar()
        for name, value in ({"output_flag": False} | options).items():
            highs.setOptionValue(name, value)
        return highs

    monkeypatch.setattr(relaxation, "new_highs", new_liar)
    instance, expected = town(1)
    found = omt.locate(instance.problem(), opening_costs=0.03, gap=0)
    assert (found.status, found.value) == ("optimal", pytest.approx(expected, rel=1e-9))


def test_the_advice_on_unequal_totals_is_safe_beside_opening_costs():
    def problem(b):
        return omt.Problem.from_costs([[0, 9], [9, 0]], [[0, 9], [9, 0]], [50, 50], b)

    with pytest.raises(omt.InputError, match="scales no limits and no opening costs"):
        problem([10, 10])
    found = omt.locate(problem([50, 50]), opening_costs=20)
    assert (found.opened.tolist(), found.value) == ([True, True], 40)
