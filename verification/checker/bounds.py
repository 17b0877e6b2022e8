"""The two bounds on c^Z, summed exactly over one side's arcs.

The upper bound is what the plan costs. The lower bound is Ξ: in any plan a point pays at least its
least priced cost, and what sources pay in prices the targets receive. What points pay in the prices
of limits is taken off again, as the `dual_term` of `limits.py`.
"""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .claim import Claim, SideFlows
from .costs import UNIT_ROUNDOFF, SparseCosts
from .distances import DistanceCosts
from .exact import Bools, Exact, Floats, Ints, common_exponent, sums_by, to_exact, to_fraction
from .feasible import ExactPlan
from .tally import WorstArc

MANY_TIES = 16
"""Beyond so many alternatives to one arc, pricing each exactly is slow enough to be avoided."""

NEGLIGIBLE = 1e-11
"""The share of an arc's cost that the lower bound may lose by that: 1% of the tolerance."""


@dataclass
class BoundSums:
    """Running sums over the arcs.

    Attributes:
        lower: The sum for the lower bound.
        upper: The sum for the upper bound.
        absolute_cost: The flows' total absolute cost, in floats. It sets the tolerance.
    """

    lower: Fraction = Fraction(0)
    upper: Fraction = Fraction(0)
    absolute_cost: float = 0.0
    worst_arc: WorstArc = field(default_factory=WorstArc)


class SidePrices:
    """What one side pays on each arc: the center's price, and those of the limits that count it.

    Attributes:
        center_prices: (m,) The centers' prices, with this side's sign.
        limit_prices: (L,) The nonzero prices of the limits that count points of this side.
        limit_points: (L, n) Which points each of those limits counts.
        limit_centers: (L, m) Which centers each of those limits counts.
        magnitudes: (m,) The absolute prices at each center, summed. Rounding errors scale with it.
    """

    def __init__(self, claim: Claim, side_index: int) -> None:
        self.center_prices = claim.sides[side_index].sign * claim.prices
        limits = [
            limit for limit in claim.limits if limit.price and np.any(limit.members[side_index])
        ]
        self.limit_prices = np.array([limit.price for limit in limits])
        self.limit_points = np.array([limit.members[side_index] for limit in limits], dtype=bool)
        self.limit_centers = np.zeros((len(limits), len(self.center_prices)), dtype=bool)
        for center_mask, limit in zip(self.limit_centers, limits, strict=True):
            center_mask[limit.centers] = True
        self.magnitudes = abs(self.center_prices) + abs(self.limit_prices) @ self.limit_centers

    def priced_costs(self, costs: Exact, points: Ints, centers: Ints) -> Exact:
        """The costs of the pairs `(points[k], centers[k])` plus their prices, exactly."""
        center_prices = to_exact(self.center_prices)
        limit_prices = to_exact(self.limit_prices)
        exponent = min(costs.exponent, center_prices.exponent, limit_prices.exponent)
        priced = costs.integers_at(exponent) + center_prices.integers_at(exponent)[centers]
        for price, point_mask, center_mask in zip(
            limit_prices.integers_at(exponent), self.limit_points, self.limit_centers, strict=True
        ):
            priced[point_mask[points] & center_mask[centers]] += price
        return Exact(priced, exponent)

    def approximate(self, points: Ints) -> Floats:
        """The prices in floats: a row for each center; a column for each point, or just one."""
        prices = self.center_prices[:, None]
        if len(self.limit_prices):
            counted = self.limit_points[:, points].astype(float)
            prices = prices + (self.limit_centers.T * self.limit_prices) @ counted
        return prices


def chunk_size_for(claim: Claim) -> int:
    """How many arcs are summed at once."""
    return max(2**15, 16 * len(claim.prices))


def add_side(sums: BoundSums, claim: Claim, plan: ExactPlan, side_index: int) -> None:
    """Add one side to the sums: its tally, and then its arcs, a chunk at a time."""
    side, tally, m = claim.sides[side_index], claim.tally(side_index), len(claim.prices)
    if claim.others:
        sums.upper += plan.total(
            side_index, tally.upper.integers, tally.upper.exponent - plan.exponent
        )
        sums.lower += plan.total(
            side_index, tally.lower.integers, tally.lower.exponent - plan.exponent
        )
        sums.absolute_cost += tally.absolute_cost
        sums.worst_arc = max(sums.worst_arc, tally.worst_arc)

    prices, chunk_size = SidePrices(claim, side_index), chunk_size_for(claim)
    for start in range(0, len(side.points), chunk_size):
        arcs = np.arange(start, min(start + chunk_size, len(side.points)))
        centers, flows = side.centers[arcs], plan.flows[side_index][arcs]
        upper, least, worst_arc = priced_arcs(side, prices, arcs, Exact(flows, plan.exponent))
        upper_sums = sums_by(centers, flows * upper.integers, m)
        sums.upper += plan.total(side_index, upper_sums, upper.exponent)
        lower_sums = sums_by(centers, flows * least.integers, m)
        sums.lower += plan.total(side_index, lower_sums, least.exponent)
        float_costs = side.costs.approximate(side.points[arcs], centers)
        sums.absolute_cost += float((side.flows[arcs] * abs(float_costs)).sum())
        sums.worst_arc = max(sums.worst_arc, worst_arc)


class PricedArcs(NamedTuple):
    """For each of some arcs: at least its cost, and at most its point's least priced cost."""

    upper: Exact
    least: Exact
    worst_arc: WorstArc


