"""Benders cuts: linear bounds on a term's cost, in its masses and the openings of its centers.

Take any prices p, and any level φ for each point. Where the openings y are whole,

    cost + p·masses ≥ Σ_i a_i φ_i − Σ_j y_j Σ_i a_i max(φ_i − c_ij − p_j, 0),

since a point pays at least its level, less what the open centers could save it. Two sides each have
such a sum, and a toll's price is paid back on its bound. With the best p and φ for a fractional y,
the right side is the bound of the textbook model, which has a row flow ≤ a·y for every pair.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from omtmodel.runtime.arrays import Bools, Floats, Ints
from omtmodel.solvers.integer.filling import (
    CLOSED,
    Filler,
    Filling,
    Prices,
    with_neighbours_together,
)
from omtmodel.solvers.integer.mass_rows import MassRows
from omtmodel.solvers.integer.openings import Openings
from omtmodel.solvers.integer.prices import PriceFitter
from omtmodel.solvers.matrix_model.model import FlowColumns, MatrixModel
from omtmodel.solvers.screening.lp.batch import Batch

MAX_COVERS = 16
"""The most points for which one pass adds the row that some center within reach must be open."""


class Cut(NamedTuple):
    """The inequality factors·x[columns] ≥ bound, for the `columns` of its `Cutter`.

    The first factor is that of the term's cost. It is 1, or 0 in a cut that any plan must meet.
    """

    factors: Floats
    bound: float


class Separation(NamedTuple):
    """The cuts from one pass, and about how much the model would pay there for the term.

    That `estimate` is the cost with the charges on the masses, or inf if some point is short.
    """

    cuts: list[Cut]
    estimate: float


class Cutter:
    """What makes the cuts of one term.

    Attributes:
        columns: The model's columns that a cut holds: the cost, the masses and the gates.
        least_cost: The cost if every point could take its cheapest slot.
        ruled_out: The centers that stay closed in every solution that is still of interest.
    """

    def __init__(self, model: MatrixModel, term_columns: FlowColumns, openings: Openings) -> None:
        self.term_columns, self.openings = term_columns, openings
        self.mass_rows = MassRows(model, term_columns)
        term = term_columns.term
        self._batch = with_neighbours_together(term.batch)
        self._points = Filler(self._batch)
        self._fitter = PriceFitter(term, self._points, self.mass_rows, openings.capacities)
        gate_columns = np.unique(openings.gates.indices)
        self._gates = sparse.csr_array(openings.gates[:, gate_columns].T)
        self.columns: Ints = np.concatenate(
            [[term_columns.cost], term_columns.masses, gate_columns]
        )
        self.ruled_out: Bools = np.zeros(term.problem.m, dtype=bool)
        free = Prices.of_rows(term.program, np.zeros(len(term.program.rows)))
        self.least_cost = self._points.fill(free, np.ones(term.problem.m)).total

    def separate(self, x: Floats) -> Separation:
        """The cuts at a point of the model, for prices that are fitted to it."""
        fit = self._fitter.fit(x, self.openings.at(x))
        prices, filling = self._filling(x, fit.prices)
        estimate = np.inf if len(filling.short) else filling.priced_cost - fit.paid_back
        return Separation([self._cut(1.0, prices, filling), *self._covers(filling.short)], estimate)

    def cut_at(self, x: Floats, prices: Prices) -> Cut:
        """The cut at a point of the model, for these prices of its open centers."""
        return self._cut(1.0, *self._filling(x, prices))

    def cuts_against(self, x: Floats, direction: Prices) -> list[Cut]:
        """The cuts from a direction of the prices in which Ξ rises for ever at this point."""
        openings = self.openings.at(x)
        closed = (openings <= CLOSED) & ~self.ruled_out
        filling = self._costless.fill(direction, openings, closed)
        return [self._cut(0.0, direction, filling), *self._covers(filling.short)]

    @cached_property
    def _costless(self) -> Filler:
        """The same points, with every allowed pair free."""
        return Filler(self._batch.without_costs())

    def _filling(self, x: Floats, prices: Prices) -> tuple[Prices, Filling]:
        """The prices with those of the closed centers, and the filling of all the points."""
        openings = self.openings.at(x)
        closed = (openings <= CLOSED) & ~self.ruled_out
        prices = self._fitter.with_closed_centers_priced(prices, openings, closed)
        filling = self._points.fill(prices, openings, closed)
        self._fitter.learn(filling, openings)
        return prices, filling

    def _cut(self, on_cost: float, prices: Prices, filling: Filling) -> Cut:
        """The inequality at the top of this file."""
        rows, m = self._batch.program.rows, len(filling.savings)
        toll_bounds = np.where(
            prices.tolls > 0, rows.upper[rows.toll_rows], rows.lower[rows.toll_rows]
        )
        always_saved = filling.savings[~self.openings.has_gate].sum()
        on_masses = prices.slots[:, :m].sum(axis=0)
        factors = np.concatenate([[on_cost], on_masses, self._gates @ filling.savings])
        return Cut(factors, filling.total - always_saved - float(prices.tolls @ toll_bounds))

    def _covers(self, short: Ints) -> list[Cut]:
        """For some points that are short, the cut that a center within reach must be open."""
        if not len(short):
            return []
        few: Batch = self._batch.take(short[:: -(-len(short) // MAX_COVERS)])
        m = len(self.ruled_out)
        reach = np.hstack([np.isfinite(leg.block(0, leg.n)) for leg in few.legs if leg.n]).T
        return [
            Cut(np.append(np.zeros(1 + m), self._gates @ (1.0 * allowed[:m])), 1.0)
            for allowed in np.unique(reach, axis=0)
            if self.openings.has_gate[allowed[:m]].all() and not allowed[m:].any()
        ]
