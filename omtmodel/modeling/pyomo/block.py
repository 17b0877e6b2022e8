"""The block that users put in their Pyomo models.

It holds no flows until something looks through its variables or constraints, as every solver but
ours does. The flows are then *written out*. So a block of a million points costs nothing to build.

What our solver needs from a block is in the functions at the end, which keeps it out of the block's
public members.
"""

import warnings
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import ScalarBlock
from pyomo.core.base.constraint import IndexedConstraint
from pyomo.core.base.var import IndexedVar
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.repn import generate_standard_repn
from scipy import sparse

from omtmodel.errors import InputError
from omtmodel.model.term import Term
from omtmodel.modeling.term import ProblemTerm
from omtmodel.problems.problem import Problem
from omtmodel.results.solution import Solution
from omtmodel.runtime.arrays import Floats, power_of_two, run_starts
from omtmodel.runtime.inputs import as_flag
from omtmodel.runtime.sizes import MAX_WHOLE_LP_ARCS


class LazyFlows(IndexedVar):  # type: ignore[misc]
    """A block's flow variables, by (point, slot), which are made when they are first listed."""

    def keys(self, *args: Any, **options: Any) -> Iterable[object]:
        """The indices of the variables. A block that cannot be written out has none."""
        block = self.parent_block()
        # Listing a solved model's variables must stay possible at any size.
        term = block._term if self.is_constructed() else None
        if term and term.is_plain_lp and term.batch.arc_count <= MAX_WHOLE_LP_ARCS:
            block._write_out()
        indices: Iterable[object] = super().keys(*args, **options)
        return indices


class LazyRows(IndexedConstraint):  # type: ignore[misc]
    """A block's constraints, which are made when they are first listed."""

    def keys(self, *args: Any, **options: Any) -> Iterable[object]:
        """The indices of the constraints. Raises InputError if it cannot be written out."""
        if self.is_constructed():
            self.parent_block()._write_out()
        indices: Iterable[object] = super().keys(*args, **options)
        return indices


class _ScreenedSolve(NamedTuple):
    """What a block remembers of a solve by our solver, to give its flows and rows values later.

    Attributes:
        dual_suffix: Where the rows' duals go, or None if there are none or none are wanted.
        sense: 1 if the model minimises, and −1 if it maximises.
        masses: Those that were found. The variables may have been changed since. None in a block
            that was pickled without them.
    """

    dual_suffix: pyo.Suffix | None
    sense: int
    masses: Floats | None = None


class _Units(NamedTuple):
    """What a written flow of 1 stands for, and what counts as 1 in the row of the cost."""

    mass: float = 1.0
    value: float = 1.0

    @classmethod
    def of(cls, term: Term) -> _Units:
        """The user's units, unless those would put a flow or a cost near a solver's tolerances."""
        mean = power_of_two(term.program.mass / term.program.size)
        mass = 1.0 if 2**-10 < mean < 2**10 else mean
        arc = mass * term.cost_unit
        # The cost's own factor is 1 / value, which must be neither dropped nor refused.
        return cls(mass, 1.0 if 2**-6 < arc < 2**16 else float(np.clip(arc, 2.0**-49, 2.0**26)))


