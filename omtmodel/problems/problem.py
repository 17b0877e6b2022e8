"""`Problem`: the public face of a problem's data."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from omtmodel.costs import Cost
from omtmodel.problems import building
from omtmodel.problems.data import SOURCES, TARGETS, Kind, ProblemData
from omtmodel.problems.limits import Limit
from omtmodel.problems.sites import SiteArguments
from omtmodel.runtime.arrays import Floats, read_only
from omtmodel.runtime.inputs import TableLike, as_flag, refuse_lazy
from omtmodel.runtime.names import Names

if TYPE_CHECKING:
    from scipy.sparse import csc_array, csr_array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem:
    """Points with masses, m centers, the costs of reaching the centers, and any limits.

    Build one with a class method, and pass it to `solve`, to `export` or to a modeling term. It
    keeps a checked copy of the data, and shows that through read-only arrays. In the problem of a
    `LazySolution`, whatever has an entry for each point is a Dask array.

    Attributes:
        kind: "transport", "market" or "assignment".
        cost: The cost between points, or None for a problem given by tables.
        limits: The limits, with every subset as a mask.
        source_names: The pandas labels of the sources, or None if they have none.
        target_names: Those of the targets, likewise.
        center_names: Those of the centers, likewise.

    Example:
        >>> problem = Problem.from_points([0, 1, 10], [2, 12], centers=[1, 11])
        >>> problem
        Problem(transport, n1=3, n2=2, m=2, limits=0, cost=Power(sigma=2.0))
        >>> problem.b
        array([0.5, 0.5])
    """

    kind: Kind
    cost: Cost | None
    limits: tuple[Limit, ...]
    source_names: Names
    target_names: Names
    center_names: Names
    _data: ProblemData

    def __post_init__(self) -> None:
        """Bring the data into line with names or limits that `dataclasses.replace` has changed."""
        names = self._data.names._replace(
            sources=self.source_names, targets=self.target_names, centers=self.center_names
        )
        if names != self._data.names or self.limits is not self._data.limits:
            data = replace(self._data, names=names)
            if self.limits is not data.limits:
                data = replace(data, limits=()).with_limits(self.limits)
            object.__setattr__(self, "_data", data)
            object.__setattr__(self, "limits", data.limits)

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
        """The problem of `solve`, for centers that are given.

        Args:
            x: The sources, shape (n1, d).
            y: The targets, shape (n2, d).
            a: The sources' masses, shape (n1,). If omitted, equal, with the total of b or else 1.
            b: The targets' masses, shape (n2,), likewise.
            centers: Their positions, shape (m, d).
            cost: The name of a cost, as for `solve`, or a `Cost` such as `Power`.
            limits: Bounds on the mass through subsets of the centers.
            normalize: Scale both sides to a total of 1.

        Returns:
            A problem of the kind "transport".

        Raises:
            InputError: If an argument cannot be used, or the totals of a and b differ.

        Example:
            >>> Problem.from_points([0], [4], centers=[1, 2]).c1
            array([[2., 8.]])
        """
        refuse_lazy(x=x, y=y, a=a, b=b)
        data = building.transport_of_points(x, y, a, b, centers, cost, normalize)
        return problem_of(data.with_limits(limits))

    @classmethod
    def from_costs(
        cls,
        c1: TableLike,
        c2: TableLike,
        a: ArrayLike | None = None,
        b: ArrayLike | None = None,
        *,
        limits: Iterable[Limit] = (),
        normalize: bool = False,
    ) -> "Problem":
        """The problem of `solve_costs`.

        Either table may be a SciPy sparse array or matrix. Its stored entries, zeros too, are then
        the allowed pairs.

        Args:
            c1: The costs from the sources to the centers, shape (n1, m). +inf forbids a pair.
            c2: The costs from the centers to the targets, shape (m, n2), likewise.
            a: The sources' masses, shape (n1,). If omitted, equal, with the total of b or else 1.
            b: The targets' masses, shape (n2,), likewise.
            limits: Bounds on the mass through subsets of the centers.
            normalize: Scale both sides to a total of 1.

        Returns:
            A problem of the kind "transport".

        Raises:
            InputError: If an argument cannot be used, or the totals of a and b differ.

        Example:
            >>> Problem.from_costs([[0, 1], [0, 3]], [[0], [9]], [1, 1]).b
            array([2.])
        """
        refuse_lazy(c1=c1, c2=c2, a=a, b=b)
        return problem_of(building.transport_of_tables(c1, c2, a, b, normalize).with_limits(limits))

    @classmethod
    def market(
        cls,
        utility: TableLike,
        production: TableLike,
        a: ArrayLike | None = None,
        b: ArrayLike | None = None,
        *,
        limits: Iterable[Limit] = (),
    ) -> "Problem":
        """The problem of `solve_market`, in which c1 is −utility and c2 is production.

        Either table may be a SciPy sparse array or matrix. Its stored entries, zeros too, are then
        the allowed pairs. Staying out is always allowed.

        Args:
            utility: A unit's worth to each consumer, shape (n1, m). −inf forbids a pair.
            production: A unit's cost to each producer, shape (m, n2). +inf forbids a pair.
            a: The consumers' masses, shape (n1,). If omitted, 1 each.
            b: The producers' masses, shape (n2,), likewise. The totals need not match.
            limits: Bounds on the volume of subsets of the commodities.

        Returns:
            A problem of the kind "market".

        Raises:
            InputError: If an argument cannot be used.

        Example:
            >>> Problem.market([[10, 7]], [[1], [5]]).c1
            array([[-10.,  -7.]])
        """
        refuse_lazy(utility=utility, production=production, a=a, b=b)
        return problem_of(building.market(utility, production, a, b).with_limits(limits))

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
        minimums: ArrayLike | None = None,
        unassigned_cost: ArrayLike | None = None,
    ) -> "Problem":
        """The problem of `assign`. The sites are its centers, and it has no targets.

        Args:
            x: The points, shape (n, d).
            sites: Their positions, shape (m, d).
            a: The points' masses, shape (n,). If omitted, they share the total of `masses`, or
                else are 1 each.
            masses: What each site must take, shape (m,). Without this, `capacities` or
                `minimums`, the sites share equally.
            capacities: The most that each site may take, shape (m,), or one number for all.
            cost: The name of a cost, as for `solve`, or a `Cost` such as `Power`.
            limits: Bounds on the mass through subsets of the sites.
            normalize: Scale the points' masses, and `masses`, to a total of 1.
            minimums: The least that each site must take, shape (m,), or one number for all.
            unassigned_cost: What a unit of mass pays for going to no site, as in `assign`.

        Returns:
            A problem of the kind "assignment".

        Raises:
            InputError: If an argument cannot be used, or the totals of a and `masses` differ.

        Example:
            >>> Problem.assignment([0, 1, 2, 9], [0, 10]).masses
            array([2., 2.])
        """
        refuse_lazy(x=x, a=a)
        given = SiteArguments(masses, capacities, minimums, unassigned_cost, normalize)
        data = building.assignment_of_points(x, sites, a, cost, given)
        return problem_of(data.with_limits(limits))

    @classmethod
    def assignment_costs(
        cls,
        matrix: TableLike,
        a: ArrayLike | None = None,
        *,
        masses: ArrayLike | None = None,
        capacities: ArrayLike | None = None,
        limits: Iterable[Limit] = (),
        normalize: bool = False,
        minimums: ArrayLike | None = None,
        unassigned_cost: ArrayLike | None = None,
        maximize: bool = False,
    ) -> "Problem":
        """The problem of `assign_costs`. The columns are its centers, and it has no targets.

        The matrix may be a SciPy sparse array or matrix. Its stored entries, zeros too, are then
        the allowed pairs.

        Args:
            matrix: The cost from each point to each site, shape (n, m). +inf forbids a pair.
            a: The points' masses, shape (n,). If omitted, they share the total of `masses`, or
                else are 1 each.
            masses: What each site must take, shape (m,). Without this, `capacities` or
                `minimums`, the sites share equally.
            capacities: The most that each site may take, shape (m,), or one number for all.
            limits: Bounds on the mass through subsets of the sites.
            normalize: Scale the points' masses, and `masses`, to a total of 1.
            minimums: The least that each site must take, shape (m,), or one number for all.
            unassigned_cost: What a unit of mass pays for going to no site, as in `assign`.
            maximize: The matrix holds scores, as in `assign_costs`.

        Returns:
            A problem of the kind "assignment".

        Raises:
            InputError: If an argument cannot be used, or the totals of a and `masses` differ.

        Example:
            >>> Problem.assignment_costs([[4, 1], [2, 0]], capacities=2).capacities
            array([2., 2.])
        """
        refuse_lazy(matrix=matrix, a=a)
        given = SiteArguments(masses, capacities, minimums, unassigned_cost, normalize)
        data = building.assignment_of_table(matrix, a, given, as_flag(maximize, "maximize"))
        return problem_of(data.with_limits(limits))

    @property
    def n1(self) -> int:
        """The number of sources."""
        return self._data.n1

    @property
    def n2(self) -> int:
        """The number of targets, which is 0 in an assignment."""
        return self._data.n2

    @property
    def m(self) -> int:
        """The number of centers."""
        return self._data.m

    @property
    def a(self) -> Floats:
        """The masses of the sources as they are solved for, shape (n1,)."""
        return self._data.masses_of(SOURCES)

    @property
    def b(self) -> Floats:
        """The masses of the targets as they are solved for, shape (n2,)."""
        return self._data.masses_of(TARGETS) if self._data.has_targets else read_only(np.empty(0))

    @property
    def masses(self) -> Floats | None:
        """What each site of an assignment must take, shape (m,), or None if that is not fixed."""
        return _shown(self._data.site_masses)

    @property
    def capacities(self) -> Floats | None:
        """The most that each site of an assignment may take, shape (m,), or None."""
        return _shown(self._data.capacities)

    @property
    def minimums(self) -> Floats | None:
        """The least that each site of an assignment must take, shape (m,), or None."""
        return _shown(self._data.minimums)

    @property
    def unassigned_cost(self) -> Floats | None:
        """What a unit of each source pays for going to no site, shape (n1,), or None."""
        costs = self._data.unassigned_cost
        return None if costs is None else np.broadcast_to(costs, self.n1)

    @property
    def maximize(self) -> bool:
        """Whether a table of scores is maximised. `c1` then holds their negatives."""
        return self._data.maximize

    @property
    def x(self) -> Floats | None:
        """The sources' coordinates, shape (n1, d), or None for a problem given by tables."""
        return self._data.points_of(SOURCES)

    @property
    def y(self) -> Floats | None:
        """The targets' coordinates, shape (n2, d), or None for tables or an assignment."""
        return self._data.points_of(TARGETS) if self._data.has_targets else None

    @property
    def centers(self) -> Floats | None:
        """The centers' coordinates, shape (m, d), or None for a problem given by tables."""
        return _shown(self._data.centers)

    @property
    def c1(self) -> "Floats | csr_array":
        """The costs from sources to centers, shape (n1, m).

        For points this builds the table, and raises InputError if that would exceed 2 GiB.
        A table that was given sparse is a SciPy sparse array, which stores the allowed pairs. Its
        `toarray()` would show a forbidden pair as 0.
        """
        sparse = self._data.sparse_table_of(SOURCES)
        return self._data.table_of(SOURCES).T if sparse is None else sparse

    @property
    def c2(self) -> "Floats | csc_array":
        """The costs from centers to targets, shape (m, n2), built like `c1`."""
        if not self._data.has_targets:
            return np.empty((self.m, 0))
        sparse = self._data.sparse_table_of(TARGETS)
        return self._data.table_of(TARGETS) if sparse is None else sparse.T

    def __repr__(self) -> str:
        cost = "tables" if self.cost is None else repr(self.cost)
        sizes = f"n1={self.n1}, n2={self.n2}, m={self.m}, limits={len(self.limits)}"
        return f"Problem({self.kind}, {sizes}, cost={cost})"


def problem_of(data: ProblemData) -> Problem:
    """The problem that shows this data to users."""
    return Problem(
        kind=data.kind,
        cost=data.cost,
        limits=data.limits,
        source_names=data.names.sources,
        target_names=data.names.targets,
        center_names=data.names.centers,
        _data=data,
    )


def data_of(problem: Problem) -> ProblemData:
    """The record inside a problem."""
    return problem._data


def _shown(array: Floats | None) -> Floats | None:
    """The array as users may see it: read-only."""
    return None if array is None else read_only(array)
