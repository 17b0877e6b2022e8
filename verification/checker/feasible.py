"""Stored flows, which balance only to rounding, made exactly feasible.

1. Each point's flows are made to total its mass exactly, by changing the largest.
2. Each center's imbalance is passed on through split points: those with arcs to several centers.
3. What remains is the amount by which the stored masses themselves fail to balance, as thirds do.
   The heavier side of such a center is scaled down to the lighter. That changes the problem.
"""

from collections import defaultdict
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .exact import BigInts, Exact, Floats, common_exponent, to_fraction, to_integers
from .model import FEASIBILITY_TOLERANCE, NO_ROW, Model
from .report import Refusal
from .tally import Arcs, Tally


class Plan(NamedTuple):
    """Exactly feasible flows. The first three fields have one entry for each block.

    Attributes:
        split_flows: The flows on the arcs of the split points, after step 2.
        option_masses: The mass in each option, after step 2.
        factors: For each option, the scaling of step 3. It is 1 where nothing was left to balance.
        mass_change: The share of the mass that the factors take away.
        totals: The total of each row.
        upper: At least what the plan costs.
        lower: At most what it costs, less what its points would save at their cheapest options.
    """

    split_flows: list[Exact]
    option_masses: list[Exact]
    factors: list[BigInts]
    mass_change: Fraction
    totals: list[Fraction]
    upper: Fraction
    lower: Fraction

    @property
    def masses(self) -> list[float]:
        """The stored mass of each block."""
        return [float(masses.total()) for masses in self.option_masses]


def feasible_plan(model: Model, tallies: list[Tally]) -> Plan:
    """The flows of the tallies, made exactly feasible. Refuses any error beyond rounding."""
    splits = [tally.split for tally in tallies]
    exponent = common_exponent(*(array for arcs in splits for array in (arcs.masses, arcs.flows)))
    exponent = min(exponent, *(tally.unsplit.masses.exponent for tally in tallies))
    flows = [_conserving_flows(arcs, exponent) for arcs in splits]
    factors = [np.ones(block.option_count, dtype=object) for block in model.blocks]
    mass_change = Fraction(0)
    if model.has_balance:
        mass_change = _balance(tallies, flows, factors, model.center_count)

    option_masses, totals = [], np.zeros(len(model.rows), dtype=object)
    upper = lower = Fraction(0)
    for block, tally, of_split, scales in zip(model.blocks, tallies, flows, factors, strict=True):
        sums = tally.unsplit.plus(tally.split.sums(of_split, block.option_count))
        option_masses.append(sums.masses)
        upper += to_fraction(sum(scales * sums.upper.integers), sums.upper.exponent)
        lower += to_fraction(sum(scales * sums.lower.integers), sums.lower.exponent)
        for use, counted in zip(block.uses, sums.counted, strict=True):
            options = use.rows != NO_ROW
            exact = use.exact_factors[options]
            amounts = exact.fractions() if exact.exponent else exact.integers
            amounts = amounts * scales[options] * counted[options].integers_at(exponent)
            np.add.at(totals, use.rows[options], amounts)
    row_totals = list(Exact(totals, exponent).fractions())
    return Plan(flows, option_masses, factors, mass_change, row_totals, upper, lower)


def check_light_centers(model: Model, plan: Plan, cost_tolerance: float) -> None:
    """Refuse a plan whose scaling drops mass that would have been expensive to carry on.

    Scaling down takes little of the total mass, but may take much of a light center's mass. That is
    accepted only if the cheapest leg that could have carried the mass on is negligible.
    """
    for k, (masses, factors) in enumerate(zip(plan.option_masses, plan.factors, strict=True)):
        dropped = np.zeros(len(factors))
        for j in np.flatnonzero(factors < 1 - 1e-9):
            dropped[j] = (1 - factors[j]) * masses[j : j + 1].total()
        if dropped.any():
            costs = model.fold(partial(_cheapest_legs, 1 - k, dropped), np.minimum.reduce)
            for j in np.flatnonzero(dropped):
                if cost_tolerance < dropped[j] * abs(costs[j]) < np.inf:
                    detail = f"center {j} is out by {dropped[j]:.3g}, at a cost of {costs[j]:.3g}"
                    raise Refusal("centers balance", f"{detail} a unit")


