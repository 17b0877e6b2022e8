"""Finishing inaccurate flows in exact arithmetic, where a very light mass carries real cost.

Such flows are nearly right: the centers balance only to the rounding of the total mass, and the
prices only to the rounding of the largest. So few moves are left. They are made on the graph whose
nodes are the centers and a *ground*, and whose arc j → k is the cheapest way to pass a unit of
surplus from j to k. Negative cycles are cancelled, and each surplus takes a shortest path to a
heavier node. A check in exact arithmetic has the last word.
"""

import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from operator import add
from typing import NamedTuple

import numpy as np

from omtmodel.model.allocation import Allocation
from omtmodel.model.audit import PRICE_MARGINS, TOLERANCE, Audit, audit_flows
from omtmodel.model.batch import Batch
from omtmodel.model.flows import Arcs, Flows
from omtmodel.runtime.arrays import Floats, Ints, join_fields
from omtmodel.runtime.clock import Clock

MAX_CENTERS = 100
MAX_POINTS = 200_000
MAX_WORK = 2_000_000
"""Beyond these, the flows are left as they are. A round's work is the square of the nodes."""

LIGHT = 1e-4
"""A flow is light if it is at most this share of its point's mass."""

SOURCES, SITE = 0, -1
"""The first side; and what stands in place of a side for a move that changes what a site takes."""


class Move(NamedTuple):
    """An arc of the graph: a point of one side leaves a choice for another, at a cost a unit."""

    cost: Fraction
    side: int
    point: int
    leaves: int
    joins: int


