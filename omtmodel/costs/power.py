"""Powers of the Euclidean distance."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from omtmodel.costs.geometry import Cell
from omtmodel.costs.legs import Leg, Operands, Points, StoredLeg
from omtmodel.costs.radial import RadialGeometry, RadialLeg, as_exponent
from omtmodel.errors import InputError
from omtmodel.runtime.arrays import Floats, Ints


@dataclass(frozen=True)
class Power:
    """The cost c(x, y) = |x − y|^sigma, for sigma ≥ 1.

    Each leg is 2^(sigma − 1) times the same power, so a center at the midpoint adds nothing:

    >>> cost = Power(3)
    >>> cost.direct([0], [4]), cost.c1([0], [2]) + cost.c2([2], [4])
    (array([[64.]]), array([[64.]]))
    """

    sigma: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "sigma", as_exponent(self.sigma, "sigma"))

    def c1(self, x: ArrayLike, z: ArrayLike) -> Floats:
        """The first leg, from sources to centers: shape (n1, m)."""
        return PowerGeometry(self.sigma).table(2.0 ** (self.sigma - 1), x=x, z=z)

    def c2(self, z: ArrayLike, y: ArrayLike) -> Floats:
        """The second leg, from centers to targets: shape (m, n2)."""
        return PowerGeometry(self.sigma).table(2.0 ** (self.sigma - 1), z=z, y=y)

    def direct(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """The cost without a center: shape (n1, n2)."""
        return PowerGeometry(self.sigma).table(1.0, x=x, y=y)


class PowerLeg(RadialLeg):
    def block(self, start: int, stop: int) -> Floats:
        return self._cost(self._block_squares(start, stop, self.centers))

    def pairs(self, points: Points, centers: Ints) -> Floats:
        return self._cost(self._pair_squares(points, centers, self.centers))

    def _cost(self, squares: Floats) -> Floats:
        if self.sigma != 2:
            squares **= self.sigma / 2
        if self.scale != 1:
            squares *= self.scale
        return squares


class FusedLeg(PowerLeg, StoredLeg):
    """σ = 1 or 2, which the scan computes for itself."""

    def operands(self, start: int, stop: int) -> Operands:
        return Operands(self.cloud, start, self.centers, self.scale, self.sigma == 1)


class PowerGeometry(RadialGeometry):
    def __init__(self, sigma: float) -> None:
        super().__init__(sigma)
        self.centroidal = sigma == 2

    def check_shapes(self, shapes: dict[str, tuple[int, ...]]) -> None:
        (first, reference), *others = shapes.items()
        for name, shape in others:
            if shape[1] != reference[1]:
                raise InputError(
                    f"{first} has shape {reference} and {name} has shape {shape}. "
                    "Pass one row per point, with the same columns in both."
                )

    def check_span(self, clouds: list[Floats]) -> None:
        highest = np.max([cloud.max(axis=0) for cloud in clouds], axis=0)
        lowest = np.min([cloud.min(axis=0) for cloud in clouds], axis=0)
        span = float((highest / 2 - lowest / 2).max())
        if span > 0 and abs(math.log10(span)) * max(self.sigma, 2) > 140:
            raise InputError(
                f"the coordinates span {2 * span:g}, and float64 cannot hold its power "
                f"{max(self.sigma, 2):g} safely. Rescale the points to be nearer to 1."
            )

    def leg(self, points: Floats, centers: Floats, scale: float = 1.0) -> Leg:
        return (FusedLeg if self.sigma in (1, 2) else PowerLeg)(
            points.T, centers, self.sigma, scale
        )

    def distances(self, cloud: Floats, z: Floats) -> tuple[Floats, Floats]:
        away = z[:, None] - cloud
        distance = np.sqrt((away * away).sum(axis=0))
        return distance, away / np.where(distance > 0, distance, 1.0)

    def best_center(self, cell: Cell, start: Floats) -> Floats:
        if not self.centroidal:
            return super().best_center(cell, start)
        # The centroid, as a shift from one of the points, which is exact when they all coincide.
        origin = cell.x[0]
        shift = np.einsum("i,ik->k", cell.a, cell.x - origin)
        shift += np.einsum("i,ik->k", cell.b, cell.y - origin)
        return np.asarray(origin + shift / (cell.a.sum() + cell.b.sum()))
