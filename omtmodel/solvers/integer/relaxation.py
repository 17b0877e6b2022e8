"""The master: the model without its flows and with the cuts so far, as an LP in HiGHS.

HiGHS only suggests points and multipliers. Every bound, and every claim that a node has no point,
is worked out again from those multipliers and the rows. So poor units can cost time, but no more.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from omtmodel.errors import OmtError
from omtmodel.model.model import LinearRows, Model
from omtmodel.model.term import MASS_UNITS
from omtmodel.runtime.arrays import Floats, Ints, power_of_two
from omtmodel.runtime.solver_calls import add_columns, add_rows, new_highs, run_highs, search_highs
from omtmodel.solvers.columns.lagrangian import ROUNDING, SURE_CONFLICT, Lagrangian, Minimum
from omtmodel.solvers.columns.scaling import OBJECTIVE_SIZE, scaling_of, typical_objective
from omtmodel.solvers.integer.cuts import Cut, Cutter

ModelStatus = highspy.HighsModelStatus

TOLERANCE = 1e-9
"""HiGHS's tolerances, in its units. A cut that is violated by less is met."""

ATTEMPTS = ("simplex", TOLERANCE), ("simplex", 1e-6), ("ipm", 1e-6)
"""HiGHS's method and its tolerance for the rows: from the kept basis, and then from none."""

MAX_FACTOR = 1e7
"""The largest factor in a cut, in HiGHS's units. A steeper cut is made weaker."""

MAX_COST = 1e10
"""The largest cost of a column, in those units. A fee that is meant to forbid still does so."""

FAR_OFF = 32
"""The units are chosen anew when the objective is so many times larger or smaller than expected."""

REACH = 100
"""A column that has no bound is taken to lie within so many times its size of the LP's point."""

SPARE_CUTS = 40
"""When more cuts than this are slack, they leave the LP for the pool."""


class UnboundedMaster(OmtError):
    """The model is unbounded, at least while the terms' costs are bounded only from below."""


