"""`NetworkSimplex`, and the records that it takes and returns.

Libraries solve each list of arcs from the start. This one keeps its basis, which is what makes a
round of column generation cheap.
"""

from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints, join_fields, packed
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.network_simplex import simplex_kernels
from omtmodel.solvers.network_simplex.simplex_kernels import (
    NONE,
    PARENT,
    POINT,
    Homes,
    SpanningTree,
)


class HubArcs(NamedTuple):
    """Arcs that may carry flow. Arc k joins `points[k]` and `hubs[k]`, at `costs[k]` a unit.

    Costs may have either sign, but must be finite: leave a forbidden arc out.
    """

    points: Ints
    hubs: Ints
    costs: Floats

    @classmethod
    def of(cls, points: Ints, hubs: Ints, costs: Floats) -> HubArcs:
        """The arcs in the types that the compiled loops take. Those that have them are shared."""
        return cls(packed(points, np.int32), packed(hubs, np.int32), packed(costs))

    def where(self, chosen: Ints) -> HubArcs:
        """The arcs at these positions."""
        return HubArcs(self.points[chosen], self.hubs[chosen], self.costs[chosen])

    def keys(self, hub_count: int) -> Ints:
        """For each arc, a number that only those of the same point and hub have."""
        return self.points.astype(np.int64) * hub_count + self.hubs


class HubPlan(NamedTuple):
    """Arcs with a positive, whole flow on each. They form no cycle, whatever their directions."""

    arcs: HubArcs
    flows: Ints

    def where(self, chosen: Ints) -> HubPlan:
        """The arcs at these positions, with their flows."""
        return HubPlan(self.arcs.where(chosen), self.flows[chosen])


class NetworkSimplex:
    """A network and its current basis, for solving by column generation.

    The network has *hubs* and *points*, each numbered from 0. A point is a source, whose arcs run
    to hubs, or a sink, whose arcs come from them. Arcs have no capacities. The problem is to
    minimise the cost of the flows, while keeping each point's total and each hub's net inflow.
    A source pays a hub's *price* on top of an arc's cost, and a sink is paid it.

    There is no first phase. The caller gives a feasible plan, whose totals are kept from then on.
    Flows are integers, so that is exact. A round has two steps:

    1. Read `prices()`, and look for arcs whose priced cost is below their point's `potentials()`.
       If there are none, the plan is optimal.
    2. Pass those arcs to `solve`, which pivots from the kept basis.

    Only the basis is remembered between solves. An arc that is outside it can enter only if it is
    passed again. A pivot's work grows with the number of hubs, and not with that of the points.

    Attributes:
        tree, homes: The basis. It is there to be read, and only this class may change it.

    Example:
        Two sources start by sending crosswise, at a cost of 5. The straight arcs cost 1.

        >>> crosswise = HubPlan(HubArcs.of([0, 1], [1, 0], [5, 5]), np.array([3, 2]))
        >>> simplex = NetworkSimplex(crosswise, np.zeros(2), source_count=2)
        >>> pivots = simplex.solve(HubArcs.of([0, 1], [0, 1], [1, 1]), Clock())
        >>> arcs, flows = simplex.plan()
        >>> sorted(np.column_stack([arcs.points, arcs.hubs, flows]).tolist())
        [[0, 0, 2], [0, 1, 1], [1, 1, 2]]
        >>> float(flows @ arcs.costs)
        9.0
    """

    def __init__(self, plan: HubPlan, prices: Floats, source_count: int) -> None:
        """Make the first basis from a feasible plan. The arguments are not checked.

        Args:
            plan: It has an arc for every point. A hub need not have any.
            prices: A guess for each hub. The plan fixes the prices only up to a constant in each of
                its connected components, and the guess supplies those constants. Zeros will do.
            source_count: The points from this one on are sinks.
        """
        arcs, hub_count = plan.arcs, len(prices)
        point_count = int(arcs.points.max()) + 1
        node_count = hub_count + 1 + min(hub_count, point_count)
        self.tree = SpanningTree(
            links=np.full((node_count, 8), NONE, np.int32),
            flows=np.zeros(node_count, np.int64),
            costs=np.zeros(node_count),
            potentials=np.zeros(node_count),
            root=hub_count,
        )
        self.tree.potentials[:hub_count] = prices
        self.homes = Homes(
            hubs=np.full(point_count, NONE, np.int32),
            costs=np.empty(point_count),
            flows=np.empty(point_count, np.int64),
            nodes=np.full(point_count, NONE, np.int32),
            source_count=source_count,
        )
        simplex_kernels.build_tree(
            self.tree, self.homes, arcs.points, arcs.hubs, plan.flows, arcs.costs
        )
        simplex_kernels.recompute_potentials(self.tree)

    def solve(self, arcs: HubArcs, clock: Clock) -> int:
        """Pivot from the kept basis until none of these arcs has a negative reduced cost.

        A reduced cost counts as zero if it is within about 1e-14 of the cost and the prices that it
        is computed from.

        Args:
            arcs: The arcs that may enter the basis. They may repeat, or be in the basis already.
                The solve is quickest if arcs that share hubs are close together in the list. They
                are changed in place: an arc that leaves the basis replaces the one that enters.
            clock: If it expires, the solve stops early with a plan that is feasible and no worse.

        Returns:
            The number of pivots. With time left, 0 means that the basis was optimal already.
        """
        next_arc = pivots = 0
        while next_arc != NONE and not clock.expired:
            next_arc, made = simplex_kernels.pivot_batch(self.tree, self.homes, *arcs, next_arc)
            pivots += made
        simplex_kernels.recompute_potentials(self.tree)
        return pivots

    def prices(self) -> Floats:
        """A copy of the hubs' prices, at which a point's arcs in the basis are equally cheap."""
        return self.tree.potentials[: self.tree.root].copy()

    def potentials(self) -> Floats:
        """For each point, the priced cost of its arcs in the basis."""
        paid = self.tree.potentials[self.homes.hubs]
        paid[self.homes.source_count :] *= -1
        return self.homes.costs + paid

    def plan(self) -> HubPlan:
        """A copy of the current plan: first the points with one arc in the basis, then the rest."""
        homes, nodes = self.homes, np.flatnonzero(self.tree.flows)
        leaves = np.flatnonzero(homes.nodes == NONE)
        of_leaves = HubArcs.of(leaves, homes.hubs[leaves], homes.costs[leaves])
        arcs = HubArcs(*join_fields([of_leaves, self._arcs_above(nodes)]))
        return HubPlan(arcs, np.append(homes.flows[leaves], self.tree.flows[nodes]))

    def empty_arcs(self) -> HubArcs:
        """The arcs of the basis that are not in the plan."""
        links, root = self.tree.links, self.tree.root
        is_in_use = np.arange(len(links)) < root
        is_in_use[self.homes.nodes[self.homes.nodes != NONE]] = True
        is_empty = is_in_use & (self.tree.flows == 0) & (links[:, PARENT] != root)
        return self._arcs_above(np.flatnonzero(is_empty))

    def _arcs_above(self, nodes: Ints) -> HubArcs:
        """The arcs from these nodes to their parents."""
        links = self.tree.links
        parents = links[nodes, PARENT]
        points = links[np.maximum(nodes, parents), POINT]
        return HubArcs.of(points, np.minimum(nodes, parents), self.tree.costs[nodes])
