"""The verb `omtmodel solve`: transport between two files of points, through centers."""

import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from omtmodel.cli import options
from omtmodel.cli.cluster import as_solver_input, connected_to_scheduler, unless_on_dask, uses_dask
from omtmodel.cli.destinations import Destinations
from omtmodel.cli.naming import with_names
from omtmodel.cli.opening import OpenCount, Opening
from omtmodel.cli.options import option
from omtmodel.cli.point_files import PointFileSpec, load_points
from omtmodel.cli.scale import check_scale
from omtmodel.cli.sites import Gap, site_figures
from omtmodel.errors import InputError
from omtmodel.io.limit_table import read_limits
from omtmodel.io.table import Dialect
from omtmodel.problems import building
from omtmodel.problems.limits import IndexSet
from omtmodel.problems.problem import data_of
from omtmodel.results.solution import Solution
from omtmodel.runtime.clock import running
from omtmodel.runtime.inputs import as_count, as_real
from omtmodel.verbs.placing import Placing, solve_placed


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
    skip_incomplete: options.SkipIncomplete = False,
) -> None:
    """Move the mass of SOURCES to TARGETS through centers, as cheaply as possible."""
    chosen_cost = options.parse_cost(cost)
    on_dask = uses_dask(scheduler, sources, targets)
    skipping = unless_on_dask(skip_incomplete, on_dask)
    dialect = Dialect(encoding, delimiter, decimal, header, sheet, skipping)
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
    if not on_dask:
        check_scale([(sources, x.weights), (targets, y.weights)], opening_costs, limits, normalize)
    m = len(z.coordinates) if z else int(centers)
    names_of_centers = z.names if z else None
    clouds = as_solver_input(x.coordinates, on_dask), y.coordinates, x.weights, y.weights
    count = None if z else as_count(m, "centers", 1)
    of_limits = dialect.for_file("limits", limits_sheet)
    bounds = read_limits(limits, of_limits, IndexSet(m, names_of_centers), x, y, z)
    positions = z.coordinates if z else building.UNPLACED
    problem = with_names(
        building.transport_of_points(*clouds, positions, chosen_cost, normalize),
        center_names=names_of_centers,
        source_names=x.names,
        target_names=y.names,
        coordinate_titles=x.titles,
    )
    solution: Solution
    if z and opening.is_asked:
        problem = replace(problem, limits=tuple(bounds))
        solution = opening.locate(problem, z.figures.get("opening costs"), gap, time_limit)
    else:
        moves = not z if improve is None else improve
        placing = Placing(count, moves, max_iter, as_real(tol, "tol", 0), seed)
        with running(time_limit, sys.stderr.isatty()) as clock:
            solution = solve_placed(data_of(problem), bounds, placing, method.value, clock)
    destinations.deliver(solution, inputs)
