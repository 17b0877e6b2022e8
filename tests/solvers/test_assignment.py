"""Matches, minimums, left-overs and scores, against SciPy."""

import pickle
import re

import cvxpy as cp
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from scipy.optimize import linear_sum_assignment
from support.assignments import Assignment, assert_solves, random_assignment
from support.paths import DATA
from support.routes import ROUTES, force

import omtmodel as omt
from omtmodel.modeling.cvxpy import Transport

TABLE = np.array([[111, 38, 47, 53], [48, 110, 116, 88], [33, 39, 63, 73]])


def test_a_match_is_not_an_equal_share():
    assert omt.match(TABLE).value == omt.match(TABLE.T).value == 134
    assert omt.match(TABLE.T).source_labels.tolist() == [1, 2, 0, -1]
    shared = omt.assign_costs(TABLE)
    assert shared.value == 153
    assert "share equally: each takes 0.75. Pass capacities" in shared.summary()
    assert "use match" in shared.summary()
    assert "share equally" not in omt.match(np.eye(3)).summary()


@pytest.mark.parametrize("seed", range(120))
def test_a_match_has_the_value_of_scipy_or_is_refused(seed):
    rng = np.random.default_rng(seed)
    shape = [(7, 7), (3, 12), (12, 3), (1, 4), (600, 2), (2, 600), (40, 45)][seed % 7]
    maximize, forbidden = seed % 2 == 1, np.inf * (-1) ** seed
    table = rng.integers(3, size=shape) * 1.0 if seed % 3 else rng.normal(size=shape)
    table[rng.random(shape) < rng.choice([0, 0.3, 0.8])] = forbidden
    pairs = np.nonzero(np.isfinite(table))
    given = scipy.sparse.coo_array((table[pairs], pairs), shape) if seed % 5 < 2 else table
    try:
        expected = table[linear_sum_assignment(table, maximize)].sum()
    except ValueError:
        with pytest.raises(omt.InfeasibleError, match=r"no match exists: (row|column)"):
            omt.match(given, maximize=maximize)
        return
    found = omt.match(given, maximize=maximize)
    rows = np.flatnonzero(found.source_labels >= 0)
    assert len(rows) == len(set(found.source_labels[rows])) == min(shape)
    assert [found.value, table[rows, found.source_labels[rows]].sum()] == pytest.approx(
        [expected] * 2
    )
    phi, psi = found.potentials
    assert phi.sum() + psi.sum() == pytest.approx(expected, abs=1e-9)
    assert found.gap >= -1e-12
    assert omt.certify(found).is_optimal


def test_a_refused_match_names_the_rows_that_compete():
    table = pd.DataFrame([[1, np.inf, np.inf], [2, np.inf, np.inf]], ["Ann", "Bob"], list("xyz"))
    with pytest.raises(omt.InfeasibleError, match="rows 'Ann', 'Bob' may use only column 'x'"):
        omt.match(table)
    with pytest.raises(omt.InfeasibleError, match="columns 'Ann', 'Bob' may use only row 'x'"):
        omt.match(table.T)


@pytest.mark.parametrize("seed", range(150))
def test_the_optimum_is_that_of_an_independent_lp(seed):
    method = "cvxpy" if seed % 11 == 0 else "screened"
    assert_solves(
        random_assignment(seed), maximize=seed % 5 == 0, sparse=seed % 7 < 2, method=method
    )


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_takes_minimums_and_left_overs(route, monkeypatch):
    force(monkeypatch, route)
    for seed in range(200, 230):
        assert_solves(random_assignment(seed, most=60))


@pytest.mark.parametrize("fee", [0.02, np.inf, "each", "mixed"])
@pytest.mark.parametrize("cost", ["sqeuclidean", "greatcircle"])
def test_points_stay_out_as_the_rows_of_their_table_do(fee, cost):
    rng = np.random.default_rng(0)
    x, sites = rng.random((3000, 2)), rng.random((4, 2))
    fee = {"each": rng.random(3000) / 9, "mixed": rng.choice([0.02, np.inf], 3000)}.get(fee, fee)
    options = {"capacities": 300, "minimums": 200, "unassigned_cost": fee}
    found = omt.assign(x, sites, cost=cost, **options)
    assert found.value == pytest.approx(omt.assign_costs(found.problem.c1, **options).value)
    assert found.unassigned.sum() == pytest.approx(3000 - found.center_mass.sum())
    assert omt.certify(found).is_optimal


def test_a_cut_off_leaves_out_who_is_too_far_and_so_it_does_for_new_points():
    found = omt.assign([0, 1, 7, 30], [0, 10], capacities=np.inf, unassigned_cost=25)
    assert found.source_labels.tolist() == [0, 0, 1, -1]
    assert found.value == 0 + 1 + 9 + 25
    assert found.label_sources([-9, 12]).tolist() == [-1, 1]
    assert "left out   1 of a mass of 4, from 1 of the 4 points" in found.summary()


def test_with_an_infinite_cost_one_more_pair_is_worth_any_price():
    table = [[0, 1e9], [1, np.inf], [np.inf, np.inf]]
    found = omt.assign_costs(table, capacities=1, unassigned_cost=np.inf)
    assert (found.value, found.source_labels.tolist()) == (1e9 + 1, [1, 0, -1])
    assert omt.solve(found.problem).value == found.value


def test_without_bounds_the_equal_shares_become_capacities():
    found = omt.assign_costs([[1, 9], [2, 8]], unassigned_cost=5)
    assert (found.value, found.source_labels.tolist()) == (6, [0, -1])


