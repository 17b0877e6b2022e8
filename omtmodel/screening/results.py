"""From the engine's audited flows to a `Solution`."""

from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from omtmodel.market import MarketSolution
from omtmodel.problem import Problem
from omtmodel.runtime.clock import Clock
from omtmodel.screening.flows import Audit, Flows
from omtmodel.screening.program import Program
from omtmodel.screening.scan import on_threads_if
from omtmodel.solution import Solution, Status


def solution_of(problem: Problem, result: Audit, clock: Clock) -> Solution:
    return (MarketSolution if problem.kind == "market" else Solution)(
        problem=problem,
        **figures_of(problem, result, clock),
        **per_point(problem, result.program, result.flows),
    )


def figures_of(problem: Problem, result: Audit, clock: Clock) -> dict[str, Any]:
    """The fields of a solution that do not grow with the number of points."""
    unfinished = Status.TIME_LIMIT if clock.expired else Status.INACCURATE
    m, rows = problem.m, result.program.rows
    return {
        "status": Status.OPTIMAL if result.closed() else unfinished,
        "value": result.value + 0.0,
        "dual_value": result.dual_value + 0.0,
        "prices": result.prices[:m] + 0.0,
        "limit_prices": result.prices[m:] + 0.0,
        "limit_usage": result.usage.clip(np.maximum(rows.lower, 0), rows.upper)[m:],
        "history": np.array([result.value + 0.0]),
    }


def per_point(problem: Problem, program: Program, flows: Flows) -> dict[str, Any]:
    """The other fields."""
    m, sides = problem.m, range(len(program.legs))
    tables = on_threads_if(len(program.weights), partial(_flow, program, flows), sides)
    labels = np.split(flows.labels, [problem.n1])
    labels[1] = labels[1] - np.int32(program.width)
    if problem.kind == "market":
        tables = [table[:, :m] for table in tables]
        labels = [np.where(own < m, own, np.int32(-1)) for own in labels]
    return {
        "source_flow": tables[0],
        "target_flow": (tables[1] if problem.n2 else csr_array((0, m))).T,
        "source_labels": labels[0],
        "target_labels": labels[1],
    }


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
    if not flow.data.all():
        flow.eliminate_zeros()
    flow.has_canonical_format = True
    return flow
