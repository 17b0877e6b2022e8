"""Giving the points of any leg one more choice after its centers: to go to none of them."""

import numpy as np

from omtmodel.costs.legs import Leg, PointIndex, TableLeg
from omtmodel.costs.sparse import SparseLeg
from omtmodel.runtime.arrays import Floats, Ints


def with_staying_out(leg: Leg, costs: Floats | float) -> Leg:
    """The leg with a last choice at these costs: one for each point, or one for all.

    inf forbids it. A table stays a table, and a sparse one stays sparse.
    """
    costs = np.broadcast_to(costs, leg.n)
    if isinstance(leg, TableLeg):
        return TableLeg(np.vstack([leg.table, costs]))
    if not isinstance(leg, SparseLeg):
        return StayOutLeg(leg, costs)
    is_allowed = costs < np.inf
    ends = leg.starts[1:][is_allowed]
    return SparseLeg(
        leg.starts + np.append(0, np.cumsum(is_allowed)),
        np.insert(leg.centers, ends, leg.m),
        np.insert(leg.costs, ends, costs[is_allowed]),
        leg.m + 1,
    )


class StayOutLeg(Leg):
    """Another leg, followed by a choice that has the given cost for each point."""

    def __init__(self, leg: Leg, costs: Floats) -> None:
        self.leg = leg
        self.costs = costs
        self.n = leg.n
        self.m = leg.m + 1

    def block(self, start: int, stop: int) -> Floats:
        """The other leg's block, with a last row for staying out."""
        return np.vstack([self.leg.block(start, stop), self.costs[start:stop]])

    def pairs(self, points: PointIndex, centers: Ints) -> Floats:
        """The cost from each of the points to the choice listed beside it."""
        if isinstance(points, slice):
            points = np.arange(*points.indices(self.n))
        costs, going = self.costs[points], np.flatnonzero(centers < self.leg.m)
        costs[going] = self.leg.pairs(points[going], centers[going])
        return costs

    def take(self, points: Ints) -> Leg:
        """The same leg for some of its points."""
        return StayOutLeg(self.leg.take(points), self.costs[points])

    def take_centers(self, centers: Ints) -> Leg:
        """The same leg for some of its choices, among which there must be a center."""
        if centers[-1] < self.leg.m:
            return self.leg.take_centers(centers)
        return StayOutLeg(self.leg.take_centers(centers[:-1]), self.costs)
