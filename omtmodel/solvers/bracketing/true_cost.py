"""The general route: bounds on the true cost between any two clouds, by the multiscale method.

The solver works on sorted, distinct points with positive integer masses. This file converts the
user's clouds to that form, and converts the plan and the potentials back.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from omtmodel.costs import GreatCircle
from omtmodel.costs.sphere import EARTH_RADIUS_KM, unit_vectors
from omtmodel.problems.clouds import Clouds
from omtmodel.results.bracket import Bracket
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.clock import Clock
from omtmodel.runtime.threads import thread_map
from omtmodel.solvers.bracketing import coupling
from omtmodel.solvers.bracketing.level_bounds import LevelBounds
from omtmodel.solvers.bracketing.levels import LevelPair, SortedCloud, integer_masses, padded
from omtmodel.solvers.bracketing.marginals import misses_mass
from omtmodel.solvers.bracketing.metric import Metric
from omtmodel.solvers.bracketing.multiscale import MultiscaleSolver
from omtmodel.solvers.bracketing.records import NodePotentials
from omtmodel.solvers.bracketing.result import OPTIMAL_GAP, proved_bracket
from omtmodel.solvers.bracketing.transform import Potential, nearest


class _PreparedCloud(NamedTuple):
    """One of the user's clouds, with the solver's form of it."""

    points: Floats
    """All the points, in the user's order. On a sphere they are unit vectors."""
    masses: Floats
    """The user's masses."""
    sorted_cloud: SortedCloud
    """The points that have mass, as the solver takes them."""
    user_rows: Ints
    """The row in `points` of each sorted point."""

    @property
    def massless_rows(self) -> Ints:
        """The rows of the points that have no mass, which the solver never sees."""
        return np.flatnonzero(self.masses == 0)


def bracket_of(given: Clouds, gap: float, clock: Clock) -> Bracket:
    """Bounds on the cost of transport between two clouds, with a plan and potentials.

    Args:
        given: The validated clouds, their masses and the cost.
        gap: The relative gap, (upper − lower) / lower, at which to stop.
        clock: The time limit, and where progress is reported.

    Returns:
        Bounds that are valid whatever their status, which says whether the gap was met.
    """
    radius = EARTH_RADIUS_KM if isinstance(given.cost, GreatCircle) else 0.0
    metric = Metric(given.power, radius)
    clock.report("sorting the points")
    sources, targets = _prepare(given, metric)
    # The margin leaves room for the rounding between integer masses and the user's.
    solver_gap = max(gap, OPTIMAL_GAP / 2) * (1 - 1e-6)
    solver = MultiscaleSolver(sources.sorted_cloud, targets.sorted_cloud, metric, solver_gap, clock)
    bounds = solver.solve()

    plan = _user_plan(bounds, sources, targets)
    phi, psi = _user_potentials(bounds, sources, targets, metric)
    return proved_bracket(given, plan, phi, psi, gap, clock)


def _prepare(given: Clouds, metric: Metric) -> list[_PreparedCloud]:
    """The sources and then the targets, sorted in parallel."""
    masses = integer_masses(given.a[given.a > 0], given.b[given.b > 0])

    def prepare(points: Floats, user_masses: Floats, solver_masses: Ints) -> _PreparedCloud:
        if metric.on_sphere:
            points = unit_vectors(points, given.x[0])
        rows = np.flatnonzero(user_masses)
        cloud = SortedCloud(points[rows], solver_masses, metric.on_sphere)
        return _PreparedCloud(points, user_masses, cloud, rows[cloud.order])

    sides = [(given.x, given.a, masses.sources), (given.y, given.b, masses.targets)]
    return thread_map(lambda side: prepare(*side), sides)


def _user_plan(bounds: LevelBounds, sources: _PreparedCloud, targets: _PreparedCloud) -> csr_array:
    """The plan between the user's points, in the user's masses."""
    plan = bounds.plan
    points = LevelPair(sources.sorted_cloud.single_points, targets.sorted_cloud.single_points)
    if points.cell_count > bounds.levels.cell_count:  # Some equal points share a cell.
        plan = coupling.refined(plan, bounds.levels, points)
    rows = sources.user_rows[plan.sources]
    columns = targets.user_rows[plan.targets]
    # A flow is converted as a share of its lighter end, whose integer mass was rounded the most.
    supply = points.sources.masses[plan.sources]
    demand = points.targets.masses[plan.targets]
    lighter_mass = np.where(supply <= demand, sources.masses[rows], targets.masses[columns])
    flows = plan.flows / np.minimum(supply, demand) * lighter_mass
    # The errors of many light partners can add up to too much for a point. Its flows are then
    # converted at the common rate, which is right for both ends to within one integer unit.
    at_common_rate = plan.flows * (sources.masses.sum() / plan.flows.sum())
    is_common = np.zeros(len(flows), dtype=bool)
    while True:
        is_off = misses_mass(rows, flows, sources.masses)[rows]
        is_off |= misses_mass(columns, flows, targets.masses)[columns]
        if is_common[is_off].all():
            break
        is_common |= is_off
        flows[is_off] = at_common_rate[is_off]
    return csr_array((flows, (rows, columns)), shape=(len(sources.masses), len(targets.masses)))


def _user_potentials(
    bounds: LevelBounds, sources: _PreparedCloud, targets: _PreparedCloud, metric: Metric
) -> NodePotentials:
    """The potentials of the user's points. Those without mass get the highest that is feasible."""
    phi = _side_potentials(sources, bounds.phi, bounds.psi, metric)
    psi = _side_potentials(targets, bounds.psi, bounds.phi, metric)
    rows = sources.massless_rows
    columns = targets.massless_rows
    if len(rows) and len(columns):
        # A massless target must also be feasible with the massless sources.
        cloud = SortedCloud(sources.points[rows], np.ones(len(rows), np.int64), metric.on_sphere)
        level = cloud.finest
        massless_phi = Potential(level, phi[rows][cloud.order][level.starts[:-1]], level.points)
        highest = _highest_feasible(massless_phi, targets.points[columns], metric)
        psi[columns] = np.minimum(psi[columns], highest)
    return NodePotentials(phi, psi)


def _side_potentials(
    side: _PreparedCloud, potential: Potential, opposite: Potential, metric: Metric
) -> Floats:
    """The potentials of one side's points: their cell's, or else the c-transform of `opposite`."""
    values = np.empty(len(side.points))
    points_per_cell = np.diff(potential.level.starts)
    values[side.user_rows] = np.repeat(potential.safe_values(metric), points_per_cell)
    massless = side.massless_rows
    if len(massless):
        values[massless] = _highest_feasible(opposite, side.points[massless], metric)
    return values


def _highest_feasible(opposite: Potential, points: Floats, metric: Metric) -> Floats:
    """The c-transform of `opposite` at some points, lowered by the rounding in the costs."""
    queries = padded(points)
    return metric.lowered(nearest(opposite, queries, metric, Clock()).least, queries.shape[1])
