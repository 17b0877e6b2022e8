"""An exact solve of a program: estimate the prices, bundle the points, and close the gap.

A network with few points to a center skips the estimate and the bundles.
"""

from contextlib import suppress
from math import inf, isnan, nan
from typing import NamedTuple

import numpy as np

from omtmodel.model.audit import Audit
from omtmodel.model.scan import cost_scales
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.clock import Clock, OutOfTime
from omtmodel.runtime.sizes import MAX_CENTERS
from omtmodel.solvers.screening import single_points
from omtmodel.solvers.screening.bundling.bundles import Bundles
from omtmodel.solvers.screening.bundling.groups import Groups, undecided_movers
from omtmodel.solvers.screening.bundling.partition import InMemoryPartition, Refinement
from omtmodel.solvers.screening.bundling.restricted import Box
from omtmodel.solvers.screening.loop import loosened
from omtmodel.solvers.screening.masters.boxed import solve_to_optimality, widened
from omtmodel.solvers.screening.points import Points
from omtmodel.solvers.screening.warm_start.estimate import Guess, estimate_prices
from omtmodel.solvers.screening.warm_start.smoothing import SmoothedXi

VERY_FEW_POINTS_PER_CENTER = 64
"""Up to so many, a problem with limits is first solved as a network, in case they are slack."""

FEW_POINTS_PER_CENTER = 256
"""Up to so many, a network is solved on single points. Bundles and smoothing need more."""

NOT_MANY_POINTS_PER_CENTER = 2048
"""Up to so many, that is also quicker than the loop if Newton's method has failed."""

SAMPLE_POINTS_PER_CENTER = 16
"""Beyond that, the loop then starts from the exact prices of a sample with so many a side."""


class Optimum(NamedTuple):
    """The audited flows and prices of a solve, and a guess from which to start a similar one.

    Its temperature is NaN if a solve of that shape makes no use of a guess.
    """

    audit: Audit
    guess: Guess


def optimise(points: Points, clock: Clock, guess: Guess | None = None) -> Optimum:
    """The optimum, or the best plan when time runs out.

    Raises NoPlanError if no plan exists, so that the dual objective Ξ is unbounded; and
    OutOfTime if none is found within the clock's grace.
    """
    audit, temperature = _first_attempt(points, clock, guess)
    if not is_final(audit) and not clock.expired and points.program.width <= MAX_CENTERS:
        with suppress(OutOfTime):
            audit = _second_attempt(points, audit, clock)
    return Optimum(audit, Guess(audit.prices, temperature))


def _first_attempt(points: Points, clock: Clock, guess: Guess | None) -> tuple[Audit, float]:
    """The result of the route that suits the program, and the temperature for a similar one."""
    program, bounds = points.program, single_points.bounds_of(points.program)
    points_per_center = program.size / program.width if points.are_in_memory else inf
    if bounds and points_per_center <= FEW_POINTS_PER_CENTER:
        return single_points.solve(points.sample, bounds, clock), nan
    relaxed = None
    if points_per_center <= VERY_FEW_POINTS_PER_CENTER:
        relaxed = single_points.solve_without_limits(points.sample, clock)
        if relaxed and is_final(relaxed):
            return relaxed, nan

    estimate = estimate_prices(points, clock, None if guess and isnan(guess.temperature) else guess)
    temperature = estimate.for_similar.temperature
    if estimate.xi:
        return _solve_from_boundaries(estimate.xi, estimate.closest, clock), temperature
    if points_per_center <= NOT_MANY_POINTS_PER_CENTER:
        batch = points.sample
        if bounds:
            return single_points.solve(batch, bounds, clock), temperature
        relaxed = relaxed or single_points.solve_without_limits(batch, clock)
        if relaxed and is_final(relaxed):
            return relaxed, temperature
    prices, radius = _guess_from_sample(points, clock) or estimate.closest
    box = Box(program.rows.admissible(prices), radius)
    bundles = loose_cells(points, box.middle)
    box = widened(box, bundles)  # So the loop copes with these prices, however poor they are.
    return solve_to_optimality(points, bundles, box, clock, are_loose=True), temperature


def _solve_from_boundaries(xi: SmoothedXi, guess: Guess, clock: Clock) -> Audit:
    """The loop's result from the cells at a close guess, held in place but for their boundaries."""
    program, radius = xi.program, 4 * guess.temperature
    prices = program.rows.admissible(guess.prices)
    scanned = xi.scanned_band(prices, guess.temperature)
    band = scanned.narrowed(prices, radius)
    cells = Bundles.cells(xi.points.cells(scanned, band))
    groups = Groups.of(undecided_movers(program, band), 16 * program.slot_count)
    refinement = Refinement(InMemoryPartition.near_boundaries, groups)
    bundles = cells.refined(refinement, prices, within=radius)
    box = Box(prices, 1024 * guess.temperature)
    return solve_to_optimality(xi.points, bundles, box, clock, are_loose=False)


def _guess_from_sample(points: Points, clock: Clock) -> Guess | None:
    """The exact prices of a small sample, or None if it has no plan or is no network."""
    if not (bounds := single_points.bounds_of(points.program)):
        return None
    size = SAMPLE_POINTS_PER_CENTER * points.program.width + 32
    sample = points.sample.sample(size, np.random.default_rng(0))
    prices = single_points.rough_prices(sample, bounds, clock)
    return None if prices is None else Guess(prices, cost_scales(sample, prices).typical / 8)


def _second_attempt(points: Points, first: Audit, clock: Clock) -> Audit:
    """The better of a first result, and the loop's from zero prices in a box that starts small.

    There the prices move only as far as they must.
    """
    zero = np.zeros(len(first.prices))
    box = Box(zero, cost_scales(points.sample, zero).small)
    again = solve_to_optimality(points, loose_cells(points, zero), box, clock, are_loose=True)
    return again if again.is_optimal() or not first.is_optimal() else first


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


def loose_cells(points: Points, prices: Floats) -> Bundles:
    """The cells at these prices, each as a bundle that may use many slots, distant ones too."""
    cells = Bundles.cells(points.cells_at(prices))
    return loosened(cells, cells.bases, prices)
