"""Bounds on the transport cost between two levels, with the plan and potentials that prove them."""

from typing import NamedTuple

from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.solvers.bracketing.levels import LevelPair
from omtmodel.solvers.bracketing.metric import Metric
from omtmodel.solvers.bracketing.records import ArcFlows
from omtmodel.solvers.bracketing.transform import Potential
from omtmodel.solvers.bracketing.transform_kernels import pair_costs


class LevelBounds(NamedTuple):
    """A plan and feasible potentials between two levels, with their values per unit of mass."""

    plan: ArcFlows
    upper: float
    """The plan's mean cost."""
    phi: Potential
    """The potential of the sources."""
    psi: Potential
    """The potential of the targets."""
    lower: float
    """The mean of φ plus the mean of ψ."""

    @classmethod
    def of(
        cls, plan: ArcFlows, costs: Floats, phi: Potential, psi: Potential, metric: Metric
    ) -> LevelBounds:
        """The bounds that follow from a plan, its arcs' costs, and potentials with φ + ψ ≤ c."""
        upper = float((plan.flows * costs).sum() / plan.flows.sum())
        return cls(plan, upper, phi, psi, phi.safe_mean(metric) + psi.safe_mean(metric))

    @property
    def levels(self) -> LevelPair:
        """The two levels that the bounds are for."""
        return LevelPair(self.phi.level, self.psi.level)

    @property
    def width(self) -> float:
        """The upper bound minus the lower bound."""
        return self.upper - self.lower

    def within(self, gap: float) -> bool:
        """Whether the bounds meet this relative gap."""
        return self.width <= gap * self.lower

    def best_with(self, other: LevelBounds) -> LevelBounds:
        """The better plan and the better potentials of two bounds for the same levels."""
        primal = self if self.upper <= other.upper else other
        dual = self if self.lower > other.lower else other
        return dual._replace(plan=primal.plan, upper=primal.upper)


def arc_costs(levels: LevelPair, sources: Ints, targets: Ints, metric: Metric) -> Floats:
    """The cost of the arc from the cell `sources[k]` to the cell `targets[k]`, for each k."""
    return pair_costs(levels.sources.points, sources, levels.targets.points, targets, metric)