class Relaxed(NamedTuple):
    """What a solve of the master shows, in the user's units.

    Attributes:
        bound: No solution within the bounds on the columns is cheaper. It is inf if there is none,
            and −inf if HiGHS has failed. In both cases the other fields are empty.
        x: The LP's optimum, as HiGHS sees it. `estimate` is its objective there.
        corner, reduced_costs: How the bound rises with each column, as in a `Minimum`.
        weights: How fast it rises with each term's cost.
    """

    bound: float
    x: Floats | None = None
    estimate: float = np.inf
    corner: Floats | None = None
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
    """The master as an LP, which keeps its basis.

    The LP holds only the cuts that have mattered lately. It takes others from the pools as needed.
    """

    def __init__(self, model: Model, cutters: list[Cutter]) -> None:
        self.model, self.cutters = model, cutters
        self.integers: Ints = np.flatnonzero(model.is_integer).astype(np.int32)
        self._pools = [CutPool(cutter.columns) for cutter in cutters]
        self._costs = np.array([cutter.term_columns.cost for cutter in cutters], dtype=np.int64)
        self._costs_in_rows = sparse.csr_array(model.rows.matrix[:, self._costs].T)
        self._is_in_rows = np.diff(self._costs_in_rows.indptr) > 0
        # Each term's cost is counted from the least that it can be.
        self._origin = np.zeros(model.width)
        self._origin[self._costs] = [cutter.least_cost for cutter in cutters]
        self._origin[model.is_integer] = 0
        self._magnitude = typical_objective(model, scaling_of(model).units)
        self._sizes = np.zeros(model.width)  # What is known of the columns' distances from there.
        self._sizes[self._costs] = [MASS_UNITS * c.term_columns.term.value_unit for c in cutters]
        self._sizes = np.maximum(self._sizes, np.abs(self._origin) / 1e3)
        self._load()

    @property
    def least_value(self) -> float:
        """A lower bound from the columns' present bounds alone."""
        ends = np.where(self._objective > 0, self._lower, self._upper)
        return self._in_users_units((self._objective * np.where(self._objective, ends, 0)).sum())

    def add(self, term: int, cuts: list[Cut]) -> None:
        """Keep some cuts of a term. They enter the LP once a solution breaks them."""
        for cut in cuts:
            if np.isfinite(cut.factors).all() and np.isfinite(cut.bound):
                self._pools[term].add(cut, self._origin, self._scaling.units)

    def rescale_for(self, x: Floats, may_grow: bool = True) -> bool:
        """Choose new units if the objective or a cost at x is far from the expected size.

        Returns whether they have changed.
        """
        # Nothing is gained by units that are finer than the accuracy of the whole value.
        sizes = np.maximum(np.abs(x - self._origin), np.abs(x) / 1e3)
        magnitude, in_rows = self.model.magnitude(sizes), self._costs[self._is_in_rows]
        found = np.append(sizes[in_rows], magnitude)
        ratios = found[found > 0] / np.append(self._sizes[in_rows], self._magnitude)[found > 0]
        if not ((ratios < 1 / FAR_OFF) | (may_grow & (ratios > FAR_OFF))).any():
            return False
        is_seen = ~self.model.is_integer & (np.abs(self.model.objective) * sizes > magnitude / 1e3)
        is_seen[in_rows] = sizes[in_rows] > 0
        for columns in self.model.flow_terms:
            is_seen[columns.masses] = False
        self._sizes = np.where(is_seen, sizes, self._sizes)
        self._magnitude = magnitude or self._magnitude
        self._load()
        return True

    def solve(self, lower: Floats, upper: Floats, cutoff: float) -> Relaxed:
        """The LP's optimum within these bounds on the integers, or a bound past the cutoff."""
        highs = self._highs
        highs.changeColsBounds(len(self.integers), self.integers, lower, upper)
        self._lower[self.integers], self._upper[self.integers] = lower, upper
        while (status := self._run()) == ModelStatus.kOptimal:
            solution = highs.getSolution()
            scaled_x, estimate = np.array(solution.col_value), highs.getObjectiveValue()
            if self._in_users_units(estimate) >= cutoff or not self._take_from_pools(scaled_x):
                break
        else:
            return Relaxed(np.inf if status == ModelStatus.kInfeasible else -np.inf)
        duals = np.array(solution.row_dual)
        bound, corner, reduced_costs = self._minimum(self._objective, duals, scaled_x, ROUNDING)
        units, row_factors = self._scaling
        row_duals = duals[: len(row_factors)] * row_factors / self._factor
        return Relaxed(
            bound=self._in_users_units(bound),
            x=self._origin + units * scaled_x,
            estimate=self._in_users_units(estimate),
            corner=self._origin + units * corner,
            reduced_costs=reduced_costs / (self._factor * units),
            weights=(self.model.objective[self._costs] - self._costs_in_rows @ row_duals).tolist(),
        )

    def search(self, lower: Floats, upper: Floats, gap: float | None, seconds: float) -> Relaxed:
        """HiGHS's best point with whole integers after some seconds, and its own, unchecked bound.

        `gap` is absolute. Without one, it stops at the first point that it finds.
        """
        self._lower[self.integers], self._upper[self.integers] = lower, upper
        highs = self._new_highs()
        for pool in self._pools:
            add_rows(highs, *pool.rows(np.arange(len(pool.cuts)), self.model.width))
        options: dict[str, Any] = {"time_limit": seconds, "mip_feasibility_tolerance": 1e-8}
        if gap is None:
            options["mip_max_improving_sols"] = 1
        else:
            options["mip_abs_gap"] = gap * self._factor
        scaled_x, bound = search_highs(highs, self.integers, **options)
        x = None if scaled_x is None else self._origin + self._scaling.units * scaled_x
        return Relaxed(self._in_users_units(bound), x)

    def _minimum(
        self, objective: Floats, multipliers: Floats, near: Floats, rounding: float
    ) -> Minimum:
        """The least value of an objective less these multiples of the LP's rows, in its units."""
        lagrangian, count = Lagrangian(objective, rounding), len(self._rows.lower)
        of_rows, of_cuts = multipliers[:count], multipliers[count:]
        lagrangian.subtract_rows(self._rows, of_rows)
        owners, cuts = np.array(self._in_lp, dtype=np.int64).reshape(-1, 2).T
        for term, pool in enumerate(self._pools):
            used = (owners == term) & (of_cuts > 0)
            lagrangian.subtract_cuts(pool.columns, pool.scaled[cuts[used]], of_cuts[used])
        sizes = np.maximum(np.abs(near), np.where(self.model.is_integer, 1, MASS_UNITS))
        return lagrangian.minimum(self._lower, self._upper, near, REACH * sizes)

    def _in_users_units(self, objective: float) -> float:
        """The model's objective, from HiGHS's."""
        return objective / self._factor + self._value_at_origin

    def _load(self) -> None:
        """Start a new LP, in units that suit the expected sizes."""
        model, origin, magnitude = self.model, self._origin, power_of_two(self._magnitude)
        following = self._costs[(model.objective[self._costs] > 0) & ~self._is_in_rows]
        self._sizes[following] = magnitude / model.objective[following]
        for cutter, size in zip(self.cutters, self._sizes[self._costs], strict=True):
            cutter.expect(size)
        self._scaling = scaling_of(model, self._sizes)
        units = self._scaling.units

        self._factor, self._value_at_origin = OBJECTIVE_SIZE / magnitude, model.value(origin)
        self._lower, self._upper = (model.lower - origin) / units, (model.upper - origin) / units
        continuous_costs = self._costs[~model.is_integer[self._costs]]
        self._lower[continuous_costs] = self._lower[continuous_costs].clip(min=0)
        objective = self._factor * units * model.objective
        self._objective = np.where(self._lower >= 0, objective.clip(max=MAX_COST), objective)
        matrix, lower, upper = model.rows
        shift = matrix @ origin
        self._rows = self._scaling.rows(LinearRows(matrix, lower - shift, upper - shift))

        self._highs = self._new_highs()
        self._highs.setOptionValue("presolve", "off")
        self._in_lp: list[tuple[int, int]] = []  # The term and the number of each cut in the LP.
        for k, old in enumerate(self._pools):
            self._pools[k] = CutPool(old.columns)
            self.add(k, old.cuts)

    def _new_highs(self) -> highspy.Highs:
        """A HiGHS object with the model's own columns and rows, all continuous."""
        # With any large value in the matrix, at worst it finds no optimum.
        highs = new_highs(dual_feasibility_tolerance=TOLERANCE, large_matrix_value=np.inf)
        add_columns(highs, self._objective, self._lower, self._upper)
        add_rows(highs, *self._rows)
        return highs

    def _run(self) -> ModelStatus:
        """Solve the LP, and return its status. That is "infeasible" only with a proof."""
        highs = self._highs
        if (self._lower - self._upper > SURE_CONFLICT * np.abs(self._lower)).any():
            return ModelStatus.kInfeasible
        for solver, tolerance in ATTEMPTS:
            highs.setOptionValue("solver", solver)
            highs.setOptionValue("primal_feasibility_tolerance", tolerance)
            run_highs(highs)
            status: ModelStatus = highs.getModelStatus()
            is_infeasible = status == ModelStatus.kInfeasible and self._has_no_point()
            if status == ModelStatus.kOptimal or is_infeasible:
                return status
            is_unbounded = status in (ModelStatus.kUnbounded, ModelStatus.kUnboundedOrInfeasible)
            if is_unbounded and self.least_value == -np.inf:
                raise UnboundedMaster
            highs.clearSolver()
        return ModelStatus.kUnknown

    def _has_no_point(self) -> bool:
        """Whether HiGHS's ray shows that the rows cannot hold."""
        _, has_ray, ray = self._highs.getDualRay()
        zero = np.zeros(self.model.width)
        near = zero.clip(self._lower, self._upper)
        return bool(has_ray) and self._minimum(zero, np.array(ray), near, SURE_CONFLICT).bound > 0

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
                add_rows(self._highs, *pool.rows(chosen, self.model.width))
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
