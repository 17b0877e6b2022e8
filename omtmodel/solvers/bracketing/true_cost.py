"""Two clouds in, a `Bracket` out."""

import numpy as np
from scipy.sparse import csr_array

from omtmodel.arrays import EPS, Floats, Ints
from omtmodel.bounds import Bracket, Clouds, relative_gap
from omtmodel.costs import GreatCircle, geometry_of
from omtmodel.costs.sphere import EARTH_RADIUS_KM, unit_vectors
from omtmodel.runtime.clock import Clock
from omtmodel.runtime.threads import thread_map
from omtmodel.solution import Status
from omtmodel.solvers.bracketing import coupling
from omtmodel.solvers.bracketing.arc_generation import Bounds
from omtmodel.solvers.bracketing.levels import Cloud, padded, whole_masses
from omtmodel.solvers.bracketing.multiscale import Ladder
from omtmodel.solvers.bracketing.transform import Potential, nearest
from omtmodel.solvers.bracketing.transform_kernels import Metric

EXACT = 1e-9
"""The gap that counts as none."""


def bracket_of(given: Clouds, gap: float, clock: Clock) -> Bracket:
    geometry, sphere = geometry_of(given.cost), isinstance(given.cost, GreatCircle)
    metric = given.power, EARTH_RADIUS_KM * sphere
    places, weights = [given.x, given.y], (given.a, given.b)
    if sphere:
        places = [unit_vectors(cloud, given.x[0]) for cloud in places]
    massive = [np.flatnonzero(own) for own in weights]
    masses = whole_masses(given.a[massive[0]], given.b[massive[1]])
    clock.report("sorting the points")
    clouds = thread_map(lambda k: Cloud(places[k][massive[k]], masses[k], sphere), range(2))
    # The margin leaves room for rounding between whole masses and the user's.
    found = Ladder((clouds[0], clouds[1]), metric, max(gap, EXACT / 2) * (1 - 1e-6), clock).climb()

    orders = [own[cloud.order] for own, cloud in zip(massive, clouds, strict=True)]
    plan = _plan(given, found, clouds, orders)
    arcs = plan.tocoo()
    costs = geometry.direct_leg(given.x, given.y).pairs(arcs.row, arcs.col)
    upper = float((arcs.data * costs).sum())
    phi, psi = _potentials(found, places, orders, metric)
    paid = given.a * phi, given.b * psi
    lower = sum(own.sum() - 2 * EPS * np.abs(own).sum() for own in paid)
    lower = min(max(float(lower), 0.0), upper)
    return Bracket(
        status=_status(relative_gap(lower, upper), gap, clock),
        lower=lower,
        upper=upper,
        plan=plan,
        potentials=(phi, psi),
        _clouds=given,
        _asked_gap=min(gap, 1e200),
    )


def _status(reached: float, asked: float, clock: Clock) -> Status:
    if reached <= max(asked, EXACT):
        return Status.OPTIMAL if reached <= EXACT else Status.WITHIN_GAP
    return Status.TIME_LIMIT if clock.expired else Status.INACCURATE


def _plan(given: Clouds, found: Bounds, clouds: list[Cloud], orders: list[Ints]) -> csr_array:
    """The plan between the user's points, in the user's masses."""
    plan, singles = found.plan, (clouds[0].singles, clouds[1].singles)
    if list(map(len, singles)) != list(map(len, found.levels)):
        plan = coupling.refined(plan, found.levels, singles)
    rows, columns = orders[0][plan.sources], orders[1][plan.targets]
    own, other = singles[0].masses[plan.sources], singles[1].masses[plan.targets]
    # A flow is a share of its lighter end, whose whole mass was rounded the most.
    weights = np.where(own <= other, given.a[rows], given.b[columns])
    flows = plan.flows / np.minimum(own, other) * weights
    return csr_array((flows, (rows, columns)), shape=(len(given.a), len(given.b)))


def _potentials(
    found: Bounds, places: list[Floats], orders: list[Ints], metric: Metric
) -> tuple[Floats, Floats]:
    """The potentials of the user's points. Those without mass get the highest that is feasible."""
    pair = [np.full(len(own), np.nan) for own in places]
    for values, order, own in zip(pair, orders, (found.phi, found.psi), strict=True):
        values[order] = np.repeat(own.safe(metric), np.diff(own.level.starts))
    idle = [np.flatnonzero(np.isnan(values)) for values in pair]
    for side, other in enumerate((found.psi, found.phi)):
        if len(idle[side]):
            queries = padded(places[side][idle[side]])
            pair[side][idle[side]] = nearest(other, queries, metric, Clock()).values[:, 0]
    if len(idle[0]) and len(idle[1]):
        cloud = Cloud(places[0][idle[0]], np.ones(len(idle[0]), np.int64), metric[1] > 0)
        level = cloud.finest
        late = Potential(level, pair[0][idle[0]][cloud.order][level.starts[:-1]], level.points)
        least = nearest(late, padded(places[1][idle[1]]), metric, Clock()).values[:, 0]
        pair[1][idle[1]] = np.minimum(pair[1][idle[1]], least)
    return pair[0], pair[1]
