"""`method="cvxpy"`: the paper's dual as one linear program, solved whole by HiGHS."""

import warnings

import cvxpy as cp
import numpy as np

from omtmodel.model.audit import Audit, audit_flows
from omtmodel.model.batch import Batch
from omtmodel.model.flows import Arcs, Flows
from omtmodel.model.term import FORBIDDING
from omtmodel.runtime.arrays import Floats, join_fields, power_of_two
from omtmodel.runtime.clock import Clock
from omtmodel.runtime.solver_calls import solve_cvxpy
from omtmodel.solvers.screening.band import scan_band

HIGHS_OPTIONS = {
    "solver": "ipm",  # Ten times quicker than simplex on this LP.
    "run_crossover": "on",  # A vertex splits few points.
    "presolve": "off",  # It costs more time here than it saves.
    "ipm_iteration_limit": 500,  # On badly scaled data the method can go round for ever.
}


def audit_of_whole_lp(batch: Batch, clock: Clock) -> Audit | None:
    """The flows and prices that HiGHS finds for the whole LP, or None if it finds no optimum."""
    rows, width = batch.program.rows, batch.program.width
    labels = scan_band(batch, np.zeros(len(rows)), 0.0).labels
    costs, cost_unit = _scaled_costs(batch)
    mass_unit = float(batch.weights[batch.weights > 0].mean())
    weights = np.split(batch.weights / mass_unit, batch.side_starts[1:-1])
    answer = _maximise_xi(batch, costs, weights, mass_unit, clock.remaining)
    if answer is None:
        return None
    prices, side_flows = answer
    prices[rows.ranged & (np.abs(prices) < 1e-12)] = 0

    arcs = []
    for side, flow in enumerate(side_flows):
        weight = weights[side][:, None]
        points, centers = np.nonzero((flow > 1e-11 * weight) & (weight > 0))
        amounts = flow[points, centers] * mass_unit
        arcs.append(Arcs(points + batch.side_starts[side], centers + side * width, amounts))
    flows = Flows.of(labels, Arcs(*join_fields(arcs)))
    return audit_flows(batch, flows, rows.admissible(prices * cost_unit))


def _maximise_xi(
    batch: Batch, costs: list[Floats], weights: list[Floats], mass_unit: float, seconds: float
) -> tuple[Floats, list[Floats]] | None:
    """The prices that maximise Ξ and each side's (n, width) flows, or None if HiGHS finds none.

    Ξ(p) = Σ a·min(c1 + p) + Σ b·min(c2 − p). A limit or a site adds a price, which is paid on the
    arcs that it covers and refunded on its bound. `costs` and `weights` are each side's, scaled,
    and the result is in the same units.
    """
    rows, width = batch.program.rows, batch.program.width
    # An absent bound has no price. Where only their differences matter, the first price is 0.
    least_price = np.where(np.isinf(rows.lower), 0.0, -np.inf)
    most_price = np.where(np.isinf(rows.upper), 0.0, np.inf)
    first = np.flatnonzero(rows.shiftable)[:1]
    least_price[first] = most_price[first] = 0.0
    p = cp.Variable(len(rows), bounds=[least_price, most_price])
    xi, epigraphs = 0, []
    for side, (cost, weight) in enumerate(zip(costs, weights, strict=True)):
        points = slice(*batch.side_starts[side : side + 2])
        slots = slice(side * width, (side + 1) * width)
        charge = (rows.incidence[slots] @ p)[None, :]  # +p for sources and −p for targets.
        tolls = zip(rows.toll_rows, batch.members, rows.toll_slots, strict=True)
        for row, members, tolled in tolls:
            if tolled[slots].any():
                charge = charge + p[row] * np.outer(members[points], tolled[slots]).astype(float)
        least = cp.Variable(len(weight))
        epigraphs.append(least[:, None] <= cost + charge)
        xi += weight @ least

    lower = np.where(np.isinf(rows.lower), 0, rows.lower) / mass_unit
    upper = np.where(np.isinf(rows.upper), 0, rows.upper) / mass_unit
    xi -= np.where(np.isinf(rows.lower), upper, lower) @ p
    if (two_sided := np.isfinite(rows.upper - rows.lower) & rows.ranged).any():
        xi -= (upper - lower)[two_sided] @ cp.pos(p[two_sided])
    model = cp.Problem(cp.Maximize(xi), epigraphs)
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            solve_cvxpy(model, cp.HIGHS, highs_options=dict(HIGHS_OPTIONS), time_limit=seconds)
    except cp.SolverError, ValueError:  # cvxpy's ValueError is a status it does not know.
        return None
    if model.status != cp.OPTIMAL:
        return None
    return p.value, [epigraph.dual_value for epigraph in epigraphs]


def _scaled_costs(batch: Batch) -> tuple[list[Floats], float]:
    """Each side's (n, width) costs above each point's cheapest, and the unit that they are in.

    The unit is about their median.
    """
    tables = []
    for leg in batch.legs:
        table = leg.block(0, leg.n).T
        cheapest = table.min(axis=1, keepdims=True)
        tables.append(table - np.where(cheapest < np.inf, cheapest, 0))
    positive = np.concatenate([table[(table > 0) & (table < np.inf)] for table in tables])
    if not len(positive):
        return tables, 1.0
    # Huge costs that stand for "forbidden" may be most of them, and say nothing of the scale.
    ordinary = positive[positive / FORBIDDING < np.quantile(positive, 0.01)]
    unit = power_of_two(float(np.median(ordinary)))
    return [np.where(table / FORBIDDING < unit, table, np.inf) / unit for table in tables], unit
