"""A problem as one term of somebody else's model, whatever language that is written in."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from omtmodel.costs.legs import ChargedLeg
from omtmodel.costs.sparse import entries_of
from omtmodel.errors import InputError
from omtmodel.problems.data import InMemoryData
from omtmodel.problems.problem import Problem, data_of, problem_of
from omtmodel.runtime.arrays import Floats, Ints, accurate_sum, power_of_two, run_starts
from omtmodel.runtime.clock import Clock
from omtmodel.runtime.sizes import refuse_large_lp
from omtmodel.solvers.screening.bundling.bundles import Bundles
from omtmodel.solvers.screening.bundling.restricted import Restricted
from omtmodel.solvers.screening.engine import loose_cells, optimise
from omtmodel.solvers.screening.infeasible import explain_infeasibility
from omtmodel.solvers.screening.lp.audit import Audit, audit_flows
from omtmodel.solvers.screening.lp.band import scan_band
from omtmodel.solvers.screening.lp.batch import Batch
from omtmodel.solvers.screening.lp.flows import Arcs, Flows
from omtmodel.solvers.screening.lp.program import Program, UnboundedError
from omtmodel.solvers.screening.lp.scan import cost_of
from omtmodel.solvers.screening.points import InMemoryPoints
from omtmodel.solvers.screening.warm_start.estimate import cost_scales, estimate_prices

MASS_UNITS = 2**10
"""Solvers have absolute tolerances, so they get a term in units in which its mass is about this."""

FORBIDDING = 1e12
"""In a model that is written out for any solver, so many times the typical cost forbids a pair."""

MAX_UNITS = 6
"""In how many cost units a model may be solved, one after the other."""

TOO_COARSE, TOO_FINE = 1e3, 1e5
"""A solver loses its way if the flows' mean cost is so many times below the cost unit, or above."""


