"""The bracket: solve between ever finer levels of the two clouds, until the gap is met.

A level's plan, dealt out to the points, is an upper bound. Its potentials, carried to the points by
c-transforms, are a lower bound. Both are out by about the scatter within the cells. On the finest
level each round of the simplex method gives both bounds directly.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from omtmodel.runtime.clock import Clock
from omtmodel.solvers.bracketing import coupling
from omtmodel.solvers.bracketing.arc_generation import Bounds, arc_costs, rounds
from omtmodel.solvers.bracketing.coupling import Pair
from omtmodel.solvers.bracketing.levels import Cloud
from omtmodel.solvers.bracketing.transform import OutOfTime, Potential, nearest, transformed
from omtmodel.solvers.bracketing.transform_kernels import Metric
from omtmodel.solvers.network_simplex.simplex import Plan

FIRST_CELLS = 64
GROWTH = 3
"""How many times more cells each level has than the one before."""

POINTS_PER_CELL = 64
"""A level coarser than this takes less time to solve than to carry to the points."""


@dataclass
class Ladder:
    """`best` holds the bounds between the finest levels, and `coarse` those of the last level."""

    clouds: tuple[Cloud, Cloud]
    metric: Metric
    gap: float
    clock: Clock
    coarse: Bounds | None = None
    best: Bounds | None = None

    @property
    def finest(self) -> Pair:
        return self.clouds[0].finest, self.clouds[1].finest

    def climb(self) -> Bounds:
        try:
            if (start := self._through_levels()) and not self._finished(start):
                # Far-apart clusters leave potentials so large that their rounding hides the cost.
                assert self.best
                phi, psi = map(Potential.zero, self.finest)
                self._finished(self.best._replace(phi=phi, psi=psi, lower=0.0))
        except OutOfTime:
            self._keep(self._linear(self._plan_for(self.finest)))
        assert self.best
        return self.best

    def _through_levels(self) -> Bounds | None:
        """A start for the finest levels, or None if there is no need or no time to solve them."""
        error_per_scatter, tried_twins = 0.0, False
        for levels in self._coarse_levels():
            scatter = levels[0].scatter + levels[1].scatter
            self.coarse = coarse = self._solved(self._carried(levels))
            if not tried_twins and coarse.upper < self._cost_of(scatter):
                # The clouds cannot be told apart at this scale, so they may be nearly equal.
                if twins := self._twins():
                    return twins
                tried_twins = True
            worthwhile = POINTS_PER_CELL * sum(map(len, levels)) >= sum(map(len, self.finest))
            promising = error_per_scatter * scatter <= 1.5 * self.gap * coarse.upper
            if self.clock.expired or (worthwhile and promising):
                found = self._carried(self.finest)
                if self._keep(found).within(self.gap) or self.clock.expired:
                    return None
                error_per_scatter = (found.upper - found.lower) / (scatter or 1.0)
        return self._carried(self.finest)

    def _finished(self, start: Bounds) -> bool:
        """Solve between the finest levels. Whether that met the gap, or used up the time."""
        found = chain([start], rounds(start, self.metric, self.clock))
        return any(self._keep(own).within(self.gap) for own in found) or self.clock.expired

    def _keep(self, found: Bounds) -> Bounds:
        self.best = found.best_with(self.best or self._linear(found.plan))
        return self.best

    def _coarse_levels(self) -> Iterator[Pair]:
        priorities = np.sort(np.concatenate([level.priorities for level in self.finest]))[::-1]
        # The last step is a whole one, since a level that is nearly the finest gains nothing.
        steps = int(np.log(max(len(priorities) / FIRST_CELLS, 1)) / np.log(GROWTH))
        for step in range(steps, 0, -1):
            threshold = priorities[int(len(priorities) / GROWTH**step)]
            yield self.clouds[0].level(threshold), self.clouds[1].level(threshold)

    def _solved(self, start: Bounds) -> Bounds:
        """Bounds on a coarse level, close enough for its own coarseness to be the main error."""
        best = start
        for found in rounds(start, self.metric, self.clock):
            best = found.best_with(best)
            if best.upper - best.lower <= (start.upper - start.lower) / 50:
                break
        return best

    def _carried(self, levels: Pair) -> Bounds:
        """Bounds between finer levels than the last."""
        self.clock.report(f"refining to {len(levels[0]):,} × {len(levels[1]):,} cells")
        guess = self.coarse.phi if self.coarse else Potential.zero(levels[0])
        return self._bounds(self._plan_for(levels), guess, levels)

    def _plan_for(self, levels: Pair) -> Plan:
        if self.coarse is None:
            return coupling.from_scratch(levels)
        return coupling.refined(self.coarse.plan, self.coarse.levels, levels)

    def _twins(self) -> Bounds | None:
        """Bounds from nearest neighbours, if those account for nearly all the mass."""
        sources, targets = levels = self.finest
        neighbours = nearest(Potential.zero(targets), sources.points, self.metric, self.clock, 2)
        plan, share = coupling.from_neighbours(levels, neighbours)
        return self._bounds(plan, Potential.zero(sources), levels) if share > 0.9 else None

    def _bounds(self, plan: Plan, guess: Potential, levels: Pair) -> Bounds:
        psi = transformed(guess, levels[1], self.metric, self.clock)
        phi = transformed(psi, levels[0], self.metric, self.clock)
        return Bounds.of(plan, arc_costs(levels, *plan[:2], self.metric), phi, psi, self.metric)

    def _linear(self, plan: Plan) -> Bounds:
        """Potentials that need no search: the cost's tangent at the shift between the means."""
        levels, origin = self.finest, self.finest[0].points[0]
        x, y = (level.points - origin for level in levels)
        shift = np.average(y, 0, levels[1].masses) - np.average(x, 0, levels[0].masses)
        costs, square = arc_costs(levels, *plan[:2], self.metric), float(shift @ shift)
        cost, power = self._cost_of(square) * costs.any(), self.metric[0]
        slope = shift * (power * cost / square if cost else 0.0)
        phi = Potential(levels[0], (1 - power) * cost - x @ slope, levels[0].points + shift)
        psi = Potential(levels[1], y @ slope, levels[1].points - shift)
        return Bounds.of(plan, costs, phi, psi, self.metric)

    def _cost_of(self, square: float) -> float:
        return float(((self.metric[1] or 1.0) * np.sqrt(square)) ** self.metric[0])
