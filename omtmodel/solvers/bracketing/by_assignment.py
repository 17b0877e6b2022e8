"""The route for one small cloud, and for any cost: assign the larger cloud to the smaller.

The smaller cloud's points are sites of fixed mass. The flows of that assignment are the plan, and
its prices are the negatives of that cloud's potentials.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from omtmodel.costs import Geometry, GreatCircle, as_cost
from omtmodel.errors import InfeasibleError, proof_of, with_proof
from omtmodel.problems.clouds import Clouds
from omtmodel.problems.data import InMemoryData, ProblemData, ProblemNames, Side
from omtmodel.results.bracket import Bracket
from omtmodel.results.solution import Solution
from omtmodel.results.status import Status
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.clock import Clock
from omtmodel.runtime.names import listing
from omtmodel.solvers.bracketing.marginals import misses_mass, rebalanced
from omtmodel.solvers.bracketing.metric import Metric
from omtmodel.solvers.bracketing.result import proved_bracket

SPHERE_ERROR = 1e-12
"""The relative error of a great-circle distance in an assignment, at its worst."""


def bracket_by_assignment(
    given: Clouds, gap: float, clock: Clock, solve: Callable[[ProblemData], Solution]
) -> Bracket:
    """The bracket from the assignment that `solve` finds. It may be left inaccurate.

    Raises InfeasibleError if a user's cost forbids too many pairs.
    """
    is_reversed = len(given.x) < len(given.y)
    clouds = _reversed(given) if is_reversed else given
    clock.report(f"assigning {len(clouds.x):,} points to {len(clouds.y):,}")
    try:
        solution = solve(_assignment(clouds))
    except InfeasibleError as error:
        raise with_proof(_no_plan(given, error, is_reversed), proof_of(error)) from None
    mended = _bracket_plan(solution, clouds)
    plan = solution.source_flow if mended is None else mended
    phi = _feasible(solution.potentials[0], given)
    psi = _feasible(-solution.prices, given)
    if is_reversed:
        plan, phi, psi = plan.T.tocsr(), psi, phi
    bracket = proved_bracket(given, plan, phi, psi, gap, clock)
    return replace(bracket, status=Status.INACCURATE) if mended is None else bracket


@dataclass(frozen=True)
class _Backwards:
    """A user's cost, from the targets to the sources."""

    forwards: Geometry

    def direct(self, y: Floats, x: Floats) -> Floats:
        """The costs from x to y, with a row for each point of y."""
        return self.forwards.direct_leg(x, y).block(0, len(x))


def _reversed(given: Clouds) -> Clouds:
    """The clouds with their roles exchanged. Every built-in cost is symmetric."""
    cost = given.cost if given.family else as_cost(_Backwards(given.geometry), is_direct=True)
    return given._replace(x=given.y, y=given.x, a=given.b, b=given.a, cost=cost)


def _no_plan(given: Clouds, error: InfeasibleError, is_reversed: bool) -> InfeasibleError:
    """The error of the assignment, as that of the bracket."""
    sources, targets = (error.sources, error.targets)[:: -1 if is_reversed else 1]
    sides = ("source", sources, given.source_names), ("target", targets, given.target_names)
    points = " and ".join(listing(*side) for side in sides if side[1])
    return InfeasibleError(
        f"no plan exists: the pairs that the cost allows cannot balance {points}. "
        "Allow more pairs, or change the masses.",
        sources=sources,
        targets=targets,
    )


def _assignment(clouds: Clouds) -> InMemoryData:
    """The problem of assigning the sources to the targets."""
    return InMemoryData(
        kind="assignment",
        m=len(clouds.y),
        names=ProblemNames(),
        cost=clouds.cost,
        centers=clouds.y,
        site_masses=clouds.b,
        sides=(Side(clouds.geometry.direct_leg(clouds.x, clouds.y), clouds.a, clouds.x),),
    )


def _bracket_plan(solution: Solution, clouds: Clouds) -> csr_array | None:
    """An assignment's flows, as exact as a bracket's plan must be, or None if they cannot be."""
    plan = solution.source_flow
    if not _meets_masses(plan, clouds):
        plan = _with_every_target(plan, solution.potentials[0], clouds)
        plan = rebalanced(plan, clouds.a, clouds.b)
        if plan.data.min() < 0 or not _meets_masses(plan, clouds):
            return None
    return plan if plan.nnz < sum(plan.shape) else None


def _meets_masses(plan: csr_array, clouds: Clouds) -> bool:
    """Whether both of a plan's marginals are within rounding of the masses."""
    arcs = plan.tocoo()
    sides = (arcs.row, clouds.a), (arcs.col, clouds.b)
    return not any(misses_mass(ends, arcs.data, masses).any() for ends, masses in sides)


def _with_every_target(plan: csr_array, phi: Floats, clouds: Clouds) -> csr_array:
    """The plan, with an arc to each target whose mass was so small that it got none.

    The arc is from the source with the least reduced cost, among those that can spare the mass.
    Until the plan is mended, that source sends too much.
    """
    unserved = np.flatnonzero((plan.sum(axis=0) == 0) & (clouds.b > 0))
    donors = np.flatnonzero(clouds.a >= clouds.a.mean() / 2)
    leg = clouds.geometry.direct_leg(clouds.x, clouds.y)
    sources = [
        donors[(leg.pairs(donors, np.full(len(donors), target)) - phi[donors]).argmin()]
        for target in unserved
    ]
    new_arcs = csr_array((clouds.b[unserved], (sources, unserved)), shape=plan.shape)
    return csr_array(plan + new_arcs)


def _feasible(potentials: Floats, given: Clouds) -> Floats:
    """One side's potentials, lowered by the rounding in the assignment's costs."""
    # A point without mass may have no allowed pair, and then any potential will do.
    potentials = np.where(potentials < np.inf, potentials, 0.0)
    if isinstance(given.cost, GreatCircle):
        return potentials - SPHERE_ERROR * given.power * np.abs(potentials)
    return Metric(given.power, radius=0.0).lowered(potentials, given.x.shape[1])
