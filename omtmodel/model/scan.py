"""Scans: pricing every arc of some points, a chunk at a time, and sums that come from that."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from omtmodel.costs.sparse import SparseLeg
from omtmodel.model import scan_kernels
from omtmodel.model.batch import Batch, Batches, Chunk
from omtmodel.model.program import NoPlanError
from omtmodel.runtime.arrays import Floats, Ints


class NearArcs(NamedTuple):
    """The undecided points, and their arcs that are near the best, one point after the other.

    Attributes:
        counts: How many of the arcs each point has.
        reduced: Each arc's reduced cost: its priced cost less that of its point's best arc.
    """

    points: Ints
    counts: Ints
    slots: Ints
    reduced: Floats


class Scanned(NamedTuple):
    """The best slot of each point of a chunk, its priced cost there, and the undecided points."""

    labels: Ints
    minima: Floats
    undecided: NearArcs


def scanner(batch: Batch, prices: Floats, radius: float = 0.0) -> Callable[[Chunk], Scanned]:
    """The function that scans a chunk at these prices.

    A point is undecided if a second arc is within `radius` of its best.
    """
    program = batch.program
    slot_prices = program.rows.incidence @ prices
    toll_prices = program.rows.toll_prices(prices)
    # Ties can leave every arc undecided, so each point keeps only so many.
    max_arcs = min(max(2**22 // program.size, 8), program.width)

    def scan(chunk: Chunk) -> Scanned:
        labels = np.empty(chunk.stop - chunk.start, np.int32)
        minima = np.empty(len(labels))
        undecided = _kernel_for(chunk)(
            slot_prices[chunk.slots],
            np.ascontiguousarray(toll_prices[:, chunk.slots]),
            batch.members,
            chunk.points.start,
            chunk.slots.start,
            float(radius),
            max_arcs,
            labels,
            minima,
        )
        return Scanned(labels, minima, NearArcs(*undecided))

    return scan


def _kernel_for(chunk: Chunk) -> Callable[..., tuple[Ints, Ints, Ints, Floats]]:
    """The compiled scan that suits a chunk's leg, with the costs as its first arguments."""
    leg, start, stop, _, _ = chunk
    if isinstance(leg, SparseLeg):
        return partial(
            scan_kernels.scan_sparse, leg.starts[start : stop + 1], leg.centers, leg.costs
        )
    return partial(scan_kernels.scan, leg.operands(start, stop))


def best_slots(batch: Batch, prices: Floats) -> Ints:
    """Each point's cheapest slot at these prices."""
    scan = scanner(batch, prices)
    return np.concatenate([np.empty(0, np.int32), *batch.map_chunks(lambda c: scan(c).labels)])


def lowest_allowed_prices(batch: Batch, prices: Floats) -> Floats:
    """The least that each point can pay at these prices, costs aside; inf if it has no arc."""
    free = batch.without_costs()
    scan = scanner(free, prices)
    return np.concatenate(free.map_chunks(lambda chunk: scan(chunk).minima))


def slot_and_toll_masses(
    batch: Batch, points: Ints | slice, slots: Ints, amounts: Floats
) -> Floats:
    """The mass that some arcs put in each slot, followed by what they put under each toll."""
    program = batch.program
    slots = slots.astype(np.int32, copy=False)
    masses = [sum_by_label(slots, amounts, program.slot_count)]
    for is_member, is_tolled in zip(batch.members, program.rows.toll_slots, strict=True):
        of_members = sum_by_label(slots, amounts * is_member[points], program.slot_count)
        masses.append(of_members[is_tolled].sum(keepdims=True))
    return np.concatenate(masses)


def sum_by_label(labels: Ints, weights: Floats, count: int) -> Floats:
    """The weight under each label from 0 to count − 1, right to the last place."""
    return scan_kernels.compensated_bincount(labels, weights, count)


def weighted_sum(weights: Floats, values: Floats) -> float:
    """Σ weight·value, right to the last place. A point without weight adds nothing, even at inf."""
    return scan_kernels.weighted_sums(weights, values)[0]


def cost_of(batch: Batch, labels: Ints) -> float:
    """The cost when every point sends all its weight to the slot that is its label."""

    def cost(chunk: Chunk) -> float:
        return weighted_sum(batch.weights[chunk.points], chunk.costs_at(labels[chunk.points]))

    return float(np.sum(batch.map_chunks(cost)))


def raise_if_unbounded(points: Batches, direction: Floats) -> None:
    """Raise NoPlanError if Ξ rises for ever as the prices move in this direction."""
    program = points.program
    direction = program.rows.admissible(direction)
    length = program.max_price_shift(direction) + np.abs(direction).max()
    if slope_along(points, direction) > 4 * program.mass_tolerance * length:
        raise NoPlanError(direction)


def slope_along(points: Batches, direction: Floats) -> float:
    """How fast Ξ rises far out in an admissible direction of the prices."""
    paid = points.fold(partial(_least_payment, direction), math.fsum)
    return paid - points.program.rows.bound_value(direction)


def _least_payment(prices: Floats, batch: Batch) -> float:
    """The least that the points can pay in all at these prices, costs aside."""
    free = batch.without_costs()
    scan = scanner(free, prices)
    return float(
        np.sum(free.map_chunks(lambda c: weighted_sum(free.weights[c.points], scan(c).minima)))
    )


class CostScales(NamedTuple):
    """A small and a typical difference between a point's best priced cost and its next few."""

    small: float
    typical: float


def cost_scales(batch: Batch, prices: Floats, huge: float = 1e12) -> CostScales:
    """The scales of the costs at these prices, judged from about 64 points of each side.

    A cost that stands for "forbidden" says nothing of the scale. So a difference is left out if it
    is 1e12 times the small ones, or `huge` times both those and the mean best cost.
    """
    differences, best = [], []
    for leg, slot_prices in zip(batch.legs, batch.program.slot_prices(prices), strict=True):
        few = leg.take(np.arange(0, leg.n, leg.n // 64 + 1))
        costs = np.sort(few.block(0, few.n) + slot_prices[:, None], axis=0)
        costs = costs[:, np.isfinite(costs[0])]
        above_best = costs[1:] - costs[0]
        counts = (above_best > 0) & (above_best < 1e200)
        differences.append(above_best[counts & (counts.cumsum(axis=0) < 12)])
        best.append(np.abs(costs[0]).clip(max=1e200))
    positive = np.sort(np.concatenate(differences))
    if not len(positive):
        return CostScales(1.0, 1.0)
    small = float(positive[len(positive) // 100])
    is_plain = positive / huge < max(small, np.concatenate(best).mean())
    positive = positive[is_plain & (positive / 1e12 < small)]
    return CostScales(small, float(positive[len(positive) * 3 // 4]))
