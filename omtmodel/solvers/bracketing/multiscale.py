"""The bracket's algorithm: solve between ever finer levels of two clouds, until the gap is met.

The answer on a coarse level can be *refined* to the points. Its plan, divided among them, gives an
upper bound. Its potentials, extended to them by c-transforms, give a lower bound. Both are off by
about the scatter within the cells, so a coarse level often meets the gap. If none does, the finest
level is solved, where each round of column generation gives both bounds directly.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from omtmodel.runtime.clock import Clock, OutOfTime
from omtmodel.solvers.bracketing import coupling
from omtmodel.solvers.bracketing.arc_generation import LevelBounds, bounds_by_round
from omtmodel.solvers.bracketing.levels import LevelPair, SortedCloud
from omtmodel.solvers.bracketing.transform import Potential, c_transform, nearest
from omtmodel.solvers.network_simplex import HubPlan

FIRST_CELLS = 64
"""About the fewest cells, on both sides together, that the coarsest level has."""

GROWTH = 3
"""How many times more cells each level has than the one before."""

MAX_POINTS_PER_CELL = 64
"""The most points per cell at which a level's answer is refined to the points.

A coarser level takes less time to solve than to refine, so it is better to go on to the next.
"""

COARSE_NARROWING = 50
"""The factor by which a coarse level's bounds must narrow before it counts as solved.

