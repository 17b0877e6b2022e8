"""The cost between two points, in the form that compiled loops take."""

from typing import NamedTuple

import numpy as np

from omtmodel.costs import Cost, Formula, GreatCircle
from omtmodel.costs.sphere import EARTH_RADIUS_KM
from omtmodel.runtime.arrays import EPS, Floats


class Metric(NamedTuple):
    """The cost distance ** power, in flat space or along the surface of a sphere.

    On a sphere the points are unit vectors. Either way the cost is a convex function of a point's
    coordinates. Kernels can read the fields, but cannot call the methods.
    """

    power: float
    radius: float
    """The sphere's radius, or 0 in flat space."""

    @classmethod
    def of(cls, cost: Cost) -> Metric:
        """The metric of a cost. One that is no power of a distance is rounded like a distance."""
        formula = Formula.of(cost)
        radius = EARTH_RADIUS_KM if isinstance(cost, GreatCircle) else 0.0
        return cls(formula.power if formula else 1.0, radius)

    @property
    def on_sphere(self) -> bool:
        """Whether distances are along great circles."""
        return self.radius > 0

    def straight_cost(self, squared_distance: float) -> float:
        """The cost of a straight line. On a sphere that is a chord, so at most the true cost."""
        scale = self.radius if self.on_sphere else 1.0
        return float((scale * np.sqrt(squared_distance)) ** self.power)

    def lowered(self, potentials: Floats, dimensions: int) -> Floats:
        """One side's potentials, lowered enough that φ + ψ ≤ c holds despite the rounding in c."""
        if self.on_sphere:
            relative_error = (200 * self.power + 60) * EPS
        elif self.power == 2:
            relative_error = (dimensions + 6) * EPS
        else:
            relative_error = ((dimensions + 2) * self.power + 60) * EPS
        return potentials - relative_error * np.abs(potentials)
