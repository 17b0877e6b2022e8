"""From the arguments of the public functions to a problem's data, in memory or on Dask."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from omtmodel.costs import Geometry, geometry_of
from omtmodel.problems.arguments import (
    MASS_NAMES,
    Arguments,
    Centers,
    SideArgument,
    check_same_centers,
    point_arguments,
    table_arguments,
)
from omtmodel.problems.data import (
    SOURCES,
    TARGETS,
    InMemoryData,
    ProblemData,
    Side,
    leg_of_points,
    leg_of_table,
)
from omtmodel.problems.masses import Total, as_masses, balancing_factors
from omtmodel.problems.sites import SiteArguments, refuse_more_sites_than_points, with_sites
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.inputs import Argument, as_points, refuse_lazy

UNPLACED = Centers.UNPLACED


def transport_of_points(
    x: Argument,
    y: Argument,
    a: Argument,
    b: Argument,
    centers: Argument,
    cost: Argument,
    normalize: bool,
) -> ProblemData:
    """The data of `solve`. `centers` are positions, or `UNPLACED`."""
    sides = [SideArgument("x", x, a), SideArgument("y", y, b)]
    return _balanced(point_arguments("transport", sides, centers, cost), normalize)


def transport_of_tables(
    c1: Argument, c2: Argument, a: Argument, b: Argument, normalize: bool
) -> ProblemData:
    """The data of `solve_costs`."""
    sides = [SideArgument("c1", c1, a), SideArgument("c2", c2, b)]
    return _balanced(table_arguments("transport", sides), normalize)


def market(utility: Argument, production: Argument, a: Argument, b: Argument) -> ProblemData:
    """The data of `solve_market`, whose masses stay as they are given."""
    sides = [SideArgument("utility", utility, a), SideArgument("production", production, b)]
    return _read(table_arguments("market", sides)).scaled([1.0, 1.0])


def assignment_of_points(
    x: Argument, sites: Argument, a: Argument, cost: Argument, given: SiteArguments
) -> ProblemData:
    """The data of `assign`."""
    arguments = point_arguments("assignment", [SideArgument("x", x, a)], sites, cost)
    data = _read(arguments)
    return with_sites(data, _total(arguments, data, SOURCES), given)


def placement(
    x: Argument,
    sites: Argument,
    count: int | None,
    a: Argument,
    cost: Argument,
    given: SiteArguments,
) -> ProblemData:
    """The data of `place`. If there is a `count` of sites, they all stand at the first point."""
    positions = sites if count is None else UNPLACED
    arguments = point_arguments("assignment", [SideArgument("x", x, a)], positions, cost)
    data = _read(arguments)
    refuse_more_sites_than_points(data, count or data.m)
    if count is not None:
        assert data.centers is not None
        data = data.with_centers(data.centers.repeat(count, axis=0))
    return with_sites(data, _total(arguments, data, SOURCES), given)


def assignment_of_table(
    matrix: Argument, a: Argument, given: SiteArguments, maximize: bool = False
) -> ProblemData:
    """The data of `assign_costs`."""
    arguments = table_arguments("assignment", [SideArgument("matrix", matrix, a)])
    data = _read(arguments._replace(maximize=maximize))
    return with_sites(data, _total(arguments, data, SOURCES), given)


def matching(matrix: Argument, maximize: bool) -> ProblemData:
    """The data of `match`."""
    refuse_lazy(matrix=matrix)
    arguments = table_arguments("assignment", [SideArgument("matrix", matrix)])
    return _one_to_one(_read(arguments._replace(maximize=maximize)))


def matching_of_points(x: Argument, sites: Argument, cost: Argument) -> ProblemData:
    """The data of a match between two clouds."""
    return _one_to_one(_read(point_arguments("assignment", [SideArgument("x", x)], sites, cost)))


def _one_to_one(data: ProblemData) -> ProblemData:
    """The assignment in which every point takes a site, or else every site takes a point."""
    given = SiteArguments(capacities=1)
    if data.n1 > data.m:
        given = SiteArguments(masses=np.ones(data.m), unassigned_cost=0)
    return with_sites(data, Total(data.n1, is_given=False), given)


def _balanced(arguments: Arguments, normalize: bool) -> ProblemData:
    """The data of two sides, scaled to the same total mass."""
    data = _read(arguments)
    totals = _total(arguments, data, SOURCES), _total(arguments, data, TARGETS)
    return data.scaled(balancing_factors(*totals, normalize))


def _total(arguments: Arguments, data: ProblemData, side: int) -> Total:
    """The total of a side's masses as they were read."""
    if arguments.sides[side].masses is None:
        return Total(data.sizes[side], is_given=False)
    return Total(data.total_mass(side), is_given=True)


def _read(arguments: Arguments) -> ProblemData:
    """The checked data, with the masses as they were given."""
    if arguments.are_lazy:
        from omtmodel.problems.lazy.building import read_lazily

        return replace(read_lazily(arguments), maximize=arguments.maximize)
    return _read_tables(arguments) if arguments.cost is None else _read_points(arguments)


def _read_points(arguments: Arguments) -> InMemoryData:
    """`_read` for coordinates in memory."""
    assert arguments.cost is not None
    kind, geometry = arguments.kind, geometry_of(arguments.cost)
    named = {side.name: side.values for side in arguments.sides}
    if arguments.centers is UNPLACED:
        clouds = checked_clouds(named, geometry)
        centers = clouds[SOURCES][:1].copy()
    else:
        named[arguments.centers_name] = arguments.centers
        *clouds, centers = checked_clouds(named, geometry)
    masses = _read_masses(arguments, [len(cloud) for cloud in clouds])
    sides = tuple(
        Side(leg_of_points(kind, side, geometry, cloud, centers), masses[side], cloud)
        for side, cloud in enumerate(clouds)
    )
    return InMemoryData(
        kind=kind,
        m=len(centers),
        names=arguments.names,
        cost=arguments.cost,
        centers=centers,
        sides=sides,
    )


def _read_tables(arguments: Arguments) -> InMemoryData:
    """`_read` for tables of costs in memory."""
    kind = arguments.kind
    legs = [
        leg_of_table(kind, k, side.values, side.name, arguments.maximize)
        for k, side in enumerate(arguments.sides)
    ]
    m = legs[SOURCES].m - (kind == "market")
    check_same_centers(arguments, [np.shape(side.values) for side in arguments.sides])
    masses = _read_masses(arguments, [leg.n for leg in legs])
    return InMemoryData(
        kind=kind,
        m=m,
        names=arguments.names,
        maximize=arguments.maximize,
        sides=tuple(map(Side, legs, masses, strict=True)),
    )


def _read_masses(arguments: Arguments, sizes: Sequence[int]) -> list[Floats]:
    """The checked masses of each side, given its number of points."""
    return [
        as_masses(side.masses, MASS_NAMES[k], sizes[k], arguments.noun(k))
        for k, side in enumerate(arguments.sides)
    ]


def checked_clouds(named: dict[str, Argument], geometry: Geometry) -> list[Floats]:
    """Private copies of arrays of points, given under their names, that suit a cost."""
    clouds = {name: as_points(points, name) for name, points in named.items()}
    geometry.check(clouds)
    return list(clouds.values())
