"""The discrete Kantorovich problem as a Pyomo model, solved by HiGHS."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

from verification.baselines import InaccurateError, NoPlanError, Optimum, as_costs
from verification.baselines.masses import Masses, balanced
from verification.checker.exact import Floats

MOST_ARCS = 2_000_000


def kantorovich_model(cost: Floats, a: Floats, b: Floats) -> Any:
    """Minimise Σ cost·plan over plans whose rows total a and whose columns total b."""
    allowed = np.isfinite(cost)
    model = pyo.ConcreteModel()
    model.arcs = pyo.Set(initialize=[(i, k) for i, k in np.argwhere(allowed).tolist()], dimen=2)
    model.plan = pyo.Var(model.arcs, domain=pyo.NonNegativeReals)
    model.cost = pyo.Objective(expr=pyo.quicksum(cost[arc] * model.plan[arc] for arc in model.arcs))
    model.sends = pyo.Constraint(
        np.flatnonzero(allowed.any(axis=1)).tolist(),
        rule=lambda m, i: pyo.quicksum(m.plan[i, k] for k in np.flatnonzero(allowed[i])) == a[i],
    )
    model.takes = pyo.Constraint(
        np.flatnonzero(allowed.any(axis=0)).tolist(),
        rule=lambda m, k: pyo.quicksum(m.plan[i, k] for i in np.flatnonzero(allowed[:, k])) == b[k],
    )
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def kantorovich(cost: ArrayLike, a: Masses = None, b: Masses = None) -> Optimum:
    """The optimal plan for an (n1, n2) cost matrix, with its potentials.

    >>> kantorovich([[0, 2], [1, 5]], [1, 1], [1, 1]).plan
    array([[0., 1.],
           [1., 0.]])
    """
    table = as_costs(cost)
    refuse_large(table.size)
    first, second = (np.array(side, dtype=float) for side in balanced(a, b, *table.shape))
    allowed = np.isfinite(table)
    if first[~allowed.any(axis=1)].any() or second[~allowed.any(axis=0)].any():
        raise NoPlanError("every pair is forbidden to some point that has mass.")

    # HiGHS's tolerances are absolute, so it must see costs and masses near 1.
    floor = np.where(allowed.any(axis=1), table.min(axis=1), 0)
    above = table - floor[:, None]
    cost_unit, mass_unit = typical(above), first.mean()
    model = kantorovich_model(above / cost_unit, first / mass_unit, second / mass_unit)
    solve_model(model)

    plan, u, v = np.zeros(table.shape), floor.copy(), np.zeros(len(second))
    for arc in model.arcs:
        plan[arc] = max(0, model.plan[arc].value) * mass_unit
    for duals, rows in ((u, model.sends), (v, model.takes)):
        duals[list(rows)] += [model.dual[row] * cost_unit for row in rows.values()]
    paid = plan[plan > 0] * table[plan > 0]
    reach = np.where(second > 0, (table - u[:, None])[first > 0].min(axis=0), 0)
    gap = paid.sum() - first @ u - second @ reach
    astray = abs(plan.sum(axis=1) - first).sum() + abs(plan.sum(axis=0) - second).sum()
    if abs(gap) > 1e-10 * (abs(paid).sum() or first @ abs(u)) or astray > 1e-12 * first.sum():
        raise InaccurateError(
            f"HiGHS left a gap of {gap:.1e} and misplaced a mass of {astray:.1e}."
        )
    return Optimum(float(paid.sum()), plan, (u, v))


def refuse_large(arcs: int) -> None:
    if arcs > MOST_ARCS:
        raise ValueError(
            f"a Pyomo model of {arcs:,} variables needs about {arcs * 2e-6:,.0f} GB, and the "
            f"limit is {MOST_ARCS:,} variables. Use a sample of the points."
        )


def typical(costs: Floats) -> float:
    """The median size of the costs, leaving out zeros and those that stand for "forbidden"."""
    sizes = abs(costs[np.isfinite(costs) & (costs != 0)])
    return float(np.median(sizes[sizes / 1e12 < np.quantile(sizes, 0.01)])) if len(sizes) else 1.0


def solve_model(model: Any) -> None:
    """Load the optimum into the model, or raise."""
    tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    results = pyo.SolverFactory("highs").solve(model, load_solutions=False, options=tight)
    ending, endings = results.solver.termination_condition, pyo.TerminationCondition
    if ending in (endings.infeasible, endings.infeasibleOrUnbounded):
        raise NoPlanError("HiGHS finds no feasible plan.")
    if ending != endings.optimal:
        raise InaccurateError(f"HiGHS ended with {ending}.")
    model.solutions.load_from(results)
