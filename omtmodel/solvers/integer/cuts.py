"""Benders cuts: linear bounds on a term's cost, in its masses and the openings of its centers.

Take any prices p, and any level φ for each point. Where the openings y are whole,

    cost + p·masses ≥ Σ_i a_i φ_i − Σ_j y_j Σ_i a_i max(φ_i − c_ij − p_j, 0),

since a point pays at least its level, less what the open centers could save it. Two sides each have
such a sum, and a toll's price is paid back on its bound. With the best p and φ for a fractional y,
the right side is the bound of the textbook model, which has a row flow ≤ a·y for every pair.

A huge cost, such as one that stands for "forbidden", would drown all others in a cut. So the levels
are found as if such a pair were forbidden. The cut holds all the same, as long as no level is so
high that the pair would save anything.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from omtmodel.model.batch import Batch
from omtmodel.model.model import FlowColumns, Model
from omtmodel.runtime.arrays import Bools, Floats, Ints
from omtmodel.solvers.columns.lagrangian import ROUNDING
from omtmodel.solvers.integer.filling import (
    CLOSED,
    Filler,
    Filling,
    Prices,
    with_costs_capped,
    with_neighbours_together,
)
from omtmodel.solvers.integer.mass_rows import MassRows
from omtmodel.solvers.integer.openings import Openings
from omtmodel.solvers.integer.prices import PriceFitter

MAX_COVERS = 16
"""The most points for which one pass adds the row that some center within reach must be open."""

HUGE = 64
"""A pair's cost is huge if its point alone would add so many times the term's expected cost."""

MAX_PENALTY = 1e3
"""In a cover, a huge cost counts as at most so many times the least that is huge."""


class Cut(NamedTuple):
    """The inequality factors·x[columns] ≥ bound, for the `columns` of its `Cutter`.

    The first factor is that of the term's cost. It is 1, or 0 in a cut that any plan must meet.
    """

    factors: Floats
    bound: float


class Cutter:
    """What makes the cuts of one term.

    Attributes:
        columns: The model's columns that a cut holds: the cost, the masses and the gates.
        least_cost: The cost if every point could take its cheapest slot.
        ruled_out: The centers that stay closed in every solution that is still of interest.
    """

    def __init__(self, model: Model, term_columns: FlowColumns, openings: Openings) -> None:
        self.term_columns, self.openings = term_columns, openings
        self.mass_rows = MassRows(model, term_columns)
        term, masses, cost = term_columns
        self._batch = with_neighbours_together(term.batch)
        self._points = self._all_pairs = Filler(self._batch)
        self._fitter = PriceFitter(term, self._points, self.mass_rows, openings.capacities)
        gate_columns = np.unique(openings.gates.indices)
        self._gates = sparse.csr_array(openings.gates[:, gate_columns].T)
        self.columns: Ints = np.concatenate([[cost], masses, gate_columns])
        self.ruled_out: Bools = np.zeros(term.m, dtype=bool)
        free = Prices.of_rows(term.program, np.zeros(len(term.program.rows)))
        cheapest = self._points.fill(free, np.ones(term.m))
        self._cheapest, self._huge = cheapest.levels, np.inf
        self.least_cost = cheapest.total - ROUNDING * cheapest.absolute_total

    def expect(self, size: float) -> None:
        """Decide which costs are huge, for a term whose cost is about so much above its least."""
        huge = HUGE * size if HUGE * size < self._all_pairs.dearest else np.inf
        if huge != self._huge:
            self._huge, self._points = huge, self._all_pairs
            if huge < np.inf:
                self._points = Filler(with_costs_capped(self._batch, self._caps))
            term, capacities = self.term_columns.term, self.openings.capacities
            self._fitter = PriceFitter(term, self._points, self.mass_rows, capacities)

    def separate(self, x: Floats) -> tuple[list[Cut], float]:
        """The cuts at a point of the model for prices that are fitted to it, and an estimate.

        That is about how much the model would pay there for the term: the cost with the charges on
        the masses, or inf if some point is short.
        """
        fitted, paid_back = self._fitter.fit(x, self.openings.at(x))
        prices, filling = self._filling(x, fitted)
        estimate = np.inf if len(filling.short) else filling.priced_cost - paid_back
        return [self._cut(1.0, prices, filling), *self._covers(filling.short)], estimate

    def cuts_at(self, x: Floats, prices: Prices) -> list[Cut]:
        """The cuts at a point of the model, for these prices of its open centers. One is tight."""
        prices, filling = self._filling(x, prices)
        cuts = [self._cut(1.0, prices, filling), *self._covers(filling.short)]
        if len(filling.short):
            cuts.append(self._cut(1.0, prices, self._all_pairs.fill(prices, *self._state(x))))
        return cuts

    def cuts_against(self, x: Floats, direction: Prices) -> list[Cut]:
        """The cuts from a direction of the prices in which Ξ rises for ever at this point."""
        filling = self._costless.fill(direction, *self._state(x))
        return [self._cut(0.0, direction, filling), *self._covers(filling.short)]

    @cached_property
    def _costless(self) -> Filler:
        """The same points, with every allowed pair free."""
        return Filler(self._batch.without_costs())

    @property
    def _caps(self) -> Floats:
        """For each point, the cost above which a pair's is huge."""
        return self._cheapest + self._huge / self._batch.weights

    def _state(self, x: Floats) -> tuple[Floats, Bools]:
        """How far each center is open at a point, and which are closed but may still open."""
        openings = self.openings.at(x)
        return openings, (openings <= CLOSED) & ~self.ruled_out

    def _filling(self, x: Floats, prices: Prices) -> tuple[Prices, Filling]:
        """The prices with those of the closed centers, and the filling of all the points."""
        openings, closed = self._state(x)
        prices = self._fitter.with_closed_centers_priced(prices, openings, closed)
        filling = self._points.fill(prices, openings, closed)
        self._fitter.learn(filling, openings)
        lowest_price = prices.slots.min() + prices.tolls.clip(max=0).sum()
        if self._huge < np.inf and (filling.levels > self._caps + lowest_price).any():
            filling = self._all_pairs.fill(prices, openings, closed)
        return prices, filling

    def _cut(self, on_cost: float, prices: Prices, filling: Filling) -> Cut:
        """The inequality at the top of this file, weakened by all that rounding may have added."""
        program, m = self._batch.program, len(filling.savings)
        rows = program.rows
        lower, upper = rows.lower[rows.toll_rows], rows.upper[rows.toll_rows]
        paid_back = prices.tolls * np.where(prices.tolls > 0, upper, lower)
        priced = np.abs(prices.slots[:, :m]).sum(axis=0) * program.mass
        savings = filling.savings + ROUNDING * (filling.savings + filling.absolute_total + priced)
        always_saved = savings[~self.openings.has_gate].sum()
        on_masses = prices.slots[:, :m].sum(axis=0)
        factors = np.concatenate([[on_cost], on_masses, self._gates @ savings])
        rounding = ROUNDING * (filling.absolute_total + np.abs(paid_back).sum())
        return Cut(factors, filling.total - always_saved - float(paid_back.sum()) - rounding)

    def _covers(self, short: Ints) -> list[Cut]:
        """For a few points that are short, the cut that a center within reach must be open.

        If a point can also pay a huge cost, the cut is that it does one or the other.
        """
        if not len(short):
            return []
        short, m = short[:: -(-len(short) // MAX_COVERS)], len(self.ruled_out)
        few: Batch = self._batch.take(short)
        costs = np.hstack([leg.block(0, leg.n) for leg in few.legs if leg.n])
        reach = np.isfinite(costs) & (costs <= self._caps[short])
        extra = costs.min(axis=0, where=~reach, initial=np.inf) - self._cheapest[short]
        cuts = []
        for k in np.unique(reach, axis=1, return_index=True)[1]:
            if self.openings.has_gate[reach[:m, k]].all() and not reach[m:, k].any():
                factors = np.append(np.zeros(1 + m), self._gates @ (1.0 * reach[:m, k]))
                cut = Cut(factors, 1.0)
                if extra[k] < np.inf:
                    weight = few.weights[k]
                    penalty = weight * min(extra[k], MAX_PENALTY * self._huge / weight) / 2
                    cut = Cut(np.append(1.0, penalty * factors[1:]), self.least_cost + penalty)
                cuts.append(cut)
        return cuts
