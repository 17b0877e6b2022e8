"""The block that users put in their Pyomo models.

It holds no flows until something looks through its variables or constraints, as every solver but
ours does. So a block of a million points costs nothing to build.
"""

from collections import Counter
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import ScalarBlock
from pyomo.core.base.constraint import IndexedConstraint
from pyomo.core.base.var import IndexedVar
from scipy import sparse

from omtmodel.errors import InputError
from omtmodel.modeling.term import Term
from omtmodel.problems.problem import Problem
from omtmodel.results.solution import Solution
from omtmodel.runtime.arrays import run_starts
from omtmodel.runtime.sizes import MAX_WHOLE_LP_ARCS


class LazyFlows(IndexedVar):  # type: ignore[misc]
    def keys(self, *args: Any, **options: Any) -> Any:
        block = self.parent_block()
        # Listing a solved model's variables must stay possible at any size.
        if self.is_constructed() and block._term.batch.arc_count <= MAX_WHOLE_LP_ARCS:
            block._write_out()
        return super().keys(*args, **options)


class LazyRows(IndexedConstraint):  # type: ignore[misc]
    def keys(self, *args: Any, **options: Any) -> Any:
        if self.is_constructed():
            self.parent_block()._write_out()
        return super().keys(*args, **options)


class TransportBlock(ScalarBlock):  # type: ignore[misc]
    """The flows of a problem, as a part of a Pyomo model that any solver can solve.

    The problem's limits hold, and so do an assignment's masses or capacities.

    Attributes:
        centers: The set of the centers' names, or of 0 to m − 1 if they have none.
        mass: A variable for the mass through each center.
        cost: A variable for the cost of the flows. In a market it is minus the surplus.

    >>> model = pyo.ConcreteModel()
    >>> model.ship = TransportBlock(Problem.from_costs([[0, 1], [0, 3]], [[0, 0], [0, 0]], [1, 1]))
    >>> model.cap = pyo.Constraint(expr=model.ship.mass[0] <= 1)
    >>> model.total = pyo.Objective(expr=model.ship.cost)
    >>> pyo.check_optimal_termination(pyo.SolverFactory("omtmodel").solve(model))
    True
    >>> round(model.total(), 9), model.ship.solution().source_labels.tolist()
    (1.0, [1, 0])
    """

    centers: Any
    mass: Any
    cost: Any

    def __init__(self, problem: Problem, **options: Any) -> None:
        term = Term(problem, masses=True)
        for name, count in Counter(problem.center_names or ()).most_common(1):
            if count > 1:
                raise InputError(f"{count} centers are named {name!r}. Give each its own name.")
        super().__init__(**options)
        self._term, self._written = term, True
        self._solved: tuple[Any, int] | None = None
        self._as_written: list[Any] = []
        self.centers = pyo.Set(initialize=problem.center_names or range(problem.m))
        self.mass = pyo.Var(self.centers)
        self.cost = pyo.Var()
        self._flow = LazyFlows(pyo.Any, within=pyo.NonNegativeReals, dense=False)
        self._rows = LazyRows(pyo.Any)
        self._written = False

    @property
    def problem(self) -> Problem:
        """The problem that the block stands for."""
        return self._term.problem

    def solution(self) -> Solution:
        """The cheapest flows that have the solved model's masses, with the prices that prove it.

        Its problem is this one with the masses fixed: as the masses of an assignment's sites, or
        else by m more limits.
        """
        masses = [mass.value for mass in self.mass.values()]
        if None in masses:
            raise InputError(
                "the masses have no value. Solve the model, and check that it ends as optimal."
            )
        return self._term.solution(np.array(masses, dtype=float))

    def _write_out(self) -> None:
        """A variable for each arc, and rows for the points, the program's rows and the cost."""
        if self._written:
            return
        term, (points, slots, costs) = self._term, self._term.arcs
        program, self._written = term.program, True
        flows = [self._flow[arc] for arc in zip(points.tolist(), slots.tolist(), strict=True)]
        for start, stop in zip(*(run_starts(points)[run] for run in np.s_[:-1, 1:]), strict=True):
            point = int(points[start])
            self._rows["point", point] = (
                pyo.quicksum(flows[start:stop]) == term.batch.weights[point].item()
            )
        ids, matrix = term.batch.columns(points, slots)
        rows = sparse.vstack([matrix[ids].T, sparse.csr_array(costs[None])], format="csr")
        totals, own = [*self.mass.values(), self.cost], term.problem_rows
        for k in range(rows.shape[0]):
            run = slice(*rows.indptr[k : k + 2])
            entries = zip(rows.indices[run].tolist(), rows.data[run].tolist(), strict=True)
            # A row without arcs must still hold, and Pyomo refuses one without a variable.
            body = pyo.quicksum(factor * flows[arc] for arc, factor in entries) + 0 * self.cost
            if k < own:
                self._rows["row", k] = (program.rows.lower[k], body, program.rows.upper[k])
            else:
                self._rows["row", k] = body - totals[k - own] == 0
        self._as_written = [row.expr for row in self._rows.values()]
        if self._solved:
            self._fill_in(*self._solved)

    def _intact(self) -> bool:
        """Whether the block still says what the problem says. A transformation may change it."""
        if any(self.component(name) is None for name in ("mass", "cost", "_flow", "_rows")):
            return False
        if not self._written:
            return bool(self._rows.active)
        rows = list(self._rows.values())
        return (
            len(rows) == len(self._as_written)
            and all(r.active and r.expr is e for r, e in zip(rows, self._as_written, strict=True))
            and all(
                f.bounds == (0, None) and not f.fixed and f.is_continuous()
                for f in self._flow.values()
            )
        )

    def _record(self, duals: Any, sense: int) -> None:
        """Note a solve by our solver, so that the flows can be given values when they exist."""
        self._solved = (duals, sense)
        if self._written:
            self._fill_in(duals, sense)

    def _fill_in(self, duals: Any, sense: int) -> None:
        term, (points, slots, costs) = self._term, self._term.arcs
        solution, program = self.solution(), term.program
        flows = solution.source_flow.toarray(), solution.target_flow.T.toarray()
        rests = term.batch.weights - np.concatenate([flow.sum(axis=1) for flow in flows])
        table = np.column_stack([np.concatenate(flows), rests.clip(min=0)])  # Then "nothing".
        amounts = table[points, slots % program.width].tolist()
        for flow, amount in zip(self._flow.values(), amounts, strict=True):
            flow.set_value(amount, skip_validation=True)
        if duals is not None and term.prices is not None:
            priced = costs + term.batch.columns(points, slots).charges(term.prices)
            potentials = np.minimum.reduceat(priced, run_starts(points)[:-1])
            values = sense * term.weight * np.concatenate([potentials, -term.prices, [-1.0]])
            duals.update(zip(self._rows.values(), values.tolist(), strict=True))
