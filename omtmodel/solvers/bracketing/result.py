"""The last step of every route: from a plan and potentials to the `Bracket` that they prove."""

import numpy as np
from scipy.sparse import coo_array, csr_array

from omtmodel.problems.clouds import Clouds
from omtmodel.results.bracket import Bracket, relative_gap
from omtmodel.results.status import Status
from omtmodel.runtime.arrays import EPS, Floats
from omtmodel.runtime.clock import Clock

OPTIMAL_GAP = 1e-9
"""The largest relative gap that counts as optimal."""

UNDERFLOW = 4e-140
"""What a proof must allow for underflow in any one cost. A smaller mean cost is not told from 0."""


def proved_bracket(
    given: Clouds, plan: csr_array, phi: Floats, psi: Floats, gap: float, clock: Clock
) -> Bracket:
    """The bounds from a plan and feasible potentials, with a status for the gap that was asked."""
    arcs = plan.tocoo()
    costs = given.geometry.direct_leg(given.x, given.y).pairs(arcs.row, arcs.col)
    upper = float((arcs.data * costs).sum())
    # The plan's marginals differ from the masses by rounding, and the bound must hold for both.
    for_masses = _sum_rounded_down(given.a * phi) + _sum_rounded_down(given.b * psi)
    for_marginals = _sum_rounded_down(arcs.data * (phi[arcs.row] + psi[arcs.col]))
    lower = min(for_masses, for_marginals, upper)
    if given.family:  # The cost is a formula, and never negative.
        underflow = UNDERFLOW * float(given.a.sum())
        lower = max(lower - underflow, 0.0)
        upper = underflow if upper == 0 and _moves_any_mass(given, arcs) else upper
        reached = relative_gap(lower, upper)
    else:  # Costs may cancel, or all be 0 while the potentials are not.
        of_potentials = np.abs(phi[arcs.row]) + np.abs(psi[arcs.col])
        sizes = np.abs(costs) if costs.any() else 1e-3 * of_potentials
        reached = (upper - lower) / (float(arcs.data @ sizes) or 1.0)
        reached = reached if reached <= OPTIMAL_GAP else relative_gap(lower, upper)
    return Bracket(
        status=_status(reached, gap, clock),
        lower=lower,
        upper=upper,
        plan=plan,
        potentials=(phi, psi),
        _clouds=given,
        _asked_gap=min(gap, 1e200),
    )


def _moves_any_mass(given: Clouds, arcs: coo_array) -> bool:
    """Whether any arc joins two different places, even if its cost is too small for a float."""
    geometry = given.geometry
    return bool((geometry.embed(given.x)[arcs.row] != geometry.embed(given.y)[arcs.col]).any())


def _status(reached_gap: float, asked_gap: float, clock: Clock) -> Status:
    """The status that says whether the gap was met, and if not, why."""
    if reached_gap <= OPTIMAL_GAP:
        return Status.OPTIMAL
    if reached_gap <= asked_gap:
        return Status.WITHIN_GAP
    return Status.TIME_LIMIT if clock.expired else Status.INACCURATE


def _sum_rounded_down(terms: Floats) -> float:
    """The sum of the terms, less an allowance for rounding."""
    return float(terms.sum() - 2 * EPS * np.abs(terms).sum())
