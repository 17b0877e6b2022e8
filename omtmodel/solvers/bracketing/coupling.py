"""First plans for a level: from a coarser level's, or from each point's nearest neighbours."""

import numpy as np

from omtmodel.arrays import Ints, stacked
from omtmodel.runtime.threads import thread_map
from omtmodel.solvers.bracketing import coupling_kernels
from omtmodel.solvers.bracketing.levels import Level
from omtmodel.solvers.bracketing.transform import Nearest
from omtmodel.solvers.network_simplex.simplex import Plan

Pair = tuple[Level, Level]


def refined(plan: Plan, coarse: Pair, fine: Pair) -> Plan:
    """Each coarse cell deals its finer cells among its arcs, and each arc couples what it got."""

    def deal(side: int) -> coupling_kernels.Items:
        own, level, arcs = coarse[side], fine[side], np.argsort(plan[side], kind="stable")
        cells = (
            level.points,
            np.arange(len(level)),
            level.masses,
            np.searchsorted(level.starts, own.starts),
        )
        takers = (
            coarse[1 - side].points,
            plan[1 - side][arcs],
            plan.flows[arcs],
            _starts(plan[side], len(own)),
        )
        cell, taker, flows = _halved(cells, takers)
        order = np.argsort(arcs[taker], kind="stable")
        return level.points, cell[order], flows[order], _starts(arcs[taker], len(arcs))

    first, second = deal(0), deal(1)
    own, other, flows = _halved(first, second)
    return Plan(first[1][own], second[1][other], flows)


def completed(plan: Plan, levels: Pair, rests: tuple[Ints, Ints]) -> Plan:
    """A partial plan, with the mass that each cell has left coupled somehow."""
    places = [np.flatnonzero(rest) for rest in rests]
    if not len(places[0]):
        return plan
    first, second = (
        (level.points, own, rest[own], np.array([0, len(own)]))
        for level, own, rest in zip(levels, places, rests, strict=True)
    )
    own, other, flows = _halved(first, second)
    return Plan(*stacked([plan, (places[0][own], places[1][other], flows)]))


def from_scratch(levels: Pair) -> Plan:
    nothing = Plan(*np.empty((3, 0), np.int64))
    return completed(nothing, levels, (levels[0].masses, levels[1].masses))


def from_neighbours(levels: Pair, targets: Nearest) -> tuple[Plan, float]:
    """A plan that fills the shortest of these arcs first, and the share of the mass on them."""
    arcs = np.argsort(targets.values.ravel(), kind="stable")
    pairs = arcs // targets.cells.shape[1], targets.cells.ravel()[arcs]
    rests = levels[0].masses.copy(), levels[1].masses.copy()
    flows = coupling_kernels.greedily(*pairs, *rests)
    plan = Plan(*(column[flows > 0] for column in (*pairs, flows)))
    return completed(plan, levels, rests), float(flows.sum() / levels[0].masses.sum())


def _starts(keys: Ints, count: int) -> Ints:
    return np.append(0, np.cumsum(np.bincount(keys, minlength=count)))


def _halved(first: coupling_kernels.Items, second: coupling_kernels.Items) -> list[Ints]:
    """The items and flows of `by_halving`, a few groups to a task."""
    sizes = first[3] + second[3]
    edges = np.unique(np.searchsorted(sizes, [*range(0, sizes[-1], 2**15), sizes[-1]]))

    def couple(task: int) -> Ints:
        low, high, parts = edges[task], edges[task + 1], []
        for points, places, masses, starts in (first, second):
            own = slice(starts[low], starts[high])
            parts.append((points, places[own], masses[own], starts[low : high + 1] - starts[low]))
        arcs = coupling_kernels.by_halving(*parts)
        return np.asarray(arcs + np.array([first[3][low], second[3][low], 0]))

    return list(np.concatenate(thread_map(couple, range(len(edges) - 1))).T.copy())
