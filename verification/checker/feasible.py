"""Stored flows, which balance only to rounding, made exactly feasible.

1. Each point's flows are made to total its mass exactly, by changing the largest.
2. Each center's imbalance is passed on through the points that it shares with other centers.
3. What remains is the amount by which the stored masses themselves fail to balance, as thirds do.
   The heavier side of such a center is scaled down to the lighter. That changes the problem.
"""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from verification.checker.claim import ROUNDING, Claim, Refusal, Side
from verification.checker.exact import BigInts, Ints, exponent_for, fraction, integers, sums_by


@dataclass(frozen=True)
class Plan:
    """Arc k of side s carries exactly `flows[s][k] · 2**exponent · factors[s][its center]`.

    `masses[s]` sums `flows[s]` by center.
    `mass_change` is the share of the mass that the factors take away.
    """

    flows: list[BigInts]
    exponent: int
    factors: list[list[Fraction]]
    masses: list[BigInts]
    mass_change: Fraction

    def total(self, side: int, sums: BigInts, exponent: int = 0) -> Fraction:
        """Σ over the centers of a sum of their arcs' flows, each perhaps times something."""
        scaled = sum(factor * part for factor, part in zip(self.factors[side], sums, strict=True))
        return scaled * fraction(1, self.exponent + exponent)


def feasible_plan(claim: Claim) -> Plan:
    sides, m = claim.sides, len(claim.prices)
    exponent = exponent_for(*(array for side in sides for array in (side.masses, side.flows)))
    flows = [_whole_points(side, exponent) for side in sides]
    masses = [sums_by(side.centers, own, m) for side, own in zip(sides, flows, strict=True)]
    total = max(map(sum, masses))
    paired = slice(claim.balanced)
    if sum(gaps := abs(masses[0] - masses[1])[paired]) > Fraction(ROUNDING) * total:
        j = int(gaps.argmax())
        arrives, leaves = (float(fraction(mass[j], exponent)) for mass in masses)
        raise Refusal("centers balance", f"center {j} receives {arrives} and passes on {leaves}")

    if claim.balanced:
        _pass_on(claim, flows, masses)
    factors = [[Fraction(1)] * m for _ in sides]
    for j in range(claim.balanced):
        for own, mass in zip(factors, masses, strict=True):
            own[j] = Fraction(min(masses[0][j], masses[1][j]), mass[j] or 1)
    change = Fraction(sum(abs(masses[0] - masses[1])[paired]), total or 1)
    return Plan(flows, exponent, factors, masses, change)


def check_light_centers(claim: Claim, plan: Plan, slack: float) -> None:
    """Scaling down takes little of the total, but may take much of a light center's own mass.

    That is refused unless the cheapest leg that could have carried the mass on is negligible.
    """
    for s, other in enumerate(reversed(claim.sides)):
        for j, factor in enumerate(plan.factors[s]):
            if factor < 1 - 1e-9 and plan.masses[s][j]:
                dropped = float((1 - factor) * fraction(plan.masses[s][j], plan.exponent))
                able = np.flatnonzero(other.masses >= dropped)
                cost = other.costs.approximate(able, np.array([j])).min(initial=np.inf)
                if slack < dropped * abs(cost) < np.inf:
                    detail = f"center {j} is out by {dropped:.3g}, at a cost of {cost:.3g} a unit"
                    raise Refusal("centers balance", detail)


def _whole_points(side: Side, exponent: int) -> BigInts:
    sent = np.bincount(side.points, side.flows, len(side.masses))
    if (wrong := abs(sent - side.masses) > ROUNDING * side.masses).any():
        i = int(wrong.argmax())
        detail = f"{side.name} {i} has mass {side.masses[i]} and its flows total {sent[i]}"
        raise Refusal("mass is conserved", detail)
    flows = integers(side.masses[side.points], exponent)
    for arcs in _split_points(side):
        stored = integers(side.flows[arcs], exponent)
        stored[stored.argmax()] += flows[arcs[0]] - sum(stored)
        flows[arcs] = stored
    return flows


def _split_points(side: Side) -> list[Ints]:
    """The arcs of each point that has several. Arcs are sorted by point."""
    counts = np.bincount(side.points)
    ends = np.cumsum(counts)
    return [np.arange(ends[i] - counts[i], ends[i]) for i in np.flatnonzero(counts > 1)]


def _pass_on(claim: Claim, flows: list[BigInts], masses: list[BigInts]) -> None:
    """In each group that split points join, balance all but "nothing" or else the heaviest."""
    sides, sharers = claim.sides, defaultdict(list)
    for s, side in enumerate(sides):
        for arcs in _split_points(side):
            for arc in arcs:
                sharers[side.centers[arc]].append((s, arc, arcs))

    reached, tree = set(), []
    for root in sorted(sharers, key=lambda center: (center < claim.balanced, -masses[0][center])):
        queue = [] if root in reached else [root]
        reached.add(root)
        for center in queue:
            for s, inner, arcs in sharers[center]:
                for outer in arcs:
                    if (other := sides[s].centers[outer]) not in reached:
                        reached.add(other)
                        queue.append(other)
                        tree.append((s, outer, inner))

    for s, outer, inner in reversed(tree):  # From the leaves in.
        here, there = sides[s].centers[[outer, inner]]
        surplus = masses[s][here] - masses[1 - s][here]
        moved = max(min(surplus, flows[s][outer]), -flows[s][inner])  # No flow turns negative.
        flows[s][outer] -= moved
        flows[s][inner] += moved
        masses[s][here] -= moved
        masses[s][there] += moved
