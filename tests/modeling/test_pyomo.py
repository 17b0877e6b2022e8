"""`TransportBlock` and `SolverFactory("omtmodel")`."""

import io
import pickle
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.util import NoOptimalSolutionError
from pyomo.repn import generate_standard_repn
from support import by_hand
from support.oracle import random_variant

import omtmodel as omt
from omtmodel.modeling.pyomo import TransportBlock

Ending = pyo.TerminationCondition
NAMES = ["north", "east", "south", "west"]


def shipping(sense=pyo.minimize, n=40):
    rng = np.random.default_rng(0)
    c1 = pd.DataFrame(rng.random((n, 4)), columns=NAMES)
    model = pyo.ConcreteModel()
    model.ship = TransportBlock(omt.Problem.from_costs(c1, rng.random((4, n))))
    model.room = pyo.Param(initialize=0.31, mutable=True)
    model.extra = pyo.Var(bounds=(0, 0.052))
    mass = model.ship.mass
    model.cap = pyo.Constraint(expr=mass["north"] + mass["east"] <= model.room + model.extra)
    model.tie = pyo.Constraint(expr=mass["south"] - 2 * mass["west"] == 0.013)
    model.range = pyo.Constraint(expr=(0.2311, mass["north"] + 0.01, 0.9))
    model.total = pyo.Objective(
        expr=sense * (2 * model.ship.cost + 0.01 * model.extra + 5), sense=sense
    )
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return model


def solve(model, solver="omtmodel", **options):
    return pyo.SolverFactory(solver).solve(model, **options)


@pytest.mark.parametrize("seed", range(41, 65))
def test_a_budget_gives_what_a_model_written_by_hand_does(seed):
    problem, data = random_variant(seed)
    weights, hand = np.random.default_rng(seed).random(problem.m), by_hand.transport(**data)
    status, value = by_hand.verdict(
        cp.Problem(cp.Minimize(hand.cost), [*hand.constraints, weights @ hand.masses <= 5])
    )
    model = pyo.ConcreteModel()
    model.ship = TransportBlock(problem=problem)
    model.budget = pyo.Constraint(
        expr=sum(w * model.ship.mass[j] for j, w in enumerate(weights)) <= 5
    )
    model.total = pyo.Objective(expr=model.ship.cost)
    for solver in ("omtmodel", "highs"):
        results = solve(model, solver, load_solutions=False)
        assert str(results.solver.termination_condition) == status
        if status == "optimal":
            model.solutions.load_from(results)
            assert [model.total(), results.problem.upper_bound] == pytest.approx(
                [value] * 2, abs=1e-8
            )


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("load", [True, False])
def test_values_and_duals_are_those_of_highs(sense, load):
    ours, theirs = shipping(sense), shipping(sense)
    results = solve(ours, load_solutions=load)
    if not load:
        assert ours.extra.value is None
        ours.solutions.load_from(results)
    solve(theirs, "highs")
    assert pyo.check_optimal_termination(results)
    assert results.problem.lower_bound == pytest.approx(theirs.total(), rel=1e-9)
    assert ours.ship.mass.get_values() == pytest.approx(theirs.ship.mass.get_values())
    for suffix, name in (("dual", "cap"), ("dual", "tie"), ("dual", "range"), ("rc", "extra")):
        found, expected = (m.component(suffix)[m.component(name)] for m in (ours, theirs))
        assert found == pytest.approx(expected, abs=1e-9)
        assert abs(expected) > 1e-3


def test_flows_are_written_out_only_on_demand_and_then_fit_the_solution():
    model = shipping()
    solve(model)
    assert len(model.ship._flow) == 0
    dual_value = 5 + model.rc[model.extra] * model.extra.ub
    for row in model.component_data_objects(pyo.Constraint):
        assert min(row.lslack(), row.uslack()) > -1e-9
        dual_value += model.dual[row] * (row() - generate_standard_repn(row.body).constant)
    assert dual_value == pytest.approx(model.total())
    assert omt.certify(model.ship.solution()).ok


def test_a_large_model_is_solved_and_listed_but_not_written_out():
    rng = np.random.default_rng(0)
    problem = omt.Problem.from_points(*rng.random((2, 40_000, 2)), centers=rng.random((64, 2)))
    model = pyo.ConcreteModel()
    model.ship = TransportBlock(problem)
    model.total = pyo.Objective(expr=model.ship.cost)
    model.solutions.load_from(solve(model, load_solutions=False))
    assert model.total() == pytest.approx(omt.solve(problem).value, rel=1e-9)
    assert len(list(model.component_data_objects(pyo.Var))) == 65
    with pytest.raises(omt.InputError, match="the limit is 4,000,000 pairs"):
        solve(model, "highs")


