"""The screened method as a solver: a problem's data in, and a `Solution` out."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from omtmodel.problems.data import ProblemData
from omtmodel.problems.problem import problem_of
from omtmodel.results.last_resort import LastResort
from omtmodel.results.market import solution_class
from omtmodel.results.solution import Solution, per_point_fields
from omtmodel.results.status import Status
from omtmodel.runtime.arrays import Ints
from omtmodel.runtime.clock import Clock
from omtmodel.runtime.threads import thread_map_if_large
from omtmodel.solvers.screening.engine import Optimum, optimise
from omtmodel.solvers.screening.infeasible import explain_infeasibility
from omtmodel.solvers.screening.lp.audit import Audit
from omtmodel.solvers.screening.lp.batch import Batch
from omtmodel.solvers.screening.lp.flows import Flows
from omtmodel.solvers.screening.lp.program import UnboundedError
from omtmodel.solvers.screening.points import InMemoryPoints, Points
from omtmodel.solvers.screening.warm_start.estimate import Guess

Optimiser = Callable[[Points, Clock, Guess | None], Optimum]
"""A function like `engine.optimise`."""


class Solved(NamedTuple):
    """What a solver returns for fixed centers.

    Attributes:
        guess: A start for the same problem with its centers moved a little.
        in_memory_sample: A function that gives a solution in memory whose cells have the same best
            centers, or nearly.
    """

    solution: Solution
    guess: Guess
    in_memory_sample: Callable[[], Solution]


Solver = Callable[[ProblemData, Clock, Guess | None], Solved]
"""A function that solves a problem for its centers, or raises InfeasibleError."""


def solve_in_memory(
    data: ProblemData, clock: Clock, guess: Guess | None = None, optimiser: Optimiser = optimise
) -> Solved:
    """The `Solver` for points in memory."""
    points = InMemoryPoints.of(data)
    audit, guess = optimum_or_reason(data, points, InMemoryPoints.of, clock, guess, optimiser)
    batch, sides = points.batch, range(len(data.sizes))
    flows = audit.flows_of(batch)
    tables = thread_map_if_large(
        partial(flow_table, batch, flows, data.m), sides, len(batch.weights)
    )
    labels = [center_labels(batch, flows, data.m, side) for side in sides]
    per_point = per_point_fields(tables, labels)
    solution = build_solution(solution_class(data.kind), data, audit, clock, **per_point)
    return Solved(solution, guess, lambda: solution)


def optimum_or_reason(
    data: ProblemData,
    points: Points,
    points_of: Callable[[ProblemData], Points],
    clock: Clock,
    guess: Guess | None,
    optimiser: Optimiser = optimise,
) -> Optimum:
    """The optimum for a problem's points. If there is no plan, raises InfeasibleError with why.

    Finding out why takes solves of the problem with fewer limits, for which it needs `points_of`.
    """
    try:
        with np.errstate(over="ignore"):  # The largest float is a common way to write "forbidden".
            return optimiser(points, clock, guess)
    except UnboundedError as proof:
        raise explain_infeasibility(data, points_of, proof.direction, clock) from None


def build_solution[SolutionType: Solution](
    as_class: type[SolutionType], data: ProblemData, audit: Audit, clock: Clock, **per_point: Any
) -> SolutionType:
    """A solution with the audit's figures, given the class's fields that concern single points."""
    status = Status.OPTIMAL
    if not audit.is_optimal() or data.misses_a_bound(audit.usage):
        status = Status.TIME_LIMIT if clock.expired else Status.INACCURATE
    m, rows = data.m, audit.program.rows
    limits = slice(m, m + len(data.limits))
    value = audit.value + 0.0  # Adding zero turns −0.0 into 0.0.
    return as_class(
        problem=problem_of(data),
        status=status,
        value=value,
        dual_value=audit.dual_value + 0.0,
        prices=audit.prices[:m] + 0.0,
        limit_prices=audit.prices[limits] + 0.0,
        limit_usage=audit.usage.clip(np.maximum(rows.lower, 0), rows.upper)[limits],
        history=np.array([value]),
        _last_resort=None if data.most_left_out is None else LastResort(audit.prices[-1] + 0.0),
        **per_point,
    )


def center_labels(batch: Batch, flows: Flows, m: int, side: int) -> Ints:
    """The center that takes most of each point of a side, or −1 for staying out."""
    first, end = batch.side_starts[side : side + 2]
    labels, width = flows.labels[first:end], batch.program.width
    if side:
        labels = labels - np.int32(side * width)
    return labels if width == m else np.where(labels < m, labels, np.int32(-1))


def flow_table(batch: Batch, flows: Flows, m: int, side: int) -> csr_array:
    """(n, m). The flows between a side's points and the centers."""
    first, end = batch.side_starts[side : side + 2]
    leg = batch.legs[side]
    first_slot = np.int32(side * leg.m)
    starts = np.arange(leg.n + 1, dtype=np.int32 if leg.n < 2**30 else np.int64)
    whole: Any = (batch.weights[first:end].copy(), flows.labels[first:end] - first_slot, starts)
    table: csr_array = csr_array(whole, shape=(leg.n, leg.m))
    of_side = slice(*np.searchsorted(flows.splits.points, [first, end]))
    points, slots, amounts = flows.splits.where(of_side)
    if len(points):
        np.subtract.at(table.data, points - first, amounts)
        table = table + csr_array(
            (amounts, (points - first, slots - first_slot)), shape=table.shape
        )
    if not table.data.all():
        table.eliminate_zeros()
    table.has_canonical_format = True
    return table if leg.m == m else table[:, :m]
