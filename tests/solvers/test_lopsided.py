"""Huge and tiny numbers in one problem: nothing that is wrong may be called optimal."""

from itertools import combinations

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest
from support.lopsided import Lopsided, exact_lp, lopsided, within_reach

import omtmodel as omt
from omtmodel.modeling.cvxpy import Transport, xi
from omtmodel.modeling.pyomo import TransportBlock

pytestmark = [
    pytest.mark.filterwarnings("ignore:the solution is not proved optimal"),
    pytest.mark.filterwarnings("ignore:Solution may be inaccurate"),
    pytest.mark.filterwarnings("error:omtmodel cannot screen"),
]

INF = np.inf


def by_locate(instance):
    """The status, the value, the open sites and the loads; as the next two functions give them."""
    try:
        found = omt.locate(
            instance.problem(), opening_costs=instance.fees, count=instance.count, gap=0
        )
    except omt.InfeasibleError:
        return "infeasible", INF, None, None
    return found.status, found.value, found.opened, found.center_mass


def by_cvxpy(instance, through_a_variable=False):
    term, opened = Transport(instance.problem()), cp.Variable(len(instance.fees), boolean=True)
    rows = [term.masses <= instance.a.sum() * opened, cp.sum(opened) <= instance.count]
    total = term.cost + instance.fees @ opened
    if through_a_variable:  # The terms are then no longer separate, and are screened.
        rows.append((variable := cp.Variable()) == total)
        total = variable
    model = cp.Problem(cp.Minimize(total), term.constraints + rows)
    model.solve(method="omtmodel")
    return model.status, model.value, opened.value, term.masses.value


def by_pyomo(instance):
    model = pyo.ConcreteModel()
    model.ship = ship = TransportBlock(instance.problem())
    model.open = pyo.Var(ship.centers, within=pyo.Binary)
    everything = instance.a.sum()
    model.room = pyo.Constraint(
        ship.centers, rule=lambda m, z: ship.mass[z] <= everything * m.open[z]
    )
    model.few = pyo.Constraint(expr=sum(model.open.values()) <= instance.count)
    fees = sum(instance.fees[z] * model.open[z] for z in ship.centers)
    model.total = pyo.Objective(expr=ship.cost + fees)
    status = str(pyo.SolverFactory("omtmodel").solve(model).solver.termination_condition)
    opened, loads = (np.array([v.value for v in of.values()]) for of in (model.open, ship.mass))
    return status, model.total() if status == "optimal" else INF, opened, loads


def by_screening(instance):
    return by_cvxpy(instance, through_a_variable=True)


def reconciled(instance):
    """The instance with its capacities as the problem has them: a near miss is rounding."""
    return instance._replace(capacities=instance.problem().capacities)


def assert_right(answer, instance, expected):
    status, value, opened, loads = answer
    assert (status == "infeasible") == (expected == INF)
    if status == "optimal":
        assert value == pytest.approx(expected, rel=2e-9, abs=0)
        assert instance.holds(loads)
        assert not loads[opened < 0.5].any()
        assert instance.value_with(np.flatnonzero(opened > 0.5)) <= expected * (1 + 2e-9)


