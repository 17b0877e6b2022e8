"""A Pyomo model's matrices as a cvxpy model, so that both languages share one master."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from omtmodel.errors import InputError
from omtmodel.modeling.cvxpy.terms import flow_variables
from omtmodel.modeling.pyomo.block import term_of
from omtmodel.modeling.pyomo.matrices import ModelMatrices
from omtmodel.runtime.arrays import Bools, Floats


class _RowGroup(NamedTuple):
    """One cvxpy constraint for all the equalities, all the lower bounds or all the upper bounds.

    Attributes:
        rows: Which rows of the matrices it holds.
        dual_sign: What turns its duals into the minimum's derivatives by those rows' bounds.
    """

    rows: Bools
    dual_sign: int
    constraint: cp.Constraint


class Translation:
    """The cvxpy model for a Pyomo model, and the way back from its solution.

    Attributes:
        matrices: The Pyomo model.
        problem: The cvxpy model. It always minimises.
        x: The vector that stands for the Pyomo model's variables.
        integer_columns: The positions in `x` of the integer variables that are not fixed.
    """

    def __init__(self, matrices: ModelMatrices) -> None:
        self.matrices = matrices
        pieces = []
        constraints = []
        for block in matrices.blocks:
            flows = flow_variables(term_of(block))
            pieces += [flows.masses, cp.reshape(flows.cost, (1,), order="C")]
            constraints.append(flows.constraint)
        if other_count := len(matrices.variables) - sum(piece.size for piece in pieces):
            pieces.append(cp.Variable(other_count))
        if not pieces:
            raise InputError("the model has no variables. Give it an objective or a constraint.")
        self.x = cp.hstack(pieces)

        self.integer_columns = [
            column
            for column, variable in enumerate(matrices.variables)
            if variable.is_integer() and not variable.fixed
        ]
        if self.integer_columns:
            integers = cp.Variable(len(self.integer_columns), integer=True)
            constraints.append(self.x[self.integer_columns] == integers)
        for variable in matrices.variables:
            if not (variable.is_continuous() or variable.is_integer() or variable.fixed):
                raise InputError(f"the domain of {variable.name} has gaps. Model it with binaries.")

        self._row_groups = _row_groups(matrices, self.x)
        constraints += [group.constraint for group in self._row_groups]
        self.problem = cp.Problem(cp.Minimize(self._objective()), constraints)

    def _objective(self) -> cp.Expression:
        """The expression to minimise. Raises InputError if it is a quadratic we cannot solve."""
        matrices = self.matrices
        objective = matrices.sense * (matrices.linear @ self.x + matrices.constant)
        if matrices.quadratic.nnz:
            symmetric = matrices.sense * (matrices.quadratic + matrices.quadratic.T) / 2
            used = np.unique(symmetric.indices)
            objective += cp.quad_form(self.x[used], symmetric[used][:, used].toarray())
            if not objective.is_convex() or self.integer_columns:
                raise InputError(
                    "omtmodel solves a quadratic objective only if it is convex and there are no "
                    "integer variables. Pass the model to another solver."
                )
        return objective

    def values(self) -> Floats:
        """The value of each Pyomo variable after a solve, with the integers rounded."""
        values = np.array(self.x.value, dtype=float)
        values[self.integer_columns] = values[self.integer_columns].round()
        return values

    def duals(self) -> Floats | None:
        """By how much the objective rises with each row's bound, or None for an integer model."""
        if self.integer_columns:
            return None
        duals = np.zeros(len(self.matrices.lower))
        for group in self._row_groups:
            duals[group.rows] += self.matrices.sense * group.dual_sign * group.constraint.dual_value
        return duals


def _row_groups(matrices: ModelMatrices, x: cp.Expression) -> list[_RowGroup]:
    """The constraints lower ≤ rows·x ≤ upper, in at most three groups."""

    def excess(rows: Bools, bounds: Floats) -> cp.Expression:
        """By how much these rows' totals lie above the bounds."""
        return matrices.rows[rows] @ x - bounds[rows]

    is_equality = matrices.lower == matrices.upper
    groups = []
    if is_equality.any():
        groups.append(_RowGroup(is_equality, -1, cp.Zero(excess(is_equality, matrices.lower))))
    for sign, bounds in ((1, matrices.lower), (-1, matrices.upper)):
        is_bounded = ~is_equality & (sign * bounds > -np.inf)
        if is_bounded.any():
            groups.append(_RowGroup(is_bounded, sign, cp.NonNeg(sign * excess(is_bounded, bounds))))
    return groups
