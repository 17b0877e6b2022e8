"""The cheapest flows of a lone allocation, with its points split wherever that pays."""

import numpy as np

from omtmodel.costs.power import PowerLeg
from omtmodel.model.allocation import Allocation
from omtmodel.model.answer import INACCURATE, INFEASIBLE, OPTIMAL, TIME_LIMIT, Answer
from omtmodel.model.audit import Audit, audit_flows
from omtmodel.model.batch import Batch
from omtmodel.model.flows import Arcs, Flows
from omtmodel.model.program import NoPlanError
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.dask.points import DaskPoints
from omtmodel.solvers.refinement import exact_optima
from omtmodel.solvers.screening.engine import is_final, optimise
from omtmodel.solvers.screening.points import Points
from omtmodel.solvers.settings import Settings


def allocate(allocation: Allocation, settings: Settings) -> Answer:
    """The audited answer. Raises OutOfTime if no plan is found within the clock's grace.

    The engine takes over from a special route whose gap stays open.
    """
    points, clock, temperature = allocation.points, settings.clock, np.nan
    try:
        with np.errstate(over="ignore"):  # The largest float is a common way to write "forbidden".
            audit = _by_special_route(points, settings) if isinstance(points, Batch) else None
            if not (audit and is_final(audit)):
                held = Points(points) if isinstance(points, Batch) else DaskPoints(points)
                audit, (_, temperature) = optimise(held, clock, settings.guess)
    except NoPlanError as proof:
        return Answer(INFEASIBLE, bound=np.inf, direction=proof.direction)
    answer = Answer.of(status_of(allocation, audit, clock), audit)
    if answer.status == INACCURATE and not settings.is_rough:
        answer = answer._replace(to_check=exact_optima(allocation, audit, clock))
    return answer._replace(temperature=temperature)


def status_of(allocation: Allocation, audit: Audit, clock: Clock) -> str:
    """The status of some audited flows."""
    if audit.is_optimal() and not allocation.misses_a_bound(audit):
        return OPTIMAL
    return TIME_LIMIT if clock.expired else INACCURATE


def _by_special_route(batch: Batch, settings: Settings) -> Audit | None:
    """The audit of the whole LP if that is asked for, or of a sort if that will do."""
    if settings.method == "cvxpy":
        from omtmodel.solvers.whole_lp import audit_of_whole_lp

        settings.clock.report("solving the whole LP with cvxpy")
        return audit_of_whole_lp(batch, settings.clock)
    leg, *other_sides = batch.legs
    has_only_fixed_masses = batch.program.rows.shiftable.all() and not other_sides
    if isinstance(leg, PowerLeg) and len(leg.cloud) == 1 and has_only_fixed_masses:
        return _sorted_plan(batch, leg)
    return None


def _sorted_plan(batch: Batch, leg: PowerLeg) -> Audit:
    """The audit of the plan that pairs points and sites on a line in their order."""
    from omtmodel.solvers.line import optimum_on_line

    rows = batch.program.rows
    found = optimum_on_line(leg.cloud[0], batch.weights, leg.centers[:, 0], rows.upper, leg.sigma)
    order = np.argsort(found.sources, kind="stable")
    arcs = Arcs(found.sources, found.targets.astype(np.int32), found.flows).where(order)
    labels, splits = Flows.of(np.zeros(len(batch.weights), np.int32), arcs)
    splits = splits.where(np.flatnonzero(splits.amounts > batch.program.mass_tolerance))
    return audit_flows(batch, Flows(labels, splits), rows.admissible(-leg.scale * found.psi))
