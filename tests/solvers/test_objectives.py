"""Leaving out least before being cheapest: beside huge masses, and when time is short."""

import warnings

import cvxpy as cp
import numpy as np
import pytest

import omtmodel as omt
from omtmodel.modeling.cvxpy import Transport
from omtmodel.problems.limits import LinearLimit

INF = np.inf
COSTS = [[1, 5], [5, 1], [2, 2]]


@pytest.mark.parametrize("mass", [1, 1e12])
def test_a_location_that_is_short_of_time_is_optimal_only_if_it_serves_all(mass):
    fees = [INF, INF, 0]
    problem = omt.Problem.assignment_costs(COSTS, [1, 1, mass], capacities=2, unassigned_cost=fees)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        found = omt.locate(problem, opening_costs=1, time_limit=0)
    assert found.status != "optimal" or found.center_mass.sum() == pytest.approx(2)


@pytest.mark.parametrize("split", [True, False])
@pytest.mark.parametrize("mass", [1e3, 1e9, 1e10, 1e12, 1e15])
def test_a_location_beside_a_huge_mass_serves_most_or_says_that_it_may_not(mass, split):
    costs = [[1, 1] if not split else [INF, INF], [1, INF], [INF, 1]]
    problem = omt.Problem.assignment_costs(
        costs, [mass, 1, 2], capacities=[3, 2], unassigned_cost=INF
    )
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        found = omt.locate(problem, opening_costs=1, count=1, split=split, gap=0)
    is_right = found.center_mass.sum() == pytest.approx(2)
    assert (found.status, is_right) == ("optimal", True) or (
        found.status == "inaccurate" and mass > 1e3
    )


def test_an_unbounded_integer_model_is_not_answered_with_its_first_plan():
    term = Transport(omt.Problem.assignment_costs(COSTS, capacities=1, unassigned_cost=INF))
    z = cp.Variable(integer=True)
    model = cp.Problem(cp.Minimize(term.cost + z), [*term.constraints, z <= term.masses[0]])
    with warnings.catch_warnings(action="ignore"):
        model.solve(method="omtmodel")
    assert model.status == "unbounded"


@pytest.mark.parametrize("fee", [10, INF])
def test_heavy_whole_points_may_go_together_where_their_masses_cancel(fee):
    options = {"capacities": INF, "unassigned_cost": fee, "limits": [LinearLimit([2, -1], 0, 0)]}
    found = omt.assign_costs(np.ones((3, 2)), [1e9, 2e9, 1], split=False, gap=0, **options)
    assert found.source_labels.tolist() == [0, 1, -1]


def test_a_huge_mass_that_stays_out_excuses_no_row_with_factors():
    options = {"capacities": 12, "unassigned_cost": [0, 8], "limits": [LinearLimit([-1], upper=-5)]}
    with pytest.raises(omt.OmtError, match=r"^no "):
        omt.assign_costs([[1], [1]], [1e17, 2], split=False, **options)


@pytest.mark.parametrize("unit", [1, 1000])
def test_a_cut_mass_keeps_the_unit_by_which_the_checker_narrows_the_bounds(unit):
    found = omt.assign_costs(
        [[14, 0], [13, 8], [18, 0], [1, 9], [13, 1]],
        unit * np.array([1e9, 2, 1, 1, 1]),
        capacities=[3.4 * unit, 3.9 * unit],
        unassigned_cost=30,
        split=False,
        gap=0.3,
        time_limit=0,
    )
    assert omt.certify(found).ok


def test_masses_that_are_all_huge_are_cut_once():
    found = omt.assign_costs([[1], [2]], [1e12, 1e12], capacities=3, unassigned_cost=INF)
    assert (found.status, found.value) == ("optimal", 3)


def test_a_location_that_can_serve_nobody_is_optimal():
    problem = omt.Problem.assignment_costs(
        COSTS, [2.3, 2.9, 3.1], capacities=[2, 2.2], unassigned_cost=INF
    )
    found = omt.locate(problem, opening_costs=1, split=False, gap=0)
    assert (found.status, found.value) == ("optimal", 0)


def test_a_limit_that_huge_masses_hide_is_met_or_the_location_is_inaccurate():
    limits = [omt.Limit([0], lower=0.45)]
    problem = omt.Problem.assignment_costs(
        [[13, 3], [2, -10]], [1e16, 1e16], capacities=[0.5, 1], unassigned_cost=10, limits=limits
    )
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        found = omt.locate(problem, opening_costs=[5, 2])
    assert found.status == "inaccurate" or found.center_mass[0] >= 0.45
