"""A plan between two levels, kept as a simplex basis and improved over any arcs that are offered.

Libraries solve each list of arcs from the start. Keeping the basis is what makes a round cheap.
"""

from typing import NamedTuple

import numpy as np

from omtmodel.arrays import Floats, Ints
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.network_simplex import simplex_kernels
from omtmodel.solvers.network_simplex.simplex_kernels import NONE, PARENT, Tree


class Plan(NamedTuple):
    """Whole, positive flows between cells. The arcs form no cycle."""

    sources: Ints
    targets: Ints
    flows: Ints


class Basis:
    def __init__(self, plan: Plan, costs: Floats, phi: Floats, psi: Floats) -> None:
        """A basis of the plan, whose arcs have these costs, with potentials near φ and ψ."""
        count, first = len(phi) + len(psi), len(phi)
        self._tree = Tree(
            np.full((count + 1, 4), NONE, np.int32),
            np.ones(count + 1, np.int32),
            np.zeros(count + 1, np.int64),
            np.zeros(count + 1),
            np.concatenate([phi, -psi, [0.0]]),
            first,
        )
        nodes = np.concatenate([plan.sources, first + plan.targets])
        order, half = np.argsort(nodes, kind="stable"), len(costs)
        starts = np.append(0, np.cumsum(np.bincount(nodes, minlength=count)))
        ends = np.roll(nodes, half)[order]
        simplex_kernels.plant(self._tree, ends, starts, order % half, plan.flows, costs)
        simplex_kernels.level(self._tree)

    def improve(self, sources: Ints, targets: Ints, costs: Floats, clock: Clock) -> int:
        """Find the best plan on these arcs and its own, unless time runs out. Counts the pivots."""
        pairs = np.column_stack([sources, self._tree.sources + targets]).astype(np.int32)
        arc = total = 0
        while arc != NONE and not clock.expired:
            arc, pivots = simplex_kernels.improve(self._tree, pairs, costs, arc)
            total += pivots
        simplex_kernels.level(self._tree)
        return total

    @property
    def potentials(self) -> tuple[Floats, Floats]:
        heights, first = self._tree.heights, self._tree.sources
        return heights[:first].copy(), -heights[first:-1]

    def plan(self) -> tuple[Plan, Floats]:
        """The arcs with flow, and their costs."""
        tree = self._tree
        nodes = np.flatnonzero(tree.flows)
        parents = tree.links[nodes, PARENT]
        sources, targets = np.minimum(nodes, parents), np.maximum(nodes, parents) - tree.sources
        return Plan(sources, targets, tree.flows[nodes]), tree.costs[nodes]
