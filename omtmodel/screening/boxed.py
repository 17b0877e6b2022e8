"""The master of a plain solve: HiGHS, in a box on the prices that follows them round by round."""

from dataclasses import dataclass

import numpy as np

from omtmodel.errors import OmtError
from omtmodel.runtime.clock import Clock
from omtmodel.screening.bundles import Bundles
from omtmodel.screening.flows import Audit
from omtmodel.screening.highs import Box, solve_restricted
from omtmodel.screening.loop import Answer, Priced, Step, run
from omtmodel.screening.restricted import Restricted
from omtmodel.screening.scan import rule_out_infeasibility

REFINEMENTS = 3
"""How often the box may shrink to sharpen the LP's resolution, when the gap stays open."""


def close(bundles: Bundles, box: Box, clock: Clock, loose: bool = False) -> Audit:
    """Optimal flows and prices, or the last feasible ones if time runs out. Raises Unbounded.

    `loose` says that the cells have options already, as `loosened` gives them.
    """
    master = _Boxed(box, clock, loose)
    run(master, [bundles], [box.middle])
    assert master.feasible
    return master.feasible


def widened(box: Box, bundles: Bundles) -> Box:
    """A box in which loosened bundles can reach all their options."""
    owners, slots, costs, _ = bundles.options
    there, here = (bundles.columns(owners, own) for own in (slots, bundles.bases[owners]))
    charges = (there.matrix @ box.middle)[there.ids] - (here.matrix @ box.middle)[here.ids]
    steps = np.abs(costs / bundles.weights[owners] + charges)
    # A huge cost that stands for "forbidden" is reached only if nothing else will do.
    radius = 4 * steps.max(where=steps < 1e12 * box.radius, initial=box.radius / 4)
    return Box(box.middle, float(radius))


@dataclass
class _Boxed:
    box: Box
    clock: Clock
    loose: bool
    feasible: Audit | None = None
    refinements: int = 0
    must_widen: bool = False

    def solve(self, problems: list[Restricted]) -> list[Answer] | None:
        (problem,) = problems
        if self.must_widen:
            self.box, self.must_widen = widened(self.box, problem.bundles), False
        if not self.box.radius < 1e300:
            raise OmtError(
                "the prices overflowed. Rescale the costs, and write inf for a forbidden pair."
            )
        self.clock.report(f"solving for {len(problem.capacities):,} bundles of points")
        # The time limit counts only once there is a plan to return.
        seconds = self.clock.remaining if self.feasible else np.inf
        found = solve_restricted(problem.bundles.program, problem, self.box, seconds)
        return None if found is None else [Answer(*found, self.box.resolution)]

    def review(self, priced: list[Priced]) -> Step:
        ((bundles, _, result, leaving, _),), box = priced, self.box
        if result.feasible:
            # The box shrinks with the steps of the prices, as it sets the LP's scale.
            step = max(np.abs(result.prices - box.middle).max(), leaving.largest)
            radius = min(box.radius, 1e3 * float(step)) if leaving.points else box.radius
            self.feasible, self.box = result, Box(result.prices, radius)
        if self.feasible and self.clock.expired:
            return Step.STOP
        if result.feasible:
            return Step.SPLIT
        if not self.loose:
            self.loose = self.must_widen = True
            return Step.LOOSEN
        if self.feasible:  # The bundles admit a plan, so the box is too small.
            self.box = box._replace(radius=64 * box.radius)
            return Step.REPEAT
        rule_out_infeasibility(bundles.program, result.prices - box.middle)
        return Step.SPLIT_FAR

    def stuck(self, priced: list[Priced]) -> Step:
        result = priced[0].audit
        if not result.feasible:
            self.box = Box(result.prices, 64 * self.box.radius)
            return Step.REPEAT
        if result.closed(1e-11) or self.refinements == REFINEMENTS:
            return Step.STOP
        self.refinements += 1
        self.box = Box(result.prices, self.box.radius / 1e4)
        return Step.LOOSEN
