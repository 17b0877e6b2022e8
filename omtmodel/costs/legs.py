"""A leg is the n × m costs between the points of one side and the centers, stored or not."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints, packed

PointIndex = Ints | slice
"""Some of a leg's points: their numbers, or a run of consecutive ones."""


class Operands(NamedTuple):
    """What a scan reads for a run of points, which starts at column `first` of `data`.

    If `centers` has no columns, `data` holds the costs themselves. Otherwise it holds coordinates,
    and a cost is `scale` times a measure of distance, raised to the `exponent` if there is one. The
    measure is the distance on a sphere if there is a `radius`, the sum of the `absolute`
    differences if that is set, and else the squared distance.

    A field that is None changes the operands' type, so a kernel is compiled only with the formulas
    that it needs.
    """

    data: Floats
    first: int
    centers: Floats
    scale: float
    exponent: float | None = None
    radius: float | None = None
    absolute: bool | None = None

    @classmethod
    def of_table(cls, table: Floats, first: int = 0) -> Operands:
        """The operands for a table of costs, which has a row for each center."""
        return cls(table, first, np.empty((len(table), 0)), 1.0)


class Leg(ABC):
    """The costs between n points and m centers, where `inf` forbids a pair.

    Attributes:
        stored: Whether `operands` gives arrays that the leg already holds, at no cost in memory.
    """

    n: int
    m: int
    stored = False

    @abstractmethod
    def block(self, start: int, stop: int) -> Floats:
        """The costs of a run of points, as a table of shape (m, stop − start)."""

    @abstractmethod
    def pairs(self, points: PointIndex, centers: Ints) -> Floats:
        """The cost from each of the points to the center listed beside it."""

    @abstractmethod
    def take(self, points: Ints) -> Leg:
        """The same leg for some of its points."""

    @abstractmethod
    def take_centers(self, centers: Ints) -> Leg:
        """The same leg for some of its centers, which must be sorted."""

    def operands(self, start: int, stop: int) -> Operands:
        """What the compiled scan reads for a run of points. By default it is their block."""
        return Operands.of_table(packed(self.block(start, stop)))

    def for_many_scans(self) -> Leg:
        """The same costs in the form that is quickest to scan several times."""
        return self

    @property
    def listed_pairs(self) -> int:
        """How many pairs a scan visits."""
        return self.n * self.m

    @property
    def chunk(self) -> int:
        """How many points a scan takes at once: few enough for their block to stay in cache."""
        return max(2**17 // self.m, 64)

    def runs(self) -> list[tuple[int, int]]:
        """The (start, stop) of runs of points whose blocks are small."""
        step = max(2**17 // self.m, 1)
        return [(start, min(start + step, self.n)) for start in range(0, self.n, step)]


class StoredLeg(Leg):
    """A leg that scans read in place, so that a chunk needs no extra memory."""

    stored = True

    @property
    def chunk(self) -> int:
        """How many points a scan takes at once: more than usual, since no block is made."""
        return min(max(2**22 // self.m, 256), 2**16)


class TableLeg(StoredLeg):
    """A leg whose costs are a table of shape (m, n)."""

    def __init__(self, table: Floats) -> None:
        self.table = table
        self.m, self.n = table.shape

    def block(self, start: int, stop: int) -> Floats:
        """A view of the table's columns for a run of points."""
        return self.table[:, start:stop]

    def pairs(self, points: PointIndex, centers: Ints) -> Floats:
        """The table's entry for each point and the center listed beside it."""
        if isinstance(points, slice):
            points = np.arange(*points.indices(self.n))
        return self.table.take(centers.astype(np.int64) * self.n + points)

    def take(self, points: Ints) -> Leg:
        """A leg with a copy of these points' columns."""
        return TableLeg(self.table.take(points, axis=1))

    def take_centers(self, centers: Ints) -> Leg:
        """A leg with a copy of these centers' rows."""
        return TableLeg(self.table[centers])

    def operands(self, start: int, stop: int) -> Operands:
        """The whole table, and the column at which the run starts."""
        return Operands.of_table(self.table, start)


class AllowedLeg(Leg):
    """Another leg with every finite cost set to zero: all that matters for feasibility."""

    def __init__(self, leg: Leg) -> None:
        self.leg = leg
        self.n = leg.n
        self.m = leg.m

    def block(self, start: int, stop: int) -> Floats:
        """0 for each allowed pair of a run of points, and inf for each forbidden one."""
        return np.where(np.isfinite(self.leg.block(start, stop)), 0.0, np.inf)

    def pairs(self, points: PointIndex, centers: Ints) -> Floats:
        """0 for each of these pairs that is allowed, and inf for the others."""
        return np.where(np.isfinite(self.leg.pairs(points, centers)), 0.0, np.inf)

    def take(self, points: Ints) -> Leg:
        """The same leg for some of its points."""
        return AllowedLeg(self.leg.take(points))

    def take_centers(self, centers: Ints) -> Leg:
        """The same leg for some of its centers."""
        return AllowedLeg(self.leg.take_centers(centers))


class ChargedLeg(Leg):
    """Another leg with a charge added at each center."""

    def __init__(self, leg: Leg, charges: Floats) -> None:
        self.leg = leg
        self.charges = charges
        self.n = leg.n
        self.m = leg.m

    def block(self, start: int, stop: int) -> Floats:
        """The other leg's block, plus each center's charge."""
        return self.leg.block(start, stop) + self.charges[:, None]

    def pairs(self, points: PointIndex, centers: Ints) -> Floats:
        """The other leg's costs for these pairs, plus their centers' charges."""
        return self.leg.pairs(points, centers) + self.charges[centers]

    def take(self, points: Ints) -> Leg:
        """The same leg, with the same charges, for some of its points."""
        return ChargedLeg(self.leg.take(points), self.charges)

    def take_centers(self, centers: Ints) -> Leg:
        """The same leg for some of its centers, with their charges."""
        return ChargedLeg(self.leg.take_centers(centers), self.charges[centers])


class CappedLeg(Leg):
    """Another leg in which a pair is forbidden if it costs more than its point's cap."""

    def __init__(self, leg: Leg, caps: Floats) -> None:
        self.leg = leg
        self.caps = caps
        self.n = leg.n
        self.m = leg.m

    def block(self, start: int, stop: int) -> Floats:
        """The other leg's block, with inf above the caps."""
        costs = self.leg.block(start, stop)
        return np.where(costs <= self.caps[start:stop], costs, np.inf)

    def pairs(self, points: PointIndex, centers: Ints) -> Floats:
        """The other leg's costs for these pairs, with inf above the caps."""
        costs = self.leg.pairs(points, centers)
        return np.where(costs <= self.caps[points], costs, np.inf)

    def take(self, points: Ints) -> Leg:
        """The same leg for some of its points, with their caps."""
        return CappedLeg(self.leg.take(points), self.caps[points])

    def take_centers(self, centers: Ints) -> Leg:
        """The same leg, with the same caps, for some of its centers."""
        return CappedLeg(self.leg.take_centers(centers), self.caps)
