"""A leg that stores only its allowed pairs, so that time and memory follow their number."""

from typing import NamedTuple

import numpy as np

from omtmodel.costs.legs import AllowedLeg, Leg, PointIndex
from omtmodel.runtime.arrays import Floats, Ints, packed


class SparseLeg(Leg):
    """A leg with an *entry* for each allowed pair, held by point. Every other pair is forbidden.

    Only `block` and `operands` are dense, and `chunk` and `runs` are sized for those.

    Attributes:
        starts: (n + 1,), int64. Point i has the entries from `starts[i]` up to `starts[i + 1]`.
        centers: (entries,), int32. Each entry's center. They rise within each point.
        costs: (entries,). Each entry's cost, which is finite.
    """

    starts: Ints
    centers: Ints
    costs: Floats

    def __init__(self, starts: Ints, centers: Ints, costs: Floats, m: int) -> None:
        self.starts = packed(starts, np.int64)
        self.centers = packed(centers, np.int32)
        self.costs = packed(costs)
        self.n = len(starts) - 1
        self.m = m

    @property
    def listed_pairs(self) -> int:
        """The number of entries."""
        return len(self.costs)

    def block(self, start: int, stop: int) -> Floats:
        """A dense table for a run of points, with inf wherever there is no entry."""
        points, centers, costs = entries_of(self, start, stop)
        table = np.full((self.m, stop - start), np.inf)
        table[centers, points - start] = costs
        return table

    def pairs(self, points: PointIndex, centers: Ints) -> Floats:
        """The entry for each point and the center listed beside it, or inf if there is none."""
        places, ends = self.starts[:-1][points], self.starts[1:][points]
        # A binary search in all the points at once moves each place past the lower centers.
        for bit in reversed(range(int((ends - places).max(initial=0)).bit_length())):
            further = places + 2**bit
            is_lower = (further <= ends) & (self.centers.take(further - 1, mode="clip") < centers)
            places = np.where(is_lower, further, places)
        found = np.flatnonzero(places < ends)
        found = found[self.centers[places[found]] == centers[found]]
        costs = np.full(len(places), np.inf)
        costs[found] = self.costs[places[found]]
        return costs

    def take(self, points: Ints) -> SparseLeg:
        """A leg with a copy of these points' entries."""
        firsts = self.starts[:-1][points]
        counts = self.starts[1:][points] - firsts
        starts = np.append(0, np.cumsum(counts))
        taken = np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], counts)
        return SparseLeg(starts, self.centers[taken], self.costs[taken], self.m)

    def take_centers(self, centers: Ints) -> SparseLeg:
        """A leg with a copy of these centers' entries."""
        places = np.full(self.m, -1)
        places[centers] = np.arange(len(centers))
        taken = np.flatnonzero(places[self.centers] >= 0)
        starts = np.searchsorted(taken, self.starts)
        return SparseLeg(starts, places[self.centers[taken]], self.costs[taken], len(centers))


class Entries(NamedTuple):
    """Pairs of a point and a center, with their costs."""

    points: Ints
    centers: Ints
    costs: Floats


def without_costs(leg: Leg) -> Leg:
    """The leg with every allowed pair free. A sparse one stays sparse."""
    if isinstance(leg, SparseLeg):
        return SparseLeg(leg.starts, leg.centers, np.zeros(len(leg.costs)), leg.m)
    return AllowedLeg(leg)


def entries_of(leg: Leg, start: int, stop: int) -> Entries:
    """The allowed pairs of a run of any leg's points, sorted by point and then by center."""
    if isinstance(leg, SparseLeg):
        starts = leg.starts[start : stop + 1]
        run = slice(starts[0], starts[-1])
        points = np.repeat(np.arange(start, stop), np.diff(starts))
        return Entries(points, leg.centers[run], leg.costs[run])
    block = leg.block(start, stop).T
    rows, centers = np.nonzero(block < np.inf)
    return Entries(start + rows, centers, block[rows, centers])
