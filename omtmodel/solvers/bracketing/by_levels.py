"""The general route: bounds on the cost between any two clouds, by the multiscale method.

That works on sorted, distinct points with positive integer masses. This file converts the user's
clouds to that form, and converts the plan and the potentials back.
"""

import numpy as np
from scipy.sparse import csr_array

from omtmodel.costs.sphere import unit_vectors
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.clock import Clock
from omtmodel.runtime.threads import thread_map
from omtmodel.solvers.bracketing import coupling
from omtmodel.solvers.bracketing.arc_generation import LevelBounds
from omtmodel.solvers.bracketing.bounds import (
    OPTIMAL_GAP,
    Bounds,
    CloudPair,
    misses_mass,
    proved_bounds,
)
from omtmodel.solvers.bracketing.levels import LevelPair, SortedCloud, padded
from omtmodel.solvers.bracketing.metric import Metric
from omtmodel.solvers.bracketing.multiscale import MultiscaleSolver
from omtmodel.solvers.bracketing.transform import Potential, nearest


def bounds_by_levels(given: CloudPair, gap: float, clock: Clock) -> Bounds:
    """The bounds under a power of the straight or the great-circle distance."""
    clock.report("sorting the points")
    x, y, metric = given.x, given.y, Metric.of(given.cost)
    if metric.on_sphere:
        x, y = (unit_vectors(points, given.x[0]) for points in (x, y))
    sides = list(zip((x, y), _integer_masses(given.a, given.b), strict=True))
    sources, targets = thread_map(lambda side: SortedCloud(*side, metric), sides)
    # The margin leaves room for the rounding between integer masses and the user's.
    solver_gap = max(gap, OPTIMAL_GAP / 2) * (1 - 1e-6)
    found = MultiscaleSolver(sources, targets, solver_gap, clock).solve()

    phi = _user_potentials(x, given.a, sources, found.phi, found.psi)
    psi = _user_potentials(y, given.b, targets, found.psi, found.phi)
    if not given.a.all() and len(columns := np.flatnonzero(given.b == 0)):
        # A massless target must also be feasible with the massless sources.
        massless = SortedCloud(x, (given.a == 0).astype(np.int64), metric)
        level = massless.finest
        of_massless = Potential(level, phi[massless.order[level.starts[:-1]]], level.points)
        psi[columns] = np.minimum(psi[columns], _highest_feasible(of_massless, y[columns]))
    return proved_bounds(given, _user_plan(given, sources, targets, found), phi, psi, gap, clock)


def _integer_masses(a: Floats, b: Floats) -> tuple[Ints, Ints]:
    """The masses, scaled and rounded to integers with exactly equal totals. Only 0 becomes 0.

    Uniform masses keep their ratio exactly. Others are scaled to a total of about 2**62.
    """
    if np.ptp(a[a > 0]) == 0 and np.ptp(b[b > 0]) == 0:
        return (a > 0) * np.count_nonzero(b), (b > 0) * np.count_nonzero(a)
    exponent = 62 - int(np.frexp(a.sum())[1])
    sources, targets = (
        np.ldexp(masses, exponent).round().clip(min=masses > 0).astype(np.int64)
        for masses in (a, b)
    )
    # The side with the smaller total makes up the difference, in proportion to its masses.
    shortfall = abs(int(sources.sum()) - int(targets.sum()))
    lighter = min(sources, targets, key=np.sum)
    cumulative_shares = np.cumsum(lighter) / lighter.sum()
    lighter += np.diff((shortfall * cumulative_shares).round().astype(np.int64), prepend=0)
    return sources, targets


def _user_plan(
    given: CloudPair, sources: SortedCloud, targets: SortedCloud, found: LevelBounds
) -> csr_array:
    """The plan between the user's points, in the user's masses."""
    plan, points = found.plan, LevelPair(sources.single_points, targets.single_points)
    if points.cell_count > found.levels.cell_count:  # Some equal points share a cell.
        plan = coupling.refined(plan, found.levels, points)
    rows, columns = sources.order[plan.arcs.points], targets.order[plan.arcs.hubs]
    # A flow is converted as a share of its lighter end, whose integer mass was rounded the most.
    supply, demand = sources.masses[plan.arcs.points], targets.masses[plan.arcs.hubs]
    lighter_mass = np.where(supply <= demand, given.a[rows], given.b[columns])
    flows = plan.flows / np.minimum(supply, demand) * lighter_mass
    # The errors of many light partners can add up to too much for a point. Its flows are then
    # converted at the common rate, which is right for both ends to within one integer unit.
    at_common_rate = plan.flows * (given.a.sum() / plan.flows.sum())
    is_common = np.zeros(len(flows), dtype=bool)
    while True:
        is_off = misses_mass(rows, flows, given.a)[rows]
        is_off |= misses_mass(columns, flows, given.b)[columns]
        if is_common[is_off].all():
            break
        is_common |= is_off
        flows[is_off] = at_common_rate[is_off]
    return csr_array((flows, (rows, columns)), shape=(len(given.a), len(given.b)))


def _user_potentials(
    points: Floats, masses: Floats, cloud: SortedCloud, own: Potential, opposite: Potential
) -> Floats:
    """The potentials of one side's points: their cell's, or without mass the highest feasible."""
    values = np.empty(len(points))
    values[cloud.order] = np.repeat(own.safe_values(), np.diff(own.level.starts))
    if not masses.all():
        values[masses == 0] = _highest_feasible(opposite, points[masses == 0])
    return values


def _highest_feasible(opposite: Potential, points: Floats) -> Floats:
    """The c-transform of `opposite` at some points, lowered by the rounding in the costs."""
    queries = padded(points)
    values, _ = nearest(opposite, queries, Clock())
    return opposite.level.metric.lowered(values[:, 0], queries.shape[1])
