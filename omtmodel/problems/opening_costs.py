"""Checking what it costs to open each center."""

import numpy as np

from omtmodel.problems.data import ProblemData
from omtmodel.problems.masses import one_for_each
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.inputs import Argument, refuse_first


def as_opening_costs(value: Argument, data: ProblemData) -> Floats:
    """A private (m,) copy of the costs, given one for each center or one for all."""
    name = "opening_costs"
    costs = one_for_each(value, name, data.names.labels("centers"), data.m, "centers")
    is_usable = (np.abs(costs) < 1e200) | (costs == np.inf)
    refuse_first(
        ~is_usable, costs, name, "Pass a number, or inf for a center that must stay closed."
    )
    return costs
