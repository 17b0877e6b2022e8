"""What the solver needs from a cost between points."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from omtmodel.costs.legs import Leg
from omtmodel.runtime.arrays import Floats


class Cell(NamedTuple):
    """The sources x and targets y that use one center, with the masses a and b that they send."""

    x: Floats
    a: Floats
    y: Floats
    b: Floats


class Geometry(ABC):
    """A cost as solvers use it: it checks points, makes legs, and finds a cell's best center.

    A *cloud* is an array of points, shape (n, d). The checks come in three parts, so that points
    which are not in memory can be checked a chunk at a time.
    """

    centroidal = False
    """Whether a cell's best center depends only on its mean."""

    def check(self, clouds: dict[str, Floats]) -> None:
        """Raise InputError unless these named arrays of points suit the cost."""
        self.check_shapes({name: cloud.shape for name, cloud in clouds.items()})
        for name, cloud in clouds.items():
            self.check_points(name, cloud)
        self.check_span(list(clouds.values()))

    def check_shapes(self, shapes: dict[str, tuple[int, ...]]) -> None:
        """Raise InputError unless clouds of these names and shapes suit the cost."""
        return

    def check_points(self, name: str, cloud: Floats) -> None:
        """Raise InputError if any one point of the cloud does not suit the cost."""
        return

    def check_span(self, clouds: list[Floats]) -> None:
        """Raise InputError if the points span too much or too little. Only extremes matter."""
        return

    @abstractmethod
    def source_leg(self, x: Floats, centers: Floats) -> Leg:
        """The leg of the costs c1(x, z), from sources to centers."""

    def target_leg(self, y: Floats, centers: Floats) -> Leg:
        """The leg of the costs c2(z, y). By default it has the formula of the sources' leg."""
        return self.source_leg(y, centers)

    @abstractmethod
    def direct_leg(self, x: Floats, sites: Floats) -> Leg:
        """The leg of the direct costs c(x, site), for an assignment."""

    @abstractmethod
    def best_center(self, cell: Cell, start: Floats) -> Floats:
        """The z that minimises Σ a·c1(x, z) + Σ b·c2(z, y), searched for from `start`."""

    def embed(self, points: Floats) -> Floats:
        """The points in coordinates where straight lines are a fair guide to the cost."""
        return points

    def project(self, embedded: Floats) -> Floats:
        """The points nearest to these embedded coordinates."""
        return embedded


def minimize_smooth(objective: Callable[[Floats], tuple[float, Floats]], size: int) -> Floats:
    """A point of `size` coordinates that minimises a function, found by L-BFGS from 0.

    The function returns its value and its gradient, and must be well scaled about 0.
    """
    from scipy.optimize import minimize

    options = {"ftol": 1e-13, "gtol": 1e-9, "maxiter": 100}
    result = minimize(objective, np.zeros(size), jac=True, method="L-BFGS-B", options=options)  # type: ignore[call-overload]
    return np.asarray(result.x)
