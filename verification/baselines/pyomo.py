"""The discrete Kantorovich problem, and flows through centers, as Pyomo models solved by HiGHS."""

import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

from verification.baselines import InaccurateError, Limit, NoPlanError, Optimum, as_costs
from verification.baselines.masses import Masses, balanced, sides_of
from verification.checker.exact import Floats

__all__ = ["kantorovich", "subpartition"]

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


def subpartition(
    c1: ArrayLike,
    c2: ArrayLike | None,
    a: Masses = None,
    b: Masses = None,
    *,
    limits: Iterable[Limit] = (),
    market: bool = False,
) -> tuple[float, Floats, Floats]:
    """The least cost of flows through the centers under limits, and the flows of the two legs.

    In a `market` any mass may stay where it is. Without c2, only limits bind the centers.

    >>> subpartition([[-10], [-7]], [[1, 5]], limits=[Limit([0], upper=1.5)], market=True)[0]
    -10.0
    """
    sides = sides_of(c1, c2, a, b, market)
    tables, masses = [table for table, _ in sides], [np.array(own, dtype=float) for _, own in sides]
    refuse_large(sum(table.size for table in tables))
    cost_unit, mass_unit = typical(np.concatenate(tables)), masses[0].mean() or 1.0
    model = _flow_model([table / cost_unit for table in tables])
    flows = [
        [
            [model.flow[s, i, j] if np.isfinite(cost) else 0 for j, cost in enumerate(row)]
            for i, row in enumerate(table)
        ]
        for s, table in enumerate(tables)
    ]

    def require(terms: Iterable[Any], lower: Any, upper: Any) -> None:
        total = pyo.quicksum(terms)
        if not isinstance(total, int):
            model.rows.add((float(lower) / mass_unit, total, float(upper) / mass_unit))
        elif not lower <= 0 <= upper:  # Pyomo would make a bool of it.
            raise NoPlanError("mass is required where every pair is forbidden.")

    for own, side in zip(masses, flows, strict=True):
        for mass, row in zip(own, side, strict=True):
            require(row, 0 if market else mass, mass)
    for j in range(tables[0].shape[1]) if c2 is not None else ():
        require([*(row[j] for row in flows[0]), *(-row[j] for row in flows[1])], 0, 0)
    for limit in limits:
        s, points = limit._counts(len(tables[0]))
        require((flows[s][i][j] for i in points for j in limit.centers), limit.lower, limit.upper)

    legs = [np.zeros(table.shape) for table in tables] + [np.zeros((0, tables[0].shape[1]))]
    if len(model.flow):
        solve_model(model)
    for (s, i, j), flow in model.flow.items():
        legs[s][i, j] = max(0, flow.value) * mass_unit
    value = sum(leg[leg > 0] @ table[leg > 0] for leg, table in zip(legs, tables, strict=False))
    return float(value), legs[0], legs[1].T


def _flow_model(tables: list[Floats]) -> Any:
    arcs = [
        (s, i, j)
        for s, table in enumerate(tables)
        for i, j in np.argwhere(np.isfinite(table)).tolist()
    ]
    model = pyo.ConcreteModel()
    model.flow = pyo.Var(pyo.Set(initialize=arcs, dimen=3), domain=pyo.NonNegativeReals)
    model.cost = pyo.Objective(
        expr=pyo.quicksum(tables[s][i, j] * model.flow[s, i, j] for s, i, j in arcs)
    )
    model.rows = pyo.ConstraintList()
    return model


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
    with _ctrl_c_kept():
        results = pyo.SolverFactory("highs").solve(model, load_solutions=False, options=tight)
    ending, endings = results.solver.termination_condition, pyo.TerminationCondition
    if ending in (endings.infeasible, endings.infeasibleOrUnbounded):
        raise NoPlanError("HiGHS finds no feasible plan.")
    if ending != endings.optimal:
        raise InaccurateError(f"HiGHS ended with {ending}.")
    model.solutions.load_from(results)


@contextmanager
def _ctrl_c_kept() -> Iterator[None]:
    """Pyomo stops HiGHS at Ctrl-C, but then reports it as an error of the solver."""
    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not usual or threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed = []

    def handle(*_: object) -> None:
        pressed.append(True)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt
