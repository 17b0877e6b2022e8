"""`xi`, `Transport` and `solve(method="omtmodel")`, against models written by hand."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.transforms import indicator
from support import by_hand
from support.oracle import random_variant

import omtmodel as omt
from omtmodel.modeling.cvxpy import Transport, xi
from omtmodel.solvers.columns.scaling import scaling_of
from omtmodel.solvers.user_models import scaled_model


def instance(n=120, m=8, seed=0, cost=1.0, mass=1.0):
    """A problem, and the same as `by_hand` takes it."""
    rng = np.random.default_rng(seed)
    x, y, z = rng.random((n, 2)), rng.normal(0.8, 0.25, (n, 2)), rng.random((m, 2))
    plain = omt.Problem.from_points(x, y, centers=z)
    data = {"c1": cost * plain.c1, "c2": cost * plain.c2, "a": mass * plain.a, "b": mass * plain.b}
    return omt.Problem.from_costs(**data), data


def variant(seed):
    """A random problem in which each point has somewhere to go."""
    while True:
        problem, data = random_variant(seed, 14 if seed % 3 else 40)
        if np.isfinite([*problem.c1.min(axis=1), *problem.c2.min(axis=0)]).all():
            return problem, data
        seed += 1000


def assert_same(ours, theirs, tolerance):
    status, value = by_hand.verdict(theirs)
    ours.solve(method="omtmodel")
    assert ours.status == status
    if status == cp.OPTIMAL:
        assert ours.value == pytest.approx(value, rel=tolerance, abs=tolerance)
        assert max((np.max(row.violation()) for row in ours.constraints), default=0) < 1e-5
        whole = ours.solve(solver=cp.HIGHS if ours.is_lp() else cp.CLARABEL)
        assert whole == pytest.approx(value, rel=tolerance, abs=tolerance)
    else:
        gains = isinstance(ours.objective, cp.Maximize) == (status == cp.UNBOUNDED)
        assert ours.value == (np.inf if gains else -np.inf)


@pytest.mark.parametrize("seed", [*range(46, 86), 108, 588, 1104, 2620])
def test_random_models_of_transport_match_those_written_by_hand(seed):
    problem, data = variant(seed)
    ours, theirs = (
        by_hand.around_transport(seed, term, quadratic=seed % 5 == 0)
        for term in (Transport(problem), by_hand.transport(**data))
    )
    assert_same(ours, theirs, 1e-6 if seed % 5 == 0 else 1e-9)


@pytest.mark.parametrize("seed", [*range(46, 86), 175, 1672, 2073, 2080, 2580])
def test_random_models_of_xi_match_those_written_by_hand(seed):
    problem, data = variant(seed)
    ours, theirs = (
        by_hand.around_xi(seed, make, problem.m, quadratic=seed % 5 == 0)
        for make in (lambda p: xi(problem, p), lambda p: by_hand.xi(p, **data))
    )
    assert_same(ours, theirs, 1e-6 if seed % 5 == 0 else 1e-9)


@pytest.mark.parametrize("seed", [3, 4, 5, 9, 12, 14])
def test_xi_is_largest_at_the_solution_and_lies_below_its_tangents(seed):
    problem, _ = variant(seed)
    try:
        solution = omt.solve(problem)
    except omt.InfeasibleError:
        assert (
            cp.Problem(cp.Maximize(xi(problem, cp.Variable(problem.m)))).solve(method="omtmodel")
            == np.inf
        )
        return
    assert xi(problem, solution.prices).value == pytest.approx(solution.value, abs=1e-9)
    prices = cp.Variable(problem.m)
    prices.value, value = np.random.default_rng(0).normal(size=problem.m), xi(problem, prices)
    tangent = value.value + value.grad[prices].toarray().ravel() @ (solution.prices - prices.value)
    assert value.value - 1e-9 <= solution.value <= tangent + 1e-9


@pytest.mark.parametrize(
    ("cost", "mass"), [(1e-9, 1), (1e9, 1), (1e3, 1e8), (1, 1e-9), (1e-9, 1e-9)]
)
def test_units_do_not_matter(cost, mass):
    def both(cost, mass):
        problem, prices = instance(cost=cost, mass=mass)[0], cp.Variable(8)
        term = Transport(problem)
        extra, square = cp.Variable(nonneg=True), cost / mass * cp.sum_squares(term.masses)
        rows = [*term.constraints, term.masses <= 0.14 * mass + extra]
        models = [
            cp.Problem(cp.Minimize(term.cost + cost * extra), rows),
            cp.Problem(cp.Maximize(xi(problem, prices)), [cp.abs(prices) <= 0.1 * cost]),
            cp.Problem(cp.Minimize(term.cost + cost * extra + square), rows),
        ]
        return np.array([model.solve(method="omtmodel") for model in models])

    errors = np.abs(both(cost, mass) / (cost * mass * both(1, 1)) - 1)
    assert (errors < [1e-9, 1e-9, 1e-6]).all()


def with_misleading_sizes(kind, size, term, extra):
    """A model in which one row or bound suggests a size for z that is far from the true one."""
    z = cp.Variable(2, bounds=[0, 1 / size if kind == "bound" else np.inf])
    needed, objective = [cp.sum(z) >= 1.5, z[0] <= 1], term.cost + z[0] + 2 * z[1]
    rows = {
        "on the variable": [*needed, term.masses[0] + size * z[0] <= 0.1],
        "on the mass": [cp.sum(z) + size * term.masses[0] >= 1.5, z[0] <= 1],
        "budget": [*needed, term.cost + size * cp.sum(z) <= 9],
        "bound": [z[0] >= z[1], z[1] <= 1],
    }[kind]
    objective = {"bound": objective - 4 * z[1], "budget": objective - term.cost}.get(
        kind, objective
    )
    if extra == "square":
        objective += 0.01 * cp.sum_squares(term.masses)
    elif extra == "integers":
        opened = cp.Variable(4, boolean=True)
        objective, rows = objective + 0.05 * cp.sum(opened), [*rows, term.masses <= opened]
    return cp.Problem(cp.Minimize(objective), term.constraints + rows)


@pytest.mark.parametrize("kind", ["on the variable", "on the mass", "budget", "bound"])
@pytest.mark.parametrize(
    ("size", "extra"), [(1e-9, None), (1e-15, None), (1e-7, "square"), (1e-12, "integers")]
)
def test_a_tiny_coefficient_or_a_loose_bound_does_not_mislead_the_scaling(kind, size, extra):
    problem, data = instance(20, 4)
    ours, theirs = (
        with_misleading_sizes(kind, size, term, extra)
        for term in (Transport(problem), by_hand.transport(**data))
    )
    expected = theirs.solve(solver=cp.CLARABEL if extra == "square" else cp.SCIPY)
    assert (ours.solve(method="omtmodel"), ours.status) == (
        pytest.approx(expected, rel=1e-5),
        cp.OPTIMAL,
    )


def test_an_answer_that_breaks_a_constraint_is_not_called_optimal(monkeypatch):
    def blind(model):
        scaling = scaling_of(model)
        return scaling._replace(row_factors=1e-13 * scaling.row_factors)

    monkeypatch.setattr(scaled_model, "scaling_of", blind)
    term = Transport(instance(20, 4)[0])
    model = cp.Problem(cp.Minimize(term.cost), [*term.constraints, term.masses <= 0.25])
    with pytest.warns(UserWarning, match="breaks a constraint|inaccurate"):
        model.solve(method="omtmodel")
    assert model.status == cp.OPTIMAL_INACCURATE


def test_a_huge_cost_acts_as_a_forbidden_pair():
    data = instance()[1]
    barred = np.random.default_rng(1).random(data["c1"].shape) < 0.3
    values = []
    for huge, how in ((np.inf, {}), (1e32, {}), (1e32, {"method": None, "solver": cp.HIGHS})):
        term = Transport(omt.Problem.from_costs(np.where(barred, huge, data["c1"]), data["c2"]))
        model = cp.Problem(cp.Minimize(term.cost), [*term.constraints, term.masses <= 0.15])
        values.append(model.solve(**({"method": "omtmodel"} | how)))
    assert values == pytest.approx([values[0]] * 3, rel=1e-9)


def test_a_budget_on_the_cost_is_infeasible_only_below_the_optimum():
    problem = instance(2000, 16)[0]
    term, budget, least = Transport(problem), cp.Parameter(), omt.solve(problem).value
    model = cp.Problem(cp.Minimize(term.masses[0]), [*term.constraints, term.cost <= budget])
    for factor, status in ((1.00001, cp.OPTIMAL), (0.99999, cp.INFEASIBLE), (1.1, cp.OPTIMAL)):
        budget.value = factor * least
        model.solve(method="omtmodel")
        assert model.status == status
        assert (term.masses.value is None) == (status == cp.INFEASIBLE)


def test_several_terms_share_a_model_and_the_duals_are_those_of_the_whole():
    (first, one), (second, two) = instance(60), instance(70, seed=1)

    def model(terms, make):
        prices = cp.Variable(8)
        shared = terms[0].masses + terms[1].masses <= 0.3011
        cap = prices <= 0.05 + terms[0].masses / 100
        objective = terms[0].cost + 3 * terms[1].cost - make(prices) - make(-prices) / 2
        rows = [shared, cap, prices >= 0, *terms[0].constraints, *terms[1].constraints]
        return cp.Problem(cp.Minimize(objective), rows)

    ours = model([Transport(first), Transport(second)], lambda p: xi(first, p))
    theirs = model(
        [by_hand.transport(**one), by_hand.transport(**two)], lambda p: by_hand.xi(p, **one)
    )
    assert ours.solve(method="omtmodel") == pytest.approx(theirs.solve(solver=cp.HIGHS), rel=1e-9)
    assert theirs.constraints[0].dual_value.max() > 0.01
    np.testing.assert_allclose(
        ours.constraints[0].dual_value, theirs.constraints[0].dual_value, atol=1e-8
    )
    assert ours.solver_stats.solver_name == "OMTMODEL"


def test_a_cone_goes_to_another_solver_and_a_parameter_can_change():
    problem, data = instance()
    weight = cp.Parameter(nonneg=True)
    ours, theirs = (
        cp.Problem(cp.Minimize(term.cost - weight * cp.sum(cp.entr(term.masses))), term.constraints)
        for term in (Transport(problem), by_hand.transport(**data))
    )
    for weight.value in (0.1, 2.0):
        assert ours.solve(method="omtmodel") == pytest.approx(theirs.solve(), rel=1e-6)


@pytest.mark.parametrize("kind", ["transport", "market", "assignment"])
def test_the_solution_has_the_masses_of_the_model_and_is_proved(kind):
    data = instance()[1]
    problem = {
        "transport": omt.Problem.from_costs(**data),
        "market": omt.Problem.market(1 - data["c1"], data["c2"], data["a"], data["b"]),
        "assignment": omt.Problem.assignment_costs(data["c1"], data["a"], capacities=np.inf),
    }[kind]
    term = Transport(problem)
    with pytest.raises(omt.InputError, match="masses have no value"):
        term.solution()
    model = cp.Problem(cp.Minimize(term.cost + cp.sum_squares(term.masses)), term.constraints)
    for how in ({"method": "omtmodel"}, {"solver": cp.CLARABEL}):
        model.solve(**how)
        solution = term.solution()
        assert solution.value == pytest.approx(term.cost.value, rel=1e-6)
        np.testing.assert_allclose(solution.center_mass, term.masses.value, atol=1e-7)
        assert omt.certify(solution).ok


def around(kind, term):
    """A model that cvxpy cannot rebuild around other variables, or that wants a higher cost."""
    scale, square = cp.Variable(nonneg=True), cp.Variable(4)
    objective = {
        "perspective": lambda: cp.perspective(cp.sum_squares(term.masses), scale) + scale,
        "suppfunc": lambda: cp.suppfunc(square, [cp.norm(square) <= 1])(term.masses),
        "indicator": lambda: indicator([cp.norm(term.masses) <= 0.51]),
        "higher cost": lambda: -2 * term.cost,
    }[kind]()
    return cp.Problem(cp.Minimize(term.cost + objective), term.constraints)


@pytest.mark.parametrize("kind", ["perspective", "suppfunc", "indicator", "higher cost"])
@pytest.mark.parametrize("solver", [None, cp.SCS])
def test_what_cannot_be_screened_is_solved_whole_with_a_warning(kind, solver):
    problem, data = instance(20, 4)
    ours, theirs = around(kind, Transport(problem)), by_hand.transport(**data)
    theirs.masses, masses = cp.Variable(4), theirs.masses
    theirs.constraints.append(theirs.masses == masses)
    with pytest.warns(UserWarning, match="solved whole"):
        ours.solve(method="omtmodel", solver=solver, time_limit=60)
    expected = around(kind, theirs)
    expected.solve(solver=cp.CLARABEL)
    assert (ours.status, ours.value) == (
        cp.OPTIMAL,
        pytest.approx(expected.value, rel=2e-3 if solver else 1e-6),
    )


def test_scipy_gets_the_time_limit_of_a_whole_solve():
    model = around("higher cost", Transport(instance(20, 4)[0]))
    with pytest.warns(UserWarning, match="solved whole"):
        value = model.solve(method="omtmodel", solver=cp.SCIPY, time_limit=60)
    assert value == pytest.approx(model.solve(solver=cp.HIGHS))


def test_a_time_limit_gives_a_feasible_point_that_is_not_called_optimal():
    term = Transport(instance(3000, 16)[0])
    model = cp.Problem(cp.Minimize(term.cost), [*term.constraints, term.masses <= 0.08])
    with pytest.warns(UserWarning, match="inaccurate"):
        rushed = model.solve(method="omtmodel", time_limit=0)
    assert (model.status, term.masses.value.max()) == (cp.USER_LIMIT, pytest.approx(0.08))
    assert rushed > model.solve(method="omtmodel")


def test_misuse_is_explained():
    problem = instance(10, 3)[0]
    with pytest.raises(omt.InputError, match=r"Add transport\.constraints"):
        cp.Problem(cp.Minimize(Transport(problem).cost)).solve(method="omtmodel")
    with pytest.raises(omt.InputError, match=r"shape \(3,\)"):
        xi(problem, cp.Variable(4))
    with pytest.raises(omt.InputError, match="not affine"):
        xi(problem, cp.abs(cp.Variable(3)))
    with pytest.raises(omt.InputError, match=r"solution's \.problem"):
        Transport(omt.solve(problem))
    with pytest.raises(cp.DCPError):
        cp.Problem(cp.Minimize(xi(problem, cp.Variable(3)))).solve(method="omtmodel")
    for limits in [], [omt.Limit(0, upper=2)]:
        with pytest.raises(omt.InfeasibleError, match="forbidden to source 0"):
            Transport(omt.Problem.from_costs([[np.inf]], [[0]], limits=limits))
    large = Transport(omt.Problem.from_points(*np.zeros((2, 50_000)), centers=np.arange(64)))
    with pytest.raises(omt.InputError, match="the limit is 4,000,000 pairs"):
        cp.Problem(cp.Minimize(large.cost), large.constraints).solve()


def test_cvxpy_still_takes_atoms_from_its_private_table():
    from cvxpy.reductions.dcp2cone.dcp2cone import Dcp2Cone

    assert type(xi(instance(3, 2)[0], cp.Variable(2))) in Dcp2Cone().cone_canon_methods