def _cheapest_legs(block_index: int, masses: Floats, part: Model) -> Floats:
    """For each center with a mass, the least cost to a point of one block that is as heavy."""
    block, cheapest = part.blocks[block_index], np.full(len(masses), np.inf)
    for points, centers in block.costs.pairs(len(block.masses), np.flatnonzero(masses)):
        is_heavy_enough = block.masses[points] >= masses[centers]
        costs = np.where(is_heavy_enough, block.costs.approximate(points, centers), np.inf)
        np.minimum.at(cheapest, np.broadcast_to(centers, costs.shape).ravel(), costs.ravel())
    return cheapest


def _balance(tallies: list[Tally], flows: list[Exact], factors: list[BigInts], m: int) -> Fraction:
    """Take steps 2 and 3 at m centers, changing flows and factors. Returns the `mass_change`."""
    masses = [
        (tally.unsplit.masses + of_split.sums_by(tally.split.options, len(factors[0]))).integers
        for tally, of_split in zip(tallies, flows, strict=True)
    ]
    arriving, leaving = masses[0][:m], masses[1][:m]
    total_mass, imbalances = max(map(sum, masses)), abs(arriving - leaving)
    if sum(imbalances) > Fraction(FEASIBILITY_TOLERANCE) * total_mass:
        j = int(imbalances.argmax())
        arrives, leaves = (float(to_fraction(each[j], flows[0].exponent)) for each in masses)
        raise Refusal("centers balance", f"center {j} receives {arrives} and passes on {leaves}")

    # This changes `arriving` and `leaving`.
    _pass_on_imbalances([tally.split for tally in tallies], flows, masses, m)
    for center in np.flatnonzero(arriving != leaving):
        lighter, heavier = sorted([arriving[center], leaving[center]])
        factors[0 if arriving[center] == heavier else 1][center] = Fraction(lighter, heavier)
    return Fraction(sum(abs(arriving - leaving)), total_mass or 1)


def _conserving_flows(arcs: Arcs, exponent: int) -> Exact:
    """The flows of some split points, with each point's totalling exactly its mass."""
    flows, masses = to_integers(arcs.flows, exponent), to_integers(arcs.masses, exponent)
    for of_point in _by_point(arcs):
        largest = max(of_point, key=flows.item)
        flows[largest] += masses[largest] - sum(map(flows.item, of_point))
    return Exact(flows, exponent)


def _by_point(arcs: Arcs) -> list[range]:
    """The indices of each point's arcs."""
    starts = np.flatnonzero(np.diff(arcs.points, prepend=-1)).tolist()
    return [range(*ends) for ends in pairwise([*starts, len(arcs.points)])]


def _pass_on_imbalances(
    splits: list[Arcs], flows: list[Exact], masses: list[BigInts], center_count: int
) -> None:
    """Move each center's imbalance to the root of its tree, changing flows and masses in place.

    There is a tree, found breadth first, on each group of options that split points join. The root
    is that of staying out, which need not balance, or else the group's heaviest center.
    """
    options = [arcs.options.tolist() for arcs in splits]
    arcs_at = defaultdict(list)
    for k, arcs in enumerate(splits):
        for of_point in _by_point(arcs):
            for arc in of_point:
                arcs_at[options[k][arc]].append((k, arc, of_point))

    reached = set()
    crossed = set()  # The split points whose options are all reached.
    edges = []  # Each is a split point of block k, as its arcs to a child and to the parent.
    for root in sorted(arcs_at, key=lambda j: (j < center_count, -masses[0][j])):
        queue = [] if root in reached else [root]
        reached.add(root)
        for parent in queue:
            for k, parent_arc, of_point in arcs_at[parent]:
                for child_arc in () if (k, of_point) in crossed else of_point:
                    if (child := options[k][child_arc]) not in reached:
                        reached.add(child)
                        queue.append(child)
                        edges.append((k, child_arc, parent_arc))
                crossed.add((k, of_point))

    for k, child_arc, parent_arc in reversed(edges):  # From the leaves in.
        child, parent, amounts = options[k][child_arc], options[k][parent_arc], flows[k].integers
        excess = masses[k][child] - masses[1 - k][child]
        # Neither flow may turn negative.
        moved = max(min(excess, amounts[child_arc]), -amounts[parent_arc])
        amounts[child_arc] -= moved
        amounts[parent_arc] += moved
        masses[k][child] -= moved
        masses[k][parent] += moved
