"""The audit: flows and prices measured against all the data. Only it can call an answer optimal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from omtmodel.costs.legs import Leg
from omtmodel.costs.sparse import SparseLeg, entries_of
from omtmodel.model.batch import Batch, Batches, Chunk
from omtmodel.model.flows import Flows
from omtmodel.model.program import Program
from omtmodel.model.scan import scanner, slot_and_toll_masses
from omtmodel.model.scan_kernels import weighted_sums
from omtmodel.runtime.arrays import EPS, Floats, Ints, pairwise_sum

TOLERANCE = 1e-9
"""The gap, relative to the total absolute cost, within which flows are called optimal."""

PRICE_MARGINS = (0.0, 1e-15, 1e-12)
"""The shares, tried in turn, by which a price is moved so that its rounding cannot open the gap."""

MAX_IMBALANCE = 64
"""How many times `Program.mass_tolerance` the rows may be out, in all, for flows to be feasible."""


class Totals(NamedTuple):
    """Sums over some points, which add up over the batches of a program.

    Attributes:
        cost: The cost of their flows. `absolute_cost` is the same sum of absolute values.
        best_priced: Σ weight · lowest priced cost. `absolute_best_priced` sums absolute values.
        masses: The mass in each slot, followed by the mass under each toll.
        split_points: Those that use several slots, by their number in the whole program.
    """

    cost: float
    absolute_cost: float
    best_priced: float
    absolute_best_priced: float
    masses: Floats
    split_points: Ints

    @classmethod
    def merged(cls, parts: Sequence[Totals]) -> Totals:
        """The totals of several batches together."""
        cost, absolute, priced, absolute_priced = pairwise_sum(np.array(p[:4]) for p in parts)
        masses = pairwise_sum(part.masses for part in parts)
        split_points = np.concatenate([part.split_points for part in parts])
        return cls(cost, absolute, priced, absolute_priced, masses, split_points)


@dataclass(frozen=True)
class Audit:
    """Flows and prices for a program, with what a pass over all its points found out about them.

    Attributes:
        flows_of: The function that gives the flows of a batch of the points.
        slot_masses: The mass in each slot.
        usage: Each row's total.
        split_points: The points that use several slots.
        value: The cost of the flows. `absolute_cost` is the same sum of absolute values.
        best_priced: What the points pay if each takes its best slot at the prices.
        dual_value: Ξ at the prices.
        rounding: How far rounding may have moved `dual_value`.
        imbalance: How far the rows are outside their bounds in all, in mass tolerances.
        unpaid_cost: What it would cost to make up the mass that light centers lack.
    """

    program: Program
    flows_of: Callable[[Batch], Flows]
    prices: Floats
    slot_masses: Floats
    usage: Floats
    split_points: Ints
    value: float
    absolute_cost: float
    best_priced: float
    dual_value: float
    rounding: float
    imbalance: float
    unpaid_cost: float

    @property
    def is_feasible(self) -> bool:
        """Whether the flows meet every row, up to rounding, and use no forbidden arc."""
        return self.imbalance <= MAX_IMBALANCE and self.absolute_cost < np.inf

    def is_optimal(self, tolerance: float = TOLERANCE) -> bool:
        """Whether the flows are feasible and the gap is closed, whatever Ξ's rounding may hide."""
        gap = abs(self.value - self.dual_value) + self.unpaid_cost
        if self.absolute_cost == 0:
            return self.is_feasible and gap <= 16 * self.rounding
        return self.is_feasible and gap + self.rounding <= tolerance * self.absolute_cost


def audit_flows(batch: Batch, flows: Flows, prices: Floats) -> Audit:
    """The audit of flows for a batch that is the whole program. It takes one scan."""
    totals, _ = measure(batch, flows, prices)
    return audit_totals(batch, totals, prices, lambda _: flows)


