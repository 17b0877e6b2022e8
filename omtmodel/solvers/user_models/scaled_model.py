"""A `Model` as a cvxpy model again, in units that suit a solver's tolerances."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from omtmodel.model.model import FlowColumns, Model, PriceColumns
from omtmodel.runtime.arrays import Bools, Floats
from omtmodel.solvers.columns.scaling import scaling_of
from omtmodel.solvers.columns.terms import with_every_pair
from omtmodel.solvers.user_models.atoms import Xi, flow_variables
from omtmodel.solvers.user_models.formulations import MAX_COST, FlowFormulation, PriceFormulation


class _RowGroup(NamedTuple):
    """One cvxpy constraint for all the equations, all the lower bounds or all the upper bounds.

    Attributes:
        rows: Which rows of the matrices it holds.
        dual_sign: What turns its duals into the minimum's derivatives by those rows' bounds.
    """

    rows: Bools
    dual_sign: int
    constraint: cp.Constraint


class ScaledModel:
    """The variables and constraints of a matrix model, each in its own unit.

    Args:
        writes_out: Whether each term is written out. Otherwise it is an atom, to be screened.

    Attributes:
        objective: The expression to minimise, in the user's units and without its constant.
        variable: The model's columns, each divided by its unit.
        written_flows: What stands for each term with flows, if they are written out.
    """

    def __init__(self, model: Model, writes_out: bool) -> None:
        self.model, self.scaling = model, scaling_of(model)
        units = self.scaling.units
        integers = (np.flatnonzero(model.is_integer),) if model.is_integer.any() else False
        bounds = [model.lower / units, np.maximum(model.lower, model.upper) / units]
        self.variable = x = cp.Variable(model.width, bounds=bounds, integer=integers)
        self.written_flows: list[FlowFormulation] = []
        self._row_groups = self._groups_of_rows()
        self.constraints = [group.constraint for group in self._row_groups]
        if (crossed := np.flatnonzero(model.lower > model.upper)).size:  # cvxpy refuses those.
            self.constraints.append(x[crossed] <= (model.upper / units)[crossed])
        for flow_columns in model.flow_terms:
            self.constraints += self._flow_constraints(flow_columns, writes_out)
        for price_columns in model.price_terms:
            self.constraints += self._price_constraints(price_columns, writes_out)

        self.objective = (model.objective * units) @ x
        if model.quadratic is not None:
            used = np.unique(model.quadratic.indices)
            to_units = sparse.diags_array(units[used])
            matrix = sparse.csc_array(to_units @ model.quadratic[used][:, used] @ to_units)
            self.objective += cp.quad_form(x[used], matrix, assume_PSD=True)

    def values(self, scaled: Floats) -> Floats:
        """The model's columns in the user's units, from a value of `variable`."""
        x = self.scaling.units * scaled
        return np.where(self.model.is_integer, x.round() + 0.0, x)

    def duals(self, factor: float = 1.0) -> Floats | None:
        """How fast the minimum rises with each row's bound, if the solver has said.

        `factor` is what the objective was multiplied by.
        """
        duals = np.zeros(len(self.scaling.row_factors))
        for rows, sign, constraint in self._row_groups:
            if constraint.dual_value is None or self.model.has_integers:
                return None
            duals[rows] += sign * constraint.dual_value
        return duals * self.scaling.row_factors / factor

    def _groups_of_rows(self) -> list[_RowGroup]:
        """The model's rows, in at most three constraints."""
        matrix, lower, upper = self.scaling.rows(self.model.rows)
        is_equation = lower == upper
        groups = []
        if is_equation.any():
            excess = matrix[is_equation] @ self.variable - lower[is_equation]
            groups.append(_RowGroup(is_equation, -1, cp.Zero(excess)))
        for sign, bounds in (1, lower), (-1, upper):
            if (rows := ~is_equation & (sign * bounds > -np.inf)).any():
                excess = matrix[rows] @ self.variable - bounds[rows]
                groups.append(_RowGroup(rows, sign, cp.NonNeg(sign * excess)))
        return groups

    def _flow_constraints(self, columns: FlowColumns, writes_out: bool) -> list[cp.Constraint]:
        """The constraints that make some columns the masses and the cost of a term's flows."""
        term, units = columns.term, self.scaling.units
        if writes_out:
            every_pair = with_every_pair(term, forbids=False)
            flows = FlowFormulation(term, every_pair, MAX_COST, elastic=False)
            self.written_flows.append(flows)
            masses, cost, constraints = flows.masses, flows.value, flows.constraints
        else:
            masses, cost, constraints = flow_variables(term)
        return [
            *constraints,
            self.variable[columns.masses] == masses / units[columns.masses],
            self.variable[columns.cost] == cost / units[columns.cost],
        ]

    def _price_constraints(self, columns: PriceColumns, writes_out: bool) -> list[cp.Constraint]:
        """The constraints that keep a column below Ξ of some others."""
        term, units = columns.term, self.scaling.units
        prices = cp.multiply(units[columns.prices], self.variable[columns.prices])
        if writes_out:
            dual = PriceFormulation(term, with_every_pair(term), np.inf, prices)
            value, constraints = dual.value, dual.constraints
        else:
            value, constraints = Xi(prices, term), []
        return [*constraints, self.variable[columns.value] <= value / units[columns.value]]
