"""A program as a network, and a solve in which only some points may move, along some arcs.

Each center is a *node*, and so is the *ground*, whose price is 0 and which stands for staying out
of a market. Mass flows from the sources to the nodes, and from there to the targets. What a center
lacks or has too much of, it exchanges with the ground, at the price on the edge of a box. So any
labels are a start, and the flows are a plan once nothing is exchanged. The exception is a capped
site whose box reaches the price 0: it draws its spare room from the ground for nothing.

The simplex method knows only sources and targets. So to it a node is a target that takes mass in
and a source that sends it on, joined by a free arc with more flow than can ever be taken from it.
"""

from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import Bools, Floats, Ints, join_fields, power_of_two, run_starts
from omtmodel.runtime.clock import Clock
from omtmodel.solvers.network_simplex import ArcFlows, CandidateArcs, NetworkSimplex, NodePotentials
from omtmodel.solvers.screening.lp.batch import Batch
from omtmodel.solvers.screening.lp.flows import Arcs, Flows

TOTAL_UNITS = 2**61
"""Flows are whole units, of which all the points together have at most this many."""

GROUND = 0
"""The ground's node. Center j is node j + 1."""


class PriceBounds(NamedTuple):
    """A box: the lowest and the highest price of each center, and a guess between them."""

    lowest: Floats
    guess: Floats
    highest: Floats


class UnitArcs(NamedTuple):
    """Pairs (point, slot), sorted by point, with a flow in units on each."""

    points: Ints
    slots: Ints
    units: Ints

    def where(self, chosen: Ints) -> "UnitArcs":
        """The arcs at these positions."""
        return UnitArcs(self.points[chosen], self.slots[chosen], self.units[chosen])


