"""`NetworkSimplex`, and the records that it takes and returns.

Libraries solve each list of arcs from the start. This one keeps its basis, which is what makes a
round of column generation cheap.
"""

from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.network_simplex import simplex_kernels
from omtmodel.solvers.network_simplex.simplex_kernels import NONE, PARENT, Adjacency, SpanningTree


class CandidateArcs(NamedTuple):
    """Arcs that may carry flow. Arc k runs from `sources[k]` to `targets[k]`, at `costs[k]` a unit.

    Sources and targets are each numbered from 0. Costs may have either sign, but must be finite:
    leave a forbidden arc out.
    """

    sources: Ints
    targets: Ints
    costs: Floats


class ArcFlows(NamedTuple):
    """A transport plan as a list of arcs. Arc k carries `flows[k]` from its source to its target.

    The flows are positive integers. The arcs form no cycle, even if their directions are ignored.
    """

    sources: Ints
    targets: Ints
    flows: Ints


class NodePotentials(NamedTuple):
    """The dual variables: `phi` has one for each source, and `psi` one for each target."""

    phi: Floats
    psi: Floats


class NetworkSimplex:
    """A transport problem and its current basis, for solving by column generation.

    The problem, over arcs (i, j) without capacities, is

        minimise    Σ cost[i, j] · flow[i, j]
        subject to  Σ_j flow[i, j] = supply[i]    for each source i
                    Σ_i flow[i, j] = demand[j]    for each target j
                    flow ≥ 0.

    There is no first phase. The caller gives a feasible plan, whose totals at each node are the
    supplies and demands from then on. Flows are integers, so those totals are kept exactly.

    A round has three steps:

    1. Read `potentials()`, and look for arcs whose reduced cost, cost[i, j] − φ[i] − ψ[j], is
       negative. If there are none, the plan is optimal.
    2. Add those arcs by passing them to `solve`, which pivots from the kept basis.
    3. Read `plan()` and `plan_costs()`. The plan is feasible at all times.

    Only the basis is remembered between solves, so memory is linear in the number of nodes. An
    arc that is outside the basis, or leaves it, can enter only if it is passed again.

    Attributes:
        tree: The basis. It is there to be inspected, and only this class may change it.

    Example:
        Two sources start by sending crosswise, at a cost of 5. The straight arcs cost 1.

        >>> crosswise = ArcFlows(np.array([0, 1]), np.array([1, 0]), np.array([3, 2]))
        >>> guess = NodePotentials(np.zeros(2), np.zeros(2))
        >>> simplex = NetworkSimplex(crosswise, np.array([5.0, 5.0]), guess)
        >>> sources, targets = np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])
        >>> arcs = CandidateArcs(sources, targets, costs=np.array([1.0, 5.0, 5.0, 1.0]))
        >>> pivots = simplex.solve(arcs, Clock())
        >>> sorted(np.column_stack(simplex.plan()).tolist())  # source, target, flow
        [[0, 0, 2], [0, 1, 1], [1, 1, 2]]
        >>> float(simplex.plan().flows @ simplex.plan_costs())
        9.0
    """

    def __init__(self, plan: ArcFlows, costs: Floats, guess: NodePotentials) -> None:
        """Make the first basis from a feasible plan. The arguments are not checked.

        Args:
            plan: Positive integer flows on arcs without a cycle. A node that no arc touches has
                no supply or demand.
            costs: The cost of each of the plan's arcs.
            guess: Potentials for all the nodes, which also say how many nodes there are. The plan
                fixes the potentials only up to a constant in each of its connected components,
                and the guess supplies those constants. Zeros will do. A good guess saves pivots.
        """
        source_count = len(guess.phi)
        node_count = source_count + len(guess.psi)
        self.tree = SpanningTree(
            links=np.full((node_count + 1, 4), NONE, np.int32),
            sizes=np.ones(node_count + 1, np.int32),
            flows=np.zeros(node_count + 1, np.int64),
            costs=np.zeros(node_count + 1),
            potentials=np.concatenate([guess.phi, -guess.psi, [0.0]]),
            source_count=source_count,
        )
        adjacency = _adjacency(plan, source_count, node_count)
        simplex_kernels.build_tree(self.tree, adjacency, plan.flows, costs)
        simplex_kernels.recompute_potentials(self.tree)

    def solve(self, arcs: CandidateArcs, clock: Clock) -> int:
        """Pivot from the kept basis until none of these arcs has a negative reduced cost.

        The plan is then optimal over these arcs and those of the final basis. A reduced cost counts
        as zero if it is within about 1e-14 of the cost and potentials that it is computed from.

        Args:
            arcs: The arcs that may enter the basis. They may repeat, or be in the basis already.
                The solve is quickest if arcs that share nodes are close together in the list.
            clock: If it expires, the solve stops early with a plan that is feasible and no worse.

        Returns:
            The number of pivots. With time left, 0 means that the basis was optimal already.
        """
        target_nodes = self.tree.source_count + arcs.targets
        arc_ends = np.column_stack([arcs.sources, target_nodes]).astype(np.int32)
        next_arc = pivots = 0
        while next_arc != NONE and not clock.expired:
            batch = simplex_kernels.PivotBatch(
                *simplex_kernels.pivot_batch(self.tree, arc_ends, arcs.costs, next_arc)
            )
            next_arc = batch.next_arc
            pivots += batch.pivots
        simplex_kernels.recompute_potentials(self.tree)
        return pivots

    def potentials(self) -> NodePotentials:
        """A copy of the potentials, with φ[i] + ψ[j] = cost[i, j] on every arc of the basis."""
        potentials = self.tree.potentials
        first_target = self.tree.source_count
        return NodePotentials(potentials[:first_target].copy(), -potentials[first_target:-1])

    def plan(self) -> ArcFlows:
        """A copy of the current plan: the arcs of the basis that carry flow."""
        nodes = np.flatnonzero(self.tree.flows)
        parents = self.tree.links[nodes, PARENT]
        return ArcFlows(
            sources=np.minimum(nodes, parents),
            targets=np.maximum(nodes, parents) - self.tree.source_count,
            flows=self.tree.flows[nodes],
        )

    def plan_costs(self) -> Floats:
        """The cost of each arc of `plan()`, in the same order."""
        return self.tree.costs[np.flatnonzero(self.tree.flows)]


def _adjacency(plan: ArcFlows, source_count: int, node_count: int) -> Adjacency:
    """The plan's arcs, listed under each of their two nodes."""
    arc_count = len(plan.flows)
    nodes = np.concatenate([plan.sources, source_count + plan.targets])
    order = np.argsort(nodes, kind="stable")
    return Adjacency(
        starts=np.append(0, np.cumsum(np.bincount(nodes, minlength=node_count))),
        arcs=order % arc_count,
        neighbours=np.roll(nodes, arc_count)[order],
    )
