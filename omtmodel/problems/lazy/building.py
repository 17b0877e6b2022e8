"""Reading a caller's arguments, among which is a Dask array, into a problem's data."""

from collections.abc import Sequence
from dataclasses import replace

from omtmodel.costs import Geometry, geometry_of
from omtmodel.errors import InputError
from omtmodel.problems.arguments import MASS_NAMES, Arguments, Centers, check_same_centers
from omtmodel.problems.data import SOURCES, TARGETS
from omtmodel.problems.lazy.blocks import Blocks
from omtmodel.problems.lazy.conversion import as_dask_array
from omtmodel.problems.lazy.data import DaskData
from omtmodel.problems.lazy.sides import DaskSide, Reader, surveyed
from omtmodel.problems.masses import check_magnitude, check_one_each
from omtmodel.runtime.arrays import DaskArray
from omtmodel.runtime.inputs import as_points, check_points_shape, check_table_shape, is_sparse


def read_lazily(arguments: Arguments) -> DaskData:
    """The checked data, with the masses as they were given. It takes one pass."""
    return _read_tables(arguments) if arguments.cost is None else _read_points(arguments)


def _read_points(arguments: Arguments) -> DaskData:
    """`read_lazily` for coordinates."""
    assert arguments.cost is not None
    geometry = geometry_of(arguments.cost)
    clouds, shapes = [], {}
    for side in arguments.sides:
        cloud = as_dask_array(side.values, side.name)
        check_points_shape(cloud.shape, side.name)
        clouds.append(cloud if cloud.ndim == 2 else cloud[:, None])
        shapes[side.name] = clouds[-1].shape
    if arguments.centers is Centers.UNPLACED:
        name = arguments.sides[SOURCES].name
        centers = as_points(clouds[SOURCES][:1].compute(), name)
    else:
        name = arguments.centers_name
        centers = as_points(arguments.centers, name)
        shapes[name] = centers.shape
    geometry.check_shapes(shapes)
    geometry.check_points(name, centers)
    sides = _surveyed_sides(arguments, clouds, geometry)
    geometry.check_span([*(side.survey.corners for side in sides), centers])
    return DaskData(
        kind=arguments.kind,
        m=len(centers),
        names=arguments.names,
        cost=arguments.cost,
        centers=centers,
        sides=sides,
    )


def _read_tables(arguments: Arguments) -> DaskData:
    """`read_lazily` for tables of costs."""
    tables = []
    for k, side in enumerate(arguments.sides):
        if is_sparse(side.values):
            raise InputError(
                f"{side.name} is sparse and another argument is held by Dask, but a sparse table "
                "is solved in memory. Call compute() on the Dask arrays first."
            )
        tables.append(as_dask_array(side.values, side.name))
        check_table_shape(tables[k].shape, side.name, points_axis=k)
    check_same_centers(arguments, [table.shape for table in tables])
    by_point = [table.T if k == TARGETS else table for k, table in enumerate(tables)]
    sides = _surveyed_sides(arguments, by_point, geometry=None)
    m = tables[SOURCES].shape[1]
    return DaskData(kind=arguments.kind, m=m, names=arguments.names, sides=sides)


def _surveyed_sides(
    arguments: Arguments, values: Sequence[DaskArray], geometry: Geometry | None
) -> tuple[DaskSide, ...]:
    """The sides, from their values (a row for each point) and the masses in the arguments."""
    readers, arrays = [], []
    for k, side in enumerate(arguments.sides):
        columns = []
        if side.masses is not None:
            masses = as_dask_array(side.masses, MASS_NAMES[k])
            check_one_each(masses.shape, MASS_NAMES[k], len(values[k]), arguments.noun(k))
            columns.append(masses[:, 0] if masses.ndim == 2 else masses)
        reader = Reader(k, side.name, geometry, arguments.kind, weighted=bool(columns))
        readers.append(replace(reader, maximize=arguments.maximize))
        arrays.append(Blocks(side.name, values[k], columns))
    sides = surveyed(readers, arrays)
    for k, found in enumerate(sides):
        check_magnitude(found.survey.mass, MASS_NAMES[k], arguments.noun(k))
    return sides
