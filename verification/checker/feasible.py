"""Stored flows, which balance only to rounding, made exactly feasible.

1. Each point's flows are made to total its mass exactly, by changing the largest.
2. Each center's imbalance is passed on through split points: those with arcs to several centers.
3. What remains is the amount by which the stored masses themselves fail to balance, as thirds do.
   The heavier side of such a center is scaled down to the lighter. That changes the problem.
"""

from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from .claim import FEASIBILITY_TOLERANCE, SOURCES, TARGETS, Claim, Refusal, SideFlows
from .exact import BigInts, Ints, common_exponent, sums_by, to_fraction, to_integers


@dataclass(frozen=True)
class ExactPlan:
    """Exactly feasible flows on the arcs of a claim. Each list has one entry for each side.

    Arc k of side s carries exactly `flows[s][k] · 2**exponent · factors[s][its center]`.

    Attributes:
        factors: For each center, the scaling of step 3. It is 1 where nothing was left to balance.
        center_masses: For each center, the sum of `flows` over its arcs, and of the tallies.
        mass_change: The share of the mass that the factors take away.
        sent_mass: The mass that the sources send to the centers, and do not keep out.
    """

    flows: list[BigInts]
    exponent: int
    factors: list[list[Fraction]]
    center_masses: list[BigInts]
    mass_change: Fraction
    sent_mass: Fraction

    def total(self, side_index: int, center_sums: BigInts, exponent: int) -> Fraction:
        """The exact Σ flow · value over some arcs of one side.

        The values are integers times 2**exponent, and `center_sums` holds, for each center, the sum
        over its arcs of `flows` times those integers.
        """
        terms = zip(self.factors[side_index], center_sums, strict=True)
        scaled = sum(factor * center_sum for factor, center_sum in terms)
        return scaled * to_fraction(1, self.exponent + exponent)


def feasible_plan(claim: Claim) -> ExactPlan:
    """The claim's flows, made exactly feasible. Refuses any error beyond rounding."""
    sides = claim.sides
    m = len(claim.prices)
    exponent = common_exponent(*(array for side in sides for array in (side.masses, side.flows)))
    exponent = min([exponent, *(tally.masses.exponent for tally in claim.others)])
    flows = [_conserving_flows(side, exponent) for side in sides]
    center_masses = [
        sums_by(side.centers, flows[k], m) + claim.tally(k).masses.integers_at(exponent)
        for k, side in enumerate(sides)
    ]
    arriving, leaving = center_masses
    total_mass = max(sum(arriving), sum(leaving))
    imbalances = abs(arriving - leaving)[: claim.balanced_count]
    if sum(imbalances) > Fraction(FEASIBILITY_TOLERANCE) * total_mass:
        j = int(imbalances.argmax())
        arrives = float(to_fraction(arriving[j], exponent))
        leaves = float(to_fraction(leaving[j], exponent))
        raise Refusal("centers balance", f"center {j} receives {arrives} and passes on {leaves}")

    if claim.balanced_count:
        _pass_on_imbalances(claim, flows, center_masses)  # This changes `arriving` and `leaving`.

    factors = [[Fraction(1)] * m for _ in sides]
    for j in range(claim.balanced_count):
        lighter = min(arriving[j], leaving[j])
        factors[SOURCES][j] = Fraction(lighter, arriving[j] or 1)
        factors[TARGETS][j] = Fraction(lighter, leaving[j] or 1)
    dropped = sum(abs(arriving - leaving)[: claim.balanced_count])
    mass_change = Fraction(dropped, total_mass or 1)
    sent_mass = to_fraction(sum(arriving[: claim.balanced_count or len(claim.sites)]), exponent)
    return ExactPlan(flows, exponent, factors, center_masses, mass_change, sent_mass)


def check_light_centers(claim: Claim, plan: ExactPlan, cost_tolerance: float) -> None:
    """Refuse a plan whose scaling drops mass that would have been expensive to carry on.

    Scaling down takes little of the total mass, but may take much of a light center's mass. That is
    accepted only if the cheapest leg that could have carried the mass on is negligible.
    """
    for side_index, masses in enumerate(plan.center_masses):
        for j, factor in enumerate(plan.factors[side_index]):
            if factor < 1 - 1e-9 and masses[j]:
                dropped = float((1 - factor) * to_fraction(masses[j], plan.exponent))
                cost = claim.least(partial(_cheapest_leg, 1 - side_index, j, dropped))
                if cost_tolerance < dropped * abs(cost) < np.inf:
                    detail = f"center {j} is out by {dropped:.3g}, at a cost of {cost:.3g} a unit"
                    raise Refusal("centers balance", detail)