class TransportBlock(ScalarBlock):  # type: ignore[misc]
    """The flows of a problem, as a part of a Pyomo model.

    The problem's limits hold, and so do an assignment's masses or capacities.
    `SolverFactory("omtmodel")` screens the block. Any other solver gets a variable for each pair of
    a point and a center, and so takes neither `split=False` nor an unassigned cost of inf.

    Args:
        problem: A problem with fixed centers, whose points are in memory. With
            `unassigned_cost=inf`, the model first serves as much mass as its constraints allow.
        split: Whether a point of an assignment may be shared between sites.
        **options: Those of a Pyomo `Block`, such as `doc`.

    Attributes:
        problem: The problem that the block stands for.
        centers: The set of the centers' names, or of 0 to m − 1 if they have none.
        mass: A variable for the mass through each center, indexed by `centers`.
        cost: A variable for the cost of the flows. It is minus a market's surplus, and minus
            the total score of a problem that maximises.

    Raises:
        InputError: If `problem` is not such a problem, or two of its centers have one name.
        InfeasibleError: If every center is forbidden to some point that has mass.

    Example:
        >>> model = pyo.ConcreteModel()
        >>> model.ship = TransportBlock(Problem.from_costs([[0, 1], [0, 3]], [[0], [0]], [1, 1]))
        >>> model.cap = pyo.Constraint(expr=model.ship.mass[0] <= 1)
        >>> model.total = pyo.Objective(expr=model.ship.cost)
        >>> pyo.check_optimal_termination(pyo.SolverFactory("omtmodel").solve(model))
        True
        >>> round(model.total(), 9)
        1.0
    """

    centers: pyo.Set
    mass: pyo.Var
    cost: pyo.Var
    _units = _Units()

    def __init__(self, problem: Problem, split: bool = True, **options: Any) -> None:
        term = ProblemTerm(problem, masses=True, split=as_flag(split, "split"))
        for name, count in Counter(problem.center_names or ()).most_common(1):
            if count > 1:
                raise InputError(f"{count} centers are named {name!r}. Give each its own name.")
        super().__init__(**options)
        self._term = term
        self._written = True  # For now, so that adding the components cannot write them out.
        self._solved: _ScreenedSolve | None = None
        self._as_written: list[RelationalExpression] = []  # Each row, to tell if it is changed.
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

        Returns:
            A solution of this problem with the masses fixed: as the masses of an assignment's
            sites, or else by m more limits.

        Raises:
            InputError: If the masses have no value, because no solve has loaded one.
            InfeasibleError: If no flows have those masses.

        Example:
            >>> problem = Problem.from_costs([[0, 1], [0, 3]], [[0], [0]], [1, 1])
            >>> model = pyo.ConcreteModel()
            >>> model.ship = TransportBlock(problem)
            >>> model.cap = pyo.Constraint(expr=model.ship.mass[0] <= 1)
            >>> model.total = pyo.Objective(expr=model.ship.cost)
            >>> _ = pyo.SolverFactory("omtmodel").solve(model)
            >>> model.ship.solution().source_labels.tolist()
            [1, 0]
        """
        masses = [mass.value for mass in self.mass.values()]
        if None in masses:
            raise InputError(
                "the masses have no value. Solve the model, and check that it ends as optimal."
            )
        return self._term.solution(np.array(masses, dtype=float), self.cost.value)

    def _write_out(self) -> None:
        """Add a variable for each arc, and rows for the points, the program's rows and the cost."""
        if self._written:
            return
        term = self._term
        term.refuse_unless_plain_lp(
            'Solve it only with SolverFactory("omtmodel"), and show it with display, not pprint'
        )
        points, slots, costs = term.arcs  # This refuses a block that is too large.
        self._written = True
        self._units = units = _Units.of(term)
        flows = [self._flow[arc] for arc in zip(points.tolist(), slots.tolist(), strict=True)]
        for start, stop in pairwise(run_starts(points)):
            point = int(points[start])
            self._rows["point", point] = (
                pyo.quicksum(flows[start:stop]) == term.batch.weights[point].item() / units.mass
            )

        # The problem's rows have bounds. The rest define the centers' mass, and then the cost.
        columns = term.batch.columns(points, slots)
        cost_row = sparse.csr_array(costs[None] * (units.mass / units.value))
        matrix = sparse.vstack([columns.matrix[columns.ids].T, cost_row], format="csr")
        bounds = term.program.rows
        defined = [*(mass / units.mass for mass in self.mass.values()), self.cost / units.value]
        for k, (start, stop) in enumerate(pairwise(matrix.indptr)):
            arcs = matrix.indices[start:stop].tolist()
            entries = zip(arcs, matrix.data[start:stop].tolist(), strict=True)
            # A row without arcs must still hold, and Pyomo refuses one without a variable.
            body = pyo.quicksum(factor * flows[arc] for arc, factor in entries) + 0 * self.cost
            if k < term.problem_rows:
                self._rows["row", k] = (
                    bounds.lower[k] / units.mass,
                    body,
                    bounds.upper[k] / units.mass,
                )
            else:
                self._rows["row", k] = body - defined[k - term.problem_rows] == 0
        self._as_written = [row.expr for row in self._rows.values()]
        if self._solved:
            self._fill_in(_ScreenedSolve(*self._solved))  # An old pickle has a plain pair.
        else:
            self._warn_if_objective_is_tiny()

    def _warn_if_objective_is_tiny(self) -> None:
        """Warn if what a flow adds to the model's objective is lost in a solver's tolerances."""
        for objective in self.model().component_data_objects(pyo.Objective, active=True):
            terms = generate_standard_repn(objective.expr, compute_values=False)
            for variable, factor in zip(terms.linear_vars, terms.linear_coefs, strict=True):
                weight = (
                    abs(pyo.value(factor, exception=False) or 0) if variable is self.cost else 0
                )
                if 0 < (size := weight * self._units.mass * self._term.cost_unit) < 1e-5:
                    warnings.warn(
                        f"a flow of {self.name} changes the objective by about {size:.0e}, which "
                        "other solvers may take for 0, and so call a poor plan optimal. Multiply "
                        f'the objective by {1 / size:.0e}, or use SolverFactory("omtmodel").',
                        stacklevel=2,
                    )

    def _fill_in(self, solve: _ScreenedSolve) -> None:
        """Give the written flows their values, and the rows their duals, after a screened solve."""
        term = self._term
        points, slots, costs = term.arcs
        dual_suffix, sense, masses = solve
        solution = self.solution() if masses is None else term.solution(masses, None)
        by_side = [solution.source_flow.toarray(), solution.target_flow.T.toarray()]
        unsent = term.batch.weights - np.concatenate([flow.sum(axis=1) for flow in by_side])
        # A column for each center, and a last one for a market's slot of not trading.
        table = np.column_stack([np.concatenate(by_side), unsent.clip(min=0)])
        amounts = (table[points, slots % term.program.width] / self._units.mass).tolist()
        for flow, amount in zip(self._flow.values(), amounts, strict=True):
            flow.set_value(amount, skip_validation=True)
        if dual_suffix is not None and term.prices is not None:
            priced = costs + term.batch.columns(points, slots).charges(term.prices)
            potentials = np.minimum.reduceat(priced, run_starts(points)[:-1])
            of_masses = self._units.mass * np.append(potentials, -term.prices)
            duals = sense * term.weight * np.append(of_masses, -self._units.value)
            dual_suffix.update(zip(self._rows.values(), duals.tolist(), strict=True))


def term_of(block: TransportBlock) -> Term:
    """The term that a block stands for."""
    return block._term


def is_intact(block: TransportBlock) -> bool:
    """Whether the block still says what its problem says. A transformation may have changed it."""
    if any(block.component(name) is None for name in ("mass", "cost", "_flow", "_rows")):
        return False
    if not block._written:
        return bool(block._rows.active)
    rows = list(block._rows.values())
    return (
        len(rows) == len(block._as_written)
        and all(
            row.active and row.expr is written
            for row, written in zip(rows, block._as_written, strict=True)
        )
        and all(
            flow.bounds == (0, None) and not flow.fixed and flow.is_continuous()
            for flow in block._flow.values()
        )
    )


def record_solve(block: TransportBlock, dual_suffix: pyo.Suffix | None, sense: int) -> None:
    """Note a solve by our solver, so that the block's flows get values as soon as they exist."""
    masses = np.array([mass.value for mass in block.mass.values()], dtype=float)
    block._solved = _ScreenedSolve(dual_suffix, sense, masses)
    if block._written:
        block._fill_in(block._solved)
