"""The costs between one side's points and the centers: in floats, and between exact bounds.

Those that follow from coordinates are in `distances`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .exact import Bools, Exact, Floats, Ints, to_exact

UNIT_ROUNDOFF = 2.0**-53
"""The relative error of one rounding. Sixteen units in the last place are 32 of these."""

UNDERFLOW = 1e-140
"""A bound on what underflow can take from a cost, even after a square root."""


class CostBounds(NamedTuple):
    """Exact numbers with `lower ≤ true cost ≤ upper`, for each of some pairs."""

    lower: Exact
    upper: Exact


class PairCosts(ABC):
    """The cost of each pair of a point and a center. The methods take both as indices."""

    relative_error = 0.0
    absolute_error = UNDERFLOW
    """`approximate` is within the first as a share of itself, plus the second, of the true cost."""

    @abstractmethod
    def approximate(self, points: Ints, centers: Ints) -> Floats:
        """The costs in floats; +inf where forbidden. The two index arrays broadcast."""

    def bounds(self, points: Ints, centers: Ints) -> CostBounds:
        """Exact bounds on the costs of the pairs `(points[k], centers[k])`, which are finite.

        Costs whose floats have an error must override this.
        """
        costs = to_exact(self.approximate(points, centers))
        return CostBounds(costs, costs)

    def is_allowed(self, points: Ints, centers: Ints) -> Bools:
        """Whether each of `pairs` may be used, in an array that broadcasts to their shape."""
        return self.approximate(points, centers) < np.inf

    def with_last_center(self, m: int, costs: Floats) -> PairCosts:
        """These costs at m centers, and then one more center with a finite cost for each point."""
        return _WithLastCenter(self, m, costs) if m else TableCosts(costs[:, None])

    def pairs(self, n: int, centers: Ints) -> Iterator[tuple[Ints, Ints]]:
        """All the allowed pairs of the n points at these centers, and perhaps others, in parts.

        A part is some points and a column of centers, or else equally many of each.
        """
        for points in np.array_split(np.arange(n), n * len(centers) // 2**18 + 1):
            yield points, centers[:, None]


class TableCosts(PairCosts):
    """Costs given as an (n, m) table. Its floats are the true costs."""

    def __init__(self, table: Floats) -> None:
        self.table = table

    def approximate(self, points: Ints, centers: Ints) -> Floats:
        return self.table[points, centers]

    def with_last_center(self, m: int, costs: Floats) -> PairCosts:
        return TableCosts(np.column_stack([self.table, costs]))


class SparseCosts(PairCosts):
    """Costs given as entries: `costs[k]` is the true cost from `points[k]` to `centers[k]`.

    The entries are finite, and sorted by point and then by center, of which there are m. A pair
    without an entry is forbidden.
    """

    def __init__(self, points: Ints, centers: Ints, costs: Floats, m: int) -> None:
        self.points = points
        self.centers = centers
        self.costs = costs
        self.m = m
        # A last key, above that of any pair, gives every search a place to end.
        self._keys = np.append(self._key(points, centers), np.iinfo(np.int64).max)
        self._costs_by_key = np.append(costs, np.inf)

    def approximate(self, points: Ints, centers: Ints) -> Floats:
        keys = self._key(points, centers)
        places = np.searchsorted(self._keys, keys)
        return np.where(self._keys[places] == keys, self._costs_by_key[places], np.inf)

    def is_allowed(self, points: Ints, centers: Ints) -> Bools:
        return np.array(True)

    def with_last_center(self, m: int, costs: Floats) -> PairCosts:
        everyone = np.arange(len(costs))
        ends = np.searchsorted(self.points, everyone, side="right")
        points, centers = np.insert(self.points, ends, everyone), np.insert(self.centers, ends, m)
        return SparseCosts(points, centers, np.insert(self.costs, ends, costs), m + 1)

    def pairs(self, n: int, centers: Ints) -> Iterator[tuple[Ints, Ints]]:
        kept = slice(None) if len(centers) == self.m else np.isin(self.centers, centers)
        yield self.points[kept], self.centers[kept]

    def _key(self, points: Ints, centers: Ints) -> Ints:
        """The place of each pair in the dense table, row by row."""
        return points.astype(np.int64) * self.m + centers


class _WithLastCenter(PairCosts):
    """Other costs at the first m centers, and given ones at the last."""

    def __init__(self, others: PairCosts, m: int, costs: Floats) -> None:
        self.others, self.m, self.costs = others, m, costs
        self.relative_error, self.absolute_error = others.relative_error, others.absolute_error

    def approximate(self, points: Ints, centers: Ints) -> Floats:
        of_others = self.others.approximate(points, centers % self.m)
        return np.where(centers < self.m, of_others, self.costs[points])

    def is_allowed(self, points: Ints, centers: Ints) -> Bools:
        return np.asarray(self.others.is_allowed(points, centers % self.m) | (centers == self.m))

    def bounds(self, points: Ints, centers: Ints) -> CostBounds:
        given, merged = to_exact(self.costs[points]), []
        for bound in self.others.bounds(points, centers % self.m):
            exponent = min(bound.exponent, given.exponent)
            both = bound.integers_at(exponent), given.integers_at(exponent)
            merged.append(Exact(np.where(centers < self.m, *both), exponent))
        return CostBounds(*merged)