class Term:
    """A problem's linear program, in the form that a user's model needs.

    Args:
        problem: Its points must be in memory, and each must have some center to go to.
        masses: Whether to add m rows that count the centers' mass.
        split: Whether a point may be shared between centers.

    Attributes:
        is_whole: Whether it may not. `labels` then has each point's center in the last solve.
        batch: The points, in a program with those rows and with finite bounds on all rows.
        cost_unit: A typical difference between the costs of a point, as a power of two. It is
            fitted anew if a solve shows that far larger or smaller costs matter.
        prices: Those of the last solve, from which the next one starts.
        weight: What a unit of the term's value was worth to the model in that solve.
    """

    is_whole = False
    labels: Ints | None = None

    def __init__(self, problem: Problem, *, masses: bool, split: bool = True) -> None:
        if not isinstance(problem, Problem):
            raise InputError(
                f"problem is a {type(problem).__name__}. Pass an omtmodel.Problem, such as "
                "Problem.from_costs(c1, c2) or a solution's .problem."
            )
        if not split:
            data_of(problem).refuse_two_sides("split=False")
        if not masses:
            data_of(problem).refuse_last_resort()
        elif data_of(problem).last_resort.any() != data_of(problem).last_resort.all():
            raise InputError(
                "in a model, unassigned_cost can be inf for all the points or for none. "
                "Pass a finite cost, well above the others, in place of each inf."
            )
        self.problem, self.is_whole = problem, not split
        self._alone = InMemoryPoints.of(self.data)  # The problem as it is outside a model.
        self.batch = _with_finite_bounds(self._alone.batch, problem.m if masses else 0)
        self.prices: Floats | None = None
        self.weight = 0.0
        try:
            cheapest = self._best_slots(np.zeros(len(self.program.rows)))
        except UnboundedError as proof:
            direction = proof.direction[: self.problem_rows]
            raise explain_infeasibility(self.data, InMemoryPoints.of, direction, Clock()) from None
        least_cost = min(abs(cost_of(self.batch, cheapest)) / self.program.mass, 1e280)
        scales = cost_scales(self._alone.batch, np.zeros(self.problem_rows), TOO_COARSE)
        self.cost_unit = power_of_two(max(scales.typical, least_cost / TOO_FINE))

    def __deepcopy__(self, memo: object) -> Term:
        """A copy for a cloned model. It shares the data, which never changes."""
        copy = object.__new__(Term)
        vars(copy).update(vars(self))
        return copy

    @cached_property
    def data(self) -> InMemoryData:
        """The problem with its cost as the one objective. A last resort is left to the model."""
        return data_of(self.problem).in_memory().as_costs().without_last_resort()

    @property
    def leaves_out_least(self) -> bool:
        """Whether a model must serve as much of the mass as it can, before its own objective."""
        return bool(data_of(self.problem).last_resort.any())

    @property
    def is_plain_lp(self) -> bool:
        """Whether continuous flows and their rows say all that the term asks of a model."""
        return not (self.is_whole or self.leaves_out_least)

    def for_data(self, data: InMemoryData) -> Term:
        """A term with masses for another problem, whose points are split or whole as these are."""
        return Term(problem_of(data), masses=True, split=not self.is_whole)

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
        """How many rows come from the problem: one for each center, then one for each limit."""
        return len(self._alone.program.rows)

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
        least, largest = np.inf, 0.0
        for leg, start, stop, *_ in self.batch.chunks:
            costs = np.abs(entries_of(leg, start, stop).costs)
            least, largest = costs.min(where=costs > 0, initial=least), costs.max(initial=largest)
        return float(least), float(largest)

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

    def start(self) -> tuple[Bundles, Floats]:
        """Bundles and prices for the screening loop: the last prices, or the problem's alone."""
        prices = self.prices
        if prices is None:
            prices = np.zeros(len(self.program.rows))
            with suppress(UnboundedError):
                guess = estimate_prices(self._alone, Clock()).closest
                prices[: self.problem_rows] = self._alone.program.rows.admissible(guess.prices)
        return loose_cells(InMemoryPoints(self.batch), prices), prices

    @cached_property
    def arcs(self) -> Arcs:
        """Every pair that may carry flow. The amounts are the costs."""
        refuse_large_lp(self.batch.arc_count, "Solve it with omtmodel, or use fewer points.")
        arcs = self.batch.allowed_arcs()
        starts = run_starts(arcs.points)
        least = np.repeat(np.minimum.reduceat(arcs.amounts, starts[:-1]), np.diff(starts))
        return arcs.where(np.flatnonzero(arcs.amounts - least < FORBIDDING * self.cost_unit))

    def whole(self, *, forbids: bool = True) -> Restricted:
        """The restricted problem that has every pair, or all but those that a cost `forbids`."""
        arcs = self.arcs  # This refuses a problem that is too large.
        bundles = Bundles.single_points(self.batch, arcs if forbids else self.batch.allowed_arcs())
        return Restricted(bundles, np.zeros(len(self.program.rows)))

    def at(self, prices: Floats) -> Audit:
        """The cheapest flows within the limits at these m prices. Raises UnboundedError if none."""
        if not self.problem.limits:
            return audit_flows(self.batch, Flows.of(self._best_slots(prices), Arcs.none()), prices)
        charged = _with_prices_in_costs(self._alone.batch, prices)
        inner = optimise(InMemoryPoints(charged), Clock()).audit
        return audit_flows(self.batch, inner.flows_of(charged), np.append(prices, inner.prices))

    def _best_slots(self, prices: Floats) -> Ints:
        """Each point's best slot. Raises UnboundedError if a point with mass has none."""
        return scan_band(self.batch, prices, 0.0).labels


def _with_finite_bounds(batch: Batch, mass_rows: int) -> Batch:
    """The batch with rows for the mass in the first slots, and with a finite bound on every row.

    No row counts less than nothing or more than everything, which stands for a missing bound.
    """
    rows = batch.program.rows
    everything = max(map(accurate_sum, np.split(batch.weights, batch.side_starts[1:-1])))
    lower = np.append(np.maximum(rows.lower, 0), np.zeros(mass_rows))
    upper = np.append(rows.upper, np.full(mass_rows, np.inf))
    upper = upper.clip(max=np.maximum(lower, everything))
    counts = sparse.eye_array(batch.program.slot_count, mass_rows, format="csr")
    incidence = sparse.hstack([rows.incidence, counts], format="csr")
    shiftable = np.zeros(len(lower), dtype=bool)
    return batch.with_rows(
        replace(rows, incidence=incidence, lower=lower, upper=upper, shiftable=shiftable)
    )


def _with_prices_in_costs(batch: Batch, prices: Floats) -> Batch:
    """The batch with the centers' prices added to its costs, and only the limits as rows."""
    rows, m = batch.program.rows, len(prices)
    charges = (rows.incidence[:, :m] @ prices).reshape(len(batch.legs), -1)
    limits = replace(
        rows,
        incidence=rows.incidence[:, m:],
        lower=rows.lower[m:],
        upper=rows.upper[m:],
        center_count=0,
        shiftable=rows.shiftable[m:],
        toll_rows=rows.toll_rows - m,
    )
    return replace(
        batch.with_rows(limits), legs=tuple(map(ChargedLeg, batch.legs, charges, strict=True))
    )
