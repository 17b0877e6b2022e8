"""A problem as the engine's linear program: a row for each center, then one for each limit."""

import numpy as np
from scipy.sparse import csr_array

from omtmodel.problems.data import InMemoryData, ProblemData
from omtmodel.problems.limits import counted_side, members_of
from omtmodel.runtime.arrays import Bools, Floats, join_fields
from omtmodel.solvers.screening.lp.batch import Batch
from omtmodel.solvers.screening.lp.program import Program, Rows


def formulate(data: InMemoryData) -> Batch:
    """The problem's program, with all its points."""
    legs = tuple(side.leg for side in data.sides)
    return Batch.whole(rows_of(data), legs, _weights(data), _toll_members(data))


def formulate_part(program: Program, part: InMemoryData, first: int) -> Batch:
    """A part of a problem's points, as a batch of its program that starts at point `first`."""
    legs = tuple(side.leg for side in part.sides)
    return Batch(program, legs, _weights(part), _toll_members(part), first)


def rows_of(data: ProblemData) -> Rows:
    """The rows of the problem's program. A limit on only some points becomes a toll."""
    m, width, side_count = data.m, data.width, len(data.sizes)
    centers = np.arange(m)
    # An entry is some slots, their rows and their coefficients. Sources add, and targets take.
    entries = [
        (side * width + centers, centers, np.full(m, (-1.0) ** side)) for side in range(side_count)
    ]
    tolls = [k for k, limit in enumerate(data.limits) if members_of(limit) is not None]
    toll_slots = np.zeros((len(tolls), side_count * width), dtype=bool)
    for k, limit in enumerate(data.limits):
        slots = counted_side(limit) * width + np.flatnonzero(limit.centers)
        if members_of(limit) is None:
            entries.append((slots, np.full(len(slots), m + k), np.ones(len(slots))))
        else:
            toll_slots[tolls.index(k), slots] = True

    slots, rows, coefficients = join_fields(entries)
    row_count = m + len(data.limits)
    order = np.argsort(slots, kind="stable")
    starts = np.searchsorted(slots[order], np.arange(side_count * width + 1))
    lower, upper = _center_bounds(data)
    all_mass_is_placed = data.kind != "market" and data.capacities is None
    return Rows(
        csr_array(
            (coefficients[order], rows[order], starts), shape=(side_count * width, row_count)
        ),
        # Flows are never negative, so a lower bound of 0 is none, and must not get a price.
        lower=np.append(lower, [limit.lower or -np.inf for limit in data.limits]),
        upper=np.append(upper, [limit.upper for limit in data.limits]),
        center_count=m,
        shiftable=(np.arange(row_count) < m) & all_mass_is_placed,
        toll_rows=m + np.array(tolls, dtype=np.int64),
        toll_slots=toll_slots,
    )


def _center_bounds(data: ProblemData) -> tuple[Floats, Floats]:
    """The lower and the upper bounds of the centers' rows."""
    if data.capacities is not None:
        return np.full(data.m, -np.inf), data.capacities
    fixed = np.zeros(data.m) if data.site_masses is None else data.site_masses
    return fixed, fixed


def _weights(data: InMemoryData) -> Floats:
    """The masses of the sources, followed by those of the targets."""
    return np.concatenate([side.masses for side in data.sides])


def _toll_members(data: InMemoryData) -> Bools:
    """(tolls, points). Whether each point counts towards each toll."""
    tolls = [limit for limit in data.limits if members_of(limit) is not None]
    members = np.zeros((len(tolls), data.n1 + data.n2), dtype=bool)
    for row, limit in zip(members, tolls, strict=True):
        np.split(row, [data.n1])[counted_side(limit)][:] = members_of(limit)
    return members