def test_the_exact_oracle_gives_a_textbook_value():
    """Dantzig's canneries, which cost 153.675."""
    miles = np.array([2.5, 1.7, 1.8, 2.5, 1.8, 1.4])
    plants = [(np.arange(6) // 3 == k, 0, most) for k, most in enumerate([350, 600])]
    markets = [(np.arange(6) % 3 == k, least, INF) for k, least in enumerate([325, 300, 275])]
    assert exact_lp(0.09 * miles, plants + markets) == pytest.approx(153.675)
    assert exact_lp(miles, plants[:1] + markets + [(np.ones(6), 0, 899)]) == INF


@pytest.mark.parametrize("heavy_masses", [False, True])
@pytest.mark.parametrize("seed", [*range(24), 31, 42, 57, 66, 85, 130, 159, 10008, 10070])
def test_sites_are_those_of_enumeration(seed, heavy_masses):
    instance = reconciled(lopsided(seed, heavy_masses))
    expected = instance.best_location()
    for solve in by_locate, by_cvxpy, by_pyomo, by_screening:
        answer = solve(instance)
        assert_right(answer, instance, expected)
        assert answer[0] in ("optimal", "infeasible") or heavy_masses


@pytest.mark.parametrize("heavy_masses", [False, True])
@pytest.mark.parametrize("seed", [*range(60), 74, 127, 143, 149, 161, 185, 423, 492])
def test_whole_points_are_those_of_enumeration(seed, heavy_masses):
    instance = lopsided(seed, heavy_masses)
    if (expected := instance.best_whole()) == INF:
        with pytest.raises(omt.InfeasibleError):
            omt.assign_costs(instance.costs, instance.a, **instance.options, split=False, gap=0)
        return
    found = omt.assign_costs(instance.costs, instance.a, **instance.options, split=False, gap=0)
    assert found.status == "optimal"
    figures = found.value, found.dual_value, instance.whole_value(found.source_labels)
    assert figures == pytest.approx([expected] * 3, rel=2e-9, abs=0)


@pytest.mark.parametrize("heavy_masses", [False, True])
@pytest.mark.parametrize("seed", range(30))
def test_sites_for_whole_points_are_those_of_enumeration(seed, heavy_masses):
    instance = reconciled(lopsided(seed, heavy_masses))
    sites, options = range(len(instance.fees)), {"count": instance.count, "gap": 0, "split": False}
    expected = min(
        instance._replace(costs=np.where(np.isin(sites, opened), instance.costs, INF)).best_whole()
        + instance.fees[list(opened)].sum()
        for k in range(instance.count + 1)
        for opened in combinations(sites, k)
    )
    if expected == INF:
        with pytest.raises(omt.InfeasibleError):
            omt.locate(instance.problem(), opening_costs=instance.fees, **options)
        return
    found = omt.locate(instance.problem(), opening_costs=instance.fees, **options)
    own = instance.whole_value(found.source_labels) + instance.fees[found.opened].sum()
    assert found.status == "optimal"
    assert (found.value, own) == pytest.approx([expected] * 2, rel=2e-9, abs=0)


@pytest.mark.parametrize("heavy_masses", [False, True])
@pytest.mark.parametrize(
    "seed", [*range(10, 28), 41, 42, 57, 68, 236, 243, 10017, 10070, 10088, 10164, 10304, 10915]
)
def test_split_points_cost_what_the_exact_lp_does(seed, heavy_masses):
    instance = reconciled(lopsided(seed, heavy_masses))
    problem, expected = instance.problem(), instance.transport_cost(range(len(instance.fees)))
    if expected == INF:
        with pytest.raises(omt.InfeasibleError):
            omt.solve(problem)
        return
    found, term, prices = omt.solve(problem), Transport(problem), cp.Variable(problem.m)
    assert (found.status, found.value) == ("optimal", pytest.approx(expected, rel=2e-9, abs=0))
    assert instance.holds(found.center_mass)
    for model in (
        cp.Problem(cp.Minimize(term.cost), term.constraints),
        cp.Problem(cp.Maximize(xi(problem, prices))),
    ):
        value = model.solve(method="omtmodel")
        if model.status == cp.OPTIMAL:
            assert value == pytest.approx(expected, rel=2e-9, abs=0)
        else:
            assert heavy_masses
            assert "inaccurate" in model.status


@pytest.mark.parametrize("forbidden", [1e6, 1e9, 1e15, 1e30])
@pytest.mark.parametrize("seed", range(3))
def test_a_cost_that_stands_for_forbidden_changes_no_choice(seed, forbidden):
    costs, none = within_reach(seed, forbidden), np.zeros(12)
    expected = min(costs[:, five].min(axis=1).sum() for five in combinations(range(12), 5))
    instance = Lopsided(costs, np.ones(100), none + INF, none, None, None, none, 5)
    for solve in by_locate, by_cvxpy, by_pyomo, by_screening:
        status, value, opened, _ = solve(instance)
        own_cost = costs[:, opened > 0.5].min(axis=1).sum()
        assert (status, [value, own_cost]) == ("optimal", pytest.approx([expected] * 2, rel=1e-9))


@pytest.mark.parametrize("forbidden", [1e6, 1e9, 1e15])
@pytest.mark.parametrize("penalty", [lambda masses: 0, cp.sum_squares, cp.norm])
def test_nor_does_it_change_a_continuous_model(penalty, forbidden):
    values = []
    for huge, how in (INF, {"solver": cp.CLARABEL}), (forbidden, {"method": "omtmodel"}):
        term = Transport(omt.Problem.assignment_costs(within_reach(0, huge), capacities=INF))
        total = cp.Minimize(term.cost + 0.01 * penalty(term.masses))
        model = cp.Problem(total, [*term.constraints, term.masses <= 12])
        values.append(model.solve(**how))
        assert model.status == cp.OPTIMAL
    assert values[1] == pytest.approx(values[0], rel=1e-6)
    assert term.solution().value == pytest.approx(term.cost.value, rel=1e-6)


def test_nor_a_model_that_is_solved_whole():
    costs = within_reach(0, 1e9, n=30, m=8)
    term = Transport(omt.Problem.assignment_costs(costs, capacities=INF))
    opened = cp.Variable(8, boolean=True)
    rows = [*term.constraints, term.masses <= 30 * opened, cp.sum(opened) <= 4]
    model = cp.Problem(cp.Minimize(term.cost), rows)
    with pytest.warns(UserWarning, match="solved whole"):
        model.solve(method="omtmodel", solver=cp.SCIPY)
    expected = min(costs[:, four].min(axis=1).sum() for four in combinations(range(8), 4))
    assert (model.status, model.value) == (cp.OPTIMAL, pytest.approx(expected, rel=1e-9))


def test_costs_that_span_sixty_powers_of_ten_are_located():
    rng = np.random.default_rng(0)
    x, sites = 20 * rng.random((80, 2)), 20 * rng.random((12, 2))
    problem = omt.Problem.assignment(x, sites, capacities=INF, cost=omt.Power(64))
    expected = min(problem.c1[:, four].min(axis=1).sum() for four in combinations(range(12), 4))
    found = omt.locate(problem, count=4, gap=0)
    assert (found.status, found.value) == ("optimal", pytest.approx(expected, rel=1e-9))


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_a_tiny_minimum_keeps_its_site_open(unit):
    problem = omt.Problem.assignment_costs(
        [[2, 7, 30], [7, 2, 30]], [5e9 * unit, 3e9 * unit], minimums=[0, 0, unit]
    )
    found = omt.locate(problem, count=2, gap=0)
    assert found.opened.tolist() == [True, False, True]
    assert found.center_mass[2] == pytest.approx(unit, rel=1e-9)
    assert found.value == pytest.approx((31e9 + 23) * unit, rel=1e-12)


def test_a_light_point_does_not_slip_into_a_site_that_takes_nothing():
    costs = [[1e14, 1e14, 6], [12, 3, 1e14], [7, 1e14, 1e14]]
    found = omt.assign_costs(costs, [5, 1e15, 6], masses=[11, 1e15, 0])
    assert (found.status, found.value) == ("optimal", 3.5e15 + 42)


@pytest.mark.parametrize("lightest", [1e-5, 1e-11])
def test_a_few_very_light_points_do_not_cost_a_tight_problem_its_whole_plan(lightest):
    rng = np.random.default_rng(0)
    costs, a = rng.random((40, 4)), rng.integers(1, 9, 40).astype(float)
    options = {"capacities": np.ceil(a.sum() / 4) + 1, "split": False, "gap": 1e-4}
    without = omt.assign_costs(costs, a, **options | {"capacities": options["capacities"] - 1})
    found = omt.assign_costs(np.vstack([costs, costs[:6]]), np.append(a, [lightest] * 6), **options)
    assert found.center_mass.max() <= options["capacities"]
    assert found.status in ("optimal", "within_gap")
    assert found.value <= without.value * (1 + 2e-4)
