"""The verb `omtmodel assign`: points to sites, from two files of points or a table of costs."""

import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from omtmodel.cli import options
from omtmodel.cli.cluster import (
    as_solver_input,
    connected_to_scheduler,
    not_distributed_error,
    unless_on_dask,
    uses_dask,
)
from omtmodel.cli.cost_files import CostOptions
from omtmodel.cli.destinations import Destinations
from omtmodel.cli.naming import with_names
from omtmodel.cli.opening import OpenCount, Opening
from omtmodel.cli.options import option
from omtmodel.cli.per_point import with_costs_per_unit
from omtmodel.cli.point_files import PointFileSpec
from omtmodel.cli.scale import check_scale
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
    UnassignedCostText,
    at_most_one,
    site_figures,
)
from omtmodel.io.limit_table import read_limits
from omtmodel.io.table import Dialect
from omtmodel.problems import building
from omtmodel.problems.limits import IndexSet
from omtmodel.problems.problem import data_of
from omtmodel.problems.sites import SiteArguments
from omtmodel.results.solution import Solution
from omtmodel.runtime.clock import running
from omtmodel.solvers.settings import Goal
from omtmodel.verbs.fixed import solve_fixed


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
    unassigned_cost: UnassignedCostText = None,
    no_split: NoSplit = False,
    maximize: Maximize = False,
    gap: Gap = None,
    costs: options.Costs = None,
    pairs: options.Pairs = None,
    transpose: options.Transpose = False,
    per_point: Annotated[
        bool, option("Problem", "A cost is for the whole point, not for a unit.", "--per-point")
    ] = False,
    skip_incomplete: options.SkipIncomplete = False,
) -> None:
    """Send weighted points to sites whose masses are fixed or bounded."""
    at_most_one(masses=masses, capacities=capacities, capacity=capacity)
    at_most_one(masses=masses, minimums=minimums, minimum=minimum)
    on_dask = uses_dask(scheduler, sources)
    opening, staying_out = Opening(opening_costs, open_count), UnassignedCost(unassigned_cost)
    opening.check(method, on_dask)
    skipping = unless_on_dask(skip_incomplete, on_dask)
    dialect = Dialect(encoding, delimiter, decimal, header, sheet, skipping)
    destinations = Destinations(as_json, out, save, report, on_dask, keep_columns=keep_columns)
    destinations.check(sources, sites, costs, limits)
    if per_point and on_dask:
        raise not_distributed_error("--per-point")
    spec = PointFileSpec(sources, "source", source_columns or columns, weights, source_names, grid)
    spec = spec._replace(on_dask=on_dask, figures=staying_out.figures, sheet=source_sheet)
    site_spec = PointFileSpec(
        sites or sources,
        "site",
        site_columns or columns,
        masses or capacities,
        site_names,
        weights_option="--masses or --capacities",
        figures=site_figures(minimums, opening_costs),
        sheet=site_sheet,
    )
    reading = CostOptions(pairs, transpose, blank_forbids, maximize, costs)
    inputs, points, of_sites = reading.load(spec, site_spec, dialect, cost, sites is not None)
    if per_point:  # The problem will be one of a table, whatever the files hold.
        inputs[0] = inputs[0]._replace(points=replace(inputs[0].points, are_points=False))
    destinations.check_points(inputs)

    if not on_dask:
        fixed = of_sites.weights if masses and unassigned_cost is None else None
        sides = [("the points", points.weights), ("the sites", fixed)]
        check_scale(sides, opening_costs, limits, normalize)
    if opening.is_asked and capacity is None and not masses:
        capacity = math.inf  # Equal shares would keep every site open.
    given = SiteArguments(
        masses=of_sites.weights if masses else None,
        capacities=of_sites.weights if capacities else capacity,
        minimums=of_sites.figures.get("minimums", minimum),
        unassigned_cost=points.figures.get("unassigned costs", staying_out.number),
        normalize=normalize,
        split=not no_split,
        names=of_sites.names,
    )
    values = as_solver_input(points.coordinates, on_dask)
    if points.are_points:
        z, chosen_cost = of_sites.coordinates, options.parse_cost(cost)
        data = building.assignment_of_points(values, z, points.weights, chosen_cost, given)
    else:
        data = building.assignment_of_table(values, points.weights, given, maximize)

    problem = with_names(
        with_costs_per_unit(data, points, given) if per_point else data,
        center_names=of_sites.names,
        source_names=points.names,
        coordinate_titles=points.titles if inputs[0].points.are_points else (),
    )
    site_group = IndexSet(problem.m, of_sites.names)
    problem = replace(
        problem,
        limits=tuple(
            read_limits(
                limits, dialect.for_file("limits", limits_sheet), site_group, points, None, of_sites
            )
        ),
    )
    solution: Solution
    if opening.is_asked:
        fees = of_sites.figures.get("opening costs")
        solution = opening.locate(problem, fees, gap, time_limit, split=not no_split)
    else:
        with running(time_limit, sys.stderr.isatty()) as clock:
            solution = solve_fixed(
                data_of(problem), method.value, clock, Goal.unless_split(not no_split, gap, clock)
            )
    destinations.deliver(solution, inputs)
