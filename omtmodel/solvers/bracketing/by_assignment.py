"""The route for one small cloud: its points become sites, to which the large cloud is assigned.

The sites' masses are fixed. The flows of that assignment are the plan, and its prices are the
negatives of the small cloud's potentials.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from omtmodel.costs import GreatCircle, geometry_of
from omtmodel.problems.clouds import Clouds
from omtmodel.problems.data import InMemoryData, ProblemData, ProblemNames, Side
from omtmodel.results.bracket import Bracket
from omtmodel.results.solution import Solution
from omtmodel.results.status import Status
from omtmodel.runtime.arrays import EPS, Floats
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.bracketing.metric import Metric
from omtmodel.solvers.bracketing.result import proved_bracket

SPHERE_ERROR = 1e-12
"""The relative error of a great-circle distance in an assignment, at its worst."""


def bracket_by_assignment(
    given: Clouds, gap: float, clock: Clock, solve: Callable[[ProblemData], Solution]
) -> Bracket | None:
    """The bracket from the assignment that `solve` finds, or None if that does not meet the gap."""
    is_reversed = len(given.x) < len(given.y)
    clouds = given._replace(x=given.y, y=given.x, a=given.b, b=given.a) if is_reversed else given
    clock.report(f"assigning {len(clouds.x):,} points to {len(clouds.y):,}")
    solution = solve(_assignment(clouds))
    plan = solution.source_flow
    if solution.status is not Status.OPTIMAL or not _is_fit_plan(plan, clouds.a, clouds.b):
        return None
    phi = _feasible(solution.potentials[0], given)
    psi = _feasible(-solution.prices, given)
    if is_reversed:
        plan, phi, psi = plan.T.tocsr(), psi, phi
    bracket = proved_bracket(given, plan, phi, psi, gap, clock)
    return bracket if bracket.status in (Status.OPTIMAL, Status.WITHIN_GAP) else None


def _assignment(clouds: Clouds) -> InMemoryData:
    """The problem of assigning the sources to the targets."""
    leg = geometry_of(clouds.cost).direct_leg(clouds.x, clouds.y)
    return InMemoryData(
        kind="assignment",
        m=len(clouds.y),
        names=ProblemNames(),
        cost=clouds.cost,
        centers=clouds.y,
        site_masses=clouds.b,
        sides=(Side(leg, clouds.a, clouds.x),),
    )


def _is_fit_plan(plan: csr_array, a: Floats, b: Floats) -> bool:
    """Whether an assignment's flows are as sparse and as exact as a bracket's plan must be.

    An assignment may miss a site's mass by the rounding of the total, which is much to a light one.
    """
    must_be_one_to_one = len(a) == len(b) and np.ptp(a) == np.ptp(b) == 0
    if plan.nnz > (len(a) if must_be_one_to_one else len(a) + len(b) - 1):
        return False
    tolerance = 1e-12 + EPS / 2 * np.bincount(plan.indices, minlength=len(b))
    received = np.bincount(plan.indices, plan.data, len(b))
    return bool((np.abs(received - b) <= tolerance / 2 * (b + 1e-6 * b.sum())).all())


def _feasible(potentials: Floats, given: Clouds) -> Floats:
    """One side's potentials, lowered by the rounding in the assignment's costs."""
    if isinstance(given.cost, GreatCircle):
        return potentials - SPHERE_ERROR * given.power * np.abs(potentials)
    return Metric(given.power, radius=0.0).lowered(potentials, given.x.shape[1])