def exact_optima(allocation: Allocation, audit: Audit, clock: Clock) -> list[Audit]:
    """The finished flows with a few choices of prices, or nothing if they cannot be finished."""
    batch, m = allocation.points, allocation.m
    is_small = m <= MAX_CENTERS and allocation.program.size <= MAX_POINTS
    is_network = len(allocation.rows) == m and allocation.program.has_plain_centers
    if not (isinstance(batch, Batch) and is_small and is_network):
        return []
    with suppress(OverflowError), np.errstate(over="ignore"):  # Costs near the largest float.
        plan = _ExactPlan(batch, audit.flows_of(batch))
        for _ in range(min(MAX_WORK // (m + 1) ** 2, 1000)):
            clock.report("finishing the solution in exact arithmetic")
            if clock.expired:
                break
            if not plan.improve():
                misses = allocation.misses_a_bound(replace(audit, usage=plan.totals))
                is_sound = plan.is_balanced and not misses
                return [plan.audit(margin) for margin in PRICE_MARGINS if is_sound]
    return []


class _ExactPlan:
    """Flows as fractions. Choice m is the ground: staying out, and where the sites send their mass.

    Attributes:
        flows: For each side and choice, the flow of each point that uses it.
        taken: What each site of an assignment takes. It is within the site's bounds.
        surplus: What each center receives, less what it passes on or takes.
    """

    def __init__(self, batch: Batch, start: Flows) -> None:
        self.batch, self.m, self._labels = batch, batch.program.rows.center_count, start.labels
        rows, m, self._has_sites = batch.program.rows, self.m, len(batch.legs) == 1
        self.costs = np.hstack([leg.block(0, leg.n) for leg in batch.legs])
        self.flows = _exact_flows(batch, start)
        loads = [[sum(at.values(), Fraction(0)) for at in side[:m]] for side in self.flows]
        self.weights = [*map(max, zip(*loads, strict=True)), math.inf]
        self.taken, self._site_bounds = loads[-1][:], (rows.lower.clip(min=0), rows.upper)
        if self._has_sites:
            bounds = zip(self.taken, *self._site_bounds, strict=True)
            self.taken = [Fraction(min(max(load, least), most)) for load, least, most in bounds]
        self.surplus = [a - b for a, b in zip(loads[SOURCES], self.taken, strict=True)]
        self.surplus.append(Fraction(0))
        self._moves_from: dict[tuple[int, int], list[Move]] = {}

    @property
    def totals(self) -> Floats:
        """What each center receives and does not pass on."""
        taken = self.taken if self._has_sites else [0] * self.m
        return np.array([*map(add, taken, self.surplus[: self.m], strict=True)], dtype=float)

    @property
    def is_balanced(self) -> bool:
        """Whether any surplus that is left is lost in the mass of its own center."""
        return all(abs(self.surplus[j]) <= TOLERANCE * self.weights[j] for j in range(self.m))

    def improve(self) -> bool:
        """Cancel one negative cycle, or pass on one surplus. False if there is neither."""
        arcs = self._arcs()
        _, before, looping = _shortest_paths(arcs, range(len(self.surplus)))
        if looping is not None:
            self._push([arcs[ends] for ends in _path_to(looping, before)], math.inf)
            return True
        for j in sorted(range(self.m), key=self.weights.__getitem__):
            if not (surplus := self.surplus[j]):
                continue
            # A lack is made up along the reversed graph.
            graph = arcs if surplus > 0 else {(k, i): move for (i, k), move in arcs.items()}
            distances, before, _ = _shortest_paths(graph, [j])
            if (end := max(distances, key=lambda k: (self.weights[k], k))) != j:
                moved = self._push([graph[ends] for ends in _path_to(end, before)], abs(surplus))
                self.surplus[j] -= moved if surplus > 0 else -moved
                self.surplus[end] += moved if surplus > 0 else -moved
                return True
        return False

    def audit(self, margin: float) -> Audit:
        """These flows as floats, with prices that are 0 at the ground or at the heaviest center."""
        batch, m, width = self.batch, self.m, self.batch.program.width
        distances = _shortest_paths(self._arcs(), range(m + 1))[0]
        has_ground = not batch.program.rows.shiftable.any()
        zero = distances[m if has_ground else max(range(m), key=self.weights.__getitem__)]
        prices = np.array([float(zero - distances[j]) for j in range(m + 1)])
        labels, splits, value = self._labels.copy(), [], 0.0
        for k, of_side in enumerate(self.flows):
            arcs = sorted((i, j, float(f)) for j, at in enumerate(of_side) for i, f in at.items())
            points, choices, flows = map(np.array, zip(*arcs, strict=True))
            value += math.fsum(flows * self.costs[choices, points])
            slots = (k * width + choices).astype(np.int32)
            splits.append(Flows.of(labels, Arcs(points, slots, flows)).splits)
            light = (flows <= LIGHT * batch.weights[points]) & (choices < m)
            ends, sign = (labels[points[light]] % width, choices[light]), (-1) ** k
            prices += sign * _deterrents(self.costs[:, points[light]], sign * prices, *ends, margin)
        audit = audit_flows(batch, Flows(labels, Arcs(*join_fields(splits))), prices[:m])
        return replace(audit, value=value, dual_value=value)

    def _arcs(self) -> dict[tuple[int, int], Move]:
        """The cheapest move for each pair of nodes."""
        m, moves = self.m, []
        for side in range(len(self.flows)):
            for choice in range(self.batch.program.width):
                if (side, choice) not in self._moves_from:
                    self._moves_from[side, choice] = self._cheapest_moves(side, choice)
                moves += self._moves_from[side, choice]
        for j in range(m) if self._has_sites else ():
            both = Move(Fraction(0), SITE, j, j, m), Move(Fraction(0), SITE, j, m, j)
            moves += [move for move in both if self._room(move) > 0]
        arcs: dict[tuple[int, int], Move] = {}
        for move in moves:
            ends = (move.joins, move.leaves) if move.side > SOURCES else (move.leaves, move.joins)
            arcs[ends] = min(move, arcs.get(ends, move))
        return arcs

    def _cheapest_moves(self, side: int, choice: int) -> list[Move]:
        """For each other choice, the point at this one that loses least by going there."""
        if not (points := list(self.flows[side][choice])):
            return []
        costs = self.costs[:, points]
        return [
            Move(Fraction(costs[k, i]) - Fraction(costs[choice, i]), side, points[i], choice, k)
            for k, i in enumerate((costs - costs[choice]).argmin(axis=1))
            if k != choice and costs[k, i] < np.inf
        ]

    def _room(self, move: Move) -> Fraction | float:
        """The most that can make a move."""
        if move.side != SITE:
            return self.flows[move.side][move.leaves][move.point]
        least, most = (float(bounds[move.point]) for bounds in self._site_bounds)
        if move.joins == move.point:
            return self.taken[move.point] - Fraction(least)
        return most if most == math.inf else Fraction(most) - self.taken[move.point]

    def _push(self, path: list[Move], most: Fraction | float) -> Fraction:
        """Make the moves with as much as fits, and return that amount."""
        amount = Fraction(min(most, *map(self._room, path)))
        for _, side, point, leaves, joins in path:
            if side == SITE:
                self.taken[point] += amount if leaves == point else -amount
                continue
            for choice, change in (leaves, -amount), (joins, amount):
                at = self.flows[side][choice]
                if flow := at.pop(point, 0) + change:
                    at[point] = flow
                self._moves_from.pop((side, choice), None)
        return amount


def _exact_flows(batch: Batch, start: Flows) -> list[list[dict[int, Fraction]]]:
    """For each side and choice, the flow of each point there. They total exactly its mass."""
    program, labels = batch.program, start.labels.tolist()
    flows: list[list[dict[int, Fraction]]] = [
        [{} for _ in range(program.rows.center_count + 1)] for _ in batch.legs
    ]

    def send(point: int, slot: int, amount: float) -> None:
        at = flows[slot // program.width][slot % program.width]
        if flow := at.pop(point, 0) + Fraction(amount):
            at[point] = flow

    for point, weight in enumerate(batch.weights.tolist()):
        send(point, labels[point], weight)
    for point, slot, amount in zip(*(field.tolist() for field in start.splits), strict=True):
        send(point, slot, amount)
        send(point, labels[point], -amount)
    return flows


def _shortest_paths(
    arcs: dict[tuple[int, int], Move], starts: range | list[int]
) -> tuple[dict[int, Fraction], dict[int, int], int | None]:
    """By Bellman and Ford: the distances, each node's predecessor, and one on a negative cycle."""
    distances, before = dict.fromkeys(starts, Fraction(0)), dict[int, int]()
    changed = set(starts)
    while changed:
        fresh, changed = changed, set()
        for (j, k), move in arcs.items():
            if j in fresh and (distance := distances[j] + move.cost) < distances.get(k, math.inf):
                distances[k], before[k] = distance, j
                changed.add(k)
                if _path_to(k, before)[-1][0] == k:
                    return distances, before, k
    return distances, before, None


def _path_to(end: int, before: dict[int, int]) -> list[tuple[int, int]]:
    """The arcs that lead to a node, backwards, from a start or from that node itself."""
    path = [(before[end], end)]
    while (node := path[-1][0]) != end and node in before:
        path.append((before[node], node))
    return path


def _deterrents(costs: Floats, charges: Floats, main: Ints, light: Ints, margin: float) -> Floats:
    """What to add to each charge, so that no point prefers a light flow's choice to its main one.

    Otherwise the rounding of a huge price would count for the point's whole mass.
    """
    each, added = np.arange(len(main)), np.zeros(len(charges))
    gains = (costs[main, each] + charges[main]) - (costs[light, each] + charges[light])
    np.maximum.at(added, light, gains + margin * (abs(costs[light, each]) + abs(charges[light])))
    return added
