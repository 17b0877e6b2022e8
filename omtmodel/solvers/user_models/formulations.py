"""A restricted problem as cvxpy variables and constraints: its flows, or its dual.

Solvers have absolute tolerances, so a formulation has its own units, in which the total mass is
about `MASS_UNITS` and a typical difference in cost is about 1.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy.sparse import eye_array

from omtmodel.model.audit import Audit
from omtmodel.model.term import Term
from omtmodel.runtime.arrays import Floats
from omtmodel.solvers.screening.bundling.restricted import Box, Restricted

MAX_COST = 1e4
"""At first, costs are clipped to so many cost units. Larger ones would drown the others."""


class Clipping(NamedTuple):
    """The cost that a solver has not seen, and the largest clipped cost that is paid, or 0."""

    hidden_cost: float
    dearest: float


class TermResult(NamedTuple):
    """What a solve of the model says about one term, in the user's units.

    Attributes:
        moved: The variables of the restricted problem.
        prices: The price of each row.
        weight: What a unit of the term's value is worth to the model's objective.
        modeled_value: The term's value as the model saw it, with bundles and clipped costs.
        clipping: What is missing from that value because the costs were clipped.
        ignores_cost: Whether the cost counts for nothing in the model. The weight is then a tiny
            stand-in for zero, and the prices, which are divided by it, are huge.
    """

    moved: Floats
    prices: Floats
    weight: float
    modeled_value: float
    clipping: Clipping
    ignores_cost: bool = False


class Formulation(ABC):
    """The cvxpy variables and constraints that stand for one term in one solve.

    Args:
        max_cost: The costs are clipped to ± this many of the term's cost units.

    Attributes:
        value: The term's value in the user's units, as long as `constraints` hold.
        mass_unit: The user's mass that counts as 1 here. `value_unit` is the same for a value.
        costs: Those of the restricted problem, clipped and in the units here.
        capacities: The weight of each bundle, in the units here.
        cost_at_home: The cost when no mass is moved, in the user's units.
    """

    value: cp.Expression
    constraints: list[cp.Constraint]

    def __init__(self, term: Term, problem: Restricted, max_cost: float) -> None:
        self.term = term
        self.problem = problem
        self.mass_unit = term.mass_unit
        self.value_unit = term.value_unit
        self.costs = (problem.costs / term.cost_unit).clip(-max_cost, max_cost)
        self.capacities = problem.capacities / self.mass_unit
        self.cost_at_home = problem.cost_at_home()

    def clipping(self, moved: Floats) -> Clipping:
        """What the clipping has hidden of the cost of these variables."""
        costs = self.problem.costs[moved > 0]
        hidden = np.abs(costs - self.term.cost_unit * self.costs[moved > 0])
        dearest = np.abs(costs).max(where=hidden > 0, initial=0)
        return Clipping(float(hidden @ moved[moved > 0]), float(dearest))

    @abstractmethod
    def result(self, scale: float) -> TermResult:
        """The term's result, after a solve in which the objective was multiplied by `scale`."""

    def _without_noise(self, moved: Floats) -> Floats:
        """The variables within their bounds, and 0 where they are tiny.

        An interior-point method leaves a trace of mass on every option.
        """
        capacities = self.problem.capacities[self.problem.owners]
        return np.where(moved > 1e-9 * capacities, np.minimum(moved, capacities), 0.0)


