"""A Pyomo model's matrices as a cvxpy model, so that both languages share one master."""

from typing import Any

import cvxpy as cp
import numpy as np

from omtmodel.errors import InputError
from omtmodel.modeling.cvxpy.terms import plan_of
from omtmodel.modeling.pyomo.reading import Matrices
from omtmodel.runtime.arrays import Floats


class Translation:
    """`problem` minimises, and `x` stands for the Pyomo model's variables."""

    def __init__(self, model: Matrices) -> None:
        self.model, parts, constraints = model, [], []
        for block in model.blocks:
            masses, cost, plan = plan_of(block._term)
            parts += [masses, cp.reshape(cost, (1,), order="C")]
            constraints.append(plan)
        if rest := len(model.variables) - sum(part.size for part in parts):
            parts.append(cp.Variable(rest))
        if not parts:
            raise InputError("the model has no variables. Give it an objective or a constraint.")
        self.x = x = cp.hstack(parts)
        self.integers = [k for k, v in enumerate(model.variables) if v.is_integer() and not v.fixed]
        if self.integers:
            constraints.append(x[self.integers] == cp.Variable(len(self.integers), integer=True))
        for variable in model.variables:
            if not (variable.is_continuous() or variable.is_integer() or variable.fixed):
                raise InputError(f"the domain of {variable.name} has gaps. Model it with binaries.")

        equal, self._rows = model.lower == model.upper, []
        for chosen, bound, sign, kind in (
            (equal, model.lower, -1, cp.Zero),
            (~equal & (model.lower > -np.inf), model.lower, 1, cp.NonNeg),
            (~equal & (model.upper < np.inf), model.upper, -1, cp.NonNeg),
        ):
            if chosen.any():
                excess = model.rows[chosen] @ x - bound[chosen]
                self._rows.append(
                    (chosen, sign, kind(excess if kind is cp.Zero else sign * excess))
                )
        constraints += [row for _, _, row in self._rows]
        self.problem = cp.Problem(cp.Minimize(self._objective()), constraints)

    def _objective(self) -> Any:
        model = self.model
        objective = model.sense * (model.linear @ self.x + model.constant)
        if model.quadratic.nnz:
            square = model.sense * (model.quadratic + model.quadratic.T) / 2
            used = np.unique(square.indices)
            objective += cp.quad_form(self.x[used], square[used][:, used].toarray())
            if not objective.is_convex() or self.integers:
                raise InputError(
                    "omtmodel solves a quadratic objective only if it is convex and there are no "
                    "integer variables. Pass the model to another solver."
                )
        return objective

    def values(self) -> Floats:
        values = np.array(self.x.value, dtype=float)
        values[self.integers] = values[self.integers].round()
        return values

    def duals(self) -> Floats | None:
        """By how much the objective rises with each row's bound. Integer models have none."""
        if self.integers:
            return None
        duals = np.zeros(len(self.model.lower))
        for chosen, sign, row in self._rows:
            duals[chosen] += self.model.sense * sign * row.dual_value
        return duals
