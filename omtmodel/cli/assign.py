"""The verb `omtmodel assign`: points to sites, from two files of points or a table of costs."""

import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer
from numpy.typing import ArrayLike

from omtmodel import api
from omtmodel.cli import options
from omtmodel.cli.cluster import as_solver_input, connected_to_scheduler, uses_dask
from omtmodel.cli.destinations import Destinations
from omtmodel.cli.naming import with_names
from omtmodel.cli.opening import OpenCount, Opening
from omtmodel.cli.options import column_option, columns_option, option
from omtmodel.cli.point_files import PointFileSpec, load_costs, load_points
from omtmodel.errors import InputError
from omtmodel.io.limit_table import read_limits
from omtmodel.io.matrix import separate_opening_costs, separate_row
from omtmodel.io.table import Dialect
from omtmodel.problems import building
from omtmodel.problems.limits import IndexSet


@connected_to_scheduler
def assign(
    sources: Annotated[
        Path, typer.Argument(help="Points; or, alone, costs with a column for each site.")
    ],
    sites: Annotated[Path | None, typer.Argument(help="One row for each site.")] = None,
    masses: Annotated[
        str | None,
        option(
            "Problem",
            "What sites take: a column of SITES or a row of the costs. Default: equal shares.",
            metavar="NAME",
        ),
    ] = None,
    capacities: Annotated[
        str | None,
        option("Problem", "The most that sites may take, given likewise.", metavar="NAME"),
    ] = None,
    capacity: Annotated[
        float | None,
        option("Problem", "The most that any one site may take.", metavar="NUMBER", min=0),
    ] = None,
    cost: options.CostName = "sqeuclidean",
    normalize: options.Normalize = False,
    limits: options.Limits = None,
    blank_forbids: options.BlankForbids = False,
    columns: options.Columns = None,
    source_columns: options.SourceColumns = None,
    site_columns: Annotated[str | None, columns_option("Coordinates of the sites.")] = None,
    weights: Annotated[
        str | None, column_option("Masses of the sources.", "--weights", "--source-weights")
    ] = None,
    source_names: options.SourceNames = None,
    site_names: Annotated[str | None, column_option("Names of the sites.")] = None,
    method: options.Method = options.MethodName.screened,
    time_limit: options.TimeLimit = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
    out: options.Out = None,
    save: options.Save = None,
    report: options.Report = None,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
    header: options.Header = None,
    sheet: options.Sheet = None,
    grid: options.Grid = False,
    opening_costs: Annotated[
        str | None,
        option("Problem", "Open the best sites, at these costs, given likewise.", metavar="NAME"),
    ] = None,
    open_count: OpenCount = None,
) -> None:
    """Send weighted points to sites whose masses are fixed or capped."""
    if sum(choice is not None for choice in (masses, capacities, capacity)) > 1:
        raise InputError("pass only one of --masses, --capacities and --capacity.")
    if sites is None and (cost != "sqeuclidean" or site_columns or site_names):
        raise InputError(
            "one file is a table of costs. For --cost and --site-*, add the sites' file."
        )
    on_dask = uses_dask(scheduler, sources)
    opening = Opening(opening_costs, open_count)
    opening.check(method, on_dask)
    dialect = Dialect(encoding, delimiter, decimal, header, sheet)
    destinations = Destinations(as_json, out, save, report, on_dask)
    destinations.check(sources, sites, limits)
    source_spec = PointFileSpec(
        sources,
        "source",
        columns=source_columns or columns,
        weights=weights,
        names=source_names,
        grid=grid,
        on_dask=on_dask,
    )
    # The sites' masses or capacities come from the row or column with this name, if there is one.
    amounts_key = masses or capacities
    amounts: ArrayLike | None = capacity
    if opening.is_asked and capacity is None:  # Equal shares would keep every site open.
        amounts = math.inf
    fees = None

    if sites is None:
        file = source_spec.open(dialect)
        if amounts_key and opening_costs and amounts_key.isdecimal():
            raise InputError(
                "with --opening-costs, give the other row by its name, not its position."
            )
        if opening_costs is not None:
            file, fees = separate_opening_costs(file, opening_costs)
        if amounts_key:
            file, amounts = separate_row(file, amounts_key)
        inputs = [load_costs(file, blank_forbids, grid)]
        points = inputs[0].points
        costs = as_solver_input(points.coordinates, on_dask)
        data = building.assignment_of_table(
            costs,
            points.weights,
            masses=amounts if masses else None,
            capacities=None if masses else amounts,
            normalize=normalize,
        )
        names_of_sites = tuple(points.titles) or None
    else:
        chosen_cost = options.parse_cost(cost)
        site_spec = PointFileSpec(
            sites,
            "site",
            columns=site_columns or columns,
            weights=amounts_key,
            names=site_names,
            weights_option="--masses or --capacities",
            opening_costs=opening_costs,
        )
        inputs = load_points([source_spec, site_spec], dialect, chosen_cost)
        points, site_points = (loaded.points for loaded in inputs)
        if amounts_key:
            amounts = site_points.weights
        x = as_solver_input(points.coordinates, on_dask)
        data = building.assignment_of_points(
            x,
            site_points.coordinates,
            points.weights,
            masses=amounts if masses else None,
            capacities=None if masses else amounts,
            cost=chosen_cost,
            normalize=normalize,
        )
        names_of_sites, fees = site_points.names, site_points.opening_costs

    problem = with_names(
        data,
        center_names=names_of_sites,
        source_names=points.names,
        coordinate_titles=points.titles if sites else (),
    )
    site_group = IndexSet(problem.m, names_of_sites)
    problem = replace(problem, limits=tuple(read_limits(limits, dialect, site_group, points, None)))
    solution = (
        opening.locate(problem, fees, time_limit)
        if opening.is_asked
        else api.solve(
            problem, method=method.value, time_limit=time_limit, progress=sys.stderr.isatty()
        )
    )
    destinations.deliver(solution, inputs, points.titles)
