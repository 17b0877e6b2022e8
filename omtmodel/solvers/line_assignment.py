"""The solver for points and sites on a line, where the sites' masses are fixed. It needs a sort."""

from functools import partial

import numpy as np

from omtmodel.costs import Power
from omtmodel.problems.data import SOURCES, ProblemData
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.line import LineOptimum, optimum_on_line
from omtmodel.solvers.screening.engine import Optimum, is_final, optimise
from omtmodel.solvers.screening.lp.audit import audit_flows
from omtmodel.solvers.screening.lp.flows import Arcs, Flows
from omtmodel.solvers.screening.points import Points
from omtmodel.solvers.screening.solver import Solved, solve_in_memory
from omtmodel.solvers.screening.warm_start.estimate import Guess


def solve_on_line(data: ProblemData, clock: Clock, guess: Guess | None = None) -> Solved:
    """The `Solver` for such an assignment in memory, with a power as its cost and no limits."""
    points, sites, masses = data.points_of(SOURCES), data.centers, data.site_masses
    assert points is not None
    assert sites is not None
    assert masses is not None
    assert isinstance(data.cost, Power)
    found = optimum_on_line(
        points[:, 0], data.masses_of(SOURCES), sites[:, 0], masses, data.cost.sigma
    )
    return solve_in_memory(data, clock, guess, optimiser=partial(_audited, found))


def _audited(found: LineOptimum, points: Points, clock: Clock, guess: Guess | None) -> Optimum:
    """The audit of the sorted plan. If rounding leaves its gap open, the engine takes over."""
    batch = points.in_memory_sample()
    order = np.argsort(found.sources, kind="stable")
    arcs = Arcs(found.sources, found.targets.astype(np.int32), found.flows).where(order)
    labels, splits = Flows.of(np.zeros(len(batch.weights), np.int32), arcs)
    splits = splits.where(np.flatnonzero(splits.amounts > batch.program.mass_tolerance))
    audit = audit_flows(batch, Flows(labels, splits), batch.program.rows.admissible(-found.psi))
    if is_final(audit):
        return Optimum(audit, Guess(audit.prices, np.nan))
    return optimise(points, clock, guess)
