"""The discrete Kantorovich problem, and flows through centers, as Pyomo models solved by HiGHS.

HiGHS's tolerances are absolute, so each model is scaled to have costs and masses near 1.
"""

from collections.abc import Iterable
from fractions import Fraction
from functools import partial

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike, NDArray

from ..checker.exact import Floats
from . import InaccurateError, Limit, NoPlanError, Optimum
from .highs_runner import solve_model
from .inputs import Masses, Points, as_costs, as_points, balanced_masses, check_size

__all__ = ["kantorovich", "subpartition"]

_check_size = partial(check_size, model="Pyomo model", arcs="variables", bytes_each=2000)


def kantorovich(cost: ArrayLike, a: Masses = None, b: Masses = None) -> Optimum:
    """The optimal transport plan for a cost matrix, with its potentials, as one LP.

    Args:
        cost: (n1, n2) The cost of a unit of mass for each pair. `+inf` forbids the pair.
        a: (n1,) The sources' masses, which may be fractions. By default they are equal, and
            total the same as `b`, or 1.
        b: (n2,) The targets' masses, likewise. The two totals must agree to within 1e-6.

    Returns:
        The least cost, a plan that reaches it, and the potentials (u, v).

    Raises:
        NoPlanError: The forbidden pairs leave no plan.
        InaccurateError: HiGHS found no optimum, or its answer leaves a gap or misplaces mass.
        ValueError: A cost or a mass is invalid, or there are more than 2,000,000 pairs.

    Example:
        >>> kantorovich([[0, 2], [1, 5]], [1, 1], [1, 1]).plan
        array([[0., 1.],
               [1., 0.]])
    """
    table = as_costs(cost)
    _check_size(table.size)
    sends, takes = balanced_masses(a, b, *table.shape)
    supply, demand = np.array(sends, dtype=float), np.array(takes, dtype=float)
    row_minima = np.where(np.isfinite(table).any(axis=1), table.min(axis=1), 0)
    # It is an assignment of the sources, in which each target is a center that takes its mass.
    sources = Points(table - row_minima[:, None], sends, len(sends))
    targets = [Limit([k], mass, mass) for k, mass in enumerate(takes)]
    plan, duals = _solve(sources, targets, market=False)
    u, v = row_minima + duals[: len(sends)], duals[len(sends) :]

    # HiGHS can call a wrong answer optimal, so work out the gap, with the best v that u allows.
    arc_costs = plan[plan > 0] * table[plan > 0]
    feasible_v = np.where(demand > 0, (table - u[:, None])[supply > 0].min(axis=0), 0)
    gap = arc_costs.sum() - supply @ u - demand @ feasible_v
    misplaced = abs(plan.sum(axis=1) - supply).sum() + abs(plan.sum(axis=0) - demand).sum()
    cost_scale = abs(arc_costs).sum() or supply @ abs(u)
    if abs(gap) > 1e-10 * cost_scale or misplaced > 1e-12 * supply.sum():
        raise InaccurateError(
            f"HiGHS left a gap of {gap:.1e} and misplaced a mass of {misplaced:.1e}."
        )
    return Optimum(float(arc_costs.sum()), plan, (u, v))


def subpartition(
    c1: ArrayLike,
    c2: ArrayLike | None,
    a: Masses = None,
    b: Masses = None,
    *,
    limits: Iterable[Limit] = (),
    market: bool = False,
) -> tuple[float, Floats, Floats]:
    """The least cost of transport through the centers, and its flows, as one LP.

    Args:
        c1: (n1, m) The costs from the sources to the centers. `+inf` forbids a pair.
        c2: (m, n2) The costs from the centers to the targets. None makes it an assignment: the mass
            stays at the centers, and only `limits` bind them.
        a: (n1,) The sources' masses, as for `kantorovich`. In a market or an assignment the totals
            need not agree, and each mass is 1 by default.
        b: (n2,) The targets' masses, likewise.
        limits: Bounds on the mass through the centers. They may overlap in any way.
        market: Whether any mass may stay where it is, at no cost.

    Returns:
        The least cost c^Z, the (n1, m) flows into the centers, and the (m, n2) flows out of them.
        For an assignment n2 is 0.

    Raises:
        NoPlanError: The forbidden pairs and the limits leave no plan.
        InaccurateError: HiGHS found no optimum.
        ValueError: A cost or a mass is invalid, or there are more than 2,000,000 costs.

    Example:
        >>> subpartition([[-10], [-7]], [[1, 5]], limits=[Limit([0], upper=1.5)], market=True)[0]
        -10.0
    """
    points = as_points(c1, c2, a, b, market)
    _check_size(points.costs.size)
    flows, _ = _solve(points, limits, market)
    value = flows[flows > 0] @ points.costs[flows > 0]
    return float(value), flows[: points.n1], flows[points.n1 :].T


def _solve(points: Points, limits: Iterable[Limit], market: bool) -> tuple[Floats, Floats]:
    """The cheapest flows between the points and the centers, and the dual value of each row.

    There is a row for each point, then for each center if there are targets, then for each limit.
    """
    costs, masses, n1 = points
    allowed, cost_unit = np.isfinite(costs), _typical_cost(costs)
    mass_unit = float(sum(masses[:n1]) / n1) or 1.0
    model = pyo.ConcreteModel()
    model.flow = pyo.Var(range(allowed.sum()), domain=pyo.NonNegativeReals)
    # The variable of each point and center; or the number 0 where the pair is forbidden.
    flow = np.zeros(costs.shape, dtype=object)
    flow[allowed] = list(model.flow.values())
    model.cost = pyo.Objective(expr=pyo.quicksum(costs[allowed] / cost_unit * flow[allowed]))

    rows: list[tuple[NDArray[np.object_], float | Fraction, float | Fraction]]
    rows = [(flow[i], 0 if market else mass, mass) for i, mass in enumerate(masses)]
    if len(masses) > n1:
        rows += [(np.append(at_center[:n1], -at_center[n1:]), 0, 0) for at_center in flow.T]
    for limit in limits:
        counted = flow[np.ix_(points.counted_by(limit), list(limit.centers))]
        rows.append((counted, limit.lower, limit.upper))
    model.rows = pyo.Constraint(range(len(rows)))
    for k, (terms, lower, upper) in enumerate(rows):
        total = pyo.quicksum(terms.flat)
        if not isinstance(total, int):
            model.rows[k] = float(lower) / mass_unit, total, float(upper) / mass_unit
        elif not lower <= 0 <= upper:  # Pyomo would turn a constraint without variables to a bool.
            raise NoPlanError("mass is required where every pair is forbidden.")

    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    if allowed.any():
        solve_model(model)
    flows, duals = np.zeros(costs.shape), np.zeros(len(rows))
    flows[allowed] = [max(0, variable.value) * mass_unit for variable in model.flow.values()]
    duals[list(model.rows)] = [model.dual[row] * cost_unit for row in model.rows.values()]
    return flows, duals


def _typical_cost(costs: Floats) -> float:
    """The median size of the costs, leaving out zeros and those so large as to mean "forbidden"."""
    sizes = abs(costs[np.isfinite(costs) & (costs != 0)])
    return float(np.median(sizes[sizes / 1e12 < np.quantile(sizes, 0.01)])) if len(sizes) else 1.0
