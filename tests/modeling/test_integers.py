"""Models with integer variables, in both languages, against enumeration and models by hand."""

from itertools import combinations

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest
from support import by_hand
from support.locations import UNITS, random_instance, town
from support.oracle import random_variant

import omtmodel as omt
from omtmodel.modeling.cvxpy import Transport, xi
from omtmodel.modeling.pyomo import TransportBlock
from omtmodel.solvers.user_models import solver as user_models

pytestmark = pytest.mark.filterwarnings("error:omtmodel cannot screen")


def in_cvxpy(problem, fees, count, room, **options):
    term, opened = Transport(problem), cp.Variable(problem.m, boolean=True)
    rows = [*term.constraints, term.masses <= room * opened, cp.sum(opened) <= count]
    model = cp.Problem(cp.Minimize(term.cost + fees @ opened), rows)
    model.solve(method="omtmodel", **options)
    return model


def in_pyomo(problem, fees, count, room):
    model = pyo.ConcreteModel()
    model.ship = ship = TransportBlock(problem)
    model.open = pyo.Var(ship.centers, within=pyo.Binary)
    model.room = pyo.Constraint(ship.centers, rule=lambda m, z: ship.mass[z] <= room * m.open[z])
    model.few = pyo.Constraint(expr=sum(model.open.values()) <= int(count))
    model.total = pyo.Objective(expr=ship.cost + sum(fees[z] * model.open[z] for z in ship.centers))
    return model


def both_values(*arguments):
    model = in_pyomo(*arguments)
    results = pyo.SolverFactory("omtmodel").solve(model)
    assert len(model.ship._flow) == 0
    found = model.total() if pyo.check_optimal_termination(results) else np.inf
    return np.array([in_cvxpy(*arguments).value, found])


@pytest.mark.parametrize("seed", range(100, 132))
def test_the_optimum_is_that_of_enumeration_in_any_units(seed):
    instance, (money, mass) = random_instance(seed), UNITS[seed % len(UNITS)]
    room = mass * (10 if seed % 3 else 1e12)
    found = both_values(instance.problem(money, mass), money * instance.fees, instance.count, room)
    assert found / money == pytest.approx([instance.optimum()] * 2, abs=1e-8)


@pytest.mark.parametrize(("money", "mass"), UNITS)
def test_a_town_in_any_units(money, mass):
    instance, expected = town(0)
    arguments = instance.problem(money, mass), money * instance.fees, 8, mass
    assert both_values(*arguments) / money == pytest.approx([expected] * 2, rel=1e-9)
    for options in {"solver": cp.SCIPY}, {"mip_max_nodes": 10**6}:
        with pytest.warns(UserWarning, match="integer variables.*solved whole"):
            assert in_cvxpy(*arguments, **options).value / money == pytest.approx(
                expected, rel=1e-9
            )


