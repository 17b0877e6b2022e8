"""HiGHS on a restricted problem, with the prices confined to a box."""

import highspy
import numpy as np
from scipy import sparse

from omtmodel.errors import OmtError
from omtmodel.runtime.arrays import power_of_two
from omtmodel.runtime.clock import Clock
from omtmodel.runtime.solver_calls import new_highs, run_highs
from omtmodel.solvers.screening.bundling.restricted import RESOLUTION, Box, Restricted
from omtmodel.solvers.screening.loop import MasterSolution

HIGHS_TOLERANCE = 1e-9
"""HiGHS's tolerances are absolute, so costs and masses are scaled to suit them."""

COST_UNITS = HIGHS_TOLERANCE / RESOLUTION
"""The radius of the box, in the LP's units of cost."""

_OPTIONS = {
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,
    "primal_feasibility_tolerance": HIGHS_TOLERANCE,
    "dual_feasibility_tolerance": HIGHS_TOLERANCE,
}


def solve_restricted(problem: Restricted, box: Box, clock: Clock) -> MasterSolution | None:
    """The variables and the prices at an optimal vertex, or None if time ran out."""
    program, rows = problem.bundles.program, problem.bundles.program.rows
    cost_unit = power_of_two(box.radius / COST_UNITS)
    # HiGHS is to overlook the rounding of the masses, and nothing larger.
    mass_unit = power_of_two(program.mass_tolerance / HIGHS_TOLERANCE)
    highs = new_highs(time_limit=clock.remaining, **_OPTIONS)
    _pass_model(highs, problem, box, cost_unit, mass_unit)
    run_highs(highs)
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kTimeLimit:
        return None
    solution = highs.getSolution()
    if not (solution.value_valid and solution.dual_valid):
        raise OmtError(
            f"HiGHS stopped with the status {highs.modelStatusToString(status)!r} on a restricted "
            "problem. That is a bug in omtmodel. Where there is a choice of method, "
            "method='cvxpy' may get round it."
        )
    if np.abs(solution.row_dual[: len(rows)]).max() >= box.radius / cost_unit / 2:
        solution = _without_box(highs, solution, len(problem.costs), len(rows))
    moved = np.array(solution.col_value[: len(problem.costs)]) * mass_unit
    prices = box.middle - np.array(solution.row_dual[: len(rows)]) * cost_unit
    # A row with room to spare has no price, and rounding must not give it one.
    prices[rows.ranged & (np.abs(prices) <= box.resolution)] = 0
    return MasterSolution(moved, rows.admissible(prices), box.resolution)


def _without_box(
    highs: highspy.Highs, solution: highspy.HighsSolution, move_count: int, row_count: int
) -> highspy.HighsSolution:
    """The solution with the penalties taken away, or as it was if some row is broken.

    A degenerate basis can hold a price at the box's edge even though no row is broken.
    """
    count = 2 * row_count
    if max(solution.col_value[move_count : move_count + count]) > 8 * HIGHS_TOLERANCE:
        return solution
    penalised = np.arange(move_count, move_count + count, dtype=np.int32)
    highs.changeColsBounds(count, penalised, np.zeros(count), np.zeros(count))
    highs.changeColsCost(count, penalised, np.zeros(count))
    highs.setOptionValue("primal_feasibility_tolerance", 8 * HIGHS_TOLERANCE)
    run_highs(highs)
    is_optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getSolution() if is_optimal else solution


def _pass_model(
    highs: highspy.Highs, problem: Restricted, box: Box, cost_unit: float, mass_unit: float
) -> None:
    """Give HiGHS the LP, in these units.

    Its columns are the moves; each row's excess, then each row's shortfall; and the total of each
    row with a range. Its rows are the program's, then one for each bundle with several moves.
    """
    rows = problem.bundles.program.rows
    row_count, move_count = len(rows), len(problem.costs)
    bundle_sums, capacities = problem.bundle_rows()
    moves = sparse.hstack([problem.matrix, bundle_sums], format="csr")
    # Each of the other columns has one entry.
    ranged = np.flatnonzero(rows.ranged)
    entry_rows = np.concatenate([np.arange(row_count), np.arange(row_count), ranged])
    entry_signs = np.repeat([-1.0, 1.0, -1.0], [row_count, row_count, len(ranged)])
    column_starts = np.concatenate([moves.indptr[:-1], moves.nnz + np.arange(len(entry_rows))])

    # Costs are taken at the middle of the box. One far outside it acts the same when clipped.
    reduced = problem.costs + problem.matrix @ box.middle
    costs = np.concatenate([reduced, np.full(2 * row_count, box.radius), -box.middle[ranged]])
    costs = costs.clip(-1e3 * box.radius, 1e3 * box.radius)
    lower, upper = rows.lower - problem.usage, rows.upper - problem.usage
    column_lower = [np.zeros(move_count + 2 * row_count), lower[ranged]]
    unlimited = np.full(2 * row_count, np.inf)
    column_upper = [problem.capacities[problem.owners], unlimited, upper[ranged]]
    wanted = np.where(rows.ranged, 0.0, lower)
    highs.passModel(
        len(costs),
        row_count + len(capacities),
        moves.nnz + len(entry_rows),
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        costs / cost_unit,
        np.concatenate(column_lower) / mass_unit,
        np.concatenate(column_upper) / mass_unit,
        np.concatenate([wanted, np.full(len(capacities), -np.inf)]) / mass_unit,
        np.concatenate([wanted, capacities]) / mass_unit,
        column_starts.astype(np.int32),
        np.concatenate([moves.indices, entry_rows]).astype(np.int32),
        np.concatenate([moves.data, entry_signs]),
        np.zeros(len(costs), np.int32),  # No column is integer.
    )
