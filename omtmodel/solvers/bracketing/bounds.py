"""What every route takes and returns, and the bounds that a plan and potentials prove."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from omtmodel.costs import Cost, Formula, geometry_of
from omtmodel.costs.legs import Leg
from omtmodel.runtime.arrays import EPS, Bools, Floats, Ints
from omtmodel.runtime.clock import Clock

if TYPE_CHECKING:
    from scipy.sparse import csr_array

OPTIMAL_GAP = 1e-9
"""The largest relative gap that counts as optimal."""

UNDERFLOW = 4e-140
"""What a proof must allow for underflow in any one cost. A smaller mean cost is not told from 0."""

type Ending = Literal["optimal", "within_gap", "time_limit", "inaccurate"]
"""The value of a `Status`."""

type Assigner = Callable[[Leg, Floats, Floats, Clock], tuple["csr_array", Floats, Floats]]
"""A solver for an assignment, given its costs, the points' masses and the sites' masses.

It returns the (n, m) flows, the sites' prices, and each point's least cost plus price. If there is
no plan, it raises InfeasibleError with the points as `sources` and the sites as `targets`.
"""


class CloudPair(NamedTuple):
    """Sources x and targets y, their masses a and b of equal total, and a cost with `direct`."""

    x: Floats
    y: Floats
    a: Floats
    b: Floats
    cost: Cost

    def leg(self) -> Leg:
        """The costs from the sources to the targets."""
        return geometry_of(self.cost).direct_leg(self.x, self.y)


class Bounds(NamedTuple):
    """Bounds on the cost, with the (n1, n2) plan and the potentials φ + ψ ≤ c that prove them."""

    status: Ending
    lower: float
    upper: float
    plan: "csr_array"
    phi: Floats
    psi: Floats


def proved_bounds(
    given: CloudPair, plan: "csr_array", phi: Floats, psi: Floats, gap: float, clock: Clock
) -> Bounds:
    """The bounds from a plan and feasible potentials, with a status for the gap that was asked."""
    arcs = plan.tocoo()
    costs = given.leg().pairs(arcs.row, arcs.col)
    upper = float((arcs.data * costs).sum())
    # The plan's marginals differ from the masses by rounding, and the bound must hold for both.
    for_masses = _sum_rounded_down(given.a * phi) + _sum_rounded_down(given.b * psi)
    for_marginals = _sum_rounded_down(arcs.data * (phi[arcs.row] + psi[arcs.col]))
    lower = min(for_masses, for_marginals, upper)
    if Formula.of(given.cost):  # Such a cost is never negative.
        underflow, embed = UNDERFLOW * float(given.a.sum()), geometry_of(given.cost).embed
        lower = max(lower - underflow, 0.0)
        if upper == 0 and (embed(given.x)[arcs.row] != embed(given.y)[arcs.col]).any():
            upper = underflow  # Some mass moves, at a cost that is too small for a float.
        reached = relative_gap(lower, upper)
    else:  # Costs may cancel, or all be 0 while the potentials are not.
        of_potentials = np.abs(phi[arcs.row]) + np.abs(psi[arcs.col])
        sizes = np.abs(costs) if costs.any() else 1e-3 * of_potentials
        reached = (upper - lower) / (float(arcs.data @ sizes) or 1.0)
        reached = reached if reached <= OPTIMAL_GAP else relative_gap(lower, upper)
    return Bounds(_status(reached, gap, clock), lower, upper, plan, phi, psi)


def relative_gap(lower: float, upper: float) -> float:
    """(upper − lower) / |lower|. It is 0 if both are zero, and infinite if only the lower is."""
    if lower:
        return (upper - lower) / abs(lower)
    return math.inf if upper > 0 else 0.0


def misses_mass(ends: Ints, flows: Floats, masses: Floats) -> Bools:
    """For each point of one side, whether its flows miss its mass by more than rounding.

    `ends` is each arc's point on that side. The tolerance is half that of a certificate. A solver
    may miss a mass by the rounding of the total, which is too much for a light point.
    """
    tolerance = 5e-13 + EPS / 4 * np.bincount(ends, minlength=len(masses))
    moved = np.bincount(ends, flows, len(masses))
    return np.asarray(np.abs(moved - masses) > tolerance * (masses + 1e-6 * masses.sum()))


def _status(reached_gap: float, asked_gap: float, clock: Clock) -> Ending:
    """The status that says whether the gap was met, and if not, why."""
    if reached_gap <= OPTIMAL_GAP:
        return "optimal"
    if reached_gap <= asked_gap:
        return "within_gap"
    return "time_limit" if clock.expired else "inaccurate"


def _sum_rounded_down(terms: Floats) -> float:
    """The sum of the terms, less an allowance for rounding."""
    return float(terms.sum() - 2 * EPS * np.abs(terms).sum())
