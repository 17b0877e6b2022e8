"""An answer under examination, with the dense tables that the claims are stated on."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..archive import Arrays
from ..baselines import Limit
from ..checker.claim import SOURCES, Claim, Refusal, read_claim
from ..checker.costs import PairCosts
from ..checker.distances import DistanceCosts
from ..checker.exact import Floats, to_fraction
from ..checker.feasible import ExactPlan, feasible_plan
from ..checker.limits import check_limit
from ..checker.proof import check
from ..checker.report import Report
from .verdicts import Skip

SolveAgain = Callable[[Floats, int], Floats]
"""The solver under test, run again on the same points.

It takes the centers to start from and the number of rounds in which to improve them, and returns
the history of the cost.
"""

MAX_PAIRS = 40_000
"""The most arcs that a baseline is given, which it solves in some seconds."""

MAX_ENTRIES = 2**24
"""The most entries of a dense table of costs."""


class Case:
    """The certificate of one solution, and what the checks derive from it.

    A property that cannot be worked out raises Skip, with the reason.

    Attributes:
        value: The stored cost of the flows.
        dual_value: The stored dual objective Ξ.
        kind: "transport", "market" or "assignment".
    """

    def __init__(self, arrays: Arrays, solve_again: SolveAgain) -> None:
        self.arrays = arrays
        self.solve_again = solve_again
        self.value = float(arrays["value"])
        self.dual_value = float(arrays["dual_value"])
        self.kind = str(arrays["kind"])
        self.n1 = len(arrays["a"])
        self.n2 = len(arrays["b"])
        self.m = len(arrays["prices"])

    @cached_property
    def report(self) -> Report:
        """The checker's report on the certificate."""
        return check(self.arrays)

    @cached_property
    def claim(self) -> Claim:
        """The problem, flows and prices, as the checker reads them."""
        with _skipping_if_refused():
            return read_claim(self.arrays)

    @cached_property
    def scale(self) -> float:
        """The size against which costs are compared.

        It is the total absolute cost of the flows. If that is zero, it is enough to cover the
        rounding of the prices.
        """
        absolute_cost = sum(
            float(side.flows @ abs(side.costs.approximate(side.points, side.centers)))
            for side in self.claim.sides
        )
        if absolute_cost:
            return absolute_cost
        largest_price = abs(np.append(self.arrays["prices"], self.arrays["limit_prices"])).max()
        return 1e-5 * float(self.claim.sides[SOURCES].masses.sum() * largest_price)

    @cached_property
    def plan(self) -> ExactPlan:
        """The stored flows, made exactly feasible."""
        with _skipping_if_refused():
            return feasible_plan(self.claim)

    @cached_property
    def limits(self) -> list[Limit]:
        """The limits and sites that the checker proves the answer for, as baselines take them."""
        limits = []
        for limit in self.claim.limits + self.claim.sites:
            with _skipping_if_refused():
                checked = check_limit(self.claim, self.plan, limit)
            upper = np.inf if checked.upper is None else checked.upper
            sources, targets = (
                None if mask is None else np.flatnonzero(mask).tolist() for mask in limit.members
            )
            centers = limit.centers.tolist()
            limits.append(Limit(centers, checked.lower, upper, sources, targets or None))
        return limits

    @cached_property
    def masses(self) -> list[list[Fraction]]:
        """Each side's masses that the checker proves the answer for, which balance exactly."""
        plan = self.plan
        masses = []
        for side, flows, factors in zip(self.claim.sides, plan.flows, plan.factors, strict=True):
            side_masses = [Fraction(0)] * len(side.masses)
            for point, center, flow in zip(side.points, side.centers, flows, strict=True):
                side_masses[point] += to_fraction(flow, plan.exponent) * factors[center]
            masses.append(side_masses)
        return masses

    @cached_property
    def tables(self) -> list[Floats]:
        """Each side's costs to the centers, of shapes (n1, m) and (n2, m)."""
        skip_if_larger((self.n1 + self.n2) * self.m, MAX_ENTRIES, "table entries")
        return [cost_table(side.costs, len(side.masses), self.m) for side in self.claim.sides]

    @cached_property
    def through_centers(self) -> Floats:
        """The (n1, n2) costs c^Z: for each source and target, the cheapest route via a center."""
        skip_if_larger(self.n1 * self.n2, MAX_ENTRIES, "pairs")
        source_table, target_table = self.tables
        cost = np.full((self.n1, self.n2), np.inf)
        for to_center, from_center in zip(source_table.T, target_table.T, strict=True):
            np.minimum(cost, to_center[:, None] + from_center, out=cost)
        return cost

    @cached_property
    def direct(self) -> Floats:
        """The (n1, n2) costs c of going straight from each source to each target."""
        skip_if_larger(self.n1 * self.n2, MAX_ENTRIES, "pairs")
        leg = self.distance_costs()
        costs = type(leg)(leg.cloud, self.arrays["y"], leg.power, two_legs=False)
        return cost_table(costs, self.n1, self.n2)

    def distance_costs(self) -> DistanceCosts:
        """The sources' costs as a formula on points. Raises Skip if they are only tables."""
        costs = self.claim.sides[SOURCES].costs
        if not isinstance(costs, DistanceCosts):
            raise Skip("the costs are tables, so there is no direct cost and no center to move")
        return costs


def cost_table(costs: PairCosts, n: int, m: int) -> Floats:
    """The (n, m) table of the costs, in floats."""
    return costs.approximate(np.arange(n)[:, None], np.arange(m))


def skip_if_larger(count: int, most: int, noun: str) -> None:
    """Raise Skip if `count` exceeds `most`. `noun` says what is counted."""
    if count > most:
        raise Skip(f"too large: {count:,} {noun}, and the limit is {most:,}")


@contextmanager
def _skipping_if_refused() -> Iterator[None]:
    """A context in which the checker's Refusal becomes a Skip."""
    try:
        yield
    except Refusal as refusal:
        raise Skip(f"the certificate fails at '{refusal.condition}'") from None
