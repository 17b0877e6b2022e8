"""The `Answer` for a problem's allocation, read as a `Solution` in memory or on Dask."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse import csr_array

from omtmodel.model import answer as statuses
from omtmodel.model.allocation import Allocation
from omtmodel.model.answer import Answer
from omtmodel.model.audit import Audit
from omtmodel.model.batch import Batch
from omtmodel.model.flows import Flows
from omtmodel.model.program import Program
from omtmodel.problems.charges import Charges
from omtmodel.problems.data import ProblemData
from omtmodel.problems.formulation import batch_of_part
from omtmodel.problems.problem import problem_of
from omtmodel.results.lazy.solution import LazyMarketSolution, LazySolution
from omtmodel.results.market import solution_class
from omtmodel.results.saving import LastResort, report_on
from omtmodel.results.solution import Solution, per_point_fields
from omtmodel.results.solved_side import SolvedSide
from omtmodel.results.status import Status
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.threads import thread_map_if_large

if TYPE_CHECKING:
    from omtmodel.problems.lazy.data import Part

STATUSES = {
    statuses.OPTIMAL: Status.OPTIMAL,
    statuses.WITHIN_GAP: Status.WITHIN_GAP,
    statuses.TIME_LIMIT: Status.TIME_LIMIT,
    statuses.INACCURATE: Status.INACCURATE,
}
"""What users are told, for each status of an answer that has a solution."""


def solution_of(data: ProblemData, allocation: Allocation, answer: Answer) -> Solution:
    """The solution for an answer that has flows. The checker decides on any that are `to_check`."""
    for audit in answer.to_check:
        solution = _solution(data, allocation, answer._replace(status=statuses.OPTIMAL), audit)
        if report_on(solution).ok:
            return solution
    assert answer.audit
    return _solution(data, allocation, answer, answer.audit)


def _solution(data: ProblemData, allocation: Allocation, answer: Answer, audit: Audit) -> Solution:
    """The solution with the figures and the flows of one audit."""
    m, rows, last_resort = data.m, audit.program.rows, None
    units = np.broadcast_to(allocation.row_units, len(rows))
    prices = audit.prices / units + 0.0  # Adding zero turns −0.0 into 0.0.
    if (row := allocation.left_out_row) is not None:
        data = replace(data, most_left_out=float(rows.upper[row]))
        of_first = answer.first and answer.first.prices
        last_resort = LastResort(prices[row], None if of_first is None else of_first / units[:row])
    if isinstance(batch := allocation.points, Batch):
        flows, sides = audit.flows_of(batch), range(len(batch.legs))
        tables = thread_map_if_large(
            partial(flow_table, batch, flows, m), sides, batch.program.size
        )
        per_point = per_point_fields(tables, [center_labels(batch, flows, m, k) for k in sides])
        as_class = solution_class(data.kind)
    else:
        per_point = {
            "_solve_part": PartSolver(audit.program, audit.flows_of, prices),
            "_center_mass": audit.slot_masses[:m],
            "_split_points": audit.split_points,
        }
        as_class = LazyMarketSolution if data.kind == "market" else LazySolution
    limits, value = slice(m, m + len(data.limits)), audit.value + 0.0
    least = np.where(audit.program.least_factors < 0, rows.lower, rows.lower.clip(min=0))
    return as_class(
        problem=problem_of(data),
        status=STATUSES[answer.status],
        value=value,
        dual_value=audit.dual_value + 0.0,
        prices=prices[:m],
        limit_prices=prices[limits],
        limit_usage=(audit.usage.clip(least, rows.upper) * units)[limits],
        history=np.array([value]),
        _is_whole=allocation.is_whole,
        _last_resort=last_resort,
        **per_point,
    )


@dataclass(frozen=True)
class PartSolver:
    """The function that gives the answer for any part of the points, once the program is solved.

    Attributes:
        prices: Those of all the program's rows: the centers', and then the further ones.
    """

    program: Program
    flows_of: Callable[[Batch], Flows]
    prices: Floats

    def __call__(self, part: "Part") -> SolvedSide:
        data, side, m = part.data, part.side, part.data.m
        batch = batch_of_part(self.program, part)
        flows = self.flows_of(batch)
        return SolvedSide(
            data.sides[side],
            flow_table(batch, flows, m, side),
            center_labels(batch, flows, m, side),
            Charges.of(data, side, self.prices[:m], self.prices[m:]),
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
