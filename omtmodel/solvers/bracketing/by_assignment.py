"""The route for one small cloud, and for any cost: assign the larger cloud to the smaller.

The smaller cloud's points are sites of fixed mass. The flows of that assignment are the plan, and
its prices are the negatives of that cloud's potentials.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import breadth_first_order

from omtmodel.costs import Formula, Geometry, as_cost, geometry_of
from omtmodel.errors import InfeasibleError
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.bracketing.bounds import (
    Assigner,
    Bounds,
    CloudPair,
    misses_mass,
    proved_bounds,
)
from omtmodel.solvers.bracketing.metric import Metric

SPHERE_ERROR = 1e-12
"""The relative error of a great-circle distance in an assignment, at its worst."""


def bounds_by_assignment(given: CloudPair, gap: float, clock: Clock, assign: Assigner) -> Bounds:
    """The bounds from the flows and prices that `assign` finds. They may be left inaccurate.

    Raises InfeasibleError if a user's cost forbids too many pairs.
    """
    is_reversed = len(given.x) < len(given.y)
    clouds = _reversed(given) if is_reversed else given
    clock.report(f"assigning {len(clouds.x):,} points to {len(clouds.y):,}")
    try:
        flows, prices, potentials = assign(clouds.leg(), clouds.a, clouds.b, clock)
    except InfeasibleError as error:
        if is_reversed:
            error.sources, error.targets = error.targets, error.sources
        raise
    mended = _mended(flows, potentials, clouds)
    plan = flows if mended is None else mended
    phi, psi = _feasible(potentials, given), _feasible(-prices, given)
    if is_reversed:
        plan, phi, psi = plan.T.tocsr(), psi, phi
    bounds = proved_bounds(given, plan, phi, psi, gap, clock)
    return bounds._replace(status="inaccurate") if mended is None else bounds


@dataclass(frozen=True)
class _Backwards:
    """A user's cost, from the targets to the sources."""

    forwards: Geometry

    def direct(self, y: Floats, x: Floats) -> Floats:
        """The costs from x to y, with a row for each point of y."""
        return self.forwards.direct_leg(x, y).block(0, len(x))


def _reversed(given: CloudPair) -> CloudPair:
    """The clouds with their roles exchanged. Every built-in cost is symmetric."""
    cost = given.cost
    if not Formula.of(cost):
        cost = as_cost(_Backwards(geometry_of(cost)), is_direct=True)
    return CloudPair(given.y, given.x, given.b, given.a, cost)


def _mended(plan: csr_array, phi: Floats, clouds: CloudPair) -> csr_array | None:
    """An assignment's flows, as exact as a bracket's plan must be, or None if they cannot be."""
    if not _meets_masses(plan, clouds):
        plan = rebalanced(_with_every_target(plan, phi, clouds), clouds.a, clouds.b)
        if plan.data.min() < 0 or not _meets_masses(plan, clouds):
            return None
    return plan if plan.nnz < sum(plan.shape) else None


def _meets_masses(plan: csr_array, clouds: CloudPair) -> bool:
    """Whether both of a plan's marginals are within rounding of the masses."""
    arcs = plan.tocoo()
    sides = (arcs.row, clouds.a), (arcs.col, clouds.b)
    return not any(misses_mass(ends, arcs.data, masses).any() for ends, masses in sides)


def _with_every_target(plan: csr_array, phi: Floats, clouds: CloudPair) -> csr_array:
    """The plan, with an arc to each target whose mass was so small that it got none.

    The arc is from the source with the least reduced cost, among those that can spare the mass.
    Until the plan is mended, that source sends too much.
    """
    unserved = np.flatnonzero((plan.sum(axis=0) == 0) & (clouds.b > 0))
    donors = np.flatnonzero(clouds.a >= clouds.a.mean() / 2)
    leg = clouds.leg()
    sources = [
        donors[(leg.pairs(donors, np.full(len(donors), target)) - phi[donors]).argmin()]
        for target in unserved
    ]
    new_arcs = csr_array((clouds.b[unserved], (sources, unserved)), shape=plan.shape)
    return csr_array(plan + new_arcs)


def rebalanced(plan: csr_array, a: Floats, b: Floats) -> csr_array:
    """The plan, with the errors in its marginals passed along its arcs to heavy targets.

    The sources that are split join the targets into trees. The heaviest target of each tree takes
    all that tree's error. A flow that was tiny may become negative.
    """
    split = np.flatnonzero(np.diff(plan.indptr) > 1)
    links = plan[split]
    # The graph's nodes are the targets, and then the split sources.
    graph: csr_array = block_array([[None, links.T], [links, None]], format="csr")
    shortfalls = np.append(b - plan.tocsc().sum(axis=0), a[split] - links.sum(axis=1))
    is_reached = np.zeros(len(shortfalls), dtype=bool)
    mended = plan.copy()
    for root in np.argsort(-b):
        if is_reached[root]:
            continue
        nodes, parents = breadth_first_order(graph, root)
        is_reached[nodes] = True
        for node in nodes[:0:-1]:
            target, source = sorted((node, parents[node]))
            mended[split[source - len(b)], target] += shortfalls[node]
            shortfalls[parents[node]] -= shortfalls[node]
    return mended


def _feasible(potentials: Floats, given: CloudPair) -> Floats:
    """One side's potentials, lowered by the rounding in the assignment's costs."""
    # A point without mass may have no allowed pair, and then any potential will do.
    potentials = np.where(potentials < np.inf, potentials, 0.0)
    metric = Metric.of(given.cost)
    if metric.on_sphere:
        return potentials - SPHERE_ERROR * metric.power * np.abs(potentials)
    return metric.lowered(potentials, given.x.shape[1])
