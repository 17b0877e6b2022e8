"""The verb `omtmodel solve`: transport between two files of points, through centers."""

import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from omtmodel import api
from omtmodel.cli import options
from omtmodel.cli.cluster import as_solver_input, connected_to_scheduler, uses_dask
from omtmodel.cli.destinations import Destinations
from omtmodel.cli.naming import with_names
from omtmodel.cli.opening import OpenCount, Opening
from omtmodel.cli.options import option
from omtmodel.cli.point_files import PointFileSpec, load_points
from omtmodel.cli.sites import Gap, site_figures
from omtmodel.errors import InputError
from omtmodel.io.limit_table import read_limits
from omtmodel.io.table import Dialect
from omtmodel.problems.limits import IndexSet
from omtmodel.problems.problem import Problem, data_of
from omtmodel.results.solution import Solution


@connected_to_scheduler
def solve(
    sources: options.Sources,
    targets: options.Targets,
    centers: Annotated[
        str, option("Problem", "How many to place, or a file of them.", metavar="N|FILE")
    ] = "64",
    cost: options.CostName = "sqeuclidean",
    normalize: options.Normalize = False,
    limits: options.Limits = None,
    columns: options.Columns = None,
    source_columns: options.SourceColumns = None,
    target_columns: options.TargetColumns = None,
    center_columns: options.CenterColumns = None,
    weights: options.Weights = None,
    source_weights: options.SourceWeights = None,
    target_weights: options.TargetWeights = None,
    source_names: options.SourceNames = None,
    target_names: options.TargetNames = None,
    center_names: options.CenterNames = None,
    improve: Annotated[
        bool | None,
        option("Solver", "Move the centers. Default: unless from a file.", show_default=False),
    ] = None,
    max_iter: options.MaxIter = 100,
    tol: options.Tol = 1e-4,
    seed: options.Seed = 0,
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
    target_sheet: options.SheetOfFile = None,
    center_sheet: options.SheetOfFile = None,
    limits_sheet: options.SheetOfFile = None,
    grid: options.Grid = False,
    opening_costs: Annotated[
        str | None,
        option(
            "Problem",
            "Open the best centers, at the costs in this column of their file.",
            metavar="COL",
        ),
    ] = None,
    open_count: OpenCount = None,
    gap: Gap = None,
) -> None:
    """Move the mass of SOURCES to TARGETS through centers, as cheaply as possible."""
    chosen_cost = options.parse_cost(cost)
    dialect = Dialect(encoding, delimiter, decimal, header, sheet)
    on_dask = uses_dask(scheduler, sources, targets)
    specs = [
        PointFileSpec(
            sources,
            "source",
            columns=source_columns or columns,
            weights=source_weights or weights,
            names=source_names,
            sheet=source_sheet,
            grid=grid,
            on_dask=on_dask,
        ),
        PointFileSpec(
            targets,
            "target",
            columns=target_columns or columns,
            weights=target_weights or weights,
            names=target_names,
            sheet=target_sheet,
            grid=grid,
            on_dask=on_dask,
        ),
    ]
    centers_are_given = not re.fullmatch(r"[-+]?[0-9]+", centers)
    opening = Opening(opening_costs, open_count)
    opening.check(method, on_dask)
    if opening.is_asked and (improve or not centers_are_given):
        raise InputError(
            "--open and --opening-costs choose among fixed centers. Pass a file of candidates as "
            "--centers, without --improve; or pass only --centers N, to place N anywhere."
        )
    if centers_are_given:
        spec = PointFileSpec(
            Path(centers), "center", center_columns, names=center_names, sheet=center_sheet
        )
        specs.append(spec._replace(figures=site_figures(None, opening_costs)))
    destinations = Destinations(as_json, out, save, report, on_dask, keep_columns=keep_columns)
    destinations.check(limits, *(spec.path for spec in specs))

    inputs = load_points(specs, dialect, chosen_cost)
    destinations.check_points(inputs)
    x = inputs[0].points
    y = inputs[1].points
    z = inputs[2].points if centers_are_given else None
    m = len(z.coordinates) if z else int(centers)
    names_of_centers = z.names if z else None
    clouds = as_solver_input(x.coordinates, on_dask), y.coordinates, x.weights, y.weights
    # A bad number of centers is for `solve` to report, not for the limits that refer to them.
    bounds = (
        read_limits(
            limits, dialect.for_file("limits", limits_sheet), IndexSet(m, names_of_centers), x, y
        )
        if m > 0
        else ()
    )
    solution: Solution
    if z and opening.is_asked:
        candidates = Problem.from_points(
            *clouds, centers=z.coordinates, cost=chosen_cost, limits=bounds, normalize=normalize
        )
        solution = opening.locate(candidates, z.figures.get("opening costs"), gap, time_limit)
    else:
        solution = api.solve(
            *clouds,
            centers=z.coordinates if z else m,
            cost=chosen_cost,
            improve=improve,
            max_iter=max_iter,
            tol=tol,
            limits=bounds,
            method=method.value,
            normalize=normalize,
            seed=seed,
            time_limit=time_limit,
            progress=sys.stderr.isatty(),
        )
    problem = with_names(
        data_of(solution.problem),
        center_names=names_of_centers,
        source_names=x.names,
        target_names=y.names,
        coordinate_titles=x.titles,
    )
    destinations.deliver(replace(solution, problem=problem), inputs)
