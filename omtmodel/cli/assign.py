"""The verb `omtmodel assign`: points to sites, from two files of points or a table of costs."""

import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from omtmodel.cli import options
from omtmodel.cli.cluster import as_solver_input, connected_to_scheduler, uses_dask
from omtmodel.cli.destinations import Destinations
from omtmodel.cli.naming import with_names
from omtmodel.cli.opening import OpenCount, Opening
from omtmodel.cli.options import option
from omtmodel.cli.point_files import PointFileSpec, load_costs, load_points
from omtmodel.cli.sites import (
    Capacity,
    Gap,
    Maximize,
    Minimum,
    NoSplit,
    PointWeights,
    SiteColumns,
    SiteNames,
    UnassignedCost,
    at_most_one,
    site_figures,
)
from omtmodel.errors import InputError
from omtmodel.io.columns import Figure
from omtmodel.io.limit_table import read_limits
from omtmodel.io.matrix import separate_rows
from omtmodel.io.points import read_masses
from omtmodel.io.table import Dialect
from omtmodel.problems import building
from omtmodel.problems.limits import IndexSet
from omtmodel.problems.problem import data_of
from omtmodel.problems.sites import SiteArguments
from omtmodel.results.solution import Solution
from omtmodel.runtime.clock import running
from omtmodel.solvers.dispatch import Whole, solve_fixed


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
    capacity: Capacity = None,
    cost: options.CostName = "sqeuclidean",
    normalize: options.Normalize = False,
    limits: options.Limits = None,
    blank_forbids: options.BlankForbids = False,
    columns: options.Columns = None,
    source_columns: options.SourceColumns = None,
    site_columns: SiteColumns = None,
    weights: PointWeights = None,
    source_names: options.SourceNames = None,
    site_names: SiteNames = None,
    method: options.Method = options.MethodName.screened,
    time_limit: options.TimeLimit = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
    out: options.Out = None,
    keep_columns: options.KeepColumns = False,
    save: options.Save = None,
    report: options.Report = None,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
    header: options.Header = None,
    sheet: options.Sheet = None,
    source_sheet: options.SheetOfFile = None,
    site_sheet: options.SheetOfFile = None,
    limits_sheet: options.SheetOfFile = None,
    grid: options.Grid = False,
    opening_costs: Annotated[
        str | None,
        option("Problem", "Open the best sites, at these costs, given likewise.", metavar="NAME"),
    ] = None,
    open_count: OpenCount = None,
    minimums: Annotated[
        str | None,
        option("Problem", "The least that sites must take, given likewise.", metavar="NAME"),
    ] = None,
    minimum: Minimum = None,
    unassigned_cost: Annotated[
        str | None,
        option(
            "Problem",
            "What a unit pays for going to no site. With inf, as little as possible stays out.",
            metavar="NUMBER|COL",
        ),
    ] = None,
    no_split: NoSplit = False,
    maximize: Maximize = False,
    gap: Gap = None,
) -> None:
    """Send weighted points to sites whose masses are fixed or bounded."""
    at_most_one(masses=masses, capacities=capacities, capacity=capacity)
    at_most_one(masses=masses, minimums=minimums, minimum=minimum)
    if sites is None and (cost != "sqeuclidean" or site_columns or site_names):
        raise InputError(
            "one file is a table of costs. For --cost and --site-*, add the sites' file."
        )
    if sites is not None and maximize:
        raise InputError("--maximize is for one file that holds a table of scores. Leave it out.")
    on_dask = uses_dask(scheduler, sources)
    opening, staying_out = Opening(opening_costs, open_count), UnassignedCost(unassigned_cost)
    opening.check(method, on_dask, no_split)
    dialect = Dialect(encoding, delimiter, decimal, header, sheet)
    destinations = Destinations(as_json, out, save, report, on_dask, keep_columns=keep_columns)
    destinations.check(sources, sites, limits)
    spec = PointFileSpec(sources, "source", source_columns or columns, weights, source_names, grid)
    spec = spec._replace(on_dask=on_dask, figures=staying_out.figures, sheet=source_sheet)
    # The sites' masses or capacities come from the row or column with this name, if there is one.
    amounts_key, wanted = masses or capacities, site_figures(minimums, opening_costs)

    if sites is None:
        of_amounts = [Figure("amounts", amounts_key, read_masses)] if amounts_key else []
        file, figures = separate_rows(spec.open(dialect), [*wanted, *of_amounts])
        inputs = [load_costs(file, blank_forbids, grid, maximize)]
        amounts, names_of_sites = figures.get("amounts"), tuple(inputs[0].points.titles) or None
    else:
        site_spec = PointFileSpec(sites, "site", site_columns or columns, amounts_key, site_names)
        site_spec = site_spec._replace(
            weights_option="--masses or --capacities", figures=wanted, sheet=site_sheet
        )
        inputs = load_points([spec, site_spec], dialect, options.parse_cost(cost))
        site_points = inputs[1].points
        amounts, names_of_sites, figures = (
            site_points.weights,
            site_points.names,
            site_points.figures,
        )

    destinations.check_points(inputs)
    points = inputs[0].points
    if opening.is_asked and capacity is None and not masses:
        capacity = math.inf  # Equal shares would keep every site open.
    given = SiteArguments(
        masses=amounts if masses else None,
        capacities=amounts if capacities else capacity,
        minimums=figures.get("minimums", minimum),
        unassigned_cost=points.figures.get("unassigned costs", staying_out.number),
        normalize=normalize,
        split=not no_split,
        names=names_of_sites,
    )
    values = as_solver_input(points.coordinates, on_dask)
    if sites is None:
        data = building.assignment_of_table(values, points.weights, given, maximize)
    else:
        z = site_points.coordinates
        data = building.assignment_of_points(
            values, z, points.weights, options.parse_cost(cost), given
        )

    problem = with_names(
        data,
        center_names=names_of_sites,
        source_names=points.names,
        coordinate_titles=points.titles if sites else (),
    )
    site_group = IndexSet(problem.m, names_of_sites)
    problem = replace(
        problem,
        limits=tuple(
            read_limits(limits, dialect.for_file("limits", limits_sheet), site_group, points, None)
        ),
    )
    solution: Solution
    if opening.is_asked:
        solution = opening.locate(problem, figures.get("opening costs"), gap, time_limit)
    else:
        with running(time_limit, sys.stderr.isatty()) as clock:
            solution = solve_fixed(
                data_of(problem), method.value, clock, Whole.unless(not no_split, gap)
            )
    destinations.deliver(solution, inputs)
