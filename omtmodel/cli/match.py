"""The verb `omtmodel match`: one to one, from a table of costs or from two files of points."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from omtmodel.cli import options
from omtmodel.cli.cost_files import CostOptions
from omtmodel.cli.destinations import Destinations
from omtmodel.cli.sites import SiteFiles
from omtmodel.cli.solving import with_names
from omtmodel.problems import building
from omtmodel.problems.problem import data_of
from omtmodel.runtime.clock import running
from omtmodel.verbs.fixed import solve_matching


def match(
    sources: options.PointsOrCosts,
    sites: Annotated[Path | None, typer.Argument(help="The points to pair them with.")] = None,
    *,
    files: SiteFiles,
    reading: CostOptions,
    time_limit: options.TimeLimit = None,
    destinations: Destinations,
) -> None:
    """Pair rows with columns, or points with sites, one to one. Their numbers may differ."""
    destinations.check(sources, sites, reading.costs)
    inputs, points, of_sites = reading.load(files, sources, sites)
    destinations.check_points(inputs)

    if points.are_points:
        chosen_cost = options.parse_cost(reading.cost)
        data = building.matching_of_points(points.coordinates, of_sites.coordinates, chosen_cost)
    else:
        data = building.matching(points.coordinates, reading.maximize)
    problem = with_names(data, of_sites.names, points)
    with running(time_limit, sys.stderr.isatty()) as clock:
        solution = solve_matching(data_of(problem), clock)
    destinations.deliver(solution, inputs)