By then the main error is the level's coarseness.
"""


@dataclass
class MultiscaleSolver:
    """The state of one solve. Call `solve` once.

    Attributes:
        sources: The source cloud.
        targets: The target cloud, of the same total mass.
        gap: The relative gap at which to stop.
        clock: The time limit, and where progress is reported.
        coarse: The bounds on the last coarse level that was solved.
        best: The best bounds so far between the finest levels, which are the true bounds.
    """

    sources: SortedCloud
    targets: SortedCloud
    gap: float
    clock: Clock
    coarse: LevelBounds | None = None
    best: LevelBounds | None = None

    @property
    def finest(self) -> LevelPair:
        """The finest level of each cloud."""
        return LevelPair(self.sources.finest, self.targets.finest)

    def solve(self) -> LevelBounds:
        """Bounds between the finest levels, which meet the gap if time and rounding allow."""
        try:
            start = self._solve_coarse_levels()
            if start is not None and not self._solve_finest_level(start):
                # Far-apart clusters leave potentials so large that their rounding hides the cost.
                # Solving again from the same plan and zero potentials gives smaller ones.
                assert self.best is not None
                phi = Potential.zero(self.finest.sources)
                psi = Potential.zero(self.finest.targets)
                self._solve_finest_level(self.best._replace(phi=phi, psi=psi, lower=0.0))
        except OutOfTime:
            self._improve(self._linear_bounds(self._first_plan(self.finest)))
        assert self.best is not None
        return self.best

    def _solve_coarse_levels(self) -> LevelBounds | None:
        """A start for the finest level, or None if `best` already meets the gap or time is up."""
        width_per_scatter = 0.0  # From the last refinement to the points, to predict the next.
        tried_neighbours = False
        for levels in self._coarse_levels():
            scatter = levels.sources.scatter + levels.targets.scatter
            self.coarse = self._solve_coarse_level(self._refine_to(levels))
            cost_of_scatter = self.sources.metric.straight_cost(scatter)
            if not tried_neighbours and self.coarse.upper < cost_of_scatter:
                # The clouds cannot be told apart at this scale, so they may be nearly equal.
                if (start := self._start_from_neighbours()) is not None:
                    return start
                tried_neighbours = True
            fine_enough = MAX_POINTS_PER_CELL * levels.cell_count >= self.finest.cell_count
            may_meet_gap = width_per_scatter * scatter <= 1.5 * self.gap * self.coarse.upper
            if self.clock.expired or (fine_enough and may_meet_gap):
                refined = self._refine_to(self.finest)
                if self._improve(refined) or self.clock.expired:
                    return None
                width_per_scatter = refined.width / scatter if scatter else refined.width
        return self._refine_to(self.finest)

    def _coarse_levels(self) -> Iterator[LevelPair]:
        """Yield the pairs of levels before the finest, the coarsest first."""
        priorities = np.sort(np.concatenate([level.priorities for level in self.finest]))[::-1]
        # Sizes are counted back from the finest level, since one just short of it gains nothing.
        steps = int(np.log(max(len(priorities) / FIRST_CELLS, 1)) / np.log(GROWTH))
        for step in range(steps, 0, -1):
            threshold = priorities[int(len(priorities) / GROWTH**step)]
            yield LevelPair(self.sources.level(threshold), self.targets.level(threshold))

    def _solve_coarse_level(self, start: LevelBounds) -> LevelBounds:
        """Bounds on the levels of `start`, narrowed by `COARSE_NARROWING` if time allows."""
        best = start
        for bounds in bounds_by_round(start, self.clock):
            best = bounds.best_with(best)
            if best.width <= start.width / COARSE_NARROWING:
                break
        return best

    def _solve_finest_level(self, start: LevelBounds) -> bool:
        """Improve `best` from this start, and return whether the gap is met or time is up."""
        rounds = chain([start], bounds_by_round(start, self.clock))
        return any(map(self._improve, rounds)) or self.clock.expired

    def _improve(self, bounds: LevelBounds) -> bool:
        """Merge bounds between the finest levels into `best`, and return whether the gap is met."""
        previous = self._linear_bounds(bounds.plan) if self.best is None else self.best
        self.best = bounds.best_with(previous)
        return self.best.width <= self.gap * self.best.lower

    def _refine_to(self, levels: LevelPair) -> LevelBounds:
        """Bounds between these levels, made from the last coarse answer if there is one."""
        self.clock.report(f"refining to {levels}")
        guess = Potential.zero(levels.sources) if self.coarse is None else self.coarse.phi
        return self._bounds_by_transforms(self._first_plan(levels), guess, levels)

    def _first_plan(self, levels: LevelPair) -> HubPlan:
        """A plan between these levels, made from the last coarse plan if there is one."""
        if self.coarse is None:
            return coupling.from_scratch(levels)
        return coupling.refined(self.coarse.plan, self.coarse.levels, levels)

    def _start_from_neighbours(self) -> LevelBounds | None:
        """Bounds between the finest levels, if nearest neighbours take nearly all the mass."""
        levels = self.finest
        neighbours = nearest(Potential.zero(levels.targets), levels.sources.points, self.clock, 2)
        if (plan := coupling.from_neighbours(levels, *neighbours)) is None:
            return None
        return self._bounds_by_transforms(plan, Potential.zero(levels.sources), levels)

    def _bounds_by_transforms(
        self, plan: HubPlan, guess: Potential, levels: LevelPair
    ) -> LevelBounds:
        """The bounds from a plan, and from two c-transforms of a guess on any level of sources."""
        psi, _ = c_transform(guess, levels.targets, self.clock)
        phi, _ = c_transform(psi, levels.sources, self.clock)
        return LevelBounds.of(plan, phi, psi)

    def _linear_bounds(self, plan: HubPlan) -> LevelBounds:
        """The bounds from a plan between the finest levels, and potentials that need no search.

        The cost is convex in y − x, so it lies above its tangent at the shift between the clouds'
        means. That tangent is linear, so it is a sum φ(x) + ψ(y).
        """
        sources, targets = self.finest
        origin = sources.points[0]
        x = sources.points - origin
        y = targets.points - origin
        shift = np.average(y, 0, targets.masses) - np.average(x, 0, sources.masses)
        squared_shift = float(shift @ shift)
        # If the plan costs nothing, the means differ only by rounding.
        shift_cost = sources.metric.straight_cost(squared_shift) if plan.arcs.costs.any() else 0.0
        power = sources.metric.power
        slope = shift * (power * shift_cost / squared_shift if shift_cost else 0.0)
        phi = Potential(sources, (1 - power) * shift_cost - x @ slope, sources.points + shift)
        psi = Potential(targets, y @ slope, targets.points - shift)
        return LevelBounds.of(plan, phi, psi)
