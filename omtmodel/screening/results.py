"""From the engine's audited flows to a `Solution`."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from omtmodel.market import MarketSolution
from omtmodel.problem import Problem
from omtmodel.runtime.clock import Clock
from omtmodel.screening.flows import Audit, Flows
from omtmodel.screening.program import Program
from omtmodel.solution import Solution, Status


def solution_of(problem: Problem, program: Program, result: Audit, clock: Clock) -> Solution:
    unfinished = Status.TIME_LIMIT if clock.expired else Status.INACCURATE
    m, rows = problem.m, program.rows
    flows = [_flow(program, result.flows, side) for side in range(len(program.legs))]
    labels = np.split(result.flows.labels, [problem.n1])
    labels[1] = labels[1] - np.int32(program.legs[0].m)
    if problem.kind == "market":
        flows = [flow[:, :m] for flow in flows]
        labels = [np.where(own < m, own, np.int32(-1)) for own in labels]
    return (MarketSolution if problem.kind == "market" else Solution)(
        problem=problem,
        status=Status.OPTIMAL if result.closed() else unfinished,
        value=result.value + 0.0,
        dual_value=result.dual_value + 0.0,
        prices=result.prices[:m] + 0.0,
        source_flow=flows[0],
        target_flow=(flows[1] if problem.n2 else csr_array((0, m))).T,
        source_labels=labels[0],
        target_labels=labels[1],
        limit_prices=result.prices[m:] + 0.0,
        limit_usage=result.usage.clip(np.maximum(rows.lower, 0), rows.upper)[m:],
        history=np.array([result.value + 0.0]),
    )


def _flow(program: Program, flows: Flows, side: int) -> csr_array:
    """The flows of one leg, with a row for each point."""
    (first, end), leg = program.first_points[side : side + 2], program.legs[side]
    offset = np.int32(program.first_slots[side])
    labels = flows.labels[first:end] - offset
    rows = np.arange(leg.n + 1, dtype=np.int32 if leg.n < 2**30 else np.int64)
    entries: Any = (program.weights[first:end].copy(), labels, rows)
    flow: csr_array = csr_array(entries, shape=(leg.n, leg.m))
    own = slice(*np.searchsorted(flows.splits.points, [first, end]))
    points, slots, amounts = flows.splits.where(own)
    if len(points):
        np.subtract.at(flow.data, points - first, amounts)
        flow = flow + csr_array((amounts, (points - first, slots - offset)), shape=flow.shape)
    flow.eliminate_zeros()
    return flow
