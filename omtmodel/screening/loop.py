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
from omtmodel.screening.program import Program, Unbounded
from omtmodel.screening.restricted import Restricted
from omtmodel.screening.scan import over_chunks, scanner
from omtmodel.screening.scan_kernels import weighted_sums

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
        points, slots, regrets = _regrets(program, labels, result.best, prices, box.resolution)
        if result.feasible:
            feasible, box = result, box._replace(middle=prices)
        if feasible and clock.expired:
            return feasible

        if not result.feasible and not loose:
            bundles, box, loose = *loosened(bundles, labels, box), True
        elif len(points):
            new = offshoots(bundles, points, slots, regrets, regrets * program.weights[points])
            bundles = bundles.split(new, prices, np.inf)
        elif not result.feasible:
            _rule_out_infeasibility(program, (prices - box.middle) / box.radius)
            box = Box(prices, 64 * box.radius)
        elif result.closed(1e-12) or refinements == REFINEMENTS:
            return result
        else:
            bundles, _ = loosened(bundles, labels, box)
            refinements, box = refinements + 1, Box(prices, box.radius / 1e4)
    raise OmtError("the prices overflowed. Rescale the costs, and write inf for a forbidden pair.")


def loosened(bundles: Bundles, labels: Ints, box: Box) -> tuple[Bundles, Box]:
    """The bundles with their costs summed afresh and free to move far, and a box that lets them."""
    program = bundles.program
    points = np.flatnonzero(program.weights > 0)
    new = offshoots(bundles, points, labels[points], np.zeros(len(points)), program.weights[points])
    bundles = bundles.split(new, box.middle, np.inf, far=True)
    owners, slots, costs, _ = bundles.options
    charges = program.charges(bundles.leaders[owners], slots, box.middle)
    charges -= program.charges(bundles.leaders[owners], bundles.bases[owners], box.middle)
    steps = np.abs(costs / bundles.weights[owners] + charges)
    # A huge cost that stands for "forbidden" is reached only if nothing else will do.
    radius = 4 * steps.max(where=steps < 1e12 * box.radius, initial=box.radius / 4)
    return bundles, Box(box.middle, float(radius))


def _regrets(program: Program, labels: Ints, best: Ints, prices: Floats, resolution: float) -> Arcs:
    """The points whose best slot beats their label by more than rounding, and by how much."""
    points = np.flatnonzero(labels != best)
    points = points[program.weights[points] > 0]
    own, best = labels[points], best[points]
    costs = program.costs(points, own), program.costs(points, best)
    charges = program.charges(points, own, prices), program.charges(points, best, prices)
    regret = (costs[0] - costs[1]) + (charges[0] - charges[1])
    real = regret > resolution + 8 * EPS * (np.abs(costs[1]) + np.abs(charges[1]) + np.abs(charges[0]))
    return Arcs(points[real], best[real], regret[real])


def _rule_out_infeasibility(program: Program, direction: Floats) -> None:
    direction = program.rows.admissible(direction)
    if final_slope(program, direction) > 8 * program.dust * np.abs(direction).max():
        raise Unbounded(direction)


def final_slope(program: Program, direction: Floats) -> float:
    """The slope of Ξ far along a direction, where only the forbidden arcs still matter."""
    bare = program.without_costs()
    scan = scanner(bare, direction)
    sums = over_chunks(bare, lambda c: weighted_sums(bare.weights[c.points], scan(c).minima)[0])
    return float(np.sum(sums)) - program.rows.bound_value(direction)
