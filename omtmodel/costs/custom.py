"""The protocol for a user's cost, and the leg and the geometry that call it."""

from collections.abc import Callable
from functools import partial
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from omtmodel.costs.geometry import Geometry, Shipments
from omtmodel.costs.legs import Leg, PointIndex
from omtmodel.errors import InputError
from omtmodel.runtime.arrays import Floats, Ints, members_by_label, read_only
from omtmodel.runtime.inputs import as_numbers, refuse_first


@runtime_checkable
class Cost(Protocol):
    """The protocol for a cost: the two legs of a journey through a center.

    Any object with the methods `c1` and `c2` is a cost. Both are called on parts of the data, with
    read-only arrays, and from several threads at once. `+inf` forbids a pair. A result of the wrong
    shape, or one that holds NaN or −inf, makes the solve raise `InputError`.

    A cost may have two more methods:

    - `best_center(x, a, y, b, start)` returns the z that minimises Σ a·c1(x, z) + Σ b·c2(z, y).
      Without it, that z is found numerically.
    - `direct(x, y)` returns the costs without a center, for `assign`, `place` and `bracket`. They
      need no other method. Without it, `assign` and `place` use `c1`.

    Example:
        >>> import omtmodel as omt
        >>> class Manhattan:
        ...     def c1(self, x, z):
        ...         return np.abs(x[:, None] - z).sum(axis=2)
        ...
        ...     def c2(self, z, y):
        ...         return self.c1(z, y)
        >>> omt.solve([[0, 0]], [[2, 3]], centers=[[1, 1]], cost=Manhattan()).value
        5.0
    """

    def c1(self, x: Floats, z: Floats, /) -> ArrayLike:
        """The cost from each source to each center.

        Args:
            x: Some of the sources, one in each row.
            z: Some of the centers, one in each row.

        Returns:
            Finite costs or `+inf`, shape (len(x), len(z)).

        Example:
            >>> def c1(self, x, z):
            ...     return np.abs(x[:, None] - z).sum(axis=2)
        """

    def c2(self, z: Floats, y: Floats, /) -> ArrayLike:
        """The cost from each center to each target.

        Args:
            z: Some of the centers, one in each row.
            y: Some of the targets, one in each row.

        Returns:
            Finite costs or `+inf`, shape (len(z), len(y)).

        Example:
            >>> def c2(self, z, y):
            ...     return np.abs(z[:, None] - y).sum(axis=2)
        """


class CustomLeg(Leg):
    """A leg that calls `table(points, centers)`, which gives a row of costs for each center."""

    def __init__(self, table: Callable[[Floats, Floats], Floats], points: Floats, centers: Floats):
        self.table = table
        self.points = points
        self.centers = centers
        self.n = len(points)
        self.m = len(centers)

    def block(self, start: int, stop: int) -> Floats:
        """The costs of a run of points, from one call."""
        return self.table(self.points[start:stop], self.centers)

    def pairs(self, points: PointIndex, centers: Ints) -> Floats:
        """The costs of these pairs, from one call for each center among them."""
        cloud = self.points[points]
        costs = np.empty(len(centers))
        for center, members in enumerate(members_by_label(centers, self.m)):
            if len(members):
                costs[members] = self.table(cloud[members], self.centers[center, None])[0]
        return costs

    def take(self, points: Ints) -> Leg:
        """The same leg for some of its points."""
        return CustomLeg(self.table, self.points[points], self.centers)

    def take_centers(self, centers: Ints) -> Leg:
        """The same leg for some of its centers."""
        return CustomLeg(self.table, self.points, self.centers[centers])


