"""The screening loop: solve for bundles of points, price out every point, split off the unhappy.

It ends at the exact optimum from any start, since each round splits a bundle, gives one another
option, widens the box on the prices, or is one of a few that sharpen the LP's resolution.
"""

import numpy as np

from omtmodel.arrays import EPS, Floats, Ints
from omtmodel.errors import OmtError
from omtmodel.runtime.clock import Clock
from omtmodel.screening.bundles import Bundles, offshoots
from omtmodel.screening.flows import Arcs, Audit, audit
from omtmodel.screening.highs import Box, solve_restricted
from omtmodel.screening.program import Program
from omtmodel.screening.restricted import Restricted
from omtmodel.screening.scan import rule_out_infeasibility

REFINEMENTS = 3


def close(bundles: Bundles, box: Box, clock: Clock, loose: bool = False) -> Audit:
    """Optimal flows and prices, or the last feasible ones if time runs out. Raises Unbounded.

    `loose` says that the cells have options already, as `loosened` gives them.
    """
    program, refinements, feasible = bundles.program, 0, None
    while box.radius < 1e300:
        clock.report(f"solving for {len(bundles.weights):,} bundles of points")
        problem = Restricted(bundles, box.middle)
        # The time limit counts only once there is a plan to return.
        answer = solve_restricted(program, problem, box, clock.remaining if feasible else np.inf)
        if answer is None:
            assert feasible
            return feasible
        moved, prices = answer
        flows, labels, bundles = problem.unfold(moved)
        result = audit(program, flows, prices)
        leaving = _regrets(program, labels, result.best, prices, box.resolution)
        if result.feasible:
            feasible, box = result, _following(box, prices, leaving)
        if feasible and clock.expired:
            return feasible

        if not feasible and loose:
            rule_out_infeasibility(program, prices - box.middle)

        if not result.feasible and not loose:
            bundles, box, loose = *loosened(bundles, labels, box), True
        elif not result.feasible and feasible:  # The bundles admit a plan, so the box is too small.
            box = box._replace(radius=64 * box.radius)
        elif finer := _finer(bundles, leaving, prices, far=not result.feasible):
            bundles = finer
        elif not result.feasible:
            box = Box(prices, 64 * box.radius)
        elif result.closed(1e-11) or refinements == REFINEMENTS:
            return result
        else:
            bundles, _ = loosened(bundles, labels, box)
            refinements, box = refinements + 1, Box(prices, box.radius / 1e4)
    raise OmtError("the prices overflowed. Rescale the costs, and write inf for a forbidden pair.")


def loosened(bundles: Bundles, labels: Ints, box: Box) -> tuple[Bundles, Box]:
    """The bundles with their costs summed afresh and free to move far, and a box that lets them."""
    program = bundles.program
    points = np.flatnonzero(program.weights > 0)
    everyone = Arcs(points, labels[points], np.zeros(len(points)))
    new = offshoots(bundles, everyone, program.weights[points], 3 * _allowance(bundles))
    bundles = bundles.split(new, box.middle, np.inf, far=True)
    owners, slots, costs, _ = bundles.options
    charges = program.charges(bundles.leaders[owners], slots, box.middle)
    charges -= program.charges(bundles.leaders[owners], bundles.bases[owners], box.middle)
    steps = np.abs(costs / bundles.weights[owners] + charges)
    # A huge cost that stands for "forbidden" is reached only if nothing else will do.
    radius = 4 * steps.max(where=steps < 1e12 * box.radius, initial=box.radius / 4)
    return bundles, Box(box.middle, float(radius))


def _following(box: Box, prices: Floats, leaving: Arcs) -> Box:
    """A box about the new prices. It shrinks with their steps, as it sets the LP's scale."""
    if not len(leaving.points):
        return Box(prices, box.radius)
    step = max(np.abs(prices - box.middle).max(), leaving.amounts.max())
    return Box(prices, min(box.radius, 1e3 * float(step)))


def _finer(bundles: Bundles, leaving: Arcs, prices: Floats, far: bool) -> Bundles | None:
    """The bundles with these points split off, or None if that offers the LP nothing new."""
    if not len(leaving.points):
        return None
    worth = leaving.amounts * bundles.program.weights[leaving.points]
    new = offshoots(bundles, leaving, worth, _allowance(bundles))
    finer = bundles.split(new, prices, np.inf, far)
    return finer if finer.freedom > bundles.freedom else None


def _allowance(bundles: Bundles) -> int:
    """How many bundles a round may add, so that the LP grows no faster than it is solved."""
    return max(4 * bundles.program.slot_count, len(bundles.weights) // 2, 256)


def _regrets(program: Program, labels: Ints, best: Ints, prices: Floats, resolution: float) -> Arcs:
    """The points whose best slot beats their label by more than rounding, and by how much."""
    points = np.flatnonzero(labels != best)
    points = points[program.weights[points] > 0]
    own, best = labels[points], best[points]
    costs = program.costs(points, own), program.costs(points, best)
    charges = program.charges(points, own, prices), program.charges(points, best, prices)
    regret = (costs[0] - costs[1]) + (charges[0] - charges[1])
    rounding = 8 * EPS * (np.abs(costs[1]) + np.abs(charges[1]) + np.abs(charges[0]))
    real = regret > resolution + rounding
    return Arcs(points[real], best[real], regret[real])
