"""The verb `omtmodel solve`: transport between two files of points, through centers."""

import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from omtmodel.cli import options
from omtmodel.cli.cluster import as_solver_input
from omtmodel.cli.destinations import Destinations
from omtmodel.cli.options import column_option, columns_option, option
from omtmodel.cli.point_files import CloudFiles, Files, load_points
from omtmodel.cli.sites import site_figures
from omtmodel.cli.solving import (
    Improvement,
    Limits,
    OpeningSolver,
    check_scale,
    count_in,
    with_names,
)
from omtmodel.errors import InputError
from omtmodel.problems import building
from omtmodel.problems.limits import IndexSet
from omtmodel.problems.problem import data_of
from omtmodel.runtime.clock import running
from omtmodel.runtime.inputs import as_real
from omtmodel.verbs.placing import Placing, solve_placed


@dataclass(frozen=True)
class _CenterFile(Files):
    """The options of a file of centers."""

    center_columns: Annotated[str | None, columns_option("Coordinates of the centers.")] = None
    center_names: Annotated[str | None, column_option("Names of the centers.")] = None
    center_sheet: options.SheetOfFile = None


def solve(
    sources: options.Sources,
    targets: options.Targets,
    *,
    centers: Annotated[
        str, option("Problem", "How many to place, or a file of them.", metavar="N|FILE")
    ] = "64",
    cost: options.CostName = "sqeuclidean",
    normalize: options.Normalize = False,
    files: CloudFiles,
    center_file: _CenterFile,
    limits: Limits,
    opening_costs: Annotated[
        str | None,
        option(
            "Problem",
            "Open the best centers, at the costs in this column of their file.",
            metavar="COL",
        ),
    ] = None,
    improve: Annotated[
        bool | None,
        option("Solver", "Move the centers. Default: unless from a file.", show_default=False),
    ] = None,
    rounds: Improvement,
    solver: OpeningSolver,
    destinations: Destinations,
) -> None:
    """Move the mass of SOURCES to TARGETS through centers, as cheaply as possible."""
    chosen_cost, count = options.parse_cost(cost), count_in(centers, "--centers")
    if solver.opens and (improve or count):
        raise InputError(
            "--open and --opening-costs choose among fixed centers. Pass a file of candidates as "
            "--centers, without --improve; or pass only --centers N, to place N anywhere."
        )
    destinations.check(sources, targets, None if count else Path(centers), limits.path)
    opened = files.open_both(sources, targets)
    if not count:
        figures = site_figures(None, opening_costs)
        opened.append(replace(center_file.open(Path(centers), "center"), figures=figures))
    inputs = load_points(opened, chosen_cost)
    destinations.check_points(inputs)

    x, y, z = inputs[0].points, inputs[1].points, None if count else inputs[2].points
    if not solver.on_dask:
        totals = [(sources, x.weights), (targets, y.weights)]
        check_scale(totals, opening_costs, limits.path, normalize)
    positions, names = (z.coordinates, z.names) if z else (building.UNPLACED, None)
    bounds = limits.read(IndexSet(count or inputs[2].size, names), x, y, z)
    clouds = as_solver_input(x.coordinates, solver.on_dask), y.coordinates, x.weights, y.weights
    data = building.transport_of_points(*clouds, positions, chosen_cost, normalize)
    problem = with_names(data, names, x, y)
    if z and solver.opens:
        solution = solver.solve(replace(problem, limits=bounds), z.figures)
    else:
        moves = not z if improve is None else improve
        placing = Placing(count, moves, rounds.max_iter, as_real(rounds.tol, "tol", 0), rounds.seed)
        with running(solver.time_limit, sys.stderr.isatty()) as clock:
            solution = solve_placed(data_of(problem), bounds, placing, solver.method.value, clock)
    destinations.deliver(solution, inputs)