class CustomGeometry(Geometry):
    """The geometry of a user's cost. It accepts any points, and checks what each call returns.

    A pickled leg names `_first`, `_second` or `_direct`, so those methods must keep their names.
    """

    def __init__(self, cost: Cost) -> None:
        self.cost = cost

    def source_leg(self, x: Floats, centers: Floats) -> Leg:
        """The leg that calls the cost's `c1`."""
        return CustomLeg(self._first, x, centers)

    def target_leg(self, y: Floats, centers: Floats) -> Leg:
        """The leg that calls the cost's `c2`."""
        return CustomLeg(self._second, y, centers)

    def direct_leg(self, x: Floats, sites: Floats) -> Leg:
        """The leg that calls the cost's `direct` if it has one, and otherwise its `c1`."""
        return CustomLeg(self._direct if hasattr(self.cost, "direct") else self._first, x, sites)

    def _direct(self, x: Floats, y: Floats) -> Floats:
        """The checked costs `direct(x, y)`, with a row for each site in y."""
        costs = self.cost.direct(read_only(x), read_only(y))  # type: ignore[attr-defined]
        return _checked(costs, "cost.direct(x, y)", (len(x), len(y))).T

    def _first(self, x: Floats, z: Floats) -> Floats:
        """The checked costs `c1(x, z)`, with a row for each center."""
        costs = self.cost.c1(read_only(x), read_only(z))
        return _checked(costs, "cost.c1(x, z)", (len(x), len(z))).T

    def _second(self, y: Floats, z: Floats) -> Floats:
        """The checked costs `c2(z, y)`, with a row for each center."""
        costs = self.cost.c2(read_only(z), read_only(y))
        return _checked(costs, "cost.c2(z, y)", (len(z), len(y)))

    def best_centers(self, sent: Shipments, received: Shipments, starts: Floats) -> Floats:
        """The best centers, a cell at a time. One that lacks sources or targets keeps its start."""
        centers = starts.copy()
        members = (members_by_label(side.centers, len(starts)) for side in (sent, received))
        for j, (sources, targets) in enumerate(zip(*members, strict=True)):
            if len(sources) and len(targets):
                x, a = sent.points[sources], sent.masses[sources]
                y, b = received.points[targets], received.masses[targets]
                centers[j] = self._best_center(x, a, y, b, starts[j])
        return centers

    def best_sites(self, sent: Shipments, starts: Floats) -> Floats:
        """The best sites, each from a search. `best_center` is for two legs, and is not asked."""
        sites = starts.copy()
        for j, sources in enumerate(members_by_label(sent.centers, len(starts))):
            if len(sources):
                x, a = sent.points[sources], sent.masses[sources]
                sites[j] = _search(partial(self._site_costs, x, a), [x], starts[j])
        return sites

    def _site_costs(self, x: Floats, a: Floats, sites: Floats) -> Floats:
        """What it would cost to send all these points to each of the sites."""
        return np.asarray((self.direct_leg(x, sites).block(0, len(x)) * a).sum(axis=1))

    def _best_center(self, x: Floats, a: Floats, y: Floats, b: Floats, start: Floats) -> Floats:
        """A cell's best center, from the cost's `best_center` or else from a search."""

        def cell_costs(centers: Floats) -> Floats:
            first = (self._first(x, centers) * a).sum(axis=1)
            return np.asarray(first + (self._second(y, centers) * b).sum(axis=1))

        if not hasattr(self.cost, "best_center"):
            return _search(cell_costs, [x, y], start)
        returned = self.cost.best_center(x, a, y, b, start.copy())
        center = as_numbers(returned, "cost.best_center(...)")
        if center.size != start.size or not np.isfinite(center).all():
            raise InputError(
                f"cost.best_center(...) returned {center}. Return {start.size} finite coordinates."
            )
        return center.reshape(start.shape)


def _search(cell_cost: Callable[[Floats], Floats], clouds: list[Floats], start: Floats) -> Floats:
    """A local minimum of a cell's cost near `start`, by L-BFGS on central differences.

    Steps are measured in the clouds' mean distance from the start, and costs in how much they vary
    over such a step, so that the search does not depend on the user's units.
    """
    from scipy.optimize import minimize

    size = len(start)
    mean_offsets = [np.abs(cloud - start).mean() for cloud in clouds if cloud.shape[1] == size]
    length = float(max(mean_offsets, default=np.abs(start).max())) or 1.0
    stencil = np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    nearby_costs = cell_cost(start + length * stencil)
    start_cost = nearby_costs[0]
    if start_cost == np.inf:  # Forbidden: there is no slope to follow.
        return start
    cost_unit = float(np.ptp(nearby_costs[np.isfinite(nearby_costs)])) or abs(start_cost) or 1.0

    def objective(step: Floats) -> tuple[float, Floats]:
        values = (cell_cost(start + length * (step + 1e-6 * stencil)) - start_cost) / cost_unit
        if not np.isfinite(values).all():  # Forbidden: worse than the start, so back off.
            return 1.0, np.zeros(size)
        return float(values[0]), (values[1 : size + 1] - values[size + 1 :]) / 2e-6

    options = {"ftol": 1e-13, "gtol": 1e-9, "maxiter": 100}
    found = minimize(objective, np.zeros(size), jac=True, method="L-BFGS-B", options=options)  # type: ignore[call-overload]
    return np.asarray(start + length * found.x)


def _checked(result: ArrayLike, call: str, shape: tuple[int, int]) -> Floats:
    """What a user's `call` returned, as floats. Raises InputError unless they are valid costs."""
    costs = as_numbers(result, call)
    if costs.shape != shape:
        raise InputError(
            f"{call} returned shape {costs.shape}. Return shape {shape}: "
            "a row for each row of the first argument and a column for each row of the second."
        )
    refuse_first(~(costs > -np.inf), costs, call, "Return finite costs, or +inf to forbid a pair.")
    return costs
