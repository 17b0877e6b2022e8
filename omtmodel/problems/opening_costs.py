"""Checking what it costs to open each center."""

import numpy as np

from omtmodel.problems.data import ProblemData
from omtmodel.problems.masses import check_one_each
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.inputs import Argument, as_numbers, computed, refuse_first
from omtmodel.runtime.names import in_order_of


def as_opening_costs(value: Argument, data: ProblemData) -> Floats:
    """A private (m,) copy of the costs, given one for each center or one for all."""
    name = "opening_costs"
    costs = as_numbers(in_order_of(data.names.centers, computed(value), 0), name)
    costs = np.full(data.m, costs) if costs.ndim == 0 else costs
    check_one_each(costs.shape, name, data.m, "centers")
    costs = costs.flatten()
    is_usable = (np.abs(costs) < 1e200) | (costs == np.inf)
    refuse_first(
        ~is_usable, costs, name, "Pass a number, or inf for a center that must stay closed."
    )
    return costs
