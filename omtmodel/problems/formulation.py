"""A problem written as the model's `Allocation`: a row for each center, then the further rows."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np
from scipy.sparse import csr_array

from omtmodel.model.allocation import Allocation
from omtmodel.model.batch import Batch, RemoteBatches
from omtmodel.model.program import Program, Rows
from omtmodel.problems.data import InMemoryData, ProblemData
from omtmodel.problems.rows import center_bounds, further_rows
from omtmodel.runtime.arrays import Bools, Floats, join_fields

if TYPE_CHECKING:
    from omtmodel.problems.lazy.data import DaskData, Part


def allocation_of(data: ProblemData, is_whole: bool = False) -> Allocation:
    """The allocation of a problem whose costs are to be least, wherever its points are held."""
    (rows, units), sample = _rows_of(data), data.in_memory_sample()
    legs = tuple(side.leg.for_many_scans() for side in sample.sides)
    points: Batch | RemoteBatches = Batch.whole(rows, legs, *_weights_and_members(sample))
    if not isinstance(data, InMemoryData):
        points = _on_dask(cast("DaskData", data), cast(Batch, points))
    return Allocation(points, is_whole, len(rows) - 1 if data.last_resort.any() else None, units)


def batch_of_part(program: Program, part: "Part") -> Batch:
    """A part of a problem's points, as a batch of its program."""
    legs = tuple(side.leg for side in part.data.sides)
    return Batch(program, legs, *_weights_and_members(part.data), part.first)


def with_bounds_of[Data: ProblemData](data: Data, allocation: Allocation) -> Data:
    """The assignment with the bounds that the rows of its allocation have been given."""
    m, rows = data.m, allocation.rows
    lower, upper = rows.lower * allocation.row_units, rows.upper * allocation.row_units
    bounds = zip(data.limits, lower[m:], upper[m:], strict=False)
    limits = tuple(replace(limit, lower=least, upper=most) for limit, least, most in bounds)
    if data.capacities is None:
        return replace(data, site_masses=upper[:m], limits=limits)
    minimums = None if data.minimums is None else lower[:m].clip(min=0)
    return replace(data, minimums=minimums, capacities=upper[:m], limits=limits)


def _rows_of(data: ProblemData) -> tuple[Rows, Floats]:
    """The program's rows, and their units. One that counts only some points becomes a toll."""
    m, width, side_count = data.m, data.width, len(data.sizes)
    centers, further = np.arange(m), further_rows(data)
    # An entry is some slots, their rows and their factors. Sources add, and targets take.
    entries = [
        (side * width + centers, centers, np.full(m, (-1.0) ** side)) for side in range(side_count)
    ]
    tolls = [k for k, row in enumerate(further) if row.members is not None]
    toll_slots = np.zeros((len(tolls), side_count * width), dtype=bool)
    units = np.ones(m + len(further))
    for k, row in enumerate(further):
        choices, units[m + k] = np.flatnonzero(row.factors), row.unit
        slots = row.side * width + choices
        if row.members is None:
            entries.append((slots, np.full(len(slots), m + k), row.factors[choices] / row.unit))
        else:
            toll_slots[tolls.index(k), slots] = True

    slots, rows, factors = join_fields(entries)
    order, shape = np.argsort(slots, kind="stable"), (side_count * width, m + len(further))
    starts = np.searchsorted(slots[order], np.arange(shape[0] + 1))
    lower, upper = center_bounds(data)
    prices_can_shift = not data.may_stay_out and data.capacities is None
    scaled = Rows(
        csr_array((factors[order], rows[order], starts), shape=shape),
        lower=np.append(lower, [row.lower for row in further]) / units,
        upper=np.append(upper, [row.upper for row in further]) / units,
        center_count=m,
        shiftable=(np.arange(shape[1]) < m) & prices_can_shift,
        toll_rows=m + np.array(tolls, dtype=np.int64),
        toll_slots=toll_slots,
    )
    return scaled, units


def _weights_and_members(data: InMemoryData) -> tuple[Floats, Bools]:
    """The masses of the sources and then of the targets; and whether each is in each toll."""
    tolls = [row for row in further_rows(data) if row.members is not None]
    members = np.zeros((len(tolls), data.n1 + data.n2), dtype=bool)
    for of_toll, toll in zip(members, tolls, strict=True):
        np.split(of_toll, [data.n1])[toll.side][:] = toll.members
    return np.concatenate([side.masses for side in data.sides]), members


def _on_dask(data: "DaskData", drawn: Batch) -> RemoteBatches:
    """The points that Dask holds, of which some have been drawn as a sample."""
    masses = tuple(side.survey.mass for side in data.sides)
    program = replace(drawn.program, size=sum(data.sizes), mass=sum(masses))
    of_members = [iter(side.survey.totals[1:]) for side in data.sides]
    tolls = [next(of_members[row.side]) for row in further_rows(data) if row.members is not None]
    return RemoteBatches(program, partial(_run_pass, data), masses, drawn, np.array(tolls))


def _run_pass[Result](
    data: "DaskData",
    program: Program,
    function: Callable[[Batch], Result],
    merge: Callable[[list[Result]], Result],
) -> Result:
    """The function of each part's batch, merged in order."""
    return merge(data.fold(partial(_on_batch, function, program), merge))


def _on_batch[Result](
    function: Callable[[Batch], Result], program: Program, part: "Part"
) -> Result:
    """The function of a part's batch."""
    return function(batch_of_part(program, part))
