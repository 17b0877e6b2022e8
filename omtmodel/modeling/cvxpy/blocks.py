"""A restricted problem as cvxpy variables and constraints: its flows, or its dual.

Solvers have absolute tolerances, so a block has units of its own, in which the total mass is about
`MASS_UNITS` and a typical difference in cost is about 1.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array

from omtmodel.modeling.term import Term
from omtmodel.runtime.arrays import Floats, power_of_two
from omtmodel.solvers.screening.bundling.restricted import Restricted

MASS_UNITS = 2**10


class Reading(NamedTuple):
    """A solved block, in the user's units.

    The master would gain `weight` from a unit of the term's value, which it takes to be `claimed`.
    """

    moved: Floats
    prices: Floats
    weight: float
    claimed: float
    cut: float = 0.0
    """How much of that is missing because of the ceiling on the costs."""
    idle: bool = False
    """Cost counts for nothing. The weight is then a token, and the prices are huge to match."""


class Block(ABC):
    """`value` stands for the term's value, given `constraints`. Costs are cut off at `ceiling`."""

    value: Any
    constraints: list[Any]

    def __init__(self, term: Term, problem: Restricted, ceiling: float) -> None:
        self.term, self.problem, self.rows = term, problem, term.program.rows
        self.mass_unit = power_of_two(term.program.mass) / MASS_UNITS
        self.unit = self.mass_unit * term.cost_unit
        self.costs = (problem.costs / term.cost_unit).clip(-ceiling, ceiling)
        self.capacities = problem.capacities / self.mass_unit
        self.constant = problem.cost_at_home()
        count = len(problem.costs)
        entries = (np.ones(count), (problem.owners, np.arange(count)))
        self.sums = csr_array(entries, shape=(len(self.capacities), count))
        self.crowded = np.bincount(problem.owners, minlength=len(self.capacities)) > 1

    @abstractmethod
    def read(self, scale: float) -> Reading:
        """The block after a solve in which the objective was multiplied by `scale`."""

    def _tidied(self, moved: Floats) -> Floats:
        """An interior-point method leaves a trace of mass on every option."""
        room = self.problem.capacities[self.problem.owners]
        return np.where(moved > 1e-9 * room, np.minimum(moved, room), 0.0)


class FlowBlock(Block):
    """The flows. `masses` stands for the centers' mass.

    If it is `elastic`, its rows may be broken, and `slack` says by how much.
    """

    def __init__(self, term: Term, problem: Restricted, ceiling: float, elastic: bool) -> None:
        super().__init__(term, problem, ceiling)
        rows, own, count = self.rows, term.problem_rows, len(self.costs)
        # Each row has a variable for its total, and the last one is the cost.
        low, high = (
            np.append(bound[:own] / self.mass_unit, np.full(len(rows) - own + 1, side * np.inf))
            for bound, side in ((rows.lower, -1), (rows.upper, 1))
        )
        totals = cp.Variable(len(rows) + 1, bounds=[low, high])
        sums: Any = np.append(problem.usage / self.mass_unit, 0.0)
        self.constraints, self._moved, self.slack = [], None, 0.0
        if count:
            bounds = [np.zeros(count), self.capacities[problem.owners]]
            self._moved = moved = cp.Variable(count, bounds=bounds)
            sums = sums + cp.hstack([problem.matrix.T @ moved, self.costs[None] @ moved])
            if self.crowded.any():
                self.constraints.append(
                    self.sums[self.crowded] @ moved <= self.capacities[self.crowded]
                )
        if elastic:
            broken = cp.Variable(len(rows) + 1)
            sums, self.slack = sums + broken, cp.norm1(broken)
        self._links = cp.Zero(sums - totals)
        self.constraints.append(self._links)
        self.masses = self.mass_unit * totals[own:-1]
        self.value = self.constant + self.unit * totals[-1]

    def read(self, scale: float) -> Reading:
        *duals, weight = self._links.dual_value
        token = 1e-15 * np.abs(duals).max()
        idle = bool(-1e-6 < weight < token)
        weight = token if idle else weight
        prices = np.array(duals) / (weight or 1.0) * self.term.cost_unit
        moved = np.empty(0) if self._moved is None else self._moved.value * self.mass_unit
        moved = self._tidied(moved)
        claimed = self.constant + self.term.cost_unit * float(self.costs @ moved)
        cut = float(np.abs(self.problem.costs - self.term.cost_unit * self.costs) @ moved)
        return Reading(moved, prices, weight / (scale * self.unit), claimed, cut, idle)


class PriceBlock(Block):
    """Ξ of `prices`, from above. `box`, if given, is a middle and a radius to keep them in."""

    def __init__(
        self,
        term: Term,
        problem: Restricted,
        ceiling: float,
        prices: Any,
        box: tuple[Floats, float] | None = None,
    ) -> None:
        super().__init__(term, problem, ceiling)
        rows, root = self.rows, np.sqrt(term.cost_unit)
        bounds = box and [(box[0] + side * box[1]) / term.cost_unit for side in (-1, 1)]
        self._prices = own = cp.Variable(len(rows), bounds=bounds)
        self.constraints = [root * own[: term.problem.m] == prices / root]
        value = ((problem.usage - rows.lower) / self.mass_unit) @ own
        if (ranged := np.flatnonzero(rows.lower < rows.upper)).size:
            above = cp.Variable(len(ranged), nonneg=True)
            self.constraints.append(above >= own[ranged])
            value -= ((rows.upper - rows.lower)[ranged] / self.mass_unit) @ above
        self._savings = None
        if len(self.costs):
            saved = cp.Variable(len(self.capacities), nonneg=True)
            self._savings = self.sums.T @ saved + problem.matrix @ own >= -self.costs
            self.constraints.append(self._savings)
            value -= self.capacities @ saved
        self._level = cp.Variable()
        self._hypograph = self._level <= value
        self.constraints.append(self._hypograph)
        self.value = self.constant + self.unit * self._level

    def read(self, scale: float) -> Reading:
        prices, weight = self._prices.value * self.term.cost_unit, self._hypograph.dual_value
        if weight > 1e-6 and self._savings is not None:
            moved = self._tidied(self._savings.dual_value * (self.mass_unit / weight))
        else:
            moved = self.problem.best_response(prices)
        return Reading(moved, prices, float(weight) / (scale * self.unit), float(self.value.value))
