"""An answer under examination, with the dense tables that the claims are stated on."""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..archive import Arrays
from ..baselines import Limit
from ..checker.costs import PairCosts
from ..checker.distances import DistanceCosts
from ..checker.duality import eased
from ..checker.exact import Floats
from ..checker.feasible import Plan, feasible_plan
from ..checker.model import NO_ROW, Model
from ..checker.reading import read_model
from ..checker.tally import tallies_of

SolveAgain = Callable[[Floats, int], Floats]
"""The solver under test, run again on the same points.

It takes the centers to start from and the number of rounds in which to improve them, and returns
the history of the cost.
"""

MAX_PAIRS = 40_000
"""The most arcs that a baseline is given, which it solves in some seconds."""

MAX_ENTRIES = 2**24
"""The most entries of a dense table of costs."""


class Skip(Exception):
    """The claim does not apply, or its baseline is too large to run. The message says why."""


class Case:
    """The certificate of one solution, and what the checks derive from it.

    A property that cannot be worked out raises Skip with the reason, or the checker's Refusal.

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
    def model(self) -> Model:
        """The problem, flows and prices, as the checker reads them."""
        return read_model(self.arrays)

    @cached_property
    def scale(self) -> float:
        """The size against which costs are compared.

        It is the total absolute cost of the flows. If that is zero, it is enough to cover the
        rounding of the prices.
        """
        absolute_cost = sum(
            float(block.flows @ abs(block.costs.approximate(block.points, block.options)))
            for block in self.model.blocks
        )
        largest_price = abs(self.model.prices).max(initial=0)
        return absolute_cost or 1e-5 * float(self.arrays["a"].sum() * largest_price)

    @cached_property
    def plan(self) -> Plan:
        """The stored flows, made exactly feasible."""
        return feasible_plan(self.model, tallies_of(self.model))

    @cached_property
    def masses(self) -> list[list[Fraction]]:
        """Each side's masses that the checker proves the answer for, which balance exactly."""
        masses = []
        for k, block in enumerate(self.model.blocks):
            flows = np.array(list(map(Fraction, block.masses[block.points])), dtype=object)
            flows[np.bincount(block.points)[block.points] > 1] = self.plan.split_flows[
                k
            ].fractions()
            of_block = np.zeros(len(block.masses), dtype=object)
            np.add.at(of_block, block.points, flows * self.plan.factors[k][block.options])
            masses.append(list(of_block))
        return masses

    @cached_property
    def limits(self) -> list[Limit]:
        """The limits and sites that the checker proves the answer for, as baselines take them."""
        rows, limits = eased(self.model, self.plan)[0].rows, {}
        for block in self.model.blocks:
            # Where there are targets, the first use is the balance, which a baseline has built in.
            for use in block.uses[1:] if self.n2 else block.uses:
                members = None if use.members is None else np.flatnonzero(use.members).tolist()
                counted = (members, None) if block.name == "source" else (None, members)
                for r in set(use.rows.tolist()) - {NO_ROW}:
                    if members or r not in limits:
                        centers = np.flatnonzero(use.rows == r).tolist()
                        limits[r] = Limit(centers, rows[r].lower, rows[r].upper, *counted)
        return list(limits.values())

    @cached_property
    def tables(self) -> list[Floats]:
        """Each side's costs to the centers, of shapes (n1, m) and, if there are targets, (n2, m).

        In an assignment whose points may stay out, that is one more center.
        """
        skip_if_larger((self.n1 + self.n2) * self.m, MAX_ENTRIES, "table entries")
        m = self.m if self.n2 else self.model.blocks[0].option_count
        return [cost_table(block.costs, len(block.masses), m) for block in self.model.blocks]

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
        return cost_table(self.direct_costs(), self.n1, self.n2)

    def direct_costs(self) -> DistanceCosts:
        """The cost c as a formula on the points. Raises Skip if there are only tables."""
        leg = self.model.blocks[0].costs
        if not isinstance(leg, DistanceCosts):
            raise Skip("the costs are tables, so there is no direct cost and no center to move")
        return type(leg)(leg.cloud, self.arrays["y"], leg.power, two_legs=False)


def cost_table(costs: PairCosts, n: int, m: int) -> Floats:
    """The (n, m) table of the costs, in floats."""
    return costs.approximate(np.arange(n)[:, None], np.arange(m))


def skip_if_larger(count: int, most: int, noun: str) -> None:
    """Raise Skip if `count` exceeds `most`. `noun` says what is counted."""
    if count > most:
        raise Skip(f"too large: {count:,} {noun}, and the limit is {most:,}")
