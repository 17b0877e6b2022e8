"""What the built-in costs share: each is a power of a distance."""

import math
from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from omtmodel.costs.geometry import Cell, Geometry, minimize_smooth
from omtmodel.costs.legs import Leg, PointIndex
from omtmodel.errors import InputError
from omtmodel.runtime.arrays import Floats, Ints, packed
from omtmodel.runtime.inputs import as_points, as_real
from omtmodel.runtime.sizes import refuse_large_table


def as_exponent(value: object, name: str) -> float:
    """The value as the power of a distance. Raises InputError unless it is from 1 to 64."""
    exponent = as_real(value, name)
    if not 1 <= exponent <= 64:
        raise InputError(
            f"{name} is {value!r}. Pass a power from 1 to 64: below 1 a detour through a center "
            "always costs extra, and far above it the costs overflow."
        )
    return exponent


class RadialLeg(Leg):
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

    def _block_squares(self, start: int, stop: int, centers: Floats) -> Floats:
        """The squared distances of a run of points, in as many coordinates as `centers` has."""
        from omtmodel.costs.kernels import squared_block

        return squared_block(self.cloud[: centers.shape[1]], start, min(stop, self.n), centers)

    def _pair_squares(self, points: PointIndex, chosen: Ints, centers: Floats) -> Floats:
        """The squared distance from each point to its chosen row of `centers`."""
        from omtmodel.costs.kernels import squared_pairs

        if isinstance(points, slice):
            points = np.arange(*points.indices(self.n))
        points = packed(points, np.int64)
        chosen = packed(chosen, np.int32)
        return squared_pairs(self.cloud[: centers.shape[1]], points, centers, chosen)


class RadialGeometry(Geometry):
    """The geometry of a cost c = distance^σ.

    Each leg is 2^(σ−1) · distance^σ, so a journey through the midpoint costs nothing extra.
    """

    def __init__(self, sigma: float) -> None:
        self.sigma = sigma

    @abstractmethod
    def leg(self, points: Floats, centers: Floats, scale: float = 1.0) -> Leg:
        """The leg of the costs scale · c(point, center)."""

    @abstractmethod
    def distances(self, cloud: Floats, z: Floats) -> tuple[Floats, Floats]:
        """The distances from an embedded z to a (d, n) cloud, and their (d, n) gradients in z.

        The gradient is zero at a point that coincides with z.
        """

    def source_leg(self, x: Floats, centers: Floats) -> Leg:
        """The leg of the costs 2^(σ−1) · distance^σ."""
        return self.leg(x, centers, 2.0 ** (self.sigma - 1))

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

    def best_center(self, cell: Cell, start: Floats) -> Floats:
        """The z that minimises the cell's weighted sum of distance^σ, searched for from `start`."""
        points = np.concatenate([cell.x, cell.y])
        cloud = np.ascontiguousarray(self.embed(points).T)
        share = np.concatenate([cell.a, cell.b])
        share /= share.sum()
        origin = self.embed(start[None])[0]
        mean_cost = float((share * self.distances(cloud, origin)[0] ** self.sigma).sum())
        step_unit = math.pow(mean_cost, 1 / self.sigma)
        if step_unit == 0:
            return start

        def objective(step: Floats) -> tuple[float, Floats]:
            # The σ-th root of the cost has the same minimiser, and is well scaled for any σ.
            distance, gradient = self.distances(cloud, origin + step_unit * step)
            farthest = float(distance.max())
            if farthest == 0:
                return 0.0, np.zeros_like(step)
            distance /= farthest
            gradient_weights = share * distance ** (self.sigma - 1)
            mean = float((gradient_weights * distance).sum())
            root = math.pow(mean, 1 / self.sigma)
            slope = (gradient * gradient_weights).sum(axis=1) * (root / mean)
            return root * farthest / step_unit, slope

        step = minimize_smooth(objective, len(origin))
        # Near σ = 1 the minimum is often the kink at a point, which a smooth method only nears.
        nearest = int(self.distances(cloud, origin + step_unit * step)[0].argmin())
        if objective((cloud[:, nearest] - origin) / step_unit)[0] <= objective(step)[0]:
            return np.array(points[nearest])
        return np.array(self.project((origin + step_unit * step)[None])[0])
