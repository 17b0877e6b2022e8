"""What the built-in costs share: each is a power of a distance."""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from omtmodel.costs.geometry import Geometry, Shipments
from omtmodel.costs.legs import Leg, Operands, PointIndex, StoredLeg, TableLeg
from omtmodel.errors import InputError
from omtmodel.runtime.arrays import Floats, Ints, join_fields, packed
from omtmodel.runtime.inputs import as_points, as_real
from omtmodel.runtime.sizes import refuse_large_table
from omtmodel.runtime.threads import thread_map_if_large

MANY_DIMENSIONS = 16
"""From here on, reading a cost from a table is much quicker than working it out."""

SMALL_TABLE = 2**24
"""A table of so many entries is worth its memory, even if the coordinates take less."""


def as_exponent(value: object, name: str) -> float:
    """The value as the power of a distance. Raises InputError unless it is from 1 to 64."""
    exponent = as_real(value, name)
    if not 1 <= exponent <= 64:
        raise InputError(
            f"{name} is {value!r}. Pass a power from 1 to 64: below 1 a detour through a center "
            "always costs extra, and far above it the costs overflow."
        )
    return exponent


class RadialLeg(StoredLeg):
    """A leg whose costs, scale · distance^σ, are computed on demand.

    Attributes:
        cloud: The points' coordinates, shape (d, n).
        centers: The centers' coordinates, shape (m, d).
    """

    def __init__(self, cloud: Floats, centers: Floats, sigma: float, scale: float) -> None:
        self.cloud = packed(cloud)
        self.centers = packed(centers)
        self.sigma = sigma
        self.scale = scale
        self.n = cloud.shape[1]
        self.m = len(centers)

    def take(self, points: Ints) -> Leg:
        """A leg of the same class, with a copy of these points' coordinates."""
        return type(self)(self.cloud.take(points, axis=1), self.centers, self.sigma, self.scale)

    def take_centers(self, centers: Ints) -> Leg:
        """A leg of the same class, which shares the points' coordinates."""
        return type(self)(self.cloud, self.centers[centers], self.sigma, self.scale)

    def for_many_scans(self) -> Leg:
        """The table of the costs, if the points have many dimensions and it is not too large."""
        if len(self.cloud) < MANY_DIMENSIONS or self.n * self.m > max(self.cloud.size, SMALL_TABLE):
            return self
        table, step = np.empty((self.m, self.n)), 2048

        def fill(start: int) -> None:
            table[:, start : start + step] = self.block(start, start + step)

        thread_map_if_large(fill, range(0, self.n, step), self.cloud.size * self.m // 8)
        return TableLeg(table)

    @abstractmethod
    def operands(self, start: int, stop: int) -> Operands:
        """The coordinates and the formula, from which the scan computes the costs."""

    @abstractmethod
    def _measures(self, points: Ints, centers: Ints) -> Floats:
        """The measure of distance that the `operands` name, for each of these pairs."""

    def block(self, start: int, stop: int) -> Floats:
        """The costs of a run of points, shape (m, stop − start)."""
        from omtmodel.costs.tile_kernels import fill_tile

        count, every_center = min(stop, self.n) - start, np.arange(self.m, dtype=np.int32)
        block = np.empty((self.m, count))
        fill_tile(block, self.operands(start, stop), 0, count, every_center, np.zeros(self.m))
        return block

    def pairs(self, points: PointIndex, centers: Ints) -> Floats:
        """The cost from each of the points to the center listed beside it."""
        from omtmodel.costs.power_kernels import raise_tile

        if isinstance(points, slice):
            points = np.arange(*points.indices(self.n))
        costs = self._measures(packed(points, np.int64), packed(centers, np.int32))
        exponent = self.operands(0, self.n).exponent
        if exponent is not None:
            raise_tile(costs[None], 1, len(costs), exponent, self.scale, np.zeros(1))
        elif self.scale != 1:
            costs *= self.scale
        return costs


class RadialGeometry(Geometry):
    """The geometry of a cost c = distance^σ.

    Each leg is 2^(σ−1) · distance^σ, so a journey through the midpoint costs nothing extra.
    """

    on_sphere = False
    """Whether the distance is the angle between embedded points, and not the straight line."""

    def __init__(self, sigma: float) -> None:
        self.sigma = sigma

    @abstractmethod
    def leg(self, points: Floats, centers: Floats, scale: float = 1.0) -> Leg:
        """The leg of the costs scale · c(point, center)."""

    @abstractmethod
    def slopes(self, points: Floats, others: Floats) -> Floats:
        """(k, d). The gradient of c in each point, towards the other point in the same row.

        Where c has a kink, as a distance has between points that coincide, it is zero.
        """

    @property
    def leg_factor(self) -> float:
        """2^(σ−1): how many times c a leg costs."""
        return math.pow(2, self.sigma - 1)

    def source_leg(self, x: Floats, centers: Floats) -> Leg:
        """The leg of the costs 2^(σ−1) · distance^σ."""
        return self.leg(x, centers, self.leg_factor)

    def direct_leg(self, x: Floats, sites: Floats) -> Leg:
        """The leg of the costs distance^σ."""
        return self.leg(x, sites)

    def table(self, scale: float, **clouds: ArrayLike) -> Floats:
        """The table of scale · c between two clouds, whose keywords name them in errors."""
        checked = {name: as_points(cloud, name) for name, cloud in clouds.items()}
        self.check(checked)
        rows, columns = checked.values()
        refuse_large_table(len(rows), len(columns), "Pass the points a part at a time.")
        return self.leg(columns, rows, scale).block(0, len(columns))

    def best_centers(self, sent: Shipments, received: Shipments, starts: Floats) -> Floats:
        """For each cell, the z that minimises its weighted sum of distance^σ, by a search."""
        from omtmodel.costs.search_kernels import search_cells

        points, cells, masses = join_fields([sent, received])
        order = cells.astype(np.min_scalar_type(len(starts))).argsort(kind="stable")
        sizes = np.bincount(cells, minlength=len(starts))
        cloud = packed(self.embed(points.T.take(order, axis=1).T).T)
        found = np.array(self.embed(starts), order="C")
        at_point = search_cells(cloud, masses[order], sizes, found, self.sigma, self.on_sphere)
        centers = np.where(sizes[:, None] > 0, self.project(found), starts)
        centers[at_point >= 0] = points[order[at_point[at_point >= 0]]]
        return centers


class NamedCost(ABC):
    """A built-in cost that has no parameter, and that users pass only by name.

    Its methods are those of `Power`, and are all worked out by its geometry.
    """

    @property
    @abstractmethod
    def geometry(self) -> RadialGeometry:
        """The cost as solvers use it."""

    def c1(self, x: ArrayLike, z: ArrayLike) -> Floats:
        """(n1, m). The cost of the first leg, from each source to each center."""
        return self.geometry.table(self.geometry.leg_factor, x=x, z=z)

    def c2(self, z: ArrayLike, y: ArrayLike) -> Floats:
        """(m, n2). The cost of the second leg, from each center to each target."""
        return self.geometry.table(self.geometry.leg_factor, z=z, y=y)

    def direct(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """(n1, n2). The cost from each source to each target, without a center."""
        return self.geometry.table(1.0, x=x, y=y)