def priced_arcs(side: SideFlows, prices: SidePrices, arcs: Ints, flows: Exact) -> PricedArcs:
    """The exact bounds for a unit on each of these arcs, which are sorted and carry these flows."""
    points, centers = side.points[arcs], side.centers[arcs]
    costs = side.costs.bounds(points, centers)
    priced = prices.priced_costs(costs.lower, points, centers)
    if isinstance(side.costs, SparseCosts):
        least = _least_priced_entries(side.costs, prices, points, priced)
    else:
        least = _least_priced_costs(side, prices, points, centers, priced)
    worst_arc = WorstArc()
    if least is not priced:
        gaps = flows.integers * (priced.integers_at(least.exponent) - least.integers)
        if gap := to_fraction(gaps.max(), flows.exponent + least.exponent):
            worst_arc = WorstArc(gap, side.describe_arc(arcs[gaps.argmax()]))
    return PricedArcs(costs.upper, least, worst_arc)


def _least_priced_entries(
    table: SparseCosts, prices: SidePrices, points: Ints, priced: Exact
) -> Exact:
    """For each arc, its point's least priced cost, from pricing each of its entries exactly, once.

    `priced` holds the priced costs of the arcs themselves.
    """
    first, end = np.searchsorted(table.points, [points[0], points[-1] + 1])
    exponent = min(priced.exponent, common_exponent(table.costs[first:end]))
    # Each point starts from one of its arcs. One that has none here is never read.
    least = np.zeros(points[-1] + 1 - points[0], dtype=object)
    least[points - points[0]] = priced.integers_at(exponent)
    chunk_size = max(2**16, 4 * len(prices.center_prices))
    for start in range(first, end, chunk_size):
        chunk = slice(start, min(start + chunk_size, end))
        owners = table.points[chunk]
        entries = prices.priced_costs(to_exact(table.costs[chunk]), owners, table.centers[chunk])
        np.minimum.at(least, owners - points[0], entries.integers_at(exponent))
    return Exact(least[points - points[0]], exponent)


def _least_priced_costs(
    side: SideFlows, prices: SidePrices, points: Ints, centers: Ints, priced: Exact
) -> Exact:
    """For each arc, a lower bound on its point's least priced cost over all the centers.

    `priced` bounds the priced costs of the arcs themselves. That very object is returned if no arc
    has an alternative that might be cheaper.
    """
    least = priced
    chunk_size = max(2**16 // len(prices.center_prices), 1)
    for start in range(0, len(points), chunk_size):
        chunk = slice(start, start + chunk_size)
        alternatives = _alternatives(side, prices, points[chunk], centers[chunk])
        found = [(start + alternatives.tied_arcs, to_exact(alternatives.floors))]
        if len(arcs := start + alternatives.arcs):
            costs = side.costs.bounds(points[arcs], alternatives.centers).lower
            found.append((arcs, prices.priced_costs(costs, points[arcs], alternatives.centers)))
        for arcs, candidates in found:
            if len(arcs):
                exponent = min(least.exponent, candidates.exponent)
                if least is priced or exponent < least.exponent:
                    least = Exact(least.integers_at(exponent).copy(), exponent)
                np.minimum.at(least.integers, arcs, candidates.integers_at(exponent))
    return least


def has_alternative(side: SideFlows, prices: SidePrices, points: Ints, centers: Ints) -> Bools:
    """For each arc, whether floating point leaves open that another center is as cheap."""
    is_open = np.zeros(len(points), dtype=bool)
    chunk_size = max(2**17 // len(prices.center_prices), 1)
    for start in range(0, len(points), chunk_size):
        chunk = slice(start, start + chunk_size)
        alternatives = _alternatives(side, prices, points[chunk], centers[chunk])
        is_open[start + alternatives.arcs] = is_open[start + alternatives.tied_arcs] = True
    return is_open


class _Alternatives(NamedTuple):
    """Pairs in which the point of `arcs[k]` might pay less at `centers[k]` than on that arc.

    Those of the `tied_arcs` are too many to list. The point of each pays at least its entry in
    `floors` at any other center.
    """

    arcs: Ints
    centers: Ints
    tied_arcs: Ints
    floors: Floats


def _alternatives(
    side: SideFlows, prices: SidePrices, points: Ints, centers: Ints
) -> _Alternatives:
    """For each arc, the other centers that floating point cannot show to be more expensive."""
    # The margin covers the error of the cost and, with room to spare, each rounding below.
    margin = 2 * side.costs.relative_error + (16 + 2 * len(prices.limit_prices)) * UNIT_ROUNDOFF
    float_prices = prices.approximate(points)
    price_error = margin * prices.magnitudes[:, None] + 2 * side.costs.absolute_error
    table = side.costs.approximate(points, np.arange(len(prices.center_prices))[:, None])

    # An upper bound on the priced cost of each arc.
    arcs = np.arange(len(points))
    arc_costs = table[centers, arcs]
    arc_prices = np.broadcast_to(float_prices + price_error, table.shape)[centers, arcs]
    at_most = arc_costs + margin * abs(arc_costs) + arc_prices

    # The table becomes, in place, a lower bound on the priced cost at each other center.
    has_negatives = not isinstance(side.costs, DistanceCosts) and table.min() < 0
    table *= np.where(table > 0, 1 - margin, 1 + margin) if has_negatives else 1 - margin
    table += float_prices - price_error
    table[centers, arcs] = np.inf
    might_be_cheaper = table <= at_most
    tied, floors = arcs[:0], at_most[:0]
    if (count := np.count_nonzero(might_be_cheaper)) > MANY_TIES * len(points):
        floors = table.min(axis=0)
        tied = np.flatnonzero(abs(at_most - floors) <= NEGLIGIBLE * abs(arc_costs))
        floors = floors[tied]
        might_be_cheaper[:, tied] = False
    found = np.flatnonzero(might_be_cheaper) if count else arcs[:0]
    found_centers, found_arcs = np.divmod(found, len(points))
    return _Alternatives(found_arcs, found_centers, tied, floors)