@pytest.mark.parametrize(
    "copy", [lambda m: m, lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))]
)
@pytest.mark.filterwarnings("error:the flows")
def test_a_model_can_be_copied_changed_and_solved_again(copy):
    model = shipping()
    solve(model)
    model.ship.pprint(io.StringIO())
    model = copy(model)
    model.room = 0.4
    model.ship.mass["east"].fix(0.02)
    model.tie.deactivate()
    solve(model)
    value = model.total()
    solve(model, "highs")
    assert value == pytest.approx(model.total(), rel=1e-9)


def test_blocks_nest_and_take_a_quadratic_objective():
    problem, data = random_variant(4)
    abstract = pyo.AbstractModel()
    abstract.day = pyo.Block(
        [1, 2], rule=lambda b, _: b.add_component("ship", TransportBlock(problem))
    )
    model = abstract.create_instance()
    ships, hands = (
        [day.ship for day in model.day.values()],
        [by_hand.transport(**data) for _ in "12"],
    )
    crowding = sum((ships[0].mass[j] + ships[1].mass[j]) ** 2 for j in range(problem.m))
    model.total = pyo.Objective(expr=ships[0].cost + 2 * ships[1].cost + crowding)
    assert pyo.check_optimal_termination(solve(model))
    expected = hands[0].cost + 2 * hands[1].cost + cp.sum_squares(hands[0].masses + hands[1].masses)
    rows = hands[0].constraints + hands[1].constraints
    assert model.total() == pytest.approx(
        cp.Problem(cp.Minimize(expected), rows).solve(cp.CLARABEL), rel=1e-6
    )


@pytest.mark.parametrize("rename", [True, False])
def test_a_transformed_block_is_solved_as_it_now_stands(rename):
    model, plain = shipping(), shipping()
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor[model.ship.cost] = 0.01
    pyo.TransformationFactory("core.scale_model").apply_to(model, rename=rename)
    with pytest.warns(UserWarning, match="were changed"):
        found = solve(model, options={"solver": "ipm"}, warmstart=True).problem.upper_bound
    assert found == pytest.approx(solve(plain).problem.upper_bound)


def test_an_abstract_model_can_index_by_the_centers():
    abstract = pyo.AbstractModel()
    abstract.ship = TransportBlock(shipping().ship.problem)
    abstract.cap = pyo.Constraint(abstract.ship.centers, rule=lambda m, z: m.ship.mass[z] <= 0.25)
    solve(model := abstract.create_instance())
    assert model.ship.mass.get_values() == pytest.approx(dict.fromkeys(NAMES, 0.25))


def test_endings_are_honest():
    model = shipping(n=3000)
    results = solve(model, timelimit=0)
    assert (results.solver.termination_condition, results.problem.lower_bound) == (
        Ending.maxTimeLimit,
        -np.inf,
    )
    model.room = -1
    assert solve(model).solver.termination_condition == Ending.infeasible
    model.free = pyo.Var()
    model.total.expr += model.free
    assert solve(model).solver.termination_condition == Ending.infeasible
    model.room = 1
    assert solve(model).solver.termination_condition == Ending.unbounded


def test_an_integer_model_has_bounds_and_no_duals():
    model = shipping()
    model.trucks = pyo.Var(NAMES, within=pyo.NonNegativeIntegers)
    model.fill = pyo.Constraint(NAMES, rule=lambda m, z: m.ship.mass[z] <= 0.15 * m.trucks[z])
    model.total.expr += 0.02 * sum(model.trucks.values())
    results = solve(model)
    assert (len(model.dual), pyo.check_optimal_termination(results)) == (0, True)
    del model.dual, model.rc
    solve(model, "highs", options={"mip_rel_gap": 0})
    assert [results.problem.lower_bound, results.problem.upper_bound] == pytest.approx(
        [model.total()] * 2
    )


@pytest.mark.parametrize(
    ("cost", "mass"), [(1e-8, 1), (1e-9, 1), (1, 1e-9), (1e-6, 1e-6), (1e9, 1e6)]
)
def test_another_solver_gets_the_true_cost_in_any_units(cost, mass):
    plain = shipping().ship.problem
    problem = omt.Problem.from_costs(
        cost * plain.c1, cost * plain.c2, mass * plain.a, mass * plain.b
    )
    model = pyo.ConcreteModel()
    model.ship = TransportBlock(problem)
    model.total = pyo.Objective(expr=model.ship.cost / (cost * mass))
    solve(model, "highs")
    assert model.total() == pytest.approx(omt.solve(plain).value, rel=1e-7)


