"""`omtmodel assign`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from omtmodel import api
from omtmodel.cli import options
from omtmodel.cli.clouds import Wanted, read_clouds, read_costs
from omtmodel.cli.cluster import held, on_its_scheduler, uses_dask
from omtmodel.cli.delivery import Delivery, named
from omtmodel.cli.options import column, option
from omtmodel.driver import kind_for
from omtmodel.errors import InputError
from omtmodel.io.limits import read_limits
from omtmodel.io.matrix import take_row
from omtmodel.io.table import Dialect
from omtmodel.limits import Group


@on_its_scheduler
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
    site_columns: Annotated[str | None, options.columns("Coordinates of the sites.")] = None,
    weights: Annotated[
        str | None, column("Masses of the sources.", "--weights", "--source-weights")
    ] = None,
    source_names: options.SourceNames = None,
    site_names: Annotated[str | None, column("Names of the sites.")] = None,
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
) -> None:
    """Send weighted points to sites whose masses are fixed or capped."""
    if sum(choice is not None for choice in (masses, capacities, capacity)) > 1:
        raise InputError("pass only one of --masses, --capacities and --capacity.")
    if sites is None and (cost != "sqeuclidean" or site_columns or site_names):
        raise InputError(
            "one file is a table of costs. For --cost and --site-*, add the sites' file."
        )
    by_dask = uses_dask(scheduler, sources)
    dialect, delivery = (
        Dialect(encoding, delimiter, decimal, header, sheet),
        Delivery(as_json, out, save, report, by_dask),
    )
    delivery.check(sources, sites, limits)
    first = Wanted(
        sources, "source", source_columns or columns, weights, source_names, grid, None, by_dask
    )
    amounts: Any = capacity
    groups: tuple[Group, Group, Group]
    key, argument = masses or capacities, "masses" if masses else "capacities"

    if sites is None:
        file = first.opened(dialect)
        if key:
            file, amounts = take_row(file, key)
        ((_, points),) = read = [read_costs(file, blank_forbids, grid)]
        data = held(points.coordinates, by_dask)
        problem = kind_for(data).assignment_costs(
            data, points.weights, normalize=normalize, **{argument: amounts}
        )
        groups = (problem.m, tuple(points.titles) or None), points.group, (0, None)
    else:
        chosen_cost, hint = options.parse_cost(cost), "--masses or --capacities"
        second = Wanted(sites, "site", site_columns or columns, key, site_names, False, hint)
        (_, points), (_, places) = read = read_clouds([first, second], dialect, chosen_cost)
        amounts = places.weights if key else amounts
        data = held(points.coordinates, by_dask)
        problem = kind_for(data).assignment(
            data,
            places.coordinates,
            points.weights,
            cost=chosen_cost,
            normalize=normalize,
            **{argument: amounts},
        )
        groups = places.group, points.group, (0, None)

    solution = api.solve(
        named(problem, *groups, points.titles if sites else ()),
        limits=read_limits(limits, dialect, groups[0], points, None),
        method=method.value,
        time_limit=time_limit,
        progress=sys.stderr.isatty(),
    )
    delivery.deliver(solution, read, points.titles)
