"""Quick feasible plans between two levels: from nothing, a coarser plan, or nearest neighbours.

None of them has a cycle, so each can be the first basis of the simplex method.
"""

from itertools import pairwise

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints, join_fields
from omtmodel.runtime.threads import thread_map
from omtmodel.solvers.bracketing.coupling_kernels import ItemGroups, couple_by_halving, greedy_flows
from omtmodel.solvers.bracketing.levels import Level, LevelPair
from omtmodel.solvers.network_simplex import HubPlan

ITEMS_PER_TASK = 2**15
"""About how many items a thread couples at a time."""

MIN_NEIGHBOUR_SHARE = 0.9
"""The share of the mass that nearest neighbours must exceed for their plan to be worth making."""


def from_scratch(levels: LevelPair) -> HubPlan:
    """A plan that is made from the cells' positions alone."""
    sources, targets, flows = _couple_cells(*(_one_group(level, level.masses) for level in levels))
    return HubPlan(levels.arcs(sources, targets), flows)


def from_neighbours(levels: LevelPair, costs: Floats, neighbours: Ints) -> HubPlan | None:
    """A plan that first fills the arcs to each source's row of neighbours, the cheapest first.

    It is None unless those arcs take nearly all the mass.
    """
    cheapest_first = np.argsort(costs.ravel(), kind="stable")
    sources, targets = cheapest_first // neighbours.shape[1], neighbours.ravel()[cheapest_first]
    supply, demand = levels.sources.masses.copy(), levels.targets.masses.copy()
    flows = greedy_flows(sources, targets, supply, demand)
    if flows.sum() / levels.sources.masses.sum() <= MIN_NEIGHBOUR_SHARE:
        return None
    if supply.any():
        rest = _couple_cells(_one_group(levels.sources, supply), _one_group(levels.targets, demand))
        sources, targets, flows = join_fields([(sources, targets, flows), rest])
    return HubPlan(levels.arcs(sources, targets), flows).where(np.flatnonzero(flows))


def refined(plan: HubPlan, coarse: LevelPair, fine: LevelPair) -> HubPlan:
    """A plan between finer levels that moves the same mass between the coarse cells as `plan`.

    Each coarse cell divides its finer cells among its arcs. Each arc then couples the finer
    sources that it got with the finer targets that it got.
    """
    sources, targets = plan.arcs.points.astype(np.int64), plan.arcs.hubs.astype(np.int64)
    sources, targets, flows = _couple_cells(
        _cells_by_arc(sources, targets, plan.flows, coarse, fine.sources),
        _cells_by_arc(targets, sources, plan.flows, LevelPair(*coarse[::-1]), fine.targets),
    )
    return HubPlan(fine.arcs(sources, targets), flows)


def _cells_by_arc(
    sources: Ints, targets: Ints, flows: Ints, coarse: LevelPair, fine_sources: Level
) -> ItemGroups:
    """The finer source cells, or parts of them, in one group for each arc of a coarse plan.

    Within a coarse source, the finer cells are coupled with the targets of its arcs, so an arc
    tends to get the cells that lie towards its target.
    """
    by_source = np.argsort(sources, kind="stable")
    cells = ItemGroups(
        points=fine_sources.points,
        point_numbers=np.arange(len(fine_sources)),
        masses=fine_sources.masses,
        starts=np.searchsorted(fine_sources.starts, coarse.sources.starts),
    )
    arc_starts = _group_starts(sources, len(coarse.sources))
    arcs = ItemGroups(coarse.targets.points, targets[by_source], flows[by_source], arc_starts)
    cell_of_part, places, masses = _couple_items(cells, arcs)
    arc_of_part = by_source[places]
    order = np.argsort(arc_of_part, kind="stable")
    part_starts = _group_starts(arc_of_part, len(flows))
    return ItemGroups(fine_sources.points, cell_of_part[order], masses[order], part_starts)


def _one_group(level: Level, masses: Ints) -> ItemGroups:
    """The cells for which `masses` is positive, as a single group of items."""
    cells = np.flatnonzero(masses)
    return ItemGroups(level.points, cells, masses[cells], np.array([0, len(cells)]))


def _group_starts(groups: Ints, count: int) -> Ints:
    """Where each of `count` groups starts once these labels are sorted, and where the last ends."""
    return np.append(0, np.cumsum(np.bincount(groups, minlength=count)))


def _couple_cells(sources: ItemGroups, targets: ItemGroups) -> tuple[Ints, Ints, Ints]:
    """Each arc's source cell, target cell and flow, when each group is coupled with its fellow."""
    first_items, second_items, flows = _couple_items(sources, targets)
    return sources.point_numbers[first_items], targets.point_numbers[second_items], flows


def _couple_items(first: ItemGroups, second: ItemGroups) -> list[Ints]:
    """The result of `couple_by_halving` for all the groups, which are shared among threads."""
    items_before = first.starts + second.starts
    total = items_before[-1]
    edges = np.unique(np.searchsorted(items_before, [*range(0, total, ITEMS_PER_TASK), total]))
    tasks = list(pairwise(edges))
    return join_fields(thread_map(lambda task: couple_by_halving(first, second, *task), tasks))
