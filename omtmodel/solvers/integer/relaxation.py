"""The master: the model without its flows and with the cuts so far, in HiGHS."""

from collections.abc import Sequence
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from omtmodel.errors import InputError, OmtError
from omtmodel.runtime.arrays import Floats, Ints, power_of_two
from omtmodel.runtime.solver_calls import new_highs, run_highs
from omtmodel.solvers.integer.cuts import Cut, Cutter
from omtmodel.solvers.matrix_model.model import LinearRows, MatrixModel
from omtmodel.solvers.matrix_model.scaling import OBJECTIVE_SIZE, scaling_of, typical_objective
from omtmodel.solvers.matrix_model.term import MASS_UNITS

ModelStatus = highspy.HighsModelStatus

TOLERANCE = 1e-9
"""HiGHS's tolerances, in its units. A cut that is violated by less is met."""

LOOSE_TOLERANCE = 1e-6
"""The master is infeasible only if it is so at this tolerance too, from a fresh start."""

MAX_FACTOR = 1e7
"""The largest factor in a cut, in HiGHS's units. A steeper cut is made weaker."""

SPARE_CUTS = 40
"""When more cuts than this are slack, they leave the LP for the pool."""


class UnboundedMaster(OmtError):
    """The model is unbounded, at least while the terms' costs are bounded only from below."""


class Relaxed(NamedTuple):
    """An optimum of the master, in the user's units.

    Attributes:
        bound: No solution within the bounds on the columns is cheaper.
        reduced_costs: How fast that bound rises as each column leaves its value. Only for an LP.
        weights: How fast it rises with each term's cost. Only for an LP.
    """

    bound: float
    x: Floats | None
    reduced_costs: Floats | None = None
    weights: Sequence[float] = ()


class CutPool:
    """Every cut of one term, in the user's units and in those of HiGHS."""

    def __init__(self, columns: Ints) -> None:
        self.columns = columns
        self.cuts: list[Cut] = []
        self._table = np.empty((64, len(columns) + 1))  # A cut's factors, and then its bound.

    @property
    def scaled(self) -> Floats:
        """(cuts, columns + 1). Each cut's factors, and then its bound, in HiGHS's units."""
        return self._table[: len(self.cuts)]

    def add(self, cut: Cut, origin: Floats, units: Floats) -> None:
        """Keep a cut, for the variables (x − origin) / units."""
        factors = cut.factors * units[self.columns]
        row = np.append(factors, cut.bound - cut.factors @ origin[self.columns])
        steepest = np.abs(row[1:]).max()
        if factors[0]:
            # The cost's variable is not negative, so it is at least any fraction of its bound.
            row /= max(factors[0], steepest / MAX_FACTOR)
            row[0] = 1.0
        elif steepest:
            row *= MASS_UNITS / steepest
        if len(self.cuts) == len(self._table):
            self._table = np.vstack([self._table, self._table])
        self._table[len(self.cuts)] = row
        self.cuts.append(cut)

    def violations(self, scaled_x: Floats) -> Floats:
        """By how much a point, in HiGHS's units, breaks each cut."""
        return np.asarray(np.einsum("kj,j", self.scaled, np.append(-scaled_x[self.columns], 1.0)))

    def rows(self, chosen: Ints, width: int) -> LinearRows:
        """Some of the cuts, as rows for HiGHS."""
        table = self.scaled[chosen]
        rows, places = np.nonzero(table[:, :-1])
        starts = np.searchsorted(rows, np.arange(len(table) + 1))
        entries = table[rows, places], self.columns[places], starts
        matrix = sparse.csr_array(entries, shape=(len(table), width))
        return LinearRows(matrix, table[:, -1], np.full(len(table), np.inf))


