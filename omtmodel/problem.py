"""A validated, immutable transport problem."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from omtmodel import parts
from omtmodel.arrays import Floats, read_only
from omtmodel.costs import Cost, Geometry, geometry_of
from omtmodel.costs.legs import Leg, TableLeg
from omtmodel.errors import InputError
from omtmodel.inputs import Names, as_points, as_table, in_order_of, refuse_dense
from omtmodel.limits import Group, Limit, resolved


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem:
    """Points with masses, m centers, the costs of reaching the centers, and any limits.

    Build one with a class method, and pass it to `solve`. It keeps its own copy of the data, and
    shows it through read-only arrays. The subsets of its `limits` are masks.
    """

    kind: Literal["transport", "market", "assignment"]
    _legs: tuple[Leg, ...]  # An assignment has one. In a market each ends with "nothing".
    _weights: tuple[Floats, ...]
    _clouds: tuple[Floats, ...] = ()
    _centers: Floats | None = None
    _columns: Names = None
    _masses: Floats | None = None
    _capacities: Floats | None = None
    cost: Cost | None = None
    limits: tuple[Limit, ...] = ()
    source_names: Names = None
    target_names: Names = None
    center_names: Names = None
    _parts: ClassVar[Any] = parts
    _is_lazy: ClassVar[bool] = False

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
        limits: Iterable[Limit] = (),
        normalize: bool = False,
    ) -> "Problem":
        """The problem of `solve`, for centers (m, d) that are given."""
        data = cls._parts.with_masses(
            cls._parts.points({"x": x, "y": y, "centers": centers}, cost), a, b, normalize
        )
        return cls(kind="transport", **data)._limited(limits)

    @classmethod
    def from_costs(
        cls,
        c1: ArrayLike,
        c2: ArrayLike,
        a: ArrayLike | None = None,
        b: ArrayLike | None = None,
        *,
        limits: Iterable[Limit] = (),
        normalize: bool = False,
    ) -> "Problem":
        """The problem of `solve_costs`."""
        data = cls._parts.with_masses(cls._parts.tables({"c1": c1, "c2": c2}), a, b, normalize)
        return cls(kind="transport", **data)._limited(limits)

    @classmethod
    def market(
        cls,
        utility: ArrayLike,
        production: ArrayLike,
        a: ArrayLike | None = None,
        b: ArrayLike | None = None,
        *,
        limits: Iterable[Limit] = (),
    ) -> "Problem":
        """The problem of `solve_market`: c1 is −utility and c2 is production."""
        return cls(kind="market", **cls._parts.market(utility, production, a, b))._limited(limits)

    @classmethod
    def assignment(
        cls,
        x: ArrayLike,
        sites: ArrayLike,
        a: ArrayLike | None = None,
        *,
        masses: ArrayLike | None = None,
        capacities: ArrayLike | None = None,
        cost: str | Cost = "sqeuclidean",
        limits: Iterable[Limit] = (),
        normalize: bool = False,
    ) -> "Problem":
        """The problem of `assign`. The sites are its centers, and it has no targets."""
        data = cls._parts.with_sites(
            cls._parts.points({"x": x, "sites": sites}, cost), a, masses, capacities, normalize
        )
        return cls(kind="assignment", **data)._limited(limits)

    @classmethod
    def assignment_costs(
        cls,
        matrix: ArrayLike,
        a: ArrayLike | None = None,
        *,
        masses: ArrayLike | None = None,
        capacities: ArrayLike | None = None,
        limits: Iterable[Limit] = (),
        normalize: bool = False,
    ) -> "Problem":
        """The problem of `assign_costs`."""
        data = cls._parts.with_sites(
            cls._parts.tables({"matrix": matrix}), a, masses, capacities, normalize
        )
        return cls(kind="assignment", **data)._limited(limits)

    @property
    def n1(self) -> int:
        """The number of sources."""
        return self._legs[0].n

    @property
    def n2(self) -> int:
        """The number of targets."""
        return len(self.b)

    @property
    def m(self) -> int:
        """The number of centers."""
        return self._legs[0].m - (self.kind == "market")

    @property
    def a(self) -> Floats:
        """The masses of the sources, as they are solved for."""
        return read_only(self._weights[0])

    @property
    def b(self) -> Floats:
        """The masses of the targets, as they are solved for."""
        return read_only(self._weights[1] if self._weights[1:] else np.empty(0))

    @property
    def masses(self) -> Floats | None:
        """What each site of an assignment must take, if that is fixed."""
        return None if self._masses is None else read_only(self._masses)

    @property
    def capacities(self) -> Floats | None:
        """The most that each site of an assignment may take, if it is capped."""
        return None if self._capacities is None else read_only(self._capacities)

    @property
    def x(self) -> Floats | None:
        """The sources' coordinates, or None for a problem given by tables."""
        return read_only(self._clouds[0]) if self._clouds else None

    @property
    def y(self) -> Floats | None:
        """The targets' coordinates, or None for a problem given by tables."""
        return read_only(self._clouds[1]) if self._clouds[1:] else None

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
        return self._table(1) if self.n2 else np.empty((self.m, 0))

    def _table(self, side: int) -> Floats:
        leg = self._legs[side]
        if not isinstance(leg, TableLeg):
            refuse_dense(leg.n, leg.m, "Call problem.cost.c1 or .c2 on some of the points.")
        return read_only(leg.block(0, leg.n)[: self.m])

    @property
    def _geometry(self) -> Geometry:
        if self.cost is None:
            raise InputError("this needs coordinates, but the problem was given as cost tables.")
        return geometry_of(self.cost)

    def _with_centers(self, centers: Floats) -> "Problem":
        return replace(
            self, _legs=parts.legs(self._geometry, self._clouds, centers), _centers=centers
        )

    @property
    def _at_hand(self) -> "Problem":
        """The points that are in memory: all of them, or a sample that stands for all."""
        return self

    @property
    def _groups(self) -> tuple[Group, Group, Group]:
        return (
            (self.m, self.center_names),
            (self.n1, self.source_names),
            (self.n2, self.target_names),
        )

    def _limited(self, limits: Iterable[Limit]) -> "Problem":
        """The problem with these limits as well."""
        return replace(self, limits=self.limits + resolved(limits, *self._groups))

    def _without(self, dropped: list[int]) -> "Problem":
        """The problem with these of its limits lifted."""
        lifted = [
            replace(limit, lower=0, upper=np.inf) if k in dropped else limit
            for k, limit in enumerate(self.limits)
        ]
        return replace(self, limits=tuple(lifted))

    def _leg_for(self, new: ArrayLike, side: int) -> Leg:
        """The leg of new sources (side 0) or targets (side 1), given as this problem's were."""
        if side >= len(self._legs):
            raise InputError("an assignment has no targets. Use label_sources.")
        if self.cost is None or self._centers is None:
            market, new = self.kind == "market", in_order_of(self.center_names, new, 1 - side)
            sign = -1 if market and not side else 1
            table = as_table(new, "the table", points_axis=side, sign=sign, nothing=market)
            if len(table) != self._legs[side].m:
                shape = (f"(points, {self.m})", f"({self.m}, points)")[side]
                raise InputError(f"the table has shape {np.shape(new)}. Pass shape {shape}.")
            return TableLeg(table)
        name, width = "xy"[side], self._clouds[side].shape[1]
        points = as_points(in_order_of(self._columns, parts.oriented(new, self.cost), 1), name)
        if np.ndim(new) == 1 and len(points) == width:  # One point, not many on a line.
            points = points.T
        if points.shape[1] != width:
            raise InputError(f"{name} has shape {np.shape(new)}. Pass shape (points, {width}).")
        self._geometry.check({name: points, "centers": self._centers})
        return parts.legs(self._geometry, [points] * len(self._legs), self._centers)[side]

    def __repr__(self) -> str:
        cost = "tables" if self.cost is None else repr(self.cost)
        sizes = f"n1={self.n1}, n2={self.n2}, m={self.m}, limits={len(self.limits)}"
        return f"Problem({self.kind}, {sizes}, cost={cost})"
