"""The typed record of a problem's data, which solvers and results work on.

A problem has one or two *sides*: side 0 is the sources, and side 1 the targets. An assignment has
only sources. In a market, and in an assignment with an unassigned cost, each point has one more
choice after the m centers, which is to stay out.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, NamedTuple, Self

import numpy as np

from omtmodel.costs import Cost, Geometry, geometry_of
from omtmodel.costs.legs import Leg, TableLeg
from omtmodel.costs.sparse import SparseLeg
from omtmodel.costs.staying_out import with_staying_out
from omtmodel.errors import InputError
from omtmodel.problems.limits import (
    IndexSet,
    Limit,
    MaskMaker,
    as_mask,
    lifted,
    members_of,
    with_masks,
)
from omtmodel.problems.masses import scaled
from omtmodel.problems.sparse_tables import as_sparse_leg, as_sparse_table
from omtmodel.runtime.arrays import Bools, Floats, Ints, accurate_sum, read_only
from omtmodel.runtime.inputs import Argument, as_table, is_sparse
from omtmodel.runtime.names import Labels, Names, as_names
from omtmodel.runtime.sizes import refuse_large_table

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Kind = Literal["transport", "market", "assignment"]

SOURCES = 0
TARGETS = 1

SIDE_NOUNS = ("source", "target")
"""What a point of each side is called."""


class ProblemNames(NamedTuple):
    """The names of a problem's points, of its centers, and of the coordinates.

    Attributes:
        numbered: Those four fields that came with pandas' default index, each with its length.
            They have no names to show, but other frames are matched to them all the same.
        crs: The reference system of the coordinates, if a GeoPandas frame declared it.
    """

    sources: Names = None
    targets: Names = None
    centers: Names = None
    columns: Names = None
    numbered: tuple[tuple[str, int], ...] = ()
    crs: str | None = None

    @classmethod
    def of(cls, crs: str | None = None, **labels: Labels) -> "ProblemNames":
        """The names for the labels of some of the four fields."""
        numbered = tuple((field, len(v)) for field, v in labels.items() if isinstance(v, range))
        names = {field: as_names(v) for field, v in labels.items()}
        return cls(**names, numbered=numbered, crs=crs)

    def labels(self, field: str) -> Labels:
        """What a Series or a DataFrame is matched to, for one of the four fields."""
        return getattr(self, field) or range(dict(self.numbered).get(field, 0)) or None

    def of_side(self, side: int) -> Names:
        """The names of one side's points."""
        return self.targets if side == TARGETS else self.sources


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProblemData(ABC):
    """All of a problem that does not grow with its points, and the questions to ask of those.

    Attributes:
        m: The number of centers.
        cost: The cost between points, or None if the costs are tables.
        centers: (m, d), or None if the problem has no coordinates.
        site_masses: (m,). What each site of an assignment must take, if that is fixed.
        capacities: (m,). The most that each site of an assignment may take, if it is capped.
        minimums: (m,). The least that each site of a capped assignment must take, if any must.
        shares_equally: Whether the sites' masses or capacities are equal shares, for want of any.
        unassigned_cost: (n1,), or () for all. What a unit of an assignment's mass pays for staying
            out. Where it is inf, staying out is a *last resort*, which costs nothing in the leg.
        most_left_out: The bound on the mass that takes the last resort, once a solver has set it.
        maximize: Whether the user's table holds the negatives of the costs.
        limits: The limits, with every subset as a mask.
    """

    kind: Kind
    m: int
    names: ProblemNames
    cost: Cost | None = None
    centers: Floats | None = None
    site_masses: Floats | None = None
    capacities: Floats | None = None
    minimums: Floats | None = None
    shares_equally: bool = False
    unassigned_cost: Floats | None = None
    most_left_out: float | None = None
    maximize: bool = False
    limits: tuple[Limit, ...] = ()

    @property
    @abstractmethod
    def sizes(self) -> tuple[int, ...]:
        """The number of points of each side."""

    @abstractmethod
    def total_mass(self, side: int) -> float:
        """The sum of a side's masses."""

    @abstractmethod
    def masses_of(self, side: int) -> Floats:
        """(n,). A side's masses, read-only; as a Dask array if Dask holds the points."""

    @abstractmethod
    def points_of(self, side: int) -> Floats | None:
        """(n, d). A side's coordinates, read-only or as a Dask array; None if it has none."""

    @abstractmethod
    def table_of(self, side: int) -> Floats:
        """(m, n). The costs between the centers and a side's points: dense, read-only or lazy."""

    def sparse_table_of(self, side: int) -> "csr_array | None":
        """(n, m). A side's allowed pairs with their costs, or None unless its table is sparse."""
        return None

    @abstractmethod
    def in_memory(self) -> "InMemoryData":
        """This data, for work that needs all of it at once. Raises InputError if Dask holds it."""

    @abstractmethod
    def in_memory_sample(self) -> "InMemoryData":
        """The points that are in memory: all of them, or else a sample that stands for all."""

    @abstractmethod
    def scaled(self, factors: Sequence[float]) -> Self:
        """The same problem, with each side's masses times its factor."""

    @abstractmethod
    def with_centers(self, centers: Floats) -> Self:
        """The same problem with other centers, of any number. It must have coordinates."""

    @abstractmethod
    def with_limits(self, limits: Iterable[Limit]) -> Self:
        """The same problem with these limits as well, which are checked here."""

    @abstractmethod
    def with_unassigned_cost(self, costs: Floats) -> Self:
        """The same assignment, whose points may now stay out at these checked costs."""

    @property
    def n1(self) -> int:
        """The number of sources."""
        return self.sizes[SOURCES]

    @property
    def n2(self) -> int:
        """The number of targets, which is 0 in an assignment."""
        return self.sizes[TARGETS] if self.has_targets else 0

    @property
    def without_points(self) -> "ProblemData":
        """The problem as it is sent to a task. In memory, the points may as well stay in it."""
        return self

    @property
    def has_targets(self) -> bool:
        """Whether there are two sides."""
        return self.kind != "assignment"

    @property
    def may_stay_out(self) -> bool:
        """Whether a point may go to no center."""
        return self.kind == "market" or self.unassigned_cost is not None

    @property
    def width(self) -> int:
        """How many choices a point has: the centers, and perhaps staying out."""
        return self.m + self.may_stay_out

    @property
    def last_resort(self) -> Bools:
        """(n1,), or () for all. Whether a source stays out only as far as some of them must."""
        return np.isinf(0.0 if self.unassigned_cost is None else self.unassigned_cost)

    @property
    def site_bounds(self) -> tuple[Floats, Floats]:
        """The least and the most that each site of an assignment may take, both (m,)."""
        if self.site_masses is not None:
            return self.site_masses, self.site_masses
        assert self.capacities is not None
        return np.zeros(self.m) if self.minimums is None else self.minimums, self.capacities

    @property
    def geometry(self) -> Geometry:
        """What is known about the cost between points. Raises InputError if there is none."""
        if self.cost is None:
            raise InputError("this needs coordinates, but the problem was given as cost tables.")
        return geometry_of(self.cost)

    @property
    def closed_centers(self) -> Bools:
        """(m,). Whether a site's own bound, or a limit on everyone, lets a center take nothing."""
        closed = self.site_bounds[1] == 0 if self.kind == "assignment" else np.zeros(self.m, bool)
        for limit in self.limits:
            if limit.upper == 0 and members_of(limit) is None and limit.centers.min() >= 0:
                closed = closed | (limit.centers > 0)
        return np.asarray(closed)

    def refuse_last_resort(self) -> None:
        """Raise InputError if an unassigned cost is inf, for work that needs a single objective."""
        if self.last_resort.any():
            raise InputError(
                "unassigned_cost=inf asks for two optima in turn, and this takes one objective. "
                "Pass a finite unassigned_cost, well above the other costs."
            )

    def refuse_two_sides(self, option: str) -> None:
        """Raise InputError unless this is an assignment, for which alone the option is."""
        if self.has_targets:
            raise InputError(f"{option} is for assignments, and this is a {self.kind}. Omit it.")

    def as_costs(self) -> Self:
        """The problem as a solver takes it: a least cost, with no bound from an earlier solve."""
        return replace(self, maximize=False, most_left_out=None)

    def without_last_resort(self) -> Self:
        """The same problem, in which to stay out is free where it was a last resort."""
        if self.unassigned_cost is None:
            return self
        return replace(self, unassigned_cost=np.where(self.last_resort, 0.0, self.unassigned_cost))

    def with_last_choice(self, leg: Leg) -> Leg:
        """A leg to the centers, followed by staying out if there is an unassigned cost."""
        if self.unassigned_cost is None:
            return leg
        return with_staying_out(leg, np.where(self.last_resort, 0.0, self.unassigned_cost))

    def leg_of(self, side: int, points: Floats, centers: Floats) -> Leg:
        """The leg that a side would have, with all its choices, for these checked coordinates."""
        return self.with_last_choice(leg_of_points(self.kind, side, self.geometry, points, centers))

    def with_limits_lifted(self, indices: Sequence[int]) -> Self:
        """The same problem, in which the limits with these indices stay but bound nothing."""
        limits = (lifted(limit) if k in indices else limit for k, limit in enumerate(self.limits))
        return replace(self, limits=tuple(limits))

    def checked_limits(
        self, limits: Iterable[Limit], as_point_mask: MaskMaker
    ) -> tuple[Limit, ...]:
        """Further limits for this problem, with their subsets as masks."""
        centers = IndexSet(self.m, self.names.labels("centers"))
        sources = IndexSet(self.n1, self.names.labels("sources"))
        targets = IndexSet(self.n2, self.names.labels("targets"))
        return with_masks(limits, centers, sources, targets, as_point_mask)


