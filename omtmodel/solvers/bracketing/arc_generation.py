"""Column generation between two levels, with valid bounds after every round.

The columns are arcs between cells. In a round, one search from each side prices all of them. That
gives each cell its best arcs, for the simplex method, and the c-transforms, for a lower bound.
To that method the sources are points and the targets are hubs, whose prices are −ψ.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import Ints, run_starts
from omtmodel.runtime.clock import Clock, OutOfTime
from omtmodel.solvers.bracketing.levels import LevelPair
from omtmodel.solvers.bracketing.transform import Potential, c_transform
from omtmodel.solvers.network_simplex import HubArcs, HubPlan, NetworkSimplex

ARCS_PER_CELL = 8
"""How many of its best arcs each cell offers to the simplex method in a round."""


class LevelBounds(NamedTuple):
    """A plan and feasible potentials between two levels, with their values per unit of mass."""

    plan: HubPlan
    upper: float
    """The plan's mean cost."""
    phi: Potential
    """The potential of the sources."""
    psi: Potential
    """The potential of the targets."""
    lower: float
    """The mean of φ plus the mean of ψ."""

    @classmethod
    def of(cls, plan: HubPlan, phi: Potential, psi: Potential) -> LevelBounds:
        """The bounds that follow from a plan, and potentials with φ + ψ ≤ c."""
        upper = float((plan.flows * plan.arcs.costs).sum() / plan.flows.sum())
        return cls(plan, upper, phi, psi, phi.safe_mean() + psi.safe_mean())

    @property
    def levels(self) -> LevelPair:
        """The two levels that the bounds are for."""
        return LevelPair(self.phi.level, self.psi.level)

    @property
    def width(self) -> float:
        """The upper bound minus the lower bound."""
        return self.upper - self.lower

    def best_with(self, other: LevelBounds) -> LevelBounds:
        """The better plan and the better potentials of two bounds for the same levels."""
        primal = self if self.upper <= other.upper else other
        dual = self if self.lower > other.lower else other
        return dual._replace(plan=primal.plan, upper=primal.upper)


def bounds_by_round(start: LevelBounds, clock: Clock) -> Iterator[LevelBounds]:
    """Yield bounds after each round, until the plan is optimal or time runs out.

    The plans never get worse, but the lower bounds may, so the caller should keep the best. The
    last item has the final plan, with the potentials of `start`.
    """
    # The potentials of `start` are a better guide than those of a basis that was never solved.
    phi, psi, levels, is_solved = start.phi, start.psi, start.levels, False
    simplex = NetworkSimplex(start.plan, -psi.values, len(levels.sources))
    with suppress(OutOfTime):
        while not clock.expired:
            from_psi, best_targets = c_transform(psi, levels.sources, clock, ARCS_PER_CELL)
            from_phi, best_sources = c_transform(phi, levels.targets, clock, ARCS_PER_CELL)
            if is_solved:
                # The basis's φ and ψ need not be feasible together, but each is with its transform.
                plan = simplex.plan()
                bounds = LevelBounds.of(plan, phi, from_phi)
                bounds = bounds.best_with(LevelBounds.of(plan, from_psi, psi))
                clock.report(f"{levels}: {bounds.lower:.6g} to {bounds.upper:.6g}")
                yield bounds
            pivots = simplex.solve(_distinct_arcs(levels, best_targets, best_sources), clock)
            if is_solved and not pivots:
                break
            phi = from_psi._replace(values=simplex.potentials())
            psi = from_phi._replace(values=-simplex.prices())
            is_solved = True
    yield LevelBounds.of(simplex.plan(), start.phi, start.psi)


def _distinct_arcs(levels: LevelPair, best_targets: Ints, best_sources: Ints) -> HubArcs:
    """The arcs to each source's row of targets and from each target's row of sources, by source."""
    target_count = len(levels.targets)
    keys = np.append(  # An arc's key is source · target_count + target.
        np.arange(len(levels.sources))[:, None] * target_count + best_targets,
        best_sources * target_count + np.arange(target_count)[:, None],
    )
    keys.sort()
    return levels.arcs(*np.divmod(keys[run_starts(keys)[:-1]], target_count))