def _cheapest_leg(side_index: int, center: int, mass: float, part: Claim) -> float:
    """The least cost between a center and a point of one side that has at least this mass."""
    side = part.sides[side_index]
    points = side.costs.possible_points(center, len(side.masses))
    heavy_enough = points[side.masses[points] >= mass]
    return float(side.costs.approximate(heavy_enough, np.array([center])).min(initial=np.inf))


def check_conserved(side: SideFlows) -> None:
    """Refuse a point whose flows do not total its mass, to rounding."""
    sent = np.bincount(side.points, side.flows, len(side.masses))
    wrong = abs(sent - side.masses) > FEASIBILITY_TOLERANCE * side.masses
    if wrong.any():
        i = int(wrong.argmax())
        detail = (
            f"{side.name} {side.number(i)} has mass {side.masses[i]} and its flows total {sent[i]}"
        )
        raise Refusal("mass is conserved", detail)


def _conserving_flows(side: SideFlows, exponent: int) -> BigInts:
    """The side's flows in units of 2**exponent, with each point's totalling exactly its mass."""
    check_conserved(side)
    flows = to_integers(side.masses[side.points], exponent)  # Right for a point with one arc.
    for arcs in _arcs_of_split_points(side):
        mass = flows[arcs[0]]
        stored = to_integers(side.flows[arcs], exponent)
        stored[stored.argmax()] += mass - sum(stored)
        flows[arcs] = stored
    return flows


def _arcs_of_split_points(side: SideFlows) -> list[Ints]:
    """The arcs of each point that has several. Arcs are sorted by point."""
    counts = np.bincount(side.points)
    ends = np.cumsum(counts)
    return [np.arange(ends[i] - counts[i], ends[i]) for i in np.flatnonzero(counts > 1)]


class _SplitArc(NamedTuple):
    """One arc of a split point, with all the arcs of that point."""

    side_index: int
    arc: int
    point_arcs: Ints


class _TreeEdge(NamedTuple):
    """A split point that joins a center to its parent in a tree, as its arcs to the two."""

    side_index: int
    child_arc: int
    parent_arc: int


def _pass_on_imbalances(claim: Claim, flows: list[BigInts], center_masses: list[BigInts]) -> None:
    """Move each center's imbalance to the root of its tree, changing both lists in place."""
    for edge in reversed(_spanning_forest(claim, center_masses[SOURCES])):  # From the leaves in.
        child, parent = claim.sides[edge.side_index].centers[[edge.child_arc, edge.parent_arc]]
        side_flows = flows[edge.side_index]
        masses = center_masses[edge.side_index]
        excess = masses[child] - center_masses[1 - edge.side_index][child]
        # Neither flow may turn negative.
        moved = max(min(excess, side_flows[edge.child_arc]), -side_flows[edge.parent_arc])
        side_flows[edge.child_arc] -= moved
        side_flows[edge.parent_arc] += moved
        masses[child] -= moved
        masses[parent] += moved


def _spanning_forest(claim: Claim, center_masses: BigInts) -> list[_TreeEdge]:
    """The edges, breadth first, of a tree on each group of centers that split points join.

    The root is that of staying out, which need not balance, or else the group's heaviest center.
    """
    split_arcs_at: defaultdict[int, list[_SplitArc]] = defaultdict(list)
    for side_index, side in enumerate(claim.sides):
        for arcs in _arcs_of_split_points(side):
            for arc in arcs:
                split_arcs_at[side.centers[arc]].append(_SplitArc(side_index, arc, arcs))

    reached = set()
    crossed = set()  # The split points whose centers are all reached, each by its first arc.
    edges = []
    for root in sorted(split_arcs_at, key=lambda j: (j < claim.balanced_count, -center_masses[j])):
        if root in reached:
            continue
        reached.add(root)
        queue = [root]
        for parent in queue:
            for split in split_arcs_at[parent]:
                if (point := (split.side_index, split.point_arcs[0])) in crossed:
                    continue
                crossed.add(point)
                for child_arc in split.point_arcs:
                    child = claim.sides[split.side_index].centers[child_arc]
                    if child not in reached:
                        reached.add(child)
                        queue.append(child)
                        edges.append(_TreeEdge(split.side_index, child_arc, split.arc))
    return edges
