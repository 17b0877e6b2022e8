"""The cosine distance, 1 − cos, which is half the squared distance between unit vectors.

In that form it keeps its digits at small angles, and is scanned as fast as the squared distance.
"""

from dataclasses import dataclass

import numpy as np

from omtmodel.costs.geometry import Shipments
from omtmodel.costs.legs import Leg
from omtmodel.costs.power import PowerGeometry, PowerLeg
from omtmodel.costs.radial import NamedCost, RadialGeometry
from omtmodel.errors import InputError
from omtmodel.runtime.arrays import Floats


@dataclass(frozen=True)
class Cosine(NamedCost):
    """The cost c(x, y) = 1 − cos of the angle between x and y.

    Each leg is twice that, the least factor at which no journey through a center is cheaper than c.
    """

    @property
    def geometry(self) -> RadialGeometry:
        return CosineGeometry()


class CosineGeometry(PowerGeometry):
    """The geometry of `Cosine`. Its embedded points are unit vectors."""

    def __init__(self) -> None:
        super().__init__(sigma=2.0)
        self.centroidal = False  # A cell's best center follows the mean of its unit vectors.

    def check_points(self, name: str, cloud: Floats) -> None:
        """Raise InputError if a point is the origin."""
        for point in np.flatnonzero(~cloud.any(axis=1))[:1]:
            raise InputError(
                f"{name}[{point}] is all zero, so it has no angle to other points. Drop it, or "
                "use another cost than 'cosine'."
            )

    def check_span(self, clouds: list[Floats]) -> None:
        """Accept any lengths, since only directions count."""

    def leg(self, points: Floats, centers: Floats, scale: float = 1.0) -> Leg:
        """The leg of the costs scale · (1 − cos)."""
        return PowerLeg(self.embed(points).T, self.embed(centers), 2.0, scale / 2)

    def slopes(self, points: Floats, others: Floats) -> Floats:
        """The difference of the unit vectors at right angles to the point, over its length."""
        units = self.embed(points)
        offsets = units - self.embed(others)
        across = offsets - (offsets * units).sum(axis=1, keepdims=True) * units
        return np.asarray(across / (points * units).sum(axis=1, keepdims=True))

    def best_centers(self, sent: Shipments, received: Shipments, starts: Floats) -> Floats:
        """For each cell, the unit vector along the weighted sum of its points' unit vectors."""
        sums = np.zeros(starts.shape)
        for points, cells, masses in sent, received:
            for k, coordinate in enumerate(self.embed(points).T):
                sums[:, k] += np.bincount(cells, masses * coordinate, len(starts))
        return np.where(sums.any(axis=1, keepdims=True), self.project(sums), starts)

    def embed(self, points: Floats) -> Floats:
        """The unit vector of each point. It is first scaled so that no square overflows."""
        points = points / np.abs(points).max(axis=1, keepdims=True)
        return np.asarray(points / np.sqrt(np.einsum("ik,ik->i", points, points))[:, None])

    def project(self, embedded: Floats) -> Floats:
        """The unit vector along each vector, or any one for the origin."""
        return self.embed(np.where(embedded.any(axis=1, keepdims=True), embedded, 1.0))
