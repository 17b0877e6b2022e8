"""The two bounds, summed exactly over one side's arcs.

The upper bound is what the plan costs. The lower bound is Ξ: in any plan a point pays at least its
cheapest priced cost, and what sources pay in prices the targets receive.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from verification.checker.claim import Claim, Side
from verification.checker.costs import UNDERFLOW, UNIT
from verification.checker.exact import Exact, Floats, Ints, exact, fraction, sums_by
from verification.checker.feasible import Plan


@dataclass
class Sums:
    """`size` and `priced_size` are rough sums of absolute values, which set the tolerance.

    `waste` is the most that one arc adds to the gap, and `culprit` says where.
    """

    lower: Fraction = Fraction(0)
    upper: Fraction = Fraction(0)
    size: float = 0.0
    priced_size: float = 0.0
    waste: Fraction = Fraction(0)
    culprit: str = ""


def add_side(sums: Sums, claim: Claim, plan: Plan, s: int) -> None:
    side, m = claim.sides[s], len(claim.prices)
    prices = side.sign * claim.prices
    step = max(2**15, 16 * m)
    for start in range(0, len(side.points), step):
        arcs = slice(start, start + step)
        points, centers, flows = side.points[arcs], side.centers[arcs], plan.flows[s][arcs]
        low, high = side.costs.bounds(points, centers)
        own = _priced(low, prices, centers)
        cheapest = _cheapest(side, prices, points, centers, own)
        sums.upper += plan.total(s, sums_by(centers, flows * high.integers, m), high.exponent)
        sums.lower += plan.total(
            s, sums_by(centers, flows * cheapest.integers, m), cheapest.exponent
        )

        rough = side.costs.approximate(points, centers)
        sums.size += float((side.flows[arcs] * abs(rough)).sum())
        sums.priced_size += float((side.flows[arcs] * abs(rough + prices[centers])).sum())
        if cheapest is not own:
            wastes = flows * (own.at(cheapest.exponent) - cheapest.integers)
            k = int(wastes.argmax())
            if (waste := fraction(wastes[k], plan.exponent + cheapest.exponent)) > sums.waste:
                sums.waste, sums.culprit = waste, side.arc(start + k)


def _priced(costs: Exact, prices: Floats, centers: Ints) -> Exact:
    paid = exact(prices)
    exponent = min(costs.exponent, paid.exponent)
    return Exact(costs.at(exponent) + paid.at(exponent)[centers], exponent)


def _cheapest(side: Side, prices: Floats, points: Ints, centers: Ints, own: Exact) -> Exact:
    """For each arc, a lower bound on its point's least priced cost over all the centers."""
    cheapest, step = own, max(2**16 // len(prices), 1)
    for start in range(0, len(points), step):
        run = slice(start, start + step)
        rivals, arcs = _rivals(side, prices, points[run], centers[run])
        if len(arcs):
            offers = _priced(side.costs.bounds(points[start + arcs], rivals)[0], prices, rivals)
            exponent = min(cheapest.exponent, offers.exponent)
            if cheapest is own or exponent < cheapest.exponent:
                cheapest = Exact(cheapest.at(exponent).copy(), exponent)
            np.minimum.at(cheapest.integers, start + arcs, offers.at(exponent))
    return cheapest


def _rivals(side: Side, prices: Floats, points: Ints, centers: Ints) -> tuple[Ints, Ints]:
    """The pairs (center, arc) that floating point cannot show to be dearer than the arc itself."""
    # The margin covers the cost's own error and, with room to spare, each rounding below.
    margin = 2 * side.costs.relative_error + 16 * UNIT
    doubt = margin * abs(prices) + 2 * UNDERFLOW
    costs = side.costs.approximate(points, np.arange(len(prices))[:, None])
    arcs = np.arange(len(points))
    own = costs[centers, arcs]
    at_most = own + margin * abs(own) + (prices + doubt)[centers]
    costs *= np.where(costs > 0, 1 - margin, 1 + margin) if costs.min() < 0 else 1 - margin
    costs += (prices - doubt)[:, None]
    costs[centers, arcs] = np.inf
    rivals, arcs = np.divmod(np.flatnonzero(costs <= at_most), len(points))
    return rivals, arcs