class Relaxation:
    """The master as an LP, which keeps its basis, or with its integers.

    The LP holds only the cuts that have mattered lately. It takes others from the pools as needed.
    """

    def __init__(self, model: MatrixModel, cutters: list[Cutter]) -> None:
        self.model, self.cutters = model, cutters
        self.integers: Ints = np.flatnonzero(model.is_integer).astype(np.int32)
        self._scaling = scaling_of(model)
        self._pools = [CutPool(cutter.columns) for cutter in cutters]
        self._costs = [cutter.term_columns.cost for cutter in cutters]
        self._costs_in_rows = sparse.csr_array(model.rows.matrix[:, self._costs].T)
        # Each term's cost is counted from the least that it can be.
        self._origin = np.zeros(model.width)
        self._origin[self._costs] = [cutter.least_cost for cutter in cutters]
        self._origin[model.is_integer] = 0
        self._magnitude = typical_objective(model, self._scaling.units)
        self._load()

    def add(self, term: int, cuts: list[Cut]) -> None:
        """Keep some cuts of a term. They enter the LP once a solution breaks them."""
        for cut in cuts:
            if np.isfinite(cut.factors).all() and np.isfinite(cut.bound):
                self._pools[term].add(cut, self._origin, self._scaling.units)

    def rescale_for(self, x: Floats) -> None:
        """Choose new units if the objective at this point is far from the expected size."""
        magnitude = self.model.magnitude(x - self._origin)
        if magnitude and not 1 / 32 < magnitude / self._magnitude < 32:
            self._magnitude = magnitude
            self._load()

    def solve(self, lower: Floats, upper: Floats, cutoff: float) -> Relaxed:
        """The LP's optimum within these bounds on the integers, or a bound past the cutoff."""
        highs = self._highs
        highs.changeColsBounds(len(self.integers), self.integers, lower, upper)
        while True:
            if not self._run(highs):
                return Relaxed(np.inf, None)
            solution, bound = highs.getSolution(), self._in_users_units(highs.getObjectiveValue())
            scaled_x = np.array(solution.col_value)
            if bound >= cutoff or not self._take_from_pools(scaled_x):
                break
        units, row_factors = self._scaling
        reduced_costs = np.array(solution.col_dual) / (self._factor * units)
        row_duals = np.array(solution.row_dual[: len(row_factors)]) * row_factors / self._factor
        weights = self.model.objective[self._costs] - self._costs_in_rows @ row_duals
        return Relaxed(bound, self._origin + units * scaled_x, reduced_costs, weights.tolist())

    def search(self, lower: Floats, upper: Floats, gap: float | None, seconds: float) -> Relaxed:
        """The master's optimum with its integers, or the best point and bound after some seconds.

        `gap` is absolute. Without one, it stops at the first point that it finds.
        """
        highs = self._new_highs()
        for pool in self._pools:
            _add_rows(highs, pool.rows(np.arange(len(pool.cuts)), self.model.width))
        count = len(self.integers)
        highs.changeColsBounds(count, self.integers, lower, upper)
        highs.changeColsIntegrality(count, self.integers, np.ones(count, np.uint8))
        highs.setOptionValue("time_limit", float(seconds))
        highs.setOptionValue("mip_feasibility_tolerance", 10 * TOLERANCE)
        highs.setOptionValue("mip_rel_gap", 0.0)
        if gap is None:
            highs.setOptionValue("mip_max_improving_sols", 1)
        else:
            highs.setOptionValue("mip_abs_gap", gap * self._factor)
        if not self._run(highs):
            return Relaxed(np.inf, None)
        info, x = highs.getInfo(), None
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            x = self._origin + self._scaling.units * np.array(highs.getSolution().col_value)
        return Relaxed(self._in_users_units(info.mip_dual_bound), x)

    def _in_users_units(self, objective: float) -> float:
        """The model's objective, from HiGHS's."""
        return objective / self._factor + self.model.value(self._origin)

    def _load(self) -> None:
        """Choose the units of the objective, and start a new LP in them."""
        model, units = self.model, self._scaling.units
        self._factor = OBJECTIVE_SIZE / power_of_two(self._magnitude)
        for cost in self._costs:
            if (
                model.objective[cost] > 0
                and cost not in model.rows.matrix.indices
                and not model.is_integer[cost]
            ):
                units[cost] = power_of_two(self._magnitude / model.objective[cost]) / MASS_UNITS
        for k, old in enumerate(self._pools):
            self._pools[k] = CutPool(old.columns)
            self.add(k, old.cuts)
        self._highs = self._new_highs()
        self._highs.setOptionValue("presolve", "off")
        self._in_lp: list[tuple[int, int]] = []  # The term and the number of each cut in the LP.

    def _new_highs(self) -> highspy.Highs:
        """A HiGHS object with the model's own columns and rows, all continuous."""
        model, units, origin = self.model, self._scaling.units, self._origin
        highs = new_highs()
        for name in "primal_feasibility_tolerance", "dual_feasibility_tolerance":
            highs.setOptionValue(name, TOLERANCE)
        lower, upper = (model.lower - origin) / units, (model.upper - origin) / units
        continuous_costs = [cost for cost in self._costs if not model.is_integer[cost]]
        lower[continuous_costs] = lower[continuous_costs].clip(min=0)
        objective = self._factor * units * model.objective
        # A fee that is meant to forbid does so just as well if HiGHS can still reckon with it.
        objective = np.where(lower >= 0, objective.clip(max=1e12), objective)
        none = np.zeros(0, np.int32)
        highs.addCols(model.width, objective, lower, upper, 0, none, none, np.zeros(0))
        matrix, row_lower, row_upper = model.rows
        shift = matrix @ origin
        _add_rows(
            highs, self._scaling.rows(LinearRows(matrix, row_lower - shift, row_upper - shift))
        )
        return highs

    def _run(self, highs: highspy.Highs) -> bool:
        """Solve, and say whether the master is feasible.

        From a kept basis, HiGHS may call it infeasible for a row that only rounding has broken.
        """
        if self._finds_a_point(highs):
            return True
        highs.clearSolver()
        highs.setOptionValue("primal_feasibility_tolerance", LOOSE_TOLERANCE)
        is_feasible = self._finds_a_point(highs)
        highs.setOptionValue("primal_feasibility_tolerance", TOLERANCE)
        return is_feasible

    def _finds_a_point(self, highs: highspy.Highs) -> bool:
        """Run HiGHS until it has an answer, and return False if that is "infeasible"."""
        ended = ModelStatus.kOptimal, ModelStatus.kTimeLimit, ModelStatus.kSolutionLimit
        for solver in "choose", "choose", "ipm":
            highs.setOptionValue("solver", solver)
            run_highs(highs)
            status = highs.getModelStatus()
            if status in ended or status == ModelStatus.kInfeasible:
                return status in ended
            if status in (ModelStatus.kUnbounded, ModelStatus.kUnboundedOrInfeasible):
                raise UnboundedMaster
            highs.clearSolver()
        raise OmtError(
            f"HiGHS ended the master with the status {status.name}. Its coefficients span too "
            "much: write inf for a forbidden pair, and keep each 'big M' small."
        )

    def _take_from_pools(self, scaled_x: Floats) -> bool:
        """Move the most violated cuts into the LP, and say whether there were any."""
        entering = []
        for term, pool in enumerate(self._pools):
            violations = pool.violations(scaled_x)
            violations[[cut for owner, cut in self._in_lp if owner == term]] = 0
            worst = np.argsort(-violations)[:8]
            entering.append(worst[violations[worst] > 10 * TOLERANCE])
        if not any(map(len, entering)):
            return False
        self._drop_slack_cuts(scaled_x)
        for term, (pool, chosen) in enumerate(zip(self._pools, entering, strict=True)):
            if len(chosen):
                _add_rows(self._highs, pool.rows(chosen, self.model.width))
                self._in_lp += [(term, cut) for cut in chosen.tolist()]
        return True

    def _drop_slack_cuts(self, scaled_x: Floats) -> None:
        """Take the slackest cuts out of the LP, if many are slack."""
        if len(self._in_lp) <= SPARE_CUTS:
            return
        violations = [pool.violations(scaled_x) for pool in self._pools]
        slack = np.array([-violations[term][cut] for term, cut in self._in_lp])
        count = np.count_nonzero(slack > 1e3 * TOLERANCE)
        if count > SPARE_CUTS:
            leaving = np.sort(np.argsort(-slack)[: count - SPARE_CUTS // 2])
            rows = (len(self.model.rows.lower) + leaving).astype(np.int32)
            self._highs.deleteRows(len(rows), rows)
            gone = set(leaving.tolist())
            self._in_lp = [cut for k, cut in enumerate(self._in_lp) if k not in gone]


def _add_rows(highs: highspy.Highs, rows: LinearRows) -> None:
    """Append the rows to HiGHS's model. Raises InputError if it refuses them."""
    matrix, lower, upper = rows
    starts, columns = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
    status = highs.addRows(len(lower), lower, upper, matrix.nnz, starts, columns, matrix.data)
    if status == highspy.HighsStatus.kError:
        raise InputError(
            "the coefficients of one constraint differ by more than HiGHS can take. "
            "Keep each 'big M' near the largest value that it must allow."
        )
