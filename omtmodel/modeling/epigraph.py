"""`method="cvxpy"`: the paper's dual as one linear program, solved whole by HiGHS."""

import warnings

import cvxpy as cp
import numpy as np

from omtmodel.arrays import Floats, power_of_two, stacked
from omtmodel.modeling.solving import solve_model
from omtmodel.runtime.clock import Clock
from omtmodel.screening.band import screen
from omtmodel.screening.engine import optimise, settled
from omtmodel.screening.estimate import Guess, cost_scales
from omtmodel.screening.flows import Arcs, Audit, Flows, audit
from omtmodel.screening.program import Program

HIGHS_OPTIONS = {
    "solver": "ipm",  # Ten times quicker than simplex on this LP.
    "run_crossover": "on",  # A vertex splits few points.
    "presolve": "off",  # It costs more time here than it saves.
    "ipm_iteration_limit": 500,  # On badly scaled data the method can go round for ever.
}


def optimise_whole(program: Program, clock: Clock, guess: Guess | None) -> tuple[Audit, Guess]:
    """The audited answer of the whole LP.

    If HiGHS finds no optimum, or its absolute tolerances leave the gap open, the screened method
    takes over: it finishes the solve, or says why there is no plan.
    """
    clock.report("solving the whole LP with cvxpy")
    result = whole_lp(program, clock)
    if result and settled(program, result):
        return result, Guess(result.prices, cost_scales(program, result.prices)[1])
    return optimise(program, clock, guess)


def whole_lp(program: Program, clock: Clock) -> Audit | None:
    labels = screen(program, np.zeros(len(program.rows)), 0.0).labels
    massive = np.flatnonzero(program.weights > 0)
    costs, cost_unit = _scaled_costs(program)
    mass_unit = float(program.weights[massive].mean())
    weights = np.split(program.weights / mass_unit, program.first_points[1:-1])
    answer = maximise_xi(program, costs, weights, mass_unit, clock.remaining)
    if answer is None:
        return None
    prices, flows = answer
    prices[(program.rows.lower < program.rows.upper) & (np.abs(prices) < 1e-12)] = 0

    arcs = []
    for flow, weight, point, slot in zip(
        flows, weights, program.first_points, program.first_slots, strict=False
    ):
        points, slots = np.nonzero((flow > 1e-11 * weight[:, None]) & (weight[:, None] > 0))
        arcs.append((points + point, slots + slot, flow[points, slots] * mass_unit))
    found = Flows.of(labels, Arcs(*stacked(arcs)))
    return audit(program, found, program.rows.admissible(prices * cost_unit))


def maximise_xi(
    program: Program, costs: list[Floats], weights: list[Floats], mass_unit: float, seconds: float
) -> tuple[Floats, list[Floats]] | None:
    """Maximise Ξ(p) = Σ a·min(c1 + p) + Σ b·min(c2 − p). Returns the prices and the flows.

    A limit or a site adds a price, paid on the arcs that it covers and refunded on its bound.
    """
    rows, p = program.rows, cp.Variable(len(program.rows))
    xi, epigraphs = 0, []
    for k, (cost, weight) in enumerate(zip(costs, weights, strict=True)):
        points, slots = (
            slice(*first[k : k + 2]) for first in (program.first_points, program.first_slots)
        )
        charge = (rows.incidence[slots] @ p)[None, :]  # +p for sources and −p for targets.
        for row, members, covered in zip(
            rows.toll_rows, program.members, rows.toll_slots, strict=True
        ):
            if covered[slots].any():
                charge = charge + p[row] * np.outer(members[points], covered[slots]).astype(float)
        least = cp.Variable(len(weight))
        epigraphs.append(least[:, None] <= cost + charge)
        xi += weight @ least

    lower, upper = (
        np.where(np.isinf(bound), 0, bound) / mass_unit for bound in (rows.lower, rows.upper)
    )
    xi -= np.where(np.isinf(rows.lower), upper, lower) @ p
    if (two_sided := np.isfinite(rows.upper - rows.lower) & (rows.lower < rows.upper)).any():
        xi -= (upper - lower)[two_sided] @ cp.pos(p[two_sided])
    fixed = np.flatnonzero(rows.shiftable)[:1]
    signs = [p[row] >= 0 for row in np.flatnonzero(np.isinf(rows.lower))]
    signs += [p[row] <= 0 for row in np.flatnonzero(np.isinf(rows.upper))]
    model = cp.Problem(cp.Maximize(xi), [*epigraphs, *signs, *(p[row] == 0 for row in fixed)])
    if not _solved(model, seconds):
        return None
    return p.value, [row.dual_value for row in epigraphs]


def _solved(model: cp.Problem, seconds: float) -> bool:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            solve_model(model, cp.HIGHS, highs_options=HIGHS_OPTIONS | {"time_limit": seconds})
    except (cp.SolverError, ValueError):  # cvxpy's ValueError is a status it does not know.
        return False
    return bool(model.status == cp.OPTIMAL)


def _scaled_costs(program: Program) -> tuple[list[Floats], float]:
    """Each leg's (n, m) costs above each point's cheapest, in units of their median."""
    tables = []
    for leg in program.legs:
        table = leg.block(0, leg.n).T
        cheapest = table.min(axis=1, keepdims=True)
        tables.append(table - np.where(cheapest < np.inf, cheapest, 0))
    steps = np.concatenate([table[(table > 0) & (table < np.inf)] for table in tables])
    if not len(steps):
        return tables, 1.0
    # Huge costs that stand for "forbidden" may be most of them, and say nothing of the scale.
    unit = power_of_two(float(np.median(steps[steps / 1e12 < np.quantile(steps, 0.01)])))
    return [np.where(table / 1e12 < unit, table, np.inf) / unit for table in tables], unit
