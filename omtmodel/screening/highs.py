"""HiGHS on a restricted problem, with the prices confined to a box.

A restricted problem can be infeasible only because it is restricted. So each row may be broken at
a penalty, which is the same as keeping its price within `radius` of the box's middle. The LP is
then always solvable, and its prices point to the arcs that it lacks.
"""

from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from omtmodel.arrays import Floats, power_of_two
from omtmodel.errors import OmtError
from omtmodel.runtime.interrupts import interruptibly
from omtmodel.screening.program import Program
from omtmodel.screening.restricted import Restricted

HIGHS_TOLERANCE = 1e-9
"""HiGHS's tolerances are absolute, so costs and masses are scaled to suit them."""

COST_UNITS = 2**15
"""The radius of the box, in the LP's units of cost."""


class Box(NamedTuple):
    middle: Floats
    radius: float

    @property
    def resolution(self) -> float:
        """A difference in cost that the LP may overlook."""
        return HIGHS_TOLERANCE * self.radius / COST_UNITS


def solve_restricted(
    program: Program, problem: Restricted, box: Box, seconds: float
) -> tuple[Floats, Floats] | None:
    """The variables and the prices at an optimal vertex, or None if time ran out."""
    cost_unit = power_of_two(box.radius / COST_UNITS)
    # HiGHS is to overlook the rounding of the masses, and nothing larger.
    mass_unit = power_of_two(program.dust / HIGHS_TOLERANCE)
    highs = highspy.Highs()
    for option, value in (_OPTIONS | {"time_limit": seconds}).items():
        highs.setOptionValue(option, value)
    _pass_model(highs, program, problem, box, cost_unit, mass_unit)
    _run(highs)
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kTimeLimit:
        return None
    solution = highs.getSolution()
    if not (solution.value_valid and solution.dual_valid):
        raise OmtError(
            f"HiGHS stopped with the status {highs.modelStatusToString(status)!r} on a restricted "
            "problem. That is a bug in omtmodel; method='cvxpy' may get round it."
        )
    rows = program.rows
    solution = _released(highs, solution, len(problem.costs), len(rows), box.radius / cost_unit)
    moved = np.array(solution.col_value[: len(problem.costs)]) * mass_unit
    prices = box.middle - np.array(solution.row_dual[: len(rows)]) * cost_unit
    # A row with room to spare has no price, and rounding must not give it one.
    prices[(rows.lower < rows.upper) & (np.abs(prices) <= box.resolution)] = 0
    return moved, rows.admissible(prices)


def _run(highs: highspy.Highs) -> None:
    """HiGHS is deaf to Ctrl-C. Running it in slices would let it cycle for ever."""
    if highs.getNumCol() < 4000:
        highs.run()
        return
    try:
        interruptibly(highs.run)
    except KeyboardInterrupt:
        highs.setOptionValue("time_limit", 0.0)
        raise


def _released(highs: highspy.Highs, solution: Any, first: int, rows: int, radius: float) -> Any:
    """If no row is broken, let go of any price that a degenerate basis holds at the box's edge."""
    if np.abs(solution.row_dual[:rows]).max() < radius / 2:
        return solution
    if max(solution.col_value[first : first + 2 * rows]) > 8 * HIGHS_TOLERANCE:
        return solution
    columns, zeros = np.arange(first, first + 2 * rows, dtype=np.int32), np.zeros(2 * rows)
    highs.changeColsBounds(2 * rows, columns, zeros, zeros)
    highs.changeColsCost(2 * rows, columns, zeros)
    highs.setOptionValue("primal_feasibility_tolerance", 8 * HIGHS_TOLERANCE)
    _run(highs)
    optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getSolution() if optimal else solution


_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,
    "primal_feasibility_tolerance": HIGHS_TOLERANCE,
    "dual_feasibility_tolerance": HIGHS_TOLERANCE,
}


def _pass_model(
    highs: highspy.Highs,
    program: Program,
    problem: Restricted,
    box: Box,
    cost_unit: float,
    mass_unit: float,
) -> None:
    """Columns: the moves; each row's excess and shortfall; the level of each row with a range."""
    rows, size, moves = program.rows, len(program.rows), len(problem.costs)
    # A class with one variable needs only a bound, which leaves the LP with few rows.
    crowded = np.bincount(problem.owners, minlength=len(problem.capacities)) > 1
    in_row = crowded[problem.owners]
    height = size + int(crowded.sum())
    sums = sparse.csr_array(
        (
            np.ones(in_row.sum()),
            (np.cumsum(crowded) - 1)[problem.owners[in_row]],
            np.append(0, np.cumsum(in_row)),
        ),
        shape=(moves, height - size),
    )
    matrix = sparse.hstack([problem.matrix, sums], format="csr")
    ranged = np.flatnonzero(rows.lower < rows.upper)
    extra = np.concatenate([np.arange(size), np.arange(size), ranged])
    signs = np.repeat([-1.0, 1.0, -1.0], [size, size, len(ranged)])

    # Costs are taken at the middle of the box. One far outside it acts the same when clipped.
    reduced = problem.costs + problem.matrix @ box.middle
    costs = np.concatenate([reduced, np.full(2 * size, box.radius), -box.middle[ranged]])
    costs = costs.clip(-1e3 * box.radius, 1e3 * box.radius)
    wanted = np.where(rows.lower < rows.upper, 0.0, rows.lower - problem.usage)
    low, high = ((bound - problem.usage)[ranged] for bound in (rows.lower, rows.upper))
    highs.passModel(
        len(costs),
        height,
        matrix.nnz + len(extra),
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        costs / cost_unit,
        np.concatenate([np.zeros(moves + 2 * size), low]) / mass_unit,
        np.concatenate([problem.capacities[problem.owners], np.full(2 * size, np.inf), high])
        / mass_unit,
        np.concatenate([wanted, np.full(height - size, -np.inf)]) / mass_unit,
        np.concatenate([wanted, problem.capacities[crowded]]) / mass_unit,
        np.concatenate([matrix.indptr[:-1], matrix.nnz + np.arange(len(extra))]).astype(np.int32),
        np.concatenate([matrix.indices, extra]).astype(np.int32),
        np.concatenate([matrix.data, signs]),
        np.zeros(len(costs), np.int32),
    )
