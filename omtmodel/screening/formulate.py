"""A problem as the engine's linear program: a row for each center, then one for each limit."""

import numpy as np
from scipy.sparse import csr_array

from omtmodel.arrays import Floats, stacked
from omtmodel.inputs import not_distributed
from omtmodel.problem import Problem
from omtmodel.screening.program import Program, Rows


def formulate(problem: Problem) -> Program:
    if problem._is_lazy:
        raise not_distributed("the problem")
    m, legs, limits = problem.m, problem._legs, problem.limits
    width, centers = legs[0].m, np.arange(m)
    weights = np.concatenate(problem._weights)
    entries = [
        (side * width + centers, centers, np.full(m, (-1.0) ** side)) for side in range(len(legs))
    ]

    tolls = [k for k, limit in enumerate(limits) if limit._members is not None]
    members = np.zeros((len(tolls), len(weights)), dtype=bool)
    toll_slots = np.zeros((len(tolls), len(legs) * width), dtype=bool)
    for k, limit in enumerate(limits):
        slots = limit._side * width + np.flatnonzero(limit.centers)
        if limit._members is None:
            entries.append((slots, np.full(len(slots), m + k), np.ones(len(slots))))
        else:
            first = limit._side * problem.n1
            members[tolls.index(k), first : first + len(limit._members)] = limit._members
            toll_slots[tolls.index(k), slots] = True

    slots, row, values = stacked(entries)
    lower, upper = _center_bounds(problem)
    rows = Rows(
        csr_array((values, (slots, row)), shape=(len(legs) * width, m + len(limits))),
        # Flows are never negative, so a lower bound of 0 is none, and must not get a price.
        lower=np.append(lower, [limit.lower or -np.inf for limit in limits]),
        upper=np.append(upper, [limit.upper for limit in limits]),
        shiftable=(np.arange(m + len(limits)) < m)
        & (problem.kind != "market" and problem.capacities is None),
        toll_rows=m + np.array(tolls, dtype=np.int64),
        toll_slots=toll_slots,
    )
    return Program(legs, weights, rows, members)


def _center_bounds(problem: Problem) -> tuple[Floats, Floats]:
    if problem.capacities is not None:
        return np.full(problem.m, -np.inf), problem.capacities
    fixed = np.zeros(problem.m) if problem.masses is None else problem.masses
    return fixed, fixed
