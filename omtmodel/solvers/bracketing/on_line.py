"""The route for points on a line, which a sort solves exactly."""

from scipy.sparse import csr_array

from omtmodel.problems.clouds import Clouds
from omtmodel.results.bracket import Bracket
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.bracketing.metric import Metric
from omtmodel.solvers.bracketing.result import proved_bracket
from omtmodel.solvers.line import optimum_on_line


def bracket_on_line(given: Clouds, gap: float, clock: Clock) -> Bracket:
    """The bracket of clouds with one coordinate. No plan comes sooner, so no limit stops it."""
    clock.report("sorting the points")
    found = optimum_on_line(given.x[:, 0], given.a, given.y[:, 0], given.b, given.power)
    shape = len(given.x), len(given.y)
    plan = csr_array((found.flows, (found.sources, found.targets)), shape=shape)
    metric = Metric(given.power, radius=0.0)
    phi, psi = (metric.lowered(values, dimensions=1) for values in (found.phi, found.psi))
    # More time would not narrow the gap, so the status must not blame the clock.
    return proved_bracket(given, plan, phi, psi, gap, Clock())
