"""A validated, immutable transport problem."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from omtmodel import weights
from omtmodel.arrays import Floats, read_only
from omtmodel.costs import Cost, Geometry, as_cost, geometry_of
from omtmodel.costs.legs import Leg, TableLeg
from omtmodel.errors import InputError
from omtmodel.inputs import Names, as_points, as_table, in_order_of, names_of

DENSE_ENTRIES = 2**28
"""The largest dense table or plan that is built on request: 2 GiB."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem:
    """Sources and targets with masses, m centers, and the costs of reaching the centers.

    Build one with `from_points` or `from_costs`, and pass it to `solve`. It keeps its own copy of
    the data, and shows it through read-only arrays.
    """

    _legs: tuple[Leg, ...]
    _weights: tuple[Floats, ...]
    _clouds: tuple[Floats, ...] = ()
    _centers: Floats | None = None
    _columns: Names = None
    cost: Cost | None = None
    source_names: Names = None
    target_names: Names = None
    center_names: Names = None

    @classmethod
    def from_points(
        cls,
        x: ArrayLike,
        y: ArrayLike,
        a: ArrayLike | None = None,
        b: ArrayLike | None = None,
        *,
        centers: ArrayLike,
        cost: str | Cost = "sqeuclidean",
        normalize: bool = False,
    ) -> "Problem":
        """Sources x (n1, d) with masses a, targets y (n2, d) with masses b, and centers (m, d)."""
        if np.isscalar(centers):
            raise InputError(
                f"centers is {centers!r}, but a Problem needs their positions, shape (m, d). "
                "To have them placed, take solve(x, y, centers=m).problem."
            )
        columns = names_of(x, 1)
        named = {"x": x, "y": y, "centers": centers}
        clouds = {key: as_points(in_order_of(columns, v, 1), key) for key, v in named.items()}
        cost = as_cost(cost)
        geometry = geometry_of(cost)
        geometry.check(clouds)
        sources, targets, hubs = clouds.values()
        source_names, target_names = names_of(x, 0), names_of(y, 0)
        a, b = in_order_of(source_names, a, 0), in_order_of(target_names, b, 0)
        return cls(
            _legs=(geometry.source_leg(sources, hubs), geometry.target_leg(targets, hubs)),
            _weights=weights.balanced(a, b, len(sources), len(targets), normalize),
            _clouds=(sources, targets),
            _centers=hubs,
            _columns=columns,
            cost=cost,
            source_names=source_names,
            target_names=target_names,
            center_names=names_of(centers, 0),
        )

    @classmethod
    def from_costs(
        cls,
        c1: ArrayLike,
        c2: ArrayLike,
        a: ArrayLike | None = None,
        b: ArrayLike | None = None,
        *,
        normalize: bool = False,
    ) -> "Problem":
        """Costs c1 (n1, m) from sources to centers and c2 (m, n2) on to targets; +inf forbids."""
        first = as_table(c1, "c1", points_axis=0)
        second = as_table(in_order_of(names_of(c1, 1), c2, 0), "c2", points_axis=1)
        _check_centers(first, second, "c1", "c2")
        source_names, target_names = names_of(c1, 0), names_of(c2, 1)
        a, b = in_order_of(source_names, a, 0), in_order_of(target_names, b, 0)
        return cls(
            _legs=(TableLeg(first), TableLeg(second)),
            _weights=weights.balanced(a, b, first.shape[1], second.shape[1], normalize),
            source_names=source_names,
            target_names=target_names,
            center_names=names_of(c1, 1) or names_of(c2, 0),
        )

    @property
    def n1(self) -> int:
        """The number of sources."""
        return self._legs[0].n

    @property
    def n2(self) -> int:
        """The number of targets."""
        return self._legs[1].n

    @property
    def m(self) -> int:
        """The number of centers."""
        return self._legs[0].m

    @property
    def a(self) -> Floats:
        """The masses of the sources, as they are solved for."""
        return read_only(self._weights[0])

    @property
    def b(self) -> Floats:
        """The masses of the targets, as they are solved for."""
        return read_only(self._weights[1])

    @property
    def x(self) -> Floats | None:
        """The sources' coordinates, or None for a problem given by tables."""
        return read_only(self._clouds[0]) if self._clouds else None

    @property
    def y(self) -> Floats | None:
        """The targets' coordinates, or None for a problem given by tables."""
        return read_only(self._clouds[1]) if self._clouds else None

    @property
    def centers(self) -> Floats | None:
        """The centers' coordinates, or None for a problem given by tables."""
        return None if self._centers is None else read_only(self._centers)

    @property
    def c1(self) -> Floats:
        """The (n1, m) costs from sources to centers. For points, this builds the table."""
        return self._table(0).T

    @property
    def c2(self) -> Floats:
        """The (m, n2) costs from centers to targets. For points, this builds the table."""
        return self._table(1)

    def _table(self, side: int) -> Floats:
        leg = self._legs[side]
        if not isinstance(leg, TableLeg):
            refuse_dense(leg.n, leg.m, "Call problem.cost.c1 or .c2 on some of the points.")
        return read_only(leg.block(0, leg.n))

    @property
    def _geometry(self) -> Geometry:
        if self.cost is None:
            raise InputError("this needs coordinates, but the problem was given as cost tables.")
        return geometry_of(self.cost)

    def _with_centers(self, centers: Floats) -> "Problem":
        geometry, (x, y) = self._geometry, self._clouds
        legs = (geometry.source_leg(x, centers), geometry.target_leg(y, centers))
        return replace(self, _legs=legs, _centers=centers)

    def _leg_for(self, new: ArrayLike, side: int) -> Leg:
        """The leg of new sources (side 0) or targets (side 1), given as this problem's were."""
        if self.cost is None or self._centers is None:
            table = as_table(new, ("c1", "c2")[side], points_axis=side)
            if len(table) != self.m:
                shape = (f"(points, {self.m})", f"({self.m}, points)")[side]
                raise InputError(f"the costs have shape {np.shape(new)}. Pass shape {shape}.")
            return TableLeg(table)
        name, width = "xy"[side], self._clouds[side].shape[1]
        points = as_points(in_order_of(self._columns, new, 1), name)
        if np.ndim(new) == 1 and len(points) == width:  # One point, not many on a line.
            points = points.T
        if points.shape[1] != width:
            raise InputError(f"{name} has shape {np.shape(new)}. Pass shape (points, {width}).")
        geometry = self._geometry
        geometry.check({name: points, "centers": self._centers})
        return (geometry.source_leg, geometry.target_leg)[side](points, self._centers)

    def __repr__(self) -> str:
        cost = "tables" if self.cost is None else repr(self.cost)
        return f"Problem(n1={self.n1}, n2={self.n2}, m={self.m}, cost={cost})"


def refuse_dense(rows: int, columns: int, alternative: str) -> None:
    if rows * columns > DENSE_ENTRIES:
        raise InputError(
            f"a dense {rows:,} × {columns:,} table needs {rows * columns / 2**27:,.1f} GiB, and "
            f"the limit is {DENSE_ENTRIES // 2**27} GiB. {alternative}"
        )


def _check_centers(first: Any, second: Any, first_name: str, second_name: str) -> None:
    if len(first) != len(second):
        hint = f"Pass {second_name}.T: it looks transposed. " * (len(first) == second.shape[1])
        raise InputError(
            f"{first_name} has shape {first.T.shape} and {second_name} has shape {second.shape}. "
            f"{hint}They must be (n1, m) and (m, n2), with the same m centers."
        )