class Side(NamedTuple):
    """The n points of one side, in memory.

    Attributes:
        leg: Their costs at each of their choices.
        masses: (n,).
        points: (n, d), or None if the problem has no coordinates.
    """

    leg: Leg
    masses: Floats
    points: Floats | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InMemoryData(ProblemData):
    """A problem whose points are all in this process."""

    sides: tuple[Side, ...]

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(side.leg.n for side in self.sides)

    @property
    def clouds(self) -> tuple[Floats, ...]:
        """The (n, d) coordinates of each side, or () if the problem has none."""
        return tuple(side.points for side in self.sides if side.points is not None)

    def total_mass(self, side: int) -> float:
        return accurate_sum(self.sides[side].masses)

    def masses_of(self, side: int) -> Floats:
        return read_only(self.sides[side].masses)

    def points_of(self, side: int) -> Floats | None:
        points = self.sides[side].points
        return None if points is None else read_only(points)

    def table_of(self, side: int) -> Floats:
        leg = self.sides[side].leg
        if isinstance(leg, SparseLeg):
            refuse_large_table(leg.n, leg.m, "Use solve, which keeps a sparse table sparse.")
        elif not isinstance(leg, TableLeg):
            is_direct = not self.has_targets and hasattr(self.cost, "direct")
            method = "direct" if is_direct else ("c1", "c2")[side]
            refuse_large_table(leg.n, leg.m, f"Call problem.cost.{method} on some of the points.")
        return read_only(leg.block(0, leg.n)[: self.m])

    def sparse_table_of(self, side: int) -> "csr_array | None":
        leg = self.sides[side].leg
        return as_sparse_table(leg, self.m) if isinstance(leg, SparseLeg) else None

    def in_memory(self) -> "InMemoryData":
        return self

    def in_memory_sample(self) -> "InMemoryData":
        return self

    def scaled(self, factors: Sequence[float]) -> Self:
        sides = (
            side._replace(masses=scaled(side.masses, factor))
            for side, factor in zip(self.sides, factors, strict=True)
        )
        return replace(self, sides=tuple(sides))

    def with_centers(self, centers: Floats) -> Self:
        sides = (
            side._replace(leg=self.leg_of(k, points, centers))
            for k, (side, points) in enumerate(zip(self.sides, self.clouds, strict=True))
        )
        return replace(self, sides=tuple(sides), centers=centers, m=len(centers))

    def with_limits(self, limits: Iterable[Limit]) -> Self:
        return replace(self, limits=self.limits + self.checked_limits(limits, as_mask))

    def with_unassigned_cost(self, costs: Floats) -> Self:
        data, (side,) = replace(self, unassigned_cost=costs), self.sides
        return replace(data, sides=(side._replace(leg=data.with_last_choice(side.leg)),))

    def take_centers(self, centers: Ints) -> Self:
        """The same problem with only these centers, which must be sorted.

        A limit that is left with no center to count is dropped, whatever its bounds.
        """

        def taken(values: Floats | None) -> Floats | None:
            return None if values is None else values[centers]

        choices = np.append(centers, np.arange(self.m, self.width))
        names = self.names.centers
        limits = (replace(limit, centers=limit.centers[centers]) for limit in self.limits)
        return replace(
            self,
            m=len(centers),
            names=self.names._replace(centers=names and tuple(names[j] for j in centers)),
            centers=taken(self.centers),
            site_masses=taken(self.site_masses),
            capacities=taken(self.capacities),
            minimums=taken(self.minimums),
            limits=tuple(limit for limit in limits if limit.centers.any()),
            sides=tuple(side._replace(leg=side.leg.take_centers(choices)) for side in self.sides),
        )


