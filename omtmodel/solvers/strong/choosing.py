"""Choosing among some moves, as a small integer problem; and HiGHS's search for its optimum."""

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from omtmodel.runtime.arrays import Bools, Ints, power_of_two, run_starts
from omtmodel.runtime.solver_calls import new_highs, run_highs
from omtmodel.solvers.screening.lp.audit import MAX_IMBALANCE, Audit
from omtmodel.solvers.strong.moves import Moves

TOLERANCES = 1e-6, 1e-10
"""HiGHS's tolerance for the rows; and a second, for when a choice breaks a row within the first."""

VALUE_UNITS = 2**17
"""HiGHS's tolerances are absolute, so it gets the costs in units of this share of the total."""


class MoveProblem:
    """The cheapest choice of moves that meets every row, with at most one move for each point.

    Costs and rows are counted from the `start`: the audited flows in which no move is made.

    Attributes:
        firsts: The first move of each of the points that have any, and then the number of moves.
        owners: For each move, its point's place among those.
        changes: (rows, moves). What each move adds to each row.
        lower, upper: The bounds on what they may add together.
        value_unit, mass_unit: What counts as 1 for HiGHS.
    """

    def __init__(self, moves: Moves, start: Audit) -> None:
        self.moves, self.start = moves, start
        self.firsts = run_starts(moves.points)
        self.owners: Ints = np.arange(len(self.firsts) - 1).repeat(np.diff(self.firsts))
        program = start.program
        arriving, leaving = (
            program.columns(moves.members.T, s) for s in (moves.slots, moves.homes)
        )
        per_unit = arriving.matrix[arriving.ids] - leaving.matrix[leaving.ids]
        self.changes = sparse.csr_array(per_unit.T @ sparse.diags_array(moves.weights))
        self.lower, self.upper = program.rows.lower - start.usage, program.rows.upper - start.usage
        size = start.absolute_cost or float(np.abs(moves.extra_costs).max()) or 1.0
        self.value_unit = power_of_two(size) / VALUE_UNITS
        self.mass_unit = power_of_two(float(moves.weights.mean())) / 2

    def admits(self, is_made: Bools) -> bool:
        """Whether every row holds after these moves, up to rounding."""
        added = self.changes @ is_made.astype(float)
        excess = np.abs(added - added.clip(self.lower, self.upper)).sum()
        return bool(excess <= MAX_IMBALANCE / 2 * self.start.program.mass_tolerance)

    def relaxation(self) -> highspy.Highs:
        """The LP in which a move may be made in part. Its first rows are those of the program."""
        # A cost that is meant to forbid does so just as well if HiGHS can still reckon with it.
        costs = (self.moves.extra_costs / self.value_unit).clip(max=1e12)
        highs, count, none = new_highs(), len(costs), np.zeros(0, np.int32)
        highs.addCols(count, costs, np.zeros(count), np.ones(count), 0, none, none, np.zeros(0))
        of_points = sparse.csr_array((np.ones(count), np.arange(count), self.firsts))
        of_points = of_points[np.diff(self.firsts) > 1]
        matrix = sparse.vstack([self.changes / self.mass_unit, of_points], format="csr")
        lower = np.append(self.lower / self.mass_unit, np.zeros(of_points.shape[0]))
        upper = np.append(self.upper / self.mass_unit, np.ones(of_points.shape[0]))
        starts, columns = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
        highs.addRows(len(lower), lower, upper, matrix.nnz, starts, columns, matrix.data)
        return highs


class Effort(NamedTuple):
    """When HiGHS may stop.

    Attributes:
        target: At a choice that costs no more than this.
        gap: At a choice within so much of its bound.
    """

    target: float
    gap: float
    nodes: float
    seconds: float


class Choice(NamedTuple):
    """The moves to make, or None if none were found. No choice costs less than `bound`."""

    is_made: Bools | None
    bound: float


def best_choice(problem: MoveProblem, effort: Effort, known: Bools | None) -> Choice:
    """The best choice that HiGHS finds, perhaps from a `known` one."""
    for tolerance in TOLERANCES:
        is_made, bound = _choice_within(tolerance, problem, effort, known)
        if is_made is None or problem.admits(is_made):
            return Choice(is_made, bound)
    return Choice(None, bound)


def _choice_within(
    tolerance: float, problem: MoveProblem, effort: Effort, known: Bools | None
) -> Choice:
    """HiGHS's choice, which meets the rows within its tolerance."""
    highs, unit, count = problem.relaxation(), problem.value_unit, len(problem.owners)
    every_move = np.arange(count, dtype=np.int32)
    highs.changeColsIntegrality(count, every_move, np.ones(count, np.uint8))
    options = {
        "mip_feasibility_tolerance": tolerance,
        "objective_target": effort.target / unit,
        "mip_abs_gap": effort.gap / unit,
        "mip_rel_gap": 0.0,
        "mip_max_nodes": int(min(effort.nodes, 2**31 - 1)),
        "time_limit": effort.seconds,
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    if known is not None:
        highs.setSolution(count, every_move, known.astype(float))
    run_highs(highs)
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return Choice(None, np.inf)
    info, is_made = highs.getInfo(), None
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        is_made = np.array(highs.getSolution().col_value) > 0.5
    return Choice(is_made, info.mip_dual_bound * unit if info.valid else -np.inf)
