"""The route for the cosine distance, which is half the squared distance between unit vectors."""

from collections.abc import Callable

from omtmodel.costs import Power
from omtmodel.problems.clouds import Clouds
from omtmodel.results.bracket import Bracket
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.bracketing.result import proved_bracket


def bracket_of_angles(
    given: Clouds, gap: float, clock: Clock, solve: Callable[[Clouds, float, Clock], Bracket]
) -> Bracket:
    """The bracket under "cosine", from the one that `solve` finds for the unit vectors."""
    x, y = map(given.geometry.embed, (given.x, given.y))
    found = solve(given._replace(x=x, y=y, cost=Power(2)), gap, clock)
    phi, psi = found.potentials
    return proved_bracket(given, found.plan, phi / 2, psi / 2, gap, clock)