def measure(batch: Batch, flows: Flows, prices: Floats) -> tuple[Totals, Ints]:
    """The totals of a batch, and each point's best slot, from one scan.

    Points without weight are relabelled, in `flows`, to their best slot.
    """
    scan = scanner(batch, prices)
    best = np.empty_like(flows.labels)

    def measure_chunk(chunk: Chunk) -> tuple[Floats, Floats]:
        found = scan(chunk)
        best[chunk.points] = found.labels
        labels, weights = flows.labels[chunk.points], batch.weights[chunk.points]
        np.copyto(labels, found.labels, where=weights == 0)
        sums = [
            *weighted_sums(weights, chunk.costs_at(labels)),
            *weighted_sums(weights, found.minima),
        ]
        return np.array(sums), slot_and_toll_masses(batch, chunk.points, labels, weights)

    sums, masses = zip(*batch.map_chunks(measure_chunk), strict=True)
    cost, absolute_cost, priced, absolute_priced = pairwise_sum(sums)

    # So far every point has gone whole to its label. Now move what the split ones send elsewhere.
    split, elsewhere, amounts = flows.splits
    labels = flows.labels[split]
    arriving = slot_and_toll_masses(batch, split, elsewhere, amounts)
    moved = arriving - slot_and_toll_masses(batch, split, labels, amounts)
    if absolute_cost < np.inf:
        before, after = batch.costs(split, labels), batch.costs(split, elsewhere)
        cost += (amounts * (after - before)).sum()
        absolute_cost += (amounts * (np.abs(after) - np.abs(before))).sum()
    # A split point ties with centers that take little of it, and their rounding counts in full.
    largest_charges = np.zeros(len(split))
    charges = batch.columns(split, elsewhere).charges(prices)
    np.maximum.at(largest_charges, np.searchsorted(split, split), np.abs(charges))
    absolute_priced += (batch.weights[split] * largest_charges).sum()
    all_masses = pairwise_sum([*masses, moved])
    split_points = batch.first + np.unique(split)
    return Totals(cost, absolute_cost, priced, absolute_priced, all_masses, split_points), best


def audit_totals(
    points: Batches, totals: Totals, prices: Floats, flows_of: Callable[[Batch], Flows]
) -> Audit:
    """The audit of flows whose totals over all the points have been measured."""
    program, rows = points.program, points.program.rows
    usage = program.usage(totals.masses)
    violations = usage - usage.clip(rows.lower, rows.upper)
    imbalance = float(np.abs(violations).sum()) / program.mass_tolerance
    unpaid_cost = np.inf
    if imbalance <= MAX_IMBALANCE:
        unpaid_cost = _unpaid_cost(points, violations, totals.masses)
    summed = totals.absolute_best_priced + np.abs(prices * usage).sum()
    if totals.absolute_cost == 0:  # A price may cancel a cost to within rounding of a free choice.
        summed += program.mass * np.abs(prices).max()
    return Audit(
        program,
        flows_of,
        prices,
        slot_masses=totals.masses[: program.slot_count],
        usage=usage,
        split_points=totals.split_points,
        value=float(totals.cost),
        absolute_cost=float(totals.absolute_cost),
        best_priced=float(totals.best_priced),
        dual_value=float(totals.best_priced) - rows.bound_value(prices),
        rounding=EPS * float(summed),
        imbalance=imbalance,
        unpaid_cost=unpaid_cost,
    )


def _unpaid_cost(points: Batches, violations: Floats, slot_masses: Floats) -> float:
    """What it would cost to make up the mass that light centers lack on one side.

    That mass is lost in the rounding of the total, but its cost need not be lost in the value.
    """
    count = min(points.program.width, len(violations))
    light = np.flatnonzero(np.abs(violations[:count]) > TOLERANCE * slot_masses[:count])
    if not len(light):
        return 0.0
    costs = points.fold(
        partial(_cheapest_repairs, light, violations[light]), partial(np.min, axis=0)
    )
    return float(np.abs(violations[light] * costs).sum(where=costs < np.inf))


def _cheapest_repairs(centers: Ints, violations: Floats, batch: Batch) -> Floats:
    """For each center, the least cost among the points that could make up what it lacks."""
    cheapest = np.full(len(centers), np.inf)
    # Too much from the sources is too little from the targets.
    sides = np.where(violations > 0, 1, 0)
    for side, leg in enumerate(batch.legs):
        weights = batch.weights[batch.side_starts[side] :][: leg.n]
        lacking = sides == side
        amounts = np.abs(violations[lacking])
        cheapest[lacking] = _least_costs(leg, weights, centers[lacking], amounts)
    return cheapest


def _least_costs(leg: Leg, weights: Floats, centers: Ints, amounts: Floats) -> Floats:
    """For each of some distinct centers, the least cost from a point that weighs its amount."""
    least = np.full(leg.m, np.inf)
    if isinstance(leg, SparseLeg):
        needed = np.full(leg.m, np.inf)
        needed[centers] = amounts
        entries = entries_of(leg, 0, leg.n)
        usable = weights[entries.points] >= needed[entries.centers]
        np.minimum.at(least, entries.centers[usable], entries.costs[usable])
    else:
        for center, amount in zip(centers, amounts, strict=True):
            heavy_enough = np.flatnonzero(weights >= amount)
            costs = leg.pairs(heavy_enough, np.full(len(heavy_enough), center))
            least[center] = costs.min(initial=np.inf)
    return least[centers]
