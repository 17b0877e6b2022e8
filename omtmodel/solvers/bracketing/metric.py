"""The cost between two points, in the form that compiled loops take."""

from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import EPS, Floats


class Metric(NamedTuple):
    """The cost distance ** power, in flat space or along the surface of a sphere.

    On a sphere the points are unit vectors. Either way the cost is a convex function of a point's
    coordinates. Kernels can read the fields, but cannot call the methods.
    """

    power: float
    radius: float
    """The sphere's radius, or 0 in flat space."""

    @property
    def on_sphere(self) -> bool:
        """Whether distances are along great circles."""
        return self.radius > 0

    def straight_cost(self, squared_distance: float) -> float:
        """The cost of a straight line. On a sphere that is a chord, so at most the true cost."""
        scale = self.radius if self.on_sphere else 1.0
        return float((scale * np.sqrt(squared_distance)) ** self.power)

    def relative_error(self, dimensions: int) -> float:
        """A bound on the relative rounding error of a cost between points of this dimension."""
        if self.on_sphere:
            return (200 * self.power + 60) * EPS
        if self.power == 2:
            return (dimensions + 6) * EPS
        return ((dimensions + 2) * self.power + 60) * EPS

    def lowered(self, potentials: Floats, dimensions: int) -> Floats:
        """One side's potentials, lowered enough that φ + ψ ≤ c holds despite the rounding in c."""
        return potentials - self.relative_error(dimensions) * np.abs(potentials)