def test_an_objective_that_another_solver_would_take_for_zero_is_pointed_out():
    model = shipping()
    model.total.expr = 1e-9 * model.ship.cost
    with pytest.warns(UserWarning, match="Multiply the objective"):
        solve(model, "highs")


def test_a_mass_can_be_fixed_between_a_solve_and_the_writing_of_the_flows():
    plain = shipping().ship.problem
    model = pyo.ConcreteModel()
    model.ship = TransportBlock(
        omt.Problem.from_costs(plain.c1, plain.c2, limits=[omt.Limit(0, upper=0.1)])
    )
    model.total = pyo.Objective(expr=model.ship.cost)
    solve(model)
    model.ship.mass[1].fix(0)
    model.display(ostream=io.StringIO())
    solve(model, "highs")
    value = model.total()
    assert solve(model).problem.upper_bound == pytest.approx(value)


def test_the_conventions_of_pyomo_hold(tmp_path, capsys):
    model, log = shipping(), tmp_path / "solve.log"
    model.slack = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = solve(model, logfile=log, suffixes=["dual", "rc"], report_timing=True)
    assert "seconds required for solver" in capsys.readouterr().out
    assert log.read_text().splitlines()[-1].startswith("optimal: the bounds are")
    assert model.slack[model.cap] == pytest.approx(model.cap.uslack(), abs=1e-12)
    model.solutions.store_to(results)
    assert results.solution.variable["extra"]["Value"] == model.extra.value
    assert results.solution.constraint["cap"]["Dual"] == model.dual[model.cap]
    assert ".".join(map(str, pyo.SolverFactory("omtmodel").version())) == omt.__version__
    with pytest.raises(omt.InputError, match="no suffix 'iis'"):
        solve(model, suffixes=["iis"])
    with pytest.raises(omt.InputError, match="Name another logfile"):
        solve(model, logfile=tmp_path)


def test_the_solver_and_the_baselines_work_under_another_solver_factory():
    script = """
import pyomo.environ as pyo
from pyomo.__future__ import solver_factory
solver_factory(3)
import omtmodel as omt
from omtmodel.modeling.pyomo import TransportBlock
from verification.baselines.pyomo import kantorovich
assert kantorovich([[1, 3], [4, 2]]).value == 1.5
for version in 3, 1:
    solver_factory(version)
    model = pyo.ConcreteModel()
    model.ship = TransportBlock(omt.Problem.assignment_costs([[1, 3], [4, 2]]))
    model.total = pyo.Objective(expr=model.ship.cost)
    pyo.SolverFactory("omtmodel").solve(model)
    assert model.total() == 3
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (lambda m: pyo.Constraint(expr=m.extra**2 <= 1), "part is not linear"),
        (lambda m: pyo.Constraint(expr=np.inf * m.extra <= 1), "part holds an inf"),
        (lambda m: pyo.Objective(expr=m.extra), "total and part are all active"),
        (lambda m: pyo.SOSConstraint(var=m.ship.mass, sos=1), "SOSConstraint part"),
    ],
)
def test_what_the_solver_cannot_take_is_named(part, message):
    model = shipping()
    model.part = part(model)
    with pytest.raises(omt.InputError, match=message):
        solve(model)


def test_pyomo_takes_the_newer_names_of_its_options():
    model = pyo.ConcreteModel()
    model.ship = TransportBlock(omt.Problem.assignment_costs([[1, 2], [1, 5]], capacities=2))
    model.room = pyo.Param(mutable=True, initialize=1)
    model.cap = pyo.Constraint(model.ship.centers, rule=lambda m, z: m.ship.mass[z] <= m.room)
    model.total = pyo.Objective(expr=model.ship.cost)
    solver = pyo.SolverFactory("omtmodel", solver_options={"presolve": "off"})
    strict = {"solver_options": {"time_limit": 60}, "raise_exception_on_nonoptimal_result": True}
    solver.solve(model, **strict)
    assert (model.total(), solver.options.presolve) == (3, "off")
    with pytest.raises(omt.InputError, match="timelimit"):
        solver.solve(model, solver_options={"time_limit": -1})
    with pytest.raises(omt.InputError, match="Pass one of them"):
        solver.solve(model, options={}, solver_options={})
    model.room = 0.5
    with pytest.raises(NoOptimalSolutionError):
        solver.solve(model, **strict)