class NetworkFlows:
    """The flows of a batch that is a whole program without limits. `improve` changes them.

    Attributes:
        units: Each point's weight in units. A point with none has no part in the network.
        labels: The slot that takes most of each point.
        splits: All the arcs in use of the points that use several.
        surplus: How many units each center has too much of or, if negative, lacks.
    """

    def __init__(self, batch: Batch, labels: Ints, prices: Floats) -> None:
        program, rows = batch.program, batch.program.rows
        self.batch = batch
        self._unit = power_of_two(program.mass) / TOTAL_UNITS
        exact = batch.weights / self._unit
        self.units = exact.astype(np.int64)
        # Rounding at random keeps the errors of many equal weights from adding up.
        self.units += np.random.default_rng(0).random(len(exact)) < exact - self.units
        self.labels = labels
        self.splits = UnitArcs(np.empty(0, np.int64), np.empty(0, np.int32), np.empty(0, np.int64))
        in_slots = np.zeros((program.side_count, program.width), np.int64)
        np.add.at(in_slots.reshape(-1), labels, self.units)
        net_inflow = (in_slots[0] - in_slots[1:].sum(axis=0))[: len(rows)]
        wanted = np.minimum(rows.upper / self._unit, 2 * TOTAL_UNITS).round().astype(np.int64)
        self.surplus = net_inflow - wanted
        self._room_is_free = rows.ranged & (prices <= 0)
        # Arcs of no reduced cost hold the prices in place, even without flow. If the next solve
        # forgot them, the prices of a degenerate plan could go round in circles.
        self._tight_arcs: Ints = np.empty(0, np.int64)
        self._node_count = len(rows) + 1
        nodes = (np.arange(program.width) + 1) % self._node_count
        self._node_of_slot = np.tile(nodes, program.side_count)

    @property
    def is_exchanging(self) -> Bools:
        """The centers that are out of balance, so that their price is on the edge of the box."""
        return np.asarray(np.where(self._room_is_free, self.surplus > 0, self.surplus != 0))

    @property
    def imbalance(self) -> float:
        """The mass that those centers exchange with the ground."""
        return float(np.abs(self.surplus[self.is_exchanging]).sum(dtype=np.float64)) * self._unit

    def forgive_imbalance(self) -> None:
        """Move the centers' bounds by what they are out, which must be no more than rounding."""
        self.surplus[self.is_exchanging] = 0

    def flows(self) -> Flows:
        """The flows in the batch's weights, without the splits that come only from rounding."""
        points, slots, units = self.splits
        amounts = units / self.units[points] * self.batch.weights[points]
        is_real = (amounts > self.batch.program.mass_tolerance) & (slots != self.labels[points])
        return Flows(self.labels, Arcs(points, slots, amounts).where(np.flatnonzero(is_real)))

    def improve(self, arcs: Ints, box: PriceBounds, clock: Clock) -> tuple[Floats, int]:
        """Make the flows optimal over those in use and some further arcs, with prices in a box.

        An arc is given as point · slot_count + slot. Returns the prices, and the number of pivots.
        """
        slot_count = self.batch.program.slot_count
        arcs = np.concatenate([arcs, self._tight_arcs])
        used = self._arcs_in_use(arcs // slot_count)
        # Only these points can move. In the simplex method they are numbered after the nodes.
        active = used.points[run_starts(used.points)[:-1]]
        sources, targets = np.split(active, [np.searchsorted(active, self.batch.side_starts[1])])
        numbers = np.empty(len(self.units), np.int64)
        for side in sources, targets:
            numbers[side] = self._node_count + np.arange(len(side))

        self._room_is_free = self.batch.program.rows.ranged & (box.lowest <= 0)
        between_nodes, node_flows = self._arcs_between_nodes(box)
        has_flow = node_flows > 0
        of_points = self._as_candidates(used.points, used.slots, numbers)
        tails, heads, costs = join_fields([(part[has_flow] for part in between_nodes), of_points])
        plan = ArcFlows(tails, heads, np.concatenate([node_flows[has_flow], used.units]))
        guess = NodePotentials(
            np.concatenate([[0.0], box.guess, np.zeros(len(sources))]),
            np.concatenate([[0.0], -box.guess, np.zeros(len(targets))]),
        )
        simplex = NetworkSimplex(plan, costs, guess)

        arcs = np.sort(np.concatenate([arcs, used.points * slot_count + used.slots]))
        arcs = arcs[run_starts(arcs)[:-1]]
        points, slots = np.divmod(arcs, slot_count)
        offered = self._as_candidates(points, slots, numbers)
        pivots = simplex.solve(CandidateArcs(*join_fields([offered, between_nodes])), clock)
        self._take_over(simplex.plan(), sources, targets)
        phi, psi = simplex.potentials()
        terms = np.array([offered.costs, -phi[offered.sources], -psi[offered.targets]])
        is_tight = terms.sum(axis=0) <= 1e-13 * np.abs(terms).sum(axis=0)
        self._tight_arcs = arcs[is_tight & (slots != self.labels[points])]
        return phi[1 : self._node_count] - phi[GROUND], pivots

    def _arcs_in_use(self, points: Ints) -> UnitArcs:
        """The arcs with flow of these points, which may repeat, and of all that are split."""
        is_whole = np.zeros(len(self.units), dtype=bool)
        is_whole[points] = True
        is_whole[self.splits.points] = False
        whole = np.flatnonzero(is_whole)
        arcs = UnitArcs(*join_fields([(whole, self.labels[whole], self.units[whole]), self.splits]))
        return arcs.where(np.argsort(arcs.points, kind="stable"))

    def _as_candidates(self, points: Ints, slots: Ints, numbers: Ints) -> CandidateArcs:
        """Arcs (point, slot), sorted by point, in the simplex method's `numbers`, with costs."""
        is_source = slots < self.batch.program.width
        ends, nodes = numbers[points], self._node_of_slot[slots]
        tails, heads = np.where(is_source, ends, nodes), np.where(is_source, nodes, ends)
        return CandidateArcs(tails, heads, self.batch.costs(points, slots))

    def _arcs_between_nodes(self, box: PriceBounds) -> tuple[CandidateArcs, Ints]:
        """Each node's free arc, each center's arcs to and from the ground; and their flows."""
        nodes = np.arange(self._node_count)
        centers, ground = nodes[1:], np.full(len(self.surplus), GROUND)
        lowest = np.where(self._room_is_free, 0.0, box.lowest)
        arcs = CandidateArcs(
            np.concatenate([nodes, centers, ground]),
            np.concatenate([nodes, ground, centers]),
            np.concatenate([np.zeros(len(nodes)), box.highest, -lowest]),
        )
        free = np.full(len(nodes), 2 * TOTAL_UNITS)
        return arcs, np.concatenate([free, self.surplus.clip(min=0), (-self.surplus).clip(min=0)])

    def _take_over(self, plan: ArcFlows, sources: Ints, targets: Ints) -> None:
        """Read the surplus, and the flows of these points, from the simplex method's plan."""
        node_count = self._node_count
        tails, heads, units = plan
        from_point, to_point = tails >= node_count, heads >= node_count
        exchanges = ~from_point & ~to_point & (tails != heads)
        surplus = np.zeros(node_count, np.int64)  # The ground's entry is not used.
        surplus[tails[exchanges]] += units[exchanges]
        surplus[heads[exchanges]] -= units[exchanges]
        self.surplus = surplus[1:]

        senders = sources[tails[from_point] - node_count]
        receivers = targets[heads[to_point] - node_count]
        points = np.concatenate([senders, receivers])
        nodes = np.concatenate([heads[from_point], tails[to_point]])
        slots = ((nodes - 1) % node_count).astype(np.int32)
        slots[len(senders) :] += self.batch.program.width
        units = np.concatenate([units[from_point], units[to_point]])
        self.labels[points] = slots
        split = np.flatnonzero(units < self.units[points])
        by_point_and_flow = split[np.lexsort((units[split], points[split]))]
        self.splits = UnitArcs(points, slots, units).where(by_point_and_flow)
        largest = run_starts(self.splits.points)[1:] - 1
        self.labels[self.splits.points[largest]] = self.splits.slots[largest]
