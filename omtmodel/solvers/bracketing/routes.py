"""Which route takes two clouds, and the two routes that need only a few lines."""

from scipy.sparse import csr_array

from omtmodel.costs import Cost, Formula, Power, geometry_of
from omtmodel.errors import InputError
from omtmodel.runtime.clock import Clock
from omtmodel.runtime.sizes import MAX_CENTERS
from omtmodel.solvers.bracketing.bounds import Assigner, Bounds, CloudPair, proved_bounds
from omtmodel.solvers.bracketing.by_assignment import bounds_by_assignment
from omtmodel.solvers.bracketing.by_levels import bounds_by_levels
from omtmodel.solvers.bracketing.metric import Metric
from omtmodel.solvers.line import optimum_on_line


def bounds_of(given: CloudPair, gap: float, clock: Clock, assign: Assigner) -> Bounds:
    """Bounds on the cost of transport between two clouds, by the route that suits them.

    Args:
        given: The validated clouds, their masses and the cost.
        gap: The relative gap, (upper − lower) / lower, at which to stop.
        clock: The time limit, and where progress is reported.
        assign: The solver for a route that needs an assignment.

    Returns:
        Bounds that are valid whatever their status, which says whether the gap was met.

    Raises:
        InfeasibleError: If a user's cost forbids too many pairs.
    """
    formula = Formula.of(given.cost)
    small, large = sorted((len(given.x), len(given.y)))
    dimensions = given.x.shape[1]
    if formula and formula.family == "cosine":
        return _bounds_of_angles(given, gap, clock, assign)
    if formula and dimensions == 1:
        return _bounds_on_line(given, gap, clock)
    if not formula or formula.family not in ("power", "greatcircle"):  # It must see every pair.
        if small > MAX_CENTERS:
            other = ", or use solve for an upper bound" if isinstance(given.cost, Cost) else ""
            raise InputError(
                f"under this cost bracket looks at every pair, and takes at most {MAX_CENTERS:,} "
                f"points in the smaller cloud. Use a sample{other}."
            )
        return bounds_by_assignment(given, gap, clock, assign)
    # An assignment looks at every pair some tens of times. The levels have more overhead for each
    # point, but look at fewer pairs, and up to three dimensions at far fewer.
    if 20 * small <= large and small <= (100 if dimensions <= 3 else 1000):
        found = bounds_by_assignment(given, gap, clock, assign)
        if found.status != "inaccurate":
            return found
    return bounds_by_levels(given, gap, clock)


def _bounds_of_angles(given: CloudPair, gap: float, clock: Clock, assign: Assigner) -> Bounds:
    """The bounds under "cosine", which is half the squared distance between unit vectors."""
    x, y = map(geometry_of(given.cost).embed, (given.x, given.y))
    found = bounds_of(CloudPair(x, y, given.a, given.b, Power(2)), gap, clock, assign)
    return proved_bounds(given, found.plan, found.phi / 2, found.psi / 2, gap, clock)


def _bounds_on_line(given: CloudPair, gap: float, clock: Clock) -> Bounds:
    """The bounds for one coordinate, by a sort. No plan comes sooner, so no limit stops it."""
    clock.report("sorting the points")
    metric = Metric.of(given.cost)
    found = optimum_on_line(given.x[:, 0], given.a, given.y[:, 0], given.b, metric.power)
    shape = len(given.x), len(given.y)
    plan = csr_array((found.flows, (found.sources, found.targets)), shape=shape)
    phi, psi = (metric.lowered(values, dimensions=1) for values in (found.phi, found.psi))
    # More time would not narrow the gap, so the status must not blame the clock.
    return proved_bounds(given, plan, phi, psi, gap, Clock())
