"""The verb `omtmodel place`: choosing where the sites of one file of points should be."""

import math
import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from omtmodel.cli import options
from omtmodel.cli.cluster import as_solver_input, connected_to_scheduler, unless_on_dask, uses_dask
from omtmodel.cli.destinations import Destinations
from omtmodel.cli.naming import with_names
from omtmodel.cli.options import option
from omtmodel.cli.point_files import PointFileSpec, load_points
from omtmodel.cli.sites import (
    Capacity,
    Gap,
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
from omtmodel.errors import InputError
from omtmodel.io.limit_table import read_limits
from omtmodel.io.table import Dialect
from omtmodel.problems import building
from omtmodel.problems.limits import IndexSet
from omtmodel.problems.problem import data_of
from omtmodel.problems.sites import SiteArguments
from omtmodel.runtime.clock import running
from omtmodel.runtime.inputs import as_count
from omtmodel.solvers.settings import Goal
from omtmodel.verbs.placing import Placing, solve_sites


@connected_to_scheduler
def place(
    sources: Annotated[Path, typer.Argument(help="A table with one row for each point.")],
    sites: Annotated[
        str, option("Problem", "How many to place, or a file to start from.", metavar="N|FILE")
    ],
    capacity: Capacity = None,
    minimum: Minimum = None,
    capacities: Annotated[
        str | None, option("Problem", "The most for each site of that file.", metavar="COL")
    ] = None,
    minimums: Annotated[
        str | None, option("Problem", "The least for each site of that file.", metavar="COL")
    ] = None,
    no_split: NoSplit = False,
    cost: options.CostName = "sqeuclidean",
    columns: options.Columns = None,
    source_columns: options.SourceColumns = None,
    site_columns: SiteColumns = None,
    weights: PointWeights = None,
    source_names: options.SourceNames = None,
    site_names: SiteNames = None,
    max_iter: options.MaxIter = 100,
    tol: options.Tol = 1e-4,
    seed: options.Seed = 0,
    gap: Gap = None,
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
    grid: options.Grid = False,
    skip_incomplete: options.SkipIncomplete = False,
    limits: options.Limits = None,
    limits_sheet: options.SheetOfFile = None,
    unassigned_cost: UnassignedCostText = None,
) -> None:
    """Choose where to put sites for weighted points: clusters, depots or districts."""
    at_most_one(capacities=capacities, capacity=capacity)
    at_most_one(minimums=minimums, minimum=minimum)
    count = as_count(int(sites), "--sites", 1) if re.fullmatch(r"[-+]?[0-9]+", sites) else None
    if count and (capacities or minimums or site_columns or site_names):
        raise InputError(
            "--capacities, --minimums and --site-* name columns of a file of sites. Pass that file "
            "as --sites, or pass --capacity and --minimum for all the sites."
        )
    chosen_cost, on_dask = options.parse_cost(cost), uses_dask(scheduler, sources)
    of_points = PointFileSpec(sources, "source", source_columns or columns, weights, source_names)
    staying_out = UnassignedCost(unassigned_cost)
    of_points = of_points._replace(figures=staying_out.figures)
    specs = [of_points._replace(grid=grid, on_dask=on_dask, sheet=source_sheet)]
    if not count:
        of_sites = PointFileSpec(
            Path(sites), "site", site_columns or columns, capacities, site_names
        )
        specs.append(
            of_sites._replace(
                weights_option="--capacities", sheet=site_sheet, figures=site_figures(minimums)
            )
        )
    destinations = Destinations(as_json, out, save, report, on_dask, keep_columns=keep_columns)
    destinations.check(limits, *(spec.path for spec in specs))

    skipping = unless_on_dask(skip_incomplete, on_dask)
    dialect = Dialect(encoding, delimiter, decimal, header, sheet, skipping)
    inputs = load_points(specs, dialect, chosen_cost)
    destinations.check_points(inputs)
    points, start = inputs[0].points, None if count else inputs[1].points
    given = SiteArguments(
        capacities=start.weights
        if start and capacities
        else math.inf
        if capacity is None
        else capacity,
        minimums=start.figures["minimums"] if start and minimums else minimum,
        unassigned_cost=points.figures.get("unassigned costs", staying_out.number),
        split=not no_split,
        names=start.names if start else None,
    )
    x = as_solver_input(points.coordinates, on_dask)
    problem = with_names(
        building.placement(
            x, start and start.coordinates, count, points.weights, chosen_cost, given
        ),
        center_names=start.names if start else None,
        source_names=points.names,
        coordinate_titles=points.titles,
    )
    site_group = IndexSet(problem.m, start.names if start else None)
    of_limits = dialect.for_file("limits", limits_sheet)
    data = data_of(problem).with_limits(
        read_limits(limits, of_limits, site_group, points, None, start)
    )
    placing = Placing(count, True, max_iter, tol, seed)
    with running(time_limit, sys.stderr.isatty()) as clock:
        solution = solve_sites(data, placing, clock, Goal.unless_split(not no_split, gap, clock))
    destinations.deliver(solution, inputs)
