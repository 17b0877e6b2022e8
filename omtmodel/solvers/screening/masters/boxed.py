"""The master for one problem, in a box on the prices that follows them round by round.

The network simplex method solves the restricted problems of a network, and HiGHS the others.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from omtmodel.errors import OmtError
from omtmodel.model.audit import Audit
from omtmodel.model.batch import Batches
from omtmodel.model.scan import raise_if_unbounded
from omtmodel.model.term import FORBIDDING
from omtmodel.runtime.arrays import EPS
from omtmodel.runtime.clock import Clock, OutOfTime
from omtmodel.solvers.screening.bundling.bundles import Bundles
from omtmodel.solvers.screening.bundling.restricted import Box, Restricted
from omtmodel.solvers.screening.center_bounds import CenterBounds
from omtmodel.solvers.screening.loop import MasterSolution, Priced, Step, run_loop
from omtmodel.solvers.screening.masters import highs, simplex

USUAL_ROUNDS = 3
"""Most problems have a plan after so many rounds, whose passes do not count against the grace."""

MAX_SHRINKS = 3
"""How often the box may shrink to sharpen the LP's resolution, when the gap stays open."""


def solve_to_optimality(
    points: Batches, bundles: Bundles, box: Box, clock: Clock, *, are_loose: bool
) -> Audit:
    """Optimal flows and prices, or the last feasible ones if time runs out.

    `are_loose` says that all the bundles have options already, as `loosened` gives them. Raises
    NoPlanError if there is no plan, and OutOfTime if none is found in time.
    """
    bounds = CenterBounds.of(points.program)
    solve = partial(simplex.solve_restricted, bounds) if bounds else highs.solve_restricted
    master = _BoxedMaster(points, solve, box, clock, are_loose)
    run_loop(master, [bundles], [box.middle])
    if not master.last_feasible:
        raise OutOfTime
    return master.last_feasible


def widened(box: Box, bundles: Bundles) -> Box:
    """A box with the same middle, wide enough for the bundles to reach all their options."""
    owners, slots, costs, _ = bundles.options
    charges = bundles.columns(owners, slots).charges(box.middle)
    base_charges = bundles.columns(owners, bundles.bases[owners]).charges(box.middle)
    distances = np.abs(costs / bundles.weights[owners] + (charges - base_charges))
    # A huge cost that stands for "forbidden" is reached only if nothing else will do.
    radius = 4 * distances.max(where=distances < FORBIDDING * box.radius, initial=box.radius / 4)
    return Box(box.middle, float(radius))


@dataclass
class _BoxedMaster:
    """A `Master` for one term. Its result is `last_feasible`."""

    points: Batches
    solve_restricted: Callable[[Restricted, Box, Clock], MasterSolution | None]
    box: Box
    clock: Clock
    are_loose: bool
    last_feasible: Audit | None = None
    clock_without_plan: Clock = field(default_factory=Clock)
    rounds: int = 0
    shrinks: int = 0
    must_widen: bool = False

    def solve(self, problems: list[Restricted]) -> list[MasterSolution] | None:
        """The answer in the box, or None if time has run out."""
        (problem,) = problems
        if self.must_widen:
            self.box = widened(self.box, problem.bundles)
            self.must_widen = False
        if not self.box.radius < 1e300:
            raise OmtError(
                "the prices overflowed. Rescale the costs, and write inf for a forbidden pair."
            )
        self.clock.report(f"solving for {len(problem.capacities):,} bundles of points")
        self.rounds += 1
        if self.rounds <= USUAL_ROUNDS:
            self.clock_without_plan = self.clock.for_first_plan()
        clock = self.clock if self.last_feasible else self.clock_without_plan
        if clock.expired or (answer := self.solve_restricted(problem, self.box, clock)) is None:
            return None
        # Prices are found as changes from the middle. Where all cancel, the rest is rounding.
        rounding = 64 * EPS * np.abs(self.box.middle).max(initial=0)
        if np.abs(answer.prices).max(initial=0) <= rounding:
            answer = answer._replace(prices=np.zeros(len(answer.prices)))
        return [answer]

    def review(self, priced: list[Priced]) -> Step:
        """The next step: refine if the flows are feasible, and otherwise give them more room."""
        (term,) = priced
        audit, box = term.audit, self.box
        if audit.is_feasible:
            # The box shrinks with the steps of the prices, as it sets the LP's scale.
            step = max(np.abs(audit.prices - box.middle).max(), term.regret.largest)
            radius = min(box.radius, 1e3 * float(step)) if term.regret.point_count else box.radius
            self.box = Box(audit.prices, radius)
            self.last_feasible = audit
        if self.last_feasible and self.clock.expired:
            return Step.STOP
        if audit.is_feasible:
            return Step.REFINE
        if not self.are_loose:
            self.are_loose = self.must_widen = True
            return Step.LOOSEN
        if self.last_feasible:  # The bundles admit a plan, so the box is too small.
            self.box = Box(box.middle, 64 * box.radius)
            return Step.REPEAT
        raise_if_unbounded(self.points, audit.prices - box.middle)
        return Step.REFINE_FAR

    def stuck(self, priced: list[Priced]) -> Step:
        """The next step: stop if the gap is closed, and otherwise resize the box."""
        audit = priced[0].audit
        if not audit.is_feasible:
            self.box = Box(audit.prices, 64 * self.box.radius)
            return Step.REPEAT
        if audit.is_optimal(1e-11) or self.shrinks == MAX_SHRINKS:
            return Step.STOP
        self.shrinks += 1
        self.box = Box(audit.prices, self.box.radius / 1e4)
        return Step.LOOSEN
