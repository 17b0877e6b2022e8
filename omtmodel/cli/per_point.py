"""`--per-point`: costs that are for a whole point, turned into costs for a unit of its mass."""

import numpy as np

from omtmodel.errors import InputError
from omtmodel.io.points import FilePoints
from omtmodel.problems import building
from omtmodel.problems.data import SOURCES, ProblemData
from omtmodel.problems.sites import SiteArguments
from omtmodel.runtime.inputs import Argument, is_sparse
from omtmodel.runtime.names import listing


def with_costs_per_unit(data: ProblemData, points: FilePoints, given: SiteArguments) -> ProblemData:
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
