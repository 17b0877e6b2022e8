"""An answer under examination, with the dense tables that the claims are stated on."""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import numpy as np

from verification.archive import Arrays
from verification.baselines import Limit
from verification.certification.rows import Skip
from verification.checker.claim import Claim, Refusal, read_claim
from verification.checker.costs import Costs, Distance
from verification.checker.exact import Floats, fraction
from verification.checker.feasible import Plan, feasible_plan
from verification.checker.limits import hold
from verification.checker.proof import check
from verification.checker.report import Report

Solver = Callable[[Floats, int], Floats]
"""The solver under test: its history on the same points, from these centers, for so many rounds."""

MOST_PAIRS = 40_000
"""The most arcs that a baseline is given, which it solves in some seconds."""

MOST_ENTRIES = 2**24


class Case:
    def __init__(self, arrays: Arrays, solver: Solver) -> None:
        self.arrays, self.solver = arrays, solver
        self.value, self.xi = float(arrays["value"]), float(arrays["dual_value"])
        self.prices, self.kind = arrays["prices"], str(arrays["kind"])
        self.n1, self.n2, self.m = len(arrays["a"]), len(arrays["b"]), len(self.prices)

    @cached_property
    def report(self) -> Report:
        return check(self.arrays)

    @cached_property
    def claim(self) -> Claim:
        try:
            return read_claim(self.arrays)
        except Refusal as refusal:
            raise _refused(refusal) from None

    @cached_property
    def scale(self) -> float:
        """The total absolute cost of the flows, or if that is zero the rounding of the prices."""
        sides = self.claim.sides
        size = sum(float(s.flows @ abs(s.costs.approximate(s.points, s.centers))) for s in sides)
        return size or 1e-5 * float(
            sides[0].masses.sum() * abs(np.append(self.prices, self.arrays["limit_prices"])).max()
        )

    @cached_property
    def plan(self) -> Plan:
        try:
            return feasible_plan(self.claim)
        except Refusal as refusal:
            raise _refused(refusal) from None

    @cached_property
    def limits(self) -> list[Limit]:
        """The limits and the sites that the checker proves the answer for."""
        found = []
        for limit in self.claim.limits + self.claim.sites:
            try:
                _, lower, upper, *_ = hold(self.claim, self.plan, limit)
            except Refusal as refusal:
                raise _refused(refusal) from None
            sources, targets = (
                None if own is None else np.flatnonzero(own).tolist() for own in limit.members
            )
            found.append(
                Limit(
                    limit.centers.tolist(),
                    lower,
                    np.inf if upper is None else upper,
                    sources,
                    targets or None,
                )
            )
        return found

    @cached_property
    def masses(self) -> list[list[Fraction]]:
        """The masses that the checker proves the answer for, which balance exactly."""
        plan = self.plan
        masses = [[Fraction(0)] * len(side.masses) for side in self.claim.sides]
        for own, side, flows, factors in zip(
            masses, self.claim.sides, plan.flows, plan.factors, strict=True
        ):
            for point, center, flow in zip(side.points, side.centers, flows, strict=True):
                own[point] += fraction(flow, plan.exponent) * factors[center]
        return masses

    @cached_property
    def tables(self) -> list[Floats]:
        """The costs of both legs, each with a row for every point."""
        within((self.n1 + self.n2) * self.m, MOST_ENTRIES, "table entries")
        return [dense(side.costs, len(side.masses), self.m) for side in self.claim.sides]

    @cached_property
    def through_centers(self) -> Floats:
        """c^Z for every pair of a source and a target."""
        within(self.n1 * self.n2, MOST_ENTRIES, "pairs")
        cost = np.full((self.n1, self.n2), np.inf)
        for first, second in zip(*(table.T for table in self.tables), strict=True):
            np.minimum(cost, first[:, None] + second, out=cost)
        return cost

    @cached_property
    def direct(self) -> Floats:
        """c for every pair."""
        within(self.n1 * self.n2, MOST_ENTRIES, "pairs")
        leg = self.distance
        return dense(type(leg)(leg.cloud, self.arrays["y"], leg.power, False), self.n1, self.n2)

    @property
    def distance(self) -> Distance:
        if not isinstance(leg := self.claim.sides[0].costs, Distance):
            raise Skip("the costs are tables, so there is no direct cost and no center to move")
        return leg


def _refused(refusal: Refusal) -> Skip:
    return Skip(f"the certificate fails at '{refusal.condition}'")


def dense(costs: Costs, n: int, m: int) -> Floats:
    return costs.approximate(np.arange(n)[:, None], np.arange(m))


def within(count: int, most: int, noun: str) -> None:
    if count > most:
        raise Skip(f"too large: {count:,} {noun}, and the limit is {most:,}")