def test_scores_keep_their_sign():
    found = omt.assign_costs(TABLE, capacities=1, maximize=True)
    assert found.value == found.history[-1] == omt.solve(found.problem).value == 300
    assert found.label_sources([[500, 0, 0, 0]]).tolist() == [0]
    report = omt.certify(found)
    assert (report.quantity, report.lower, report.upper) == ("total score", 300, 300)
    with pytest.raises(omt.InputError, match="or -inf to forbid"):
        omt.match([[np.inf]], maximize=True)


@pytest.mark.parametrize(
    "options",
    [
        {"minimums": 900},
        {"capacities": 500, "unassigned_cost": np.inf},
        {"capacities": 1100, "unassigned_cost": 0.4, "maximize": True},
    ],
)
def test_dask_gives_the_same_answer(options, tmp_path):
    table = np.random.default_rng(0).random((4000, 4)) + np.arange(4) / 5
    expected, found = (
        omt.assign_costs(t, **options) for t in (table, da.from_array(table, (900, 4)))
    )
    assert found.value == pytest.approx(expected.value)
    assert found.summary().splitlines()[2:] == expected.summary().splitlines()[2:]
    np.testing.assert_allclose(found.unassigned.compute(), expected.unassigned)
    assert omt.certify(found.compute()).is_optimal
    found.to_parquet(tmp_path)
    written = pd.read_parquet(tmp_path / "source_labels")
    assert ("unassigned" in written) == ("unassigned_cost" in options)


@pytest.mark.parametrize("seed", range(40))
def test_a_model_and_a_location_take_minimums_and_left_overs(seed):
    costs, a, options = random_assignment(seed)
    if np.isinf(options.get("unassigned_cost", 0)).any():
        options["unassigned_cost"] = 2.5
    if (expected := Assignment(costs, a, options).optimum()) is None:
        return
    problem = omt.Problem.assignment_costs(costs, a, **options)
    term = Transport(problem)
    value = cp.Problem(cp.Minimize(term.cost), term.constraints).solve(method="omtmodel")
    assert [value, term.solution().value] == pytest.approx([expected[0]] * 2, abs=1e-6)

    m, best = problem.m, np.inf
    for is_open in (np.arange(2**m)[:, None] >> np.arange(m)) % 2 == 1:
        found = Assignment(np.where(is_open, costs, np.inf), a, options).optimum()
        best = min(best, found[0] + 1.5 * is_open.sum() if found else np.inf)
    location = omt.locate(problem, opening_costs=1.5, gap=0)
    assert location.value == pytest.approx(best, abs=1e-6)
    assert omt.certify(location).ok


@pytest.mark.parametrize("split", [True, False])
@pytest.mark.parametrize("seed", range(30))
def test_every_option_is_saved_and_pickled(seed, split, tmp_path):
    if found := assert_solves(random_assignment(seed), split, maximize=seed % 2 == 0):
        found.save(tmp_path / "found.npz")
        for again in omt.load(tmp_path / "found.npz"), pickle.loads(pickle.dumps(found)):
            assert again.summary() == found.summary()
            assert omt.certify(again) == omt.certify(found)
            np.testing.assert_array_equal(again.potentials[0], found.potentials[0])


def test_a_saved_file_with_every_option_opens():
    found = omt.load(DATA / "version2_assignment.npz")
    assert (found.value, found.source_labels.tolist()) == (18, [-1, 1, 0, 1])
    assert found.problem.maximize
    assert found.problem.minimums.tolist() == [1, 1]
    assert omt.certify(found).quantity == "score with every point whole"
    assert omt.certify(found).ok


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"minimums": [1, 5], "capacities": 4},
            "site 'far' has a minimum of 5, above its capacity of 4",
        ),
        ({"minimums": -1}, r"minimums\[0\] is -1"),
        ({"minimums": [1, 2, 3]}, "minimums has shape"),
        ({"minimums": 1, "masses": [2, 2]}, "both masses and minimums"),
        ({"unassigned_cost": [1, np.nan, 1, 1]}, r"unassigned_cost\[1\] is nan"),
        ({"unassigned_cost": -np.inf}, "is -inf"),
        ({"unassigned_cost": [1, 2]}, "but there are 4 points"),
        ({"split": "no"}, "Pass True or False"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(omt.InputError, match=message):
        omt.assign([0, 1, 2, 9], pd.Series([0, 10], ["near", "far"]), **options)


def test_minimums_that_cannot_be_met_are_named():
    table = [[1, np.inf], [1, np.inf], [1, 1]]
    with pytest.raises(
        omt.InfeasibleError, match=r"site 1 must receive 2, .* only 1\. Lower"
    ) as error:
        omt.assign_costs(table, minimums=[0, 2])
    assert (error.value.sources, error.value.targets) == ((2,), (1,))


@pytest.mark.parametrize("seed", range(20))
def test_the_figure_in_a_refusal_is_just_enough(seed):
    rng = np.random.default_rng(seed)
    costs, a = rng.random((9, 3)), rng.random(9)
    least = a.sum() * rng.uniform(0.6, 0.9)

    def with_limit(most):
        limits = [omt.Limit([0, 1], upper=most), omt.Limit([0], lower=least)]
        return omt.assign_costs(costs, a, capacities=9, limits=limits)

    def with_capacity(most):
        return omt.assign_costs(costs, a, capacities=[most, 0.5, 0])

    for attempt, pattern in (with_limit, "upper bound by"), (with_capacity, "capacities by"):
        with pytest.raises(omt.InfeasibleError) as error:
            attempt(0.25)
        figure = float(re.search(pattern + r" (\d+(\.\d+)?)", str(error.value))[1])
        assert attempt(0.25 + figure).status == "optimal"
        with pytest.raises(omt.InfeasibleError):
            attempt(0.25 + 0.999 * figure)