def leg_of_points(
    kind: Kind, side: int, geometry: Geometry, points: Floats, centers: Floats
) -> Leg:
    """The leg of checked points: c1 or c2, or in an assignment the plain cost."""
    if kind == "assignment":
        return geometry.direct_leg(points, centers)
    return (geometry.source_leg if side == SOURCES else geometry.target_leg)(points, centers)


def leg_of_table(kind: Kind, side: int, table: Argument, name: str, maximize: bool = False) -> Leg:
    """The leg for a side's table as callers give it, dense or sparse: (n1, m) or (m, n2)."""
    if not is_sparse(table):
        return TableLeg(as_leg_table(kind, side, table, name, maximize))
    sign = _sign_of_table(kind, side, maximize)
    return as_sparse_leg(table, name, points_axis=side, sign=sign, stay_out=kind == "market")


def as_leg_table(kind: Kind, side: int, table: Argument, name: str, maximize: bool) -> Floats:
    """The (width, n) costs for a side's dense table as callers give it: (n1, m) or (m, n2)."""
    sign = _sign_of_table(kind, side, maximize)
    return as_table(table, name, points_axis=side, sign=sign, stay_out=kind == "market")


def _sign_of_table(kind: Kind, side: int, maximize: bool) -> int:
    """−1 for utilities or scores, whose negatives are the costs, and 1 for any other table."""
    return -1 if maximize or (kind == "market" and side == SOURCES) else 1
