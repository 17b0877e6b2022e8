"""The verb `omtmodel assign`: points to sites, from two files of points or a table of costs."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from omtmodel.cli import options
from omtmodel.cli.cluster import as_solver_input
from omtmodel.cli.cost_files import CostOptions
from omtmodel.cli.destinations import Destinations
from omtmodel.cli.options import option
from omtmodel.cli.sites import Sites
from omtmodel.cli.solving import Limits, OpeningSolver, check_scale, with_names
from omtmodel.errors import InputError
from omtmodel.io.points import FilePoints
from omtmodel.problems import building
from omtmodel.problems.data import SOURCES, ProblemData
from omtmodel.problems.limits import IndexSet
from omtmodel.problems.sites import SiteArguments
from omtmodel.runtime.inputs import Argument, is_sparse
from omtmodel.runtime.names import listing


@dataclass(frozen=True)
class _Sites(Sites):
    """The options on sites whose figures are columns of their file, or rows of the costs."""

    amounts_option = "--masses or --capacities"

    masses: Annotated[
        str | None,
        option(
            "Problem",
            "What sites take: a column of SITES or a row of the costs. Default: equal shares.",
            metavar="NAME",
        ),
    ] = None
    capacities: Annotated[
        str | None,
        option("Problem", "The most that sites may take, given likewise.", metavar="NAME"),
    ] = None
    minimums: Annotated[
        str | None,
        option("Problem", "The least that sites must take, given likewise.", metavar="NAME"),
    ] = None
    opening_costs: Annotated[
        str | None,
        option("Problem", "Open the best sites, at these costs, given likewise.", metavar="NAME"),
    ] = None


def assign(
    sources: options.PointsOrCosts,
    sites: Annotated[Path | None, typer.Argument(help="One row for each site.")] = None,
    *,
    asked: _Sites,
    solver: OpeningSolver,
    normalize: options.Normalize = False,
    limits: Limits,
    reading: CostOptions,
    per_point: Annotated[
        bool, option("Problem", "A cost is for the whole point, not for a unit.", "--per-point")
    ] = False,
    destinations: Destinations,
) -> None:
    """Send weighted points to sites whose masses are fixed or bounded."""
    asked.at_most_one("masses", "capacities", "capacity")
    asked.at_most_one("masses", "minimums", "minimum")
    destinations.check(sources, sites, reading.costs, limits.path)
    inputs, points, of_sites = reading.load(asked, sources, sites)
    if per_point:  # The problem will be one of a table, whatever the files hold.
        inputs[0] = inputs[0]._replace(points=replace(inputs[0].points, are_points=False))
    destinations.check_points(inputs)

    # Equal shares would keep every site open.
    given = asked.arguments(points, of_sites, unlimited=solver.opens and not asked.masses)
    given = given._replace(normalize=normalize)
    if not solver.on_dask:
        fixed = given.masses if asked.unassigned_cost is None else None
        totals = [("the points", points.weights), ("the sites", fixed)]
        check_scale(totals, asked.opening_costs, limits.path, normalize)
    values = as_solver_input(points.coordinates, solver.on_dask)
    if points.are_points:
        z, cost = of_sites.coordinates, options.parse_cost(reading.cost)
        data = building.assignment_of_points(values, z, points.weights, cost, given)
    else:
        data = building.assignment_of_table(values, points.weights, given, reading.maximize)
    data = _with_costs_per_unit(data, points, given) if per_point else data
    problem = with_names(data, of_sites.names, inputs[0].points)
    bounds = limits.read(IndexSet(problem.m, of_sites.names), points, of_centers=of_sites)
    solution = solver.solve(replace(problem, limits=bounds), of_sites.figures, given.split)
    destinations.deliver(solution, inputs)


def _with_costs_per_unit(
    data: ProblemData, points: FilePoints, given: SiteArguments
) -> ProblemData:
    """The assignment that was built from these arguments, with each point's costs over its mass."""
    masses = np.asarray(data.masses_of(SOURCES))  # As they are after any scaling.
    costs: Argument = data.table_of(SOURCES).T if points.are_points else points.coordinates
    costs = costs.tocoo(copy=True) if is_sparse(costs) else np.array(costs)
    entries = costs.data if is_sparse(costs) else costs
    rows = costs.row if is_sparse(costs) else np.arange(len(costs))[:, None]
    # A point without mass goes nowhere, so the total would lack its cost.
    is_lost = (masses[rows] == 0) & (entries != 0) & np.isfinite(entries)
    if lost := np.unique(np.broadcast_to(rows, entries.shape)[is_lost]).tolist():
        raise InputError(
            f"--per-point cannot count the costs of {listing('point', lost, points.names)}, whose "
            "mass is 0. Write a small mass such as 0.001 for each, or remove it."
        )
    divisors = np.where(masses > 0, masses, 1)
    entries /= divisors[rows]
    if given.unassigned_cost is not None:
        given = given._replace(unassigned_cost=given.unassigned_cost / divisors)
    return building.assignment_of_table(costs, points.weights, given, data.maximize)
