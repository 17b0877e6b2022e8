"""The verb `omtmodel place`: choosing where the sites of one file of points should be."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from omtmodel.cli import options
from omtmodel.cli.cluster import as_solver_input
from omtmodel.cli.destinations import Destinations
from omtmodel.cli.options import option
from omtmodel.cli.point_files import load_points
from omtmodel.cli.sites import Sites
from omtmodel.cli.solving import Improvement, Limits, Solver, count_in, with_names
from omtmodel.errors import InputError
from omtmodel.problems import building
from omtmodel.problems.limits import IndexSet
from omtmodel.problems.problem import data_of
from omtmodel.runtime.clock import running
from omtmodel.solvers.settings import Goal
from omtmodel.verbs.placing import Placing, solve_sites


@dataclass(frozen=True)
class _Sites(Sites):
    """The options on sites whose figures are columns of the file to start from."""

    capacities: Annotated[
        str | None, option("Problem", "The most for each site of that file.", metavar="COL")
    ] = None
    minimums: Annotated[
        str | None, option("Problem", "The least for each site of that file.", metavar="COL")
    ] = None


def place(
    sources: Annotated[Path, typer.Argument(help="A table with one row for each point.")],
    *,
    sites: Annotated[
        str, option("Problem", "How many to place, or a file to start from.", metavar="N|FILE")
    ],
    asked: _Sites,
    cost: options.CostName = "sqeuclidean",
    limits: Limits,
    rounds: Improvement,
    solver: Solver,
    destinations: Destinations,
) -> None:
    """Choose where to put sites for weighted points: clusters, depots or districts."""
    asked.at_most_one("capacities", "capacity")
    asked.at_most_one("minimums", "minimum")
    chosen_cost, count = options.parse_cost(cost), count_in(sites, "--sites")
    if count and (asked.capacities or asked.minimums or asked.site_columns or asked.site_names):
        raise InputError(
            "--capacities, --minimums and --site-* name columns of a file of sites. Pass that file "
            "as --sites, or pass --capacity and --minimum for all the sites."
        )
    destinations.check(sources, None if count else Path(sites), limits.path)
    opened = [asked.open(sources, "source")]
    if not count:
        opened.append(asked.open(Path(sites), "site"))
    inputs = load_points(opened, chosen_cost)
    destinations.check_points(inputs)

    points, start = inputs[0].points, None if count else inputs[1].points
    given = asked.arguments(points, start, unlimited=True)
    x, z = as_solver_input(points.coordinates, solver.on_dask), start and start.coordinates
    data = building.placement(x, z, count, points.weights, chosen_cost, given)
    problem = with_names(data, given.names, points)
    bounds = limits.read(IndexSet(problem.m, given.names), points, of_centers=start)
    placing = Placing(count, True, rounds.max_iter, rounds.tol, rounds.seed)
    with running(solver.time_limit, sys.stderr.isatty()) as clock:
        goal = Goal.unless_split(given.split, solver.gap, clock)
        solution = solve_sites(data_of(problem).with_limits(bounds), placing, clock, goal)
    destinations.deliver(solution, inputs)
