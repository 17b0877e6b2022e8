"""Finishing an inaccurate solution in exact arithmetic, where a very light mass carries real cost.

Such a solution is nearly right: its centers balance only to the rounding of the total mass, and its
prices only to the rounding of the largest. So few moves are left. They are made on the graph whose
nodes are the centers and a *ground*, and whose arc j → k is the cheapest way to pass a unit of
surplus from j to k. Negative cycles are cancelled, and each surplus takes a shortest path to a
heavier node. The checker has the last word.
"""

import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from operator import add
from typing import NamedTuple

import numpy as np

from omtmodel.problems.data import SOURCES, InMemoryData
from omtmodel.problems.problem import data_of
from omtmodel.results.saving import report_on
from omtmodel.results.solution import Solution, solved_side, with_sides
from omtmodel.results.status import Status
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.clock import Clock

MAX_CENTERS = 100
MAX_POINTS = 200_000
MAX_WORK = 2_000_000
"""Beyond these, the solution is left as it is. A round's work is the square of the nodes."""

LIGHT = 1e-4
"""A flow is light if it is at most this share of its point's mass."""

SITE = -1
"""In place of a side, for a move that changes what a site takes."""


class Move(NamedTuple):
    """An arc of the graph: a point of one side leaves a choice for another, at a cost a unit."""

    cost: Fraction
    side: int
    point: int
    leaves: int
    joins: int


def refined(solution: Solution, clock: Clock) -> Solution:
    """The proved optimum, if the solution is inaccurate and can be finished; otherwise itself."""
    data = data_of(solution.problem)
    if solution.status is not Status.INACCURATE or not isinstance(data, InMemoryData):
        return solution
    is_network = not data.limits and data.most_left_out is None
    if not is_network or data.m > MAX_CENTERS or sum(data.sizes) > MAX_POINTS:
        return solution
    with suppress(OverflowError), np.errstate(over="ignore"):  # Costs near the largest float.
        return _finished(solution, data, clock)
    return solution


