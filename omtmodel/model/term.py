"""An allocation as one term of a model: the masses and the cost that other columns see."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from omtmodel.costs.sparse import SparseLeg, entries_of
from omtmodel.errors import InputError
from omtmodel.model.allocation import Allocation
from omtmodel.model.batch import Batch, Chunk
from omtmodel.model.flows import Arcs
from omtmodel.model.program import Program
from omtmodel.model.scan import best_slots, cost_of, cost_scales
from omtmodel.runtime.arrays import Floats, Ints, power_of_two, run_starts
from omtmodel.runtime.sizes import refuse_large_lp

MASS_UNITS = 2**10
"""Solvers have absolute tolerances, so they get a term in units in which its mass is about this."""

FORBIDDING = 1e12
"""In a model that is written out for any solver, so many times the typical cost forbids a pair."""

MAX_UNITS = 6
"""In how many cost units a model may be solved, one after the other."""

TOO_COARSE, TOO_FINE = 1e3, 1e5
"""A solver loses its way if the flows' mean cost is so many times below the cost unit, or above."""


class Term:
    """An allocation with the units that suit it, and what its last solve has left for the next.

    Args:
        masses: Whether other columns see the centers' masses, rather than their prices.

    Attributes:
        labels: Each point's slot in the last solve, if the points are whole.
        prices: Those of the last solve, from which the next one starts.
        weight: What a unit of the term's value was worth to the model in that solve.
    """

    labels: Ints | None = None
    prices: Floats | None = None
    weight = 0.0

    def __init__(self, allocation: Allocation, *, masses: bool = True) -> None:
        self.allocation, self.m, self.is_whole = allocation, allocation.m, allocation.is_whole
        self._mass_rows = allocation.m * masses

    def __deepcopy__(self, memo: object) -> Term:
        """A copy for a cloned model. It shares the data, which never changes."""
        copy = object.__new__(type(self))
        vars(copy).update(vars(self))
        return copy

    @cached_property
    def batch(self) -> Batch:
        """The points, with any rows for the centers' masses, and a finite bound on every row.

        No row counts more than everything, which stands for a missing bound.
        """
        batch, none = self.allocation.batch, np.full(self._mass_rows, np.inf)
        rows = batch.program.rows.with_slot_bounds(np.arange(len(none)), -none, none)
        everything = max(batch.side_masses)
        least = batch.with_rows(rows).program.least_factors * everything
        lower = rows.lower.clip(min=np.minimum(rows.upper, least))
        upper = rows.upper.clip(max=np.maximum(lower, everything))
        shiftable = np.zeros(len(rows), dtype=bool)
        return batch.with_rows(replace(rows, lower=lower, upper=upper, shiftable=shiftable))

    @cached_property
    def cost_unit(self) -> float:
        """A typical difference between the costs of a point, as a power of two. See `fit_unit`."""
        batch, zero = self.allocation.batch, np.zeros(self.problem_rows)
        least_cost = min(abs(cost_of(batch, best_slots(batch, zero))) / self.program.mass, 1e280)
        typical = cost_scales(batch, zero, TOO_COARSE).typical
        return power_of_two(max(typical, least_cost / TOO_FINE))

    @property
    def is_plain_lp(self) -> bool:
        """Whether continuous flows and their rows say all that the term asks of a model."""
        return not (self.is_whole or self.allocation.leaves_out_least)

    def refuse_unless_plain_lp(self, fix: str) -> None:
        """Raise InputError, with this advice, for a term that only omtmodel's solver can honour."""
        if not self.is_plain_lp:
            option = "split=False" if self.is_whole else "unassigned_cost=inf"
            raise InputError(f"a transport with {option} cannot be written out as an LP. {fix}.")

    @property
    def program(self) -> Program:
        """The program of `batch`."""
        return self.batch.program

    @property
    def problem_rows(self) -> int:
        """How many rows are the allocation's own. Any others count the centers' masses."""
        return len(self.allocation.rows)

    @property
    def mass_unit(self) -> float:
        """The user's mass that counts as 1 for a solver."""
        return power_of_two(self.program.mass) / MASS_UNITS

    @property
    def value_unit(self) -> float:
        """The user's total cost that counts as 1 for a solver."""
        return self.mass_unit * self.cost_unit

    @property
    def dearest(self) -> float:
        """The largest absolute cost of a pair that is allowed."""
        return self._cost_range[1]

    @cached_property
    def _cost_range(self) -> tuple[float, float]:
        """The least absolute cost that is not 0, or inf, and the largest."""

        def of_chunk(chunk: Chunk) -> tuple[float, float]:
            leg, start, stop, *_ = chunk
            is_sparse = isinstance(leg, SparseLeg)
            costs = entries_of(leg, start, stop).costs if is_sparse else leg.block(start, stop)
            least, largest = costs.min(initial=np.inf), costs.max(initial=0.0)
            if not 0 < least <= largest < np.inf:
                costs = np.abs(costs)
                least = costs.min(where=costs > 0, initial=np.inf)
                largest = costs.max(where=costs < np.inf, initial=0.0)
            return least, largest

        least, largest = zip(*self.batch.map_chunks(of_chunk), strict=True)
        return float(min(least)), float(max(largest))

    def may_hide_cost(self, absolute_cost: float) -> bool:
        """Whether points that are too light for a solver to see could add much to such a cost."""
        weights = self.batch.weights
        unseen = weights.sum(where=weights < 1e-11 * self.program.mass)
        return bool(unseen and unseen * self.dearest > 1e-6 * absolute_cost)

    def fit_unit(self, absolute_cost: float, dearest_clipped: float) -> bool:
        """Change `cost_unit` if it does not suit some flows, and return whether it has changed.

        Args:
            absolute_cost: Σ flow · |cost| of those flows.
            dearest_clipped: The largest cost that they pay and that a solver saw clipped, or 0.
        """
        unit, mean_cost = self.cost_unit, absolute_cost / self.program.mass
        if dearest_clipped:  # Go halfway: a lower cost may be enough to deter the flows.
            unit = np.sqrt(unit) * np.sqrt(dearest_clipped)
        elif 0 < mean_cost < unit / TOO_COARSE and self._cost_range[0] < unit / TOO_COARSE:
            unit = max(mean_cost, self._cost_range[0])  # Any less may be a solver's noise.
        elif mean_cost > 4 * TOO_FINE * unit:
            unit = mean_cost / TOO_FINE
        else:
            return False
        self.cost_unit, self.prices = power_of_two(min(unit, 1e280)), None
        return True

    @cached_property
    def arcs(self) -> Arcs:
        """Every pair that may carry flow. The amounts are the costs."""
        refuse_large_lp(self.batch.arc_count, "Solve it with omtmodel, or use fewer points.")
        arcs = self.batch.allowed_arcs()
        starts = run_starts(arcs.points)
        least = np.repeat(np.minimum.reduceat(arcs.amounts, starts[:-1]), np.diff(starts))
        return arcs.where(np.flatnonzero(arcs.amounts - least < FORBIDDING * self.cost_unit))
