"""The city-block distance: the sum of the differences along each axis."""

from dataclasses import dataclass

import numpy as np

from omtmodel.costs.geometry import Shipments
from omtmodel.costs.legs import Leg, Operands
from omtmodel.costs.power import PowerGeometry
from omtmodel.costs.radial import NamedCost, RadialGeometry, RadialLeg
from omtmodel.runtime.arrays import Floats, Ints, join_fields, members_by_label


@dataclass(frozen=True)
class Cityblock(NamedCost):
    """The cost c(x, y) = Σ |x_k − y_k|. Each leg is the same distance."""

    @property
    def geometry(self) -> RadialGeometry:
        return CityblockGeometry(sigma=1.0)


class CityblockLeg(RadialLeg):
    """A leg whose costs are city-block distances."""

    def operands(self, start: int, stop: int) -> Operands:
        """The coordinates, whose absolute differences are to be summed."""
        return Operands(self.cloud, start, self.centers, self.scale, absolute=True)

    def _measures(self, points: Ints, centers: Ints) -> Floats:
        """The distances of these pairs."""
        distances = np.zeros(len(points))
        for of_points, of_centers in zip(self.cloud, self.centers.T, strict=True):
            distances += np.abs(of_points[points] - of_centers[centers])
        return distances


class CityblockGeometry(PowerGeometry):
    """The geometry of `Cityblock`. It takes the points that the Euclidean distance takes."""

    def leg(self, points: Floats, centers: Floats, scale: float = 1.0) -> Leg:
        """The leg of the costs scale · distance."""
        return CityblockLeg(points.T, centers, self.sigma, scale)

    def slopes(self, points: Floats, others: Floats) -> Floats:
        """The sign of each difference."""
        return np.sign(points - others)

    def best_centers(self, sent: Shipments, received: Shipments, starts: Floats) -> Floats:
        """For each cell, the weighted median along each axis."""
        points, cells, masses = join_fields([sent, received])
        centers = np.array(starts)
        for j, members in enumerate(members_by_label(cells, len(starts))):
            if len(members):
                centers[j] = np.quantile(
                    points[members], 0.5, axis=0, weights=masses[members], method="inverted_cdf"
                )
        return centers