def _finished(solution: Solution, data: InMemoryData, clock: Clock) -> Solution:
    """The optimum if the checker accepts it, and otherwise the given solution."""
    plan = _ExactPlan(solution, data)
    for _ in range(min(MAX_WORK // (data.m + 1) ** 2, 1000)):
        clock.report("finishing the solution in exact arithmetic")
        if clock.expired or not plan.improve():
            break
    taken = [0] * data.m if data.has_targets else plan.taken
    if data.misses_a_bound(
        np.array([*map(add, taken, plan.surplus[: data.m], strict=True)], dtype=float)
    ):
        return solution
    for margin in 0.0, 1e-15, 1e-12:
        if report_on(finished := plan.as_solution(solution, margin)).ok:
            return finished
    return solution


class _ExactPlan:
    """Flows as fractions. Choice m is the ground: staying out, and where the sites send their mass.

    Attributes:
        flows: For each side and choice, the flow of each point that uses it.
        taken: What each site of an assignment takes. It is within the site's bounds.
        surplus: What each center receives, less what it passes on or takes.
    """

    def __init__(self, solution: Solution, data: InMemoryData) -> None:
        self.data, m = data, data.m
        self.costs = [side.leg.block(0, side.leg.n) for side in data.sides]
        self.flows = [_exact_flows(solution, k, m) for k in range(len(data.sides))]
        loads = [[sum(at.values(), Fraction(0)) for at in side[:m]] for side in self.flows]
        self.weights = [*map(max, zip(*loads, strict=True)), math.inf]
        self.taken = loads[-1][:]
        if not data.has_targets:
            bounds = zip(self.taken, *data.site_bounds, strict=True)
            self.taken = [Fraction(min(max(load, least), most)) for load, least, most in bounds]
        self.surplus = [a - b for a, b in zip(loads[SOURCES], self.taken, strict=True)]
        self.surplus.append(Fraction(0))
        self._moves_from: dict[tuple[int, int], list[Move]] = {}

    def improve(self) -> bool:
        """Cancel one negative cycle, or pass on one surplus. False if there is neither."""
        arcs = self._arcs()
        _, before, looping = _shortest_paths(arcs, range(len(self.surplus)))
        if looping is not None:
            self._push([arcs[ends] for ends in _path_to(looping, before)], math.inf)
            return True
        for j in sorted(range(self.data.m), key=self.weights.__getitem__):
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

    def as_solution(self, start: Solution, margin: float) -> Solution:
        """These flows as floats, with prices that are 0 at the ground or at the heaviest center."""
        from scipy.sparse import csr_array

        data, m = self.data, self.data.m
        distances = _shortest_paths(self._arcs(), range(m + 1))[0]
        has_ground = data.may_stay_out or data.capacities is not None
        zero = distances[m if has_ground else max(range(m), key=self.weights.__getitem__)]
        prices = np.array([float(zero - distances[j]) for j in range(m + 1)])
        tables, labels, value = [], [], 0.0
        for k, (side, costs) in enumerate(zip(data.sides, self.costs, strict=True)):
            arcs = [(float(f), i, j) for j, at in enumerate(self.flows[k]) for i, f in at.items()]
            flows, points, choices = map(np.array, zip(*arcs, strict=True))
            table = csr_array((flows, (points, choices)), (side.leg.n, m + 1))
            value += math.fsum(flows * costs[choices, points])
            main = np.where(side.masses > 0, table.argmax(axis=1), solved_side(start, k).labels)
            light = (flows <= LIGHT * side.masses[points]) & (choices < m)
            ends = main[points[light]], choices[light]
            sign = 1 if k == SOURCES else -1
            prices += sign * _deterrents(costs[:, points[light]], sign * prices, *ends, margin)
            tables.append(table[:, :m])
            labels.append(np.where(main < m, main, -1).astype(np.int32))
        return replace(
            with_sides(start, type(start), start.problem, tables, labels),
            status=Status.OPTIMAL,
            value=value,
            dual_value=value,
            prices=prices[:m],
            history=np.maximum(np.append(start.history[:-1], value), value),
        )

    def _arcs(self) -> dict[tuple[int, int], Move]:
        """The cheapest move for each pair of nodes."""
        m, moves = self.data.m, []
        for side in range(len(self.flows)):
            for choice in range(self.data.width):
                if (side, choice) not in self._moves_from:
                    self._moves_from[side, choice] = self._cheapest_moves(side, choice)
                moves += self._moves_from[side, choice]
        for j in () if self.data.has_targets else range(m):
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
        costs = self.costs[side][:, points]
        return [
            Move(Fraction(costs[k, i]) - Fraction(costs[choice, i]), side, points[i], choice, k)
            for k, i in enumerate((costs - costs[choice]).argmin(axis=1))
            if k != choice and costs[k, i] < np.inf
        ]

    def _room(self, move: Move) -> Fraction | float:
        """The most that can make a move."""
        if move.side != SITE:
            return self.flows[move.side][move.leaves][move.point]
        least, most = (float(bounds[move.point]) for bounds in self.data.site_bounds)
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


def _exact_flows(solution: Solution, side: int, m: int) -> list[dict[int, Fraction]]:
    """For each choice, the flow of each point there. A point's flows total exactly its mass."""
    solved, by_point = solved_side(solution, side), defaultdict(list)
    arcs, out, masses = solved.flow.tocoo(), solved.left_out(), solved.points.masses
    for point, choice, flow in zip(arcs.row.tolist(), arcs.col.tolist(), arcs.data, strict=True):
        by_point[point].append((Fraction(flow), choice))
    for point in np.flatnonzero(out).tolist() if solved.points.leg.m > m else ():
        by_point[point].append((Fraction(out[point]), m))
    flows: list[dict[int, Fraction]] = [{} for _ in range(m + 1)]
    for point, shares in by_point.items():
        *others, (_, main) = sorted(shares)
        flows[main][point] = Fraction(masses[point]) - sum(flow for flow, _ in others)
        for flow, choice in others:
            flows[choice][point] = flow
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
