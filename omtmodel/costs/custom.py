"""A user's own cost."""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from omtmodel.costs.geometry import Cell, Geometry, descend
from omtmodel.costs.legs import Leg, Points
from omtmodel.errors import InputError
from omtmodel.runtime.arrays import Floats, Ints, members_by_label, read_only
from omtmodel.runtime.inputs import as_numbers, refuse_first


@runtime_checkable
class Cost(Protocol):
    """The two legs of a journey through a center. `+inf` forbids a pair.

    Both methods are called on parts of the data, from several threads at once. A cost may also
    have `best_center(x, a, y, b, start)`, which returns the z that minimises
    Σ a·c1(x, z) + Σ b·c2(z, y); without it, that z is found numerically. `assign` uses
    `direct(x, y)` if the cost has it, and otherwise c1.
    """

    def c1(self, x: Floats, z: Floats, /) -> ArrayLike:
        """From each row of x to each row of z: shape (len(x), len(z))."""

    def c2(self, z: Floats, y: Floats, /) -> ArrayLike:
        """From each row of z to each row of y: shape (len(z), len(y))."""


class CustomLeg(Leg):
    """`table(points, centers)` gives checked costs, with one row per center."""

    def __init__(self, table: Callable[[Floats, Floats], Floats], points: Floats, centers: Floats):
        self.table, self.points, self.centers = table, points, centers
        self.n, self.m = len(points), len(centers)

    def block(self, start: int, stop: int) -> Floats:
        return self.table(self.points[start:stop], self.centers)

    def pairs(self, points: Points, centers: Ints) -> Floats:
        cloud, costs = self.points[points], np.empty(len(centers))
        for center, members in enumerate(members_by_label(centers, self.m)):
            if len(members):
                costs[members] = self.table(cloud[members], self.centers[center, None])[0]
        return costs

    def take(self, points: Ints) -> Leg:
        return CustomLeg(self.table, self.points[points], self.centers)


class CustomGeometry(Geometry):
    """Any shapes may suit a user's cost. What it returns is checked at each call."""

    def __init__(self, cost: Cost) -> None:
        self.cost = cost

    def source_leg(self, x: Floats, centers: Floats) -> Leg:
        return CustomLeg(self._first, x, centers)

    def target_leg(self, y: Floats, centers: Floats) -> Leg:
        return CustomLeg(self._second, y, centers)

    def direct_leg(self, x: Floats, sites: Floats) -> Leg:
        return CustomLeg(self._direct if hasattr(self.cost, "direct") else self._first, x, sites)

    def _direct(self, x: Floats, y: Floats) -> Floats:
        costs = self.cost.direct(read_only(x), read_only(y))  # type: ignore[attr-defined]
        return _checked(costs, "cost.direct(x, y)", (len(x), len(y))).T

    def _first(self, x: Floats, z: Floats) -> Floats:
        costs = self.cost.c1(read_only(x), read_only(z))
        return _checked(costs, "cost.c1(x, z)", (len(x), len(z))).T

    def _second(self, y: Floats, z: Floats) -> Floats:
        costs = self.cost.c2(read_only(z), read_only(y))
        return _checked(costs, "cost.c2(z, y)", (len(z), len(y)))

    def best_center(self, cell: Cell, start: Floats) -> Floats:
        if not hasattr(self.cost, "best_center"):
            return self._search(cell, start)
        center = as_numbers(self.cost.best_center(*cell, start.copy()), "cost.best_center(...)")
        if center.size != start.size or not np.isfinite(center).all():
            raise InputError(
                f"cost.best_center(...) returned {center}. Return {start.size} finite coordinates."
            )
        return center.reshape(start.shape)

    def _search(self, cell: Cell, start: Floats) -> Floats:
        def cell_cost(centers: Floats) -> Floats:
            first = (self._first(cell.x, centers) * cell.a).sum(axis=1)
            return np.asarray(first + (self._second(cell.y, centers) * cell.b).sum(axis=1))

        size = len(start)
        near = [
            np.abs(cloud - start).mean() for cloud in (cell.x, cell.y) if cloud.shape[1] == size
        ]
        length = float(max(near, default=np.abs(start).max())) or 1.0
        stencil = np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        around = cell_cost(start + length * stencil)
        level = around[0]
        unit = float(np.ptp(around[np.isfinite(around)])) or abs(level) or 1.0

        def objective(step: Floats) -> tuple[float, Floats]:
            values = (cell_cost(start + length * (step + 1e-6 * stencil)) - level) / unit
            if not np.isfinite(values).all():  # Forbidden: worse than the start, so back off.
                return 1.0, np.zeros(size)
            return float(values[0]), (values[1 : size + 1] - values[size + 1 :]) / 2e-6

        return start + length * descend(objective, size)


def _checked(result: ArrayLike, call: str, shape: tuple[int, int]) -> Floats:
    costs = as_numbers(result, call)
    if costs.shape != shape:
        raise InputError(
            f"{call} returned shape {costs.shape}. Return shape {shape}: "
            "a row for each row of the first argument and a column for each row of the second."
        )
    refuse_first(~(costs > -np.inf), costs, call, "Return finite costs, or +inf to forbid a pair.")
    return costs
