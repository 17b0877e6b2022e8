"""The two bounds, summed exactly over one side's arcs.

The upper bound is what the plan costs. The lower bound is Ξ: in any plan a point pays at least its
cheapest priced cost, and what sources pay in prices the targets receive. What points pay in the
prices of limits is refunded in `limits.py`.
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
    """`size` is the flows' total absolute cost, roughly. It sets the tolerance.

    `waste` is the most that one arc adds to the gap, and `culprit` says where.
    """

    lower: Fraction = Fraction(0)
    upper: Fraction = Fraction(0)
    size: float = 0.0
    waste: Fraction = Fraction(0)
    culprit: str = ""


class Prices:
    """What one side pays: its centers' prices, and those of the limits that cover each arc."""

    def __init__(self, claim: Claim, s: int) -> None:
        self.common = claim.sides[s].sign * claim.prices
        limits = [limit for limit in claim.limits if limit.price and np.any(limit.members[s])]
        self.tolls = np.array([limit.price for limit in limits])
        self.members = np.array([limit.members[s] for limit in limits], dtype=bool)
        self.covers = np.zeros((len(limits), len(self.common)), dtype=bool)
        for covers, limit in zip(self.covers, limits, strict=True):
            covers[limit.centers] = True

    def added(self, costs: Exact, points: Ints, centers: Ints) -> Exact:
        common, tolls = exact(self.common), exact(self.tolls)
        exponent = min(costs.exponent, common.exponent, tolls.exponent)
        priced = costs.at(exponent) + common.at(exponent)[centers]
        for toll, members, covers in zip(
            tolls.at(exponent), self.members, self.covers, strict=True
        ):
            priced[members[points] & covers[centers]] += toll
        return Exact(priced, exponent)

    def approximate(self, points: Ints) -> tuple[Floats, Floats]:
        """The prices, with a column for each point or one for all; and a bound on their terms."""
        prices = self.common[:, None]
        if len(self.tolls):
            prices = prices + (self.covers.T * self.tolls) @ self.members[:, points].astype(float)
        return prices, (abs(self.common) + abs(self.tolls) @ self.covers)[:, None]


def add_side(sums: Sums, claim: Claim, plan: Plan, s: int) -> None:
    side, m = claim.sides[s], len(claim.prices)
    prices = Prices(claim, s)
    step = max(2**15, 16 * m)
    for start in range(0, len(side.points), step):
        arcs = slice(start, start + step)
        points, centers, flows = side.points[arcs], side.centers[arcs], plan.flows[s][arcs]
        low, high = side.costs.bounds(points, centers)
        own = prices.added(low, points, centers)
        cheapest = _cheapest(side, prices, points, centers, own)
        sums.upper += plan.total(s, sums_by(centers, flows * high.integers, m), high.exponent)
        sums.lower += plan.total(
            s, sums_by(centers, flows * cheapest.integers, m), cheapest.exponent
        )

        rough = side.costs.approximate(points, centers)
        sums.size += float((side.flows[arcs] * abs(rough)).sum())
        if cheapest is not own:
            wastes = flows * (own.at(cheapest.exponent) - cheapest.integers)
            k = int(wastes.argmax())
            if (waste := fraction(wastes[k], plan.exponent + cheapest.exponent)) > sums.waste:
                sums.waste, sums.culprit = waste, side.arc(start + k)


def _cheapest(side: Side, prices: Prices, points: Ints, centers: Ints, own: Exact) -> Exact:
    """For each arc, a lower bound on its point's least priced cost over all the centers."""
    cheapest, step = own, max(2**16 // len(prices.common), 1)
    for start in range(0, len(points), step):
        run = slice(start, start + step)
        rivals, arcs = _rivals(side, prices, points[run], centers[run])
        if len(arcs):
            pairs = points[start + arcs], rivals
            offers = prices.added(side.costs.bounds(*pairs)[0], *pairs)
            exponent = min(cheapest.exponent, offers.exponent)
            if cheapest is own or exponent < cheapest.exponent:
                cheapest = Exact(cheapest.at(exponent).copy(), exponent)
            np.minimum.at(cheapest.integers, start + arcs, offers.at(exponent))
    return cheapest


def _rivals(side: Side, prices: Prices, points: Ints, centers: Ints) -> tuple[Ints, Ints]:
    """The pairs (center, arc) that floating point cannot show to be dearer than the arc itself."""
    # The margin covers the cost's own error and, with room to spare, each rounding below.
    margin = 2 * side.costs.relative_error + (16 + 2 * len(prices.tolls)) * UNIT
    paid, terms = prices.approximate(points)
    doubt = margin * terms + 2 * UNDERFLOW
    costs = side.costs.approximate(points, np.arange(len(terms))[:, None])
    arcs = np.arange(len(points))
    own = costs[centers, arcs]
    at_most = own + margin * abs(own) + np.broadcast_to(paid + doubt, costs.shape)[centers, arcs]
    costs *= np.where(costs > 0, 1 - margin, 1 + margin) if costs.min() < 0 else 1 - margin
    costs += paid - doubt
    costs[centers, arcs] = np.inf
    rivals, arcs = np.divmod(np.flatnonzero(costs <= at_most), len(points))
    return rivals, arcs
