"""Further points for a problem that exists already, to be labelled by its solution."""

import numpy as np

from omtmodel.costs.legs import Leg
from omtmodel.costs.staying_out import with_staying_out
from omtmodel.errors import InputError
from omtmodel.problems.arguments import in_order_of_columns, with_standard_axes
from omtmodel.problems.data import SOURCES, TARGETS, ProblemData, leg_of_points, leg_of_table
from omtmodel.problems.frames import as_labelled
from omtmodel.runtime.inputs import Argument, as_numbers, as_points
from omtmodel.runtime.names import in_order_of, labels_of


def leg_of_new_points(data: ProblemData, side: int, new: Argument) -> Leg:
    """The leg of new points of a side, given as the problem's were: as coordinates or as costs."""
    if side == TARGETS and not data.has_targets:
        raise InputError("an assignment has no targets. Use label_sources.")
    leg = _leg_to_centers(data, side, new)
    if data.unassigned_cost is not None and data.unassigned_cost.ndim:
        # What each old point would pay says nothing of a new one.
        return with_staying_out(leg, np.inf)
    return data.with_last_choice(leg)


def _leg_to_centers(data: ProblemData, side: int, new: Argument) -> Leg:
    """That leg without any unassigned cost."""
    known = data.points_of(side)
    if data.cost is None or data.centers is None or known is None:
        return _leg_of_new_table(data, side, new)
    name, dimension = "xy"[side], known.shape[1]
    new = with_standard_axes(new, name, data.cost, data.names.crs)
    if as_numbers(new, name).shape == (dimension,):  # One point, not many on a line.
        row = new.to_frame().T if labels_of(new, 0) else np.atleast_2d(new)
        new = with_standard_axes(row, name, data.cost, None)
    points = as_points(in_order_of_columns(data.names.labels("columns"), new, name), name)
    if points.shape[1] != dimension:
        raise InputError(f"{name} has shape {np.shape(new)}. Pass shape (points, {dimension}).")
    data.geometry.check({name: points, "centers": data.centers})
    return leg_of_points(data.kind, side, data.geometry, points, data.centers)


def _leg_of_new_table(data: ProblemData, side: int, table: Argument) -> Leg:
    """The leg of new rows of c1, or of new columns of c2."""
    table, axis = as_labelled(table, "the table"), 1 if side == SOURCES else 0
    table = in_order_of(data.names.labels("centers"), table, axis, "the table")
    leg = leg_of_table(data.kind, side, table, "the table", data.maximize)
    if leg.m != data.m + (data.kind == "market"):
        wanted = f"(points, {data.m})" if side == SOURCES else f"({data.m}, points)"
        raise InputError(f"the table has shape {np.shape(table)}. Pass shape {wanted}.")
    return leg