def around_openings(kind, seed, terms, money=1, mass=1):
    """A model of some kind, in these units, on terms that have a mass of about 10 each."""
    rng, term, (m,) = np.random.default_rng(seed), terms[0], terms[0].masses.shape
    opened, fees = cp.Variable(m, boolean=True), money * rng.uniform(0.2, 2, m)
    masses, cost, rows = term.masses, term.cost + fees @ opened, []
    room = mass * rng.uniform(3, 10, m)
    switch = masses <= cp.multiply(room, opened)
    if kind == "levels":
        large = cp.Variable(m, boolean=True)
        switch = masses <= cp.multiply(room / 2, opened) + cp.multiply(room, large)
        cost, rows = cost + 1.6 * fees @ large, [opened + large <= 1]
    elif kind == "minimum":
        rows = [masses >= 2.5 * mass * opened]
    elif kind == "budget":
        cost, rows = term.cost, [fees @ opened <= 0.6 * fees.sum()]
    elif kind == "handling":
        cost = cost + money / mass * rng.random(m) @ masses
    elif kind == "region":
        rows = [cp.sum(masses[: m // 2 + 1]) <= 6 * mass]
    elif kind == "fewest":
        cost, rows = fees @ opened, [term.cost <= money * rng.normal(10, 10)]
    elif kind == "sizes":
        size = cp.Variable(m, nonneg=True)
        switch, rows = masses <= size, [size <= cp.multiply(room, opened)]
        cost = cost + money / mass * 0.1 * cp.sum(size) + money / mass * 0.2 * cp.max(size)
    elif kind == "total":
        total = cp.Variable()
        cost, rows = total, [total == cost]
    elif kind == "trucks":
        trucks = cp.Variable(m, integer=True)
        rows, cost = (
            [masses <= 1.3 * mass * trucks, trucks >= 0],
            cost + 0.2 * money * cp.sum(trucks),
        )
    elif kind == "closing":
        switch, cost = masses <= cp.multiply(room, 1 - opened), term.cost - fees @ opened
    elif kind == "scenarios":
        cost, rows = (
            cost + 0.5 * terms[1].cost,
            [terms[1].masses <= 0.8 * cp.multiply(room, opened)],
        )
    elif kind == "shared":
        switch, cost = (
            masses + terms[1].masses <= 2 * cp.multiply(room, opened),
            cost + terms[1].cost,
        )
    for used in terms[: 1 + (kind in ("scenarios", "shared"))]:
        rows += used.constraints
    return cp.Problem(cp.Maximize(-cost) if seed % 2 else cp.Minimize(cost), [switch, *rows])


KINDS = "levels minimum budget handling region fewest sizes total trucks closing scenarios shared"


@pytest.mark.parametrize("kind", KINDS.split())
@pytest.mark.parametrize("seed", [1, 2, 3, 10, 15])
def test_any_use_of_integers_matches_the_model_by_hand(kind, seed, monkeypatch):
    monkeypatch.setattr(user_models, "SMALL_MODEL", 0)
    money, mass = UNITS[(seed + len(kind)) % len(UNITS)]
    instances = random_instance(seed), random_instance(seed + 6)
    ours = around_openings(
        kind, seed, [Transport(one.problem(money, mass)) for one in instances], money, mass
    )
    theirs = around_openings(kind, seed, [by_hand.transport(**one.data) for one in instances])
    expected = theirs.solve(solver=cp.SCIPY, scipy_options={"mip_rel_gap": 0})
    assert ours.solve(method="omtmodel") / money == pytest.approx(expected, abs=1e-5)
    assert ours.status == theirs.status


@pytest.mark.parametrize("seed", range(0, 40, 4))
def test_a_market_may_open_any_of_its_commodities_or_none(seed):
    problem, data = random_variant(seed, most=5)
    ours, theirs = (
        around_openings("minimum", seed, [term])
        for term in (Transport(problem), by_hand.transport(**data))
    )
    expected = theirs.solve(solver=cp.SCIPY, scipy_options={"mip_rel_gap": 0})
    assert ours.solve(method="omtmodel") == pytest.approx(expected, abs=1e-5)


def test_masses_may_be_integers():
    problem = omt.Problem.assignment_costs(
        town(0)[0].data["c1"][:, :3], np.full(30, 0.3), capacities=9
    )
    model = pyo.ConcreteModel()
    model.ship = TransportBlock(problem)
    model.ship.mass.domain = pyo.Integers
    model.total = pyo.Objective(expr=model.ship.cost)
    assert pyo.check_optimal_termination(pyo.SolverFactory("omtmodel").solve(model))
    splits = [(i, j, 9 - i - j) for i in range(10) for j in range(10 - i)]
    values = [omt.assign_costs(problem.c1, problem.a, masses=split).value for split in splits]
    assert model.total() == pytest.approx(min(values), rel=1e-9)


def test_a_model_too_large_to_write_out_is_solved():
    rng = np.random.default_rng(0)
    x, sites = (
        rng.random((400_000, 2)),
        np.append(rng.random((3, 2)), rng.random((8, 2)) + 3, axis=0),
    )
    model = in_cvxpy(omt.Problem.assignment(x, sites, capacities=np.inf), np.ones(11), 11, len(x))
    assert model.value == pytest.approx(omt.assign(x, sites[:3], capacities=np.inf).value + 3)


def test_a_time_limit_gives_a_plan_and_a_true_bound(capsys):
    problem = omt.Problem.assignment_costs(np.random.default_rng(0).random((60, 16)), capacities=15)
    arguments = problem, np.full(16, 1.5), 16, 15
    best = in_cvxpy(*arguments, verbose=True)
    assert "lower bound" in capsys.readouterr().err
    assert best.solver_stats.extra_stats.bound == pytest.approx(best.value, rel=1e-9)
    with pytest.warns(UserWarning, match="inaccurate"):
        rushed = in_cvxpy(*arguments, time_limit=0)
    assert rushed.status == cp.USER_LIMIT
    assert -np.inf < rushed.solver_stats.extra_stats.bound <= best.value <= rushed.value + 1e-9

    model = in_pyomo(*arguments)
    results = pyo.SolverFactory("omtmodel").solve(model, timelimit=0)
    assert results.solver.termination_condition == pyo.TerminationCondition.maxTimeLimit
    assert results.problem.lower_bound <= best.value <= model.total() + 1e-9
    assert model.ship.solution().value == pytest.approx(model.ship.cost.value)


def test_the_bounds_of_a_maximum_are_shown_in_its_own_sign(capsys):
    model = around_openings("minimum", 3, [Transport(random_instance(2).problem())])
    model.solve(method="omtmodel", verbose=True)
    last = capsys.readouterr().err.splitlines()[-1]
    assert last.endswith(f"upper bound {model.value:.7g}, best solution {model.value:.7g}")


def test_the_relaxation_is_returned_as_it_is():
    instance, expected = town(0)
    model = in_pyomo(instance.problem(), instance.fees, 8, 1)
    pyo.SolverFactory("omtmodel").solve(model, options={"solve_relaxation": True})
    assert model.total() == pytest.approx(instance.data["c1"].min(axis=1).mean() + 0.03)
    assert model.total() < expected
    assert min(row.uslack() for row in model.room.values()) > -1e-9


def test_what_the_search_cannot_take_is_solved_whole_with_a_warning(monkeypatch):
    instance = random_instance(3)
    problem, data = instance.problem(), instance.data
    monkeypatch.setattr(user_models, "MAX_BRANCHINGS", 0)
    monkeypatch.setattr(user_models, "MAX_ROUNDS", 0)

    def models(term, dual):
        opened, steps = cp.Variable(5, boolean=True), cp.Variable(5, integer=True)
        rows = [*term.constraints, term.masses <= 10 * opened]
        yield cp.Problem(cp.Maximize(term.cost - cp.sum(opened)), rows), "higher cost"
        yield cp.Problem(cp.Maximize(dual(steps / 10)), [cp.abs(steps) <= 9]), "and xi"
        yield around_openings("trucks", 0, [term]), "only slowly"

    ours = models(Transport(problem), lambda prices: xi(problem, prices))
    theirs = models(by_hand.transport(**data), lambda prices: by_hand.xi(prices, **data))
    for (model, reason), (other, _) in zip(ours, theirs, strict=True):
        with pytest.warns(UserWarning, match=f"{reason}.*solved whole"):
            model.solve(method="omtmodel")
        assert model.value == pytest.approx(other.solve(solver=cp.SCIPY), rel=1e-4)


@pytest.mark.parametrize("kind", ["trucks", "parity"])
def test_where_branching_is_slow_highs_takes_over_with_a_warning(kind, monkeypatch):
    monkeypatch.setattr(user_models, "SMALL_MODEL", 0)
    monkeypatch.setattr(user_models, "MAX_BRANCHINGS", 2)
    instance = random_instance(3)
    terms = Transport(instance.problem()), by_hand.transport(**instance.data)
    ours, theirs = (around_openings("trucks", 0, [term]) for term in terms)
    expected = theirs.solve(solver=cp.SCIPY, scipy_options={"mip_rel_gap": 0})
    if kind == "parity":  # No amount of branching shows that an even number is not 1.
        free = cp.Variable(2, integer=True)
        ours = cp.Problem(ours.objective, [*ours.constraints, 2 * free[0] - 2 * free[1] == 1])
        expected = np.inf
    with pytest.warns(UserWarning, match="HiGHS's own search took over"):
        assert ours.solve(method="omtmodel") == pytest.approx(expected, abs=1e-6)
    assert ours.status == (cp.INFEASIBLE if kind == "parity" else cp.OPTIMAL)


@pytest.mark.parametrize("seed", range(6))
def test_the_cheapest_sites_within_a_budget_that_is_barely_met(seed):
    """With the sites fixed, nothing but the budget keeps the flows cheap."""
    rng = np.random.default_rng(seed)
    costs, fees = rng.random((30, 6)), rng.random(6)
    choices = [list(sites) for k in range(1, 7) for sites in combinations(range(6), k)]
    totals = np.array([costs[:, sites].min(axis=1).sum() for sites in choices])
    budget = 1.03 * np.median(totals)
    term = Transport(omt.Problem.assignment_costs(costs, capacities=np.inf))
    opened = cp.Variable(6, boolean=True)
    rows = [*term.constraints, term.masses <= 30 * opened, term.cost <= budget]
    model = cp.Problem(cp.Minimize(fees @ opened), rows)
    expected = min(fees[choices[k]].sum() for k in np.flatnonzero(totals <= budget))
    assert (model.solve(method="omtmodel"), model.status) == (pytest.approx(expected), cp.OPTIMAL)
    assert term.solution().value <= term.cost.value * (1 + 1e-9) <= budget * (1 + 2e-9)
