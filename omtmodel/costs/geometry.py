"""What the solver needs from a cost between points."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from omtmodel.costs.legs import Leg
from omtmodel.runtime.arrays import Floats, Ints


class Shipments(NamedTuple):
    """The flows of one side: each of k points sends one mass to one center.

    Attributes:
        points: (k, d). A point that uses several centers is listed once for each.
        centers: (k,). The centers' numbers.
        masses: (k,). All are positive.
    """

    points: Floats
    centers: Ints
    masses: Floats


class Geometry(ABC):
    """A cost as solvers use it: it checks points, makes legs, and finds the cells' best centers.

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
    def best_centers(self, sent: Shipments, received: Shipments, starts: Floats) -> Floats:
        """(m, d). For each cell, the z that minimises Σ a·c1(x, z) + Σ b·c2(z, y).

        The sources x send the masses a, and the targets y receive b. A search begins at the cell's
        row of `starts`, and a cell without shipments keeps that row.
        """

    def best_sites(self, sent: Shipments, starts: Floats) -> Floats:
        """(m, d). For each cell, the site z that minimises Σ a·c(x, z), found like a center."""
        return self.best_centers(sent, Shipments._make(field[:0] for field in sent), starts)

    def embed(self, points: Floats) -> Floats:
        """The points in coordinates where straight lines are a fair guide to the cost."""
        return points

    def project(self, embedded: Floats) -> Floats:
        """The points nearest to these embedded coordinates."""
        return embedded
