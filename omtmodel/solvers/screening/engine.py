"""An exact solve of a program: estimate the prices, bundle the points, and close the gap."""

from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.screening.bundling.bundles import Bundles
from omtmodel.solvers.screening.bundling.groups import Groups, undecided_movers
from omtmodel.solvers.screening.bundling.partition import InMemoryPartition, Refinement
from omtmodel.solvers.screening.loop import loosened
from omtmodel.solvers.screening.lp.audit import Audit
from omtmodel.solvers.screening.masters.boxed import solve_to_optimality, widened
from omtmodel.solvers.screening.masters.box import Box
from omtmodel.solvers.screening.points import Points
from omtmodel.solvers.screening.warm_start.estimate import Guess, cost_scales, estimate_prices
from omtmodel.solvers.screening.warm_start.smoothing import SmoothedXi


from omtmodel.solvers.screening import single_points
from omtmodel.solvers.screening.lp.center_bounds import CenterBounds
ROUTE = "newton"
K = 16
def _sample_guess(batch, bounds, clock):
    sample = batch.sample(K * batch.program.width + 32, np.random.default_rng(0))
    prices = single_points.rough_prices(sample, bounds, clock)
    return Guess(prices, cost_scales(sample, prices).typical / 8)

class Optimum(NamedTuple):
    """The audited flows and prices of a solve, and a guess from which to start a similar one."""

    audit: Audit
    guess: Guess


def optimise(points: Points, clock: Clock, guess: Guess | None = None) -> Optimum:
    """The optimum, or the best plan when time runs out.

    Raises UnboundedError if no plan exists, so that the dual objective Ξ is unbounded.
    """
    bounds = CenterBounds.of(points.program)
    if ROUTE != "newton" and bounds and single_points.takes(bounds):
        batch = points.in_memory_sample()
        start = None
        if ROUTE.endswith("+single"):
            if ROUTE.startswith("sample"):
                guess = _sample_guess(batch, bounds, clock)
            start = estimate_prices(points, clock, guess).closest.prices
        if ROUTE.endswith("single"):
            audit = single_points.solve_single_points(batch, bounds, clock, start)
            return Optimum(audit, None)
        guess = _sample_guess(batch, bounds, clock)
        if ROUTE == "sample":
            return Optimum(solve_from_cells(points, Box(*guess), clock), None)
    estimate = estimate_prices(points, clock, guess)
    prices = points.program.rows.admissible(estimate.closest.prices)
    temperature = estimate.closest.temperature
    if estimate.xi is None:
        audit = solve_from_cells(points, Box(prices, temperature), clock)
    else:
        bundles = _cells_and_boundaries(estimate.xi, prices, temperature)
        box = Box(prices, 1024 * temperature)
        audit = solve_to_optimality(points, bundles, box, clock, are_loose=False)
    if not is_final(audit) and not clock.expired:
        # From zero, in a box that starts small, the prices move only as far as they must.
        zero = np.zeros(len(prices))
        box = Box(zero, cost_scales(points.in_memory_sample(), zero).small)
        again = solve_to_optimality(points, loose_cells(points, zero), box, clock, are_loose=True)
        if again.is_optimal() or not audit.is_optimal():
            audit = again
    return Optimum(audit, Guess(audit.prices, estimate.for_similar.temperature))


def is_final(audit: Audit) -> bool:
    """Whether the gap is closed, at prices that are not needlessly large.

    Where the prices must sum to zero, a large one at a center without mass shifts all the others,
    and the costs are then lost in their rounding. Large prices are needed only if those of the
    centers in use differ by as much.
    """
    if not audit.is_optimal():
        return False
    program = audit.program
    large = 1e4 * audit.absolute_cost / program.mass
    if np.abs(audit.prices[program.rows.shiftable]).max(initial=0) <= large:
        return True
    in_use = audit.prices[np.flatnonzero(audit.slot_masses > 0) % program.width]
    return bool(np.ptp(in_use) > large)


def solve_from_cells(points: Points, box: Box, clock: Clock) -> Audit:
    """The screening loop's result from the cells at the box's middle, however poor those prices."""
    bundles = loose_cells(points, box.middle)
    return solve_to_optimality(points, bundles, widened(box, bundles), clock, are_loose=True)


def loose_cells(points: Points, prices: Floats) -> Bundles:
    """The cells at these prices, each as a bundle that may use many slots, distant ones too."""
    cells = Bundles.cells(points.cells_at(prices))
    return loosened(cells, cells.bases, prices)


def _cells_and_boundaries(xi: SmoothedXi, prices: Floats, temperature: float) -> Bundles:
    """The cells at these prices, held in place, and bundles with options along their boundaries."""
    program, radius = xi.program, 4 * temperature
    scanned = xi.scanned_band(prices, temperature)
    band = scanned.narrowed(prices, radius)
    cells = Bundles.cells(xi.points.cells(scanned, band))
    groups = Groups.of(undecided_movers(program, band), 16 * program.slot_count)
    refinement = Refinement(InMemoryPartition.near_boundaries, groups)
    return cells.refined(refinement, prices, within=radius)