class FlowFormulation(Formulation):
    """The primal form, whose variables are the flows. It stands for a `Transport`.

    Args:
        elastic: Whether the rows may be violated.

    Attributes:
        masses: The mass through each center, in the user's units.
        violation: The total violation of the rows, or 0 if they are not elastic.
    """

    def __init__(self, term: Term, problem: Restricted, max_cost: float, elastic: bool) -> None:
        super().__init__(term, problem, max_cost)
        rows = term.program.rows
        # There is a variable for each row's total, and a last one for the cost. Only the problem's
        # rows have bounds; the others count the centers' mass.
        bounded = term.problem_rows
        no_bounds = np.full(len(rows) - bounded + 1, np.inf)
        lower = np.append(rows.lower[:bounded] / self.mass_unit, -no_bounds)
        upper = np.append(rows.upper[:bounded] / self.mass_unit, no_bounds)
        totals = cp.Variable(len(rows) + 1, bounds=[lower, upper])

        self.constraints = []
        self._moved: cp.Variable | None = None
        sums: Floats | cp.Expression = np.append(problem.usage / self.mass_unit, 0.0)
        if count := len(self.costs):
            moved = cp.Variable(count, bounds=[np.zeros(count), self.capacities[problem.owners]])
            self._moved = moved
            sums = sums + cp.hstack([problem.matrix.T @ moved, self.costs[None] @ moved])
            if term.is_whole:  # Each bundle is then one point.
                goes = cp.Variable(count, boolean=True)
                self.constraints.append(moved == cp.multiply(self.capacities[problem.owners], goes))
            bundle_sums, capacities = problem.bundle_rows()
            if len(capacities):
                self.constraints.append(bundle_sums.T @ moved <= capacities / self.mass_unit)
        self.violation: float | cp.Expression = 0.0
        if elastic:
            violations = cp.Variable(len(rows) + 1)
            sums = sums + violations
            self.violation = cp.norm1(violations)
        self._links = cp.Zero(sums - totals)
        self.constraints.append(self._links)
        self.masses = self.mass_unit * totals[bounded:-1]
        self.value = self.cost_at_home + self.value_unit * totals[-1]

    @property
    def moved(self) -> Floats:
        """The variables of the restricted problem after a solve, in the user's units."""
        moved = np.empty(0) if self._moved is None else self._moved.value * self.mass_unit
        if self.term.is_whole:
            masses = self.problem.capacities[self.problem.owners]
            return np.where(moved > masses / 2, masses, 0.0)
        return self._without_noise(moved)

    def audit(self) -> Audit:
        """The flows after a solve, measured against the real costs."""
        flows, bundles = self.problem.flows(self.moved)
        no_prices = np.zeros(len(bundles.program.rows))
        return bundles.partition.price_out(flows, no_prices, resolution=np.inf, most=1).audit

    def result(self, scale: float) -> TermResult:
        """The flows, with prices that are the rows' duals divided by the dual of the cost."""
        cost_unit = self.term.cost_unit
        *row_duals, weight = self._links.dual_value
        least_weight = 1e-15 * np.abs(row_duals).max()
        ignores_cost = bool(-1e-6 < weight < least_weight)
        if ignores_cost:
            weight = least_weight
        moved = self.moved
        return TermResult(
            moved=moved,
            prices=np.array(row_duals) / (weight or 1.0) * cost_unit,
            weight=weight / (scale * self.value_unit),
            modeled_value=self.cost_at_home + cost_unit * float(self.costs @ moved),
            clipping=self.clipping(moved),
            ignores_cost=ignores_cost,
        )


class PriceFormulation(Formulation):
    """The dual form, whose variables are the prices. It stands for a Ξ, and bounds it from above.

    Args:
        center_prices: The argument of Ξ, shape (m,). The limits' prices are free variables.
        box: Bounds on all the prices, if there are to be any.
        link_unit: The unit in which the prices here are equated to `center_prices`. By default
            it is the term's cost unit.
    """

    def __init__(
        self,
        term: Term,
        problem: Restricted,
        max_cost: float,
        center_prices: cp.Expression,
        box: Box | None = None,
        link_unit: float | None = None,
    ) -> None:
        super().__init__(term, problem, max_cost)
        rows = term.program.rows
        bounds = None
        if box is not None:
            bounds = [(box.middle + sign * box.radius) / term.cost_unit for sign in (-1, 1)]
        self._prices = prices = cp.Variable(len(rows), bounds=bounds)
        difference = term.cost_unit * prices[: term.m] - center_prices
        self.constraints = [difference / (link_unit or term.cost_unit) == 0]

        # A row's price is paid on its lower bound, and a positive one on the rest of its range too.
        value = ((problem.usage - rows.lower) / self.mass_unit) @ prices
        if (ranged := np.flatnonzero(rows.ranged)).size:
            positive_parts = cp.Variable(len(ranged), nonneg=True)
            self.constraints.append(positive_parts >= prices[ranged])
            value -= ((rows.upper - rows.lower)[ranged] / self.mass_unit) @ positive_parts

        # Each bundle saves, for a unit of its mass, at least what any of its options would save.
        self._option_rows: cp.Constraint | None = None
        if len(self.costs):
            savings = cp.Variable(len(self.capacities), nonneg=True)
            of_owners = eye_array(len(self.capacities), format="csr")[problem.owners]
            self._option_rows = of_owners @ savings + problem.matrix @ prices >= -self.costs
            self.constraints.append(self._option_rows)
            value -= self.capacities @ savings

        # The value passes through one constraint, whose dual is the term's weight.
        counted = cp.Variable()
        self._hypograph = counted <= value
        self.constraints.append(self._hypograph)
        self.value = self.cost_at_home + self.value_unit * counted

    def result(self, scale: float) -> TermResult:
        """The prices, with flows that are the options' duals divided by the term's weight.

        A term without weight has no such duals, so each bundle then takes its cheapest option.
        """
        prices = self._prices.value * self.term.cost_unit
        weight = self._hypograph.dual_value
        if weight > 1e-6 and self._option_rows is not None:
            moved = self._without_noise(self._option_rows.dual_value * (self.mass_unit / weight))
        else:
            moved = self.problem.best_response(prices)
        return TermResult(
            moved=moved,
            prices=prices,
            weight=float(weight) / (scale * self.value_unit),
            modeled_value=float(self.value.value),
            clipping=self.clipping(moved),
        )
