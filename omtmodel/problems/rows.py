"""Every constraint of a problem as a row: the one form in which solvers and results see it."""

from typing import NamedTuple

import numpy as np

from omtmodel.problems.data import SOURCES, ProblemData
from omtmodel.problems.limits import counted_side, lower_bound_of, members_of
from omtmodel.runtime.arrays import Bools, Floats


class Row(NamedTuple):
    """lower ≤ Σ factors[j] · (the mass that some points of a side send to choice j) ≤ upper.

    Attributes:
        factors: (width,).
        members: A mask of the points that count, or None for everyone.
    """

    side: int
    factors: Floats
    members: Bools | None
    lower: float
    upper: float

    @property
    def unit(self) -> float:
        """The least power of two that no factor exceeds in size."""
        return float(2.0 ** np.ceil(np.log2(np.abs(self.factors).max())))


def center_bounds(data: ProblemData) -> tuple[Floats, Floats]:
    """The bounds on what each center receives and does not pass on. These rows come first."""
    if data.has_targets:
        return np.zeros(data.m), np.zeros(data.m)
    lower, upper = data.site_bounds
    return lower if data.capacities is None else np.where(lower > 0, lower, -np.inf), upper


def further_rows(data: ProblemData) -> list[Row]:
    """A row for each limit, and then one for the mass that takes any last resort."""
    rows, staying_out = [], np.zeros(data.width - data.m)
    for limit in data.limits:
        factors, bounds = (
            np.append(limit.centers, staying_out),
            (lower_bound_of(limit), limit.upper),
        )
        rows.append(Row(counted_side(limit), factors, members_of(limit), *bounds))
    if data.last_resort.any():
        members = data.last_resort if data.last_resort.ndim else None
        most = np.inf if data.most_left_out is None else data.most_left_out
        rows.append(Row(SOURCES, np.append(np.zeros(data.m), 1.0), members, -np.inf, most))
    return rows
