"""Quick feasible plans between two levels: from nothing, a coarser plan, or nearest neighbours.

None of them has a cycle, so each can be the first basis of the simplex method.
"""

from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import Ints, join_fields
from omtmodel.runtime.threads import thread_map
from omtmodel.solvers.bracketing import coupling_kernels
from omtmodel.solvers.bracketing.coupling_kernels import ItemFlows, ItemGroups
from omtmodel.solvers.bracketing.levels import Level, LevelPair
from omtmodel.solvers.bracketing.records import ArcFlows
from omtmodel.solvers.bracketing.transform import Nearest

ITEMS_PER_TASK = 2**15
"""About how many items a thread couples at a time."""


class NeighbourPlan(NamedTuple):
    """A plan, and the share of its mass that moves between nearest neighbours."""

    plan: ArcFlows
    neighbour_share: float


def from_scratch(levels: LevelPair) -> ArcFlows:
    """A plan that is made from the cells' positions alone."""
    empty = ArcFlows(*np.empty((3, 0), np.int64))
    return _completed(empty, levels, levels.sources.masses, levels.targets.masses)


def from_neighbours(levels: LevelPair, nearest_targets: Nearest) -> NeighbourPlan:
    """A plan that first fills the arcs to each source's nearest targets, the cheapest first."""
    cheapest_first = np.argsort(nearest_targets.values.ravel(), kind="stable")
    sources = cheapest_first // nearest_targets.cells.shape[1]
    targets = nearest_targets.cells.ravel()[cheapest_first]
    supply = levels.sources.masses.copy()
    demand = levels.targets.masses.copy()
    flows = coupling_kernels.greedy_flows(sources, targets, supply, demand)
    used = flows > 0
    partial = ArcFlows(sources[used], targets[used], flows[used])
    share = float(flows.sum() / levels.sources.masses.sum())
    return NeighbourPlan(_completed(partial, levels, supply, demand), share)


def refined(plan: ArcFlows, coarse: LevelPair, fine: LevelPair) -> ArcFlows:
    """A plan between finer levels that moves the same mass between the coarse cells as `plan`.

    Each coarse cell divides its finer cells among its arcs. Each arc then couples the finer
    sources that it got with the finer targets that it got.
    """
    reverse = ArcFlows(sources=plan.targets, targets=plan.sources, flows=plan.flows)
    sources = _cells_by_arc(plan, coarse, fine.sources)
    targets = _cells_by_arc(reverse, LevelPair(coarse.targets, coarse.sources), fine.targets)
    return _plan_between(sources, targets)


def _cells_by_arc(plan: ArcFlows, coarse: LevelPair, fine_sources: Level) -> ItemGroups:
    """The finer source cells, or parts of them, in one group for each arc of a coarse plan.

    Within a coarse source, the finer cells are coupled with the targets of its arcs, so an arc
    tends to get the cells that lie towards its target.
    """
    arcs_by_source = np.argsort(plan.sources, kind="stable")
    cells = ItemGroups(
        points=fine_sources.points,
        point_numbers=np.arange(len(fine_sources)),
        masses=fine_sources.masses,
        starts=np.searchsorted(fine_sources.starts, coarse.sources.starts),
    )
    arc_targets = ItemGroups(
        points=coarse.targets.points,
        point_numbers=plan.targets[arcs_by_source],
        masses=plan.flows[arcs_by_source],
        starts=_group_starts(plan.sources, len(coarse.sources)),
    )
    parts = _couple_groups(cells, arc_targets)
    arc_of_part = arcs_by_source[parts.second_items]
    order = np.argsort(arc_of_part, kind="stable")
    return ItemGroups(
        points=fine_sources.points,
        point_numbers=parts.first_items[order],
        masses=parts.flows[order],
        starts=_group_starts(arc_of_part, len(plan.flows)),
    )


def _completed(partial: ArcFlows, levels: LevelPair, supply: Ints, demand: Ints) -> ArcFlows:
    """A partial plan, with arcs added for the supply and demand that it leaves over."""
    if not supply.any():
        return partial
    rest = _plan_between(_one_group(levels.sources, supply), _one_group(levels.targets, demand))
    return ArcFlows(*join_fields([partial, rest]))


def _one_group(level: Level, masses: Ints) -> ItemGroups:
    """The cells for which `masses` is positive, as a single group of items."""
    cells = np.flatnonzero(masses)
    return ItemGroups(level.points, cells, masses[cells], np.array([0, len(cells)]))


def _group_starts(groups: Ints, count: int) -> Ints:
    """Where each of `count` groups starts once these labels are sorted, and where the last ends."""
    return np.append(0, np.cumsum(np.bincount(groups, minlength=count)))


def _plan_between(sources: ItemGroups, targets: ItemGroups) -> ArcFlows:
    """The plan between cells that couples each group of sources with the same group of targets."""
    coupled = _couple_groups(sources, targets)
    return ArcFlows(
        sources=sources.point_numbers[coupled.first_items],
        targets=targets.point_numbers[coupled.second_items],
        flows=coupled.flows,
    )


def _couple_groups(first: ItemGroups, second: ItemGroups) -> ItemFlows:
    """The result of `couple_by_halving`, with the groups shared among threads."""
    items_before = first.starts + second.starts
    total = items_before[-1]
    task_starts = np.unique(
        np.searchsorted(items_before, [*range(0, total, ITEMS_PER_TASK), total])
    )

    def couple(task: int) -> ItemFlows:
        start = task_starts[task]
        stop = task_starts[task + 1]
        coupled = ItemFlows(
            *coupling_kernels.couple_by_halving(
                _some_groups(first, start, stop), _some_groups(second, start, stop)
            )
        )
        return ItemFlows(
            first_items=coupled.first_items + first.starts[start],
            second_items=coupled.second_items + second.starts[start],
            flows=coupled.flows,
        )

    return ItemFlows(*join_fields(thread_map(couple, range(len(task_starts) - 1))))


def _some_groups(groups: ItemGroups, start: int, stop: int) -> ItemGroups:
    """The groups from `start` up to `stop`, with their items numbered from 0."""
    items = slice(groups.starts[start], groups.starts[stop])
    starts = groups.starts[start : stop + 1] - groups.starts[start]
    return ItemGroups(groups.points, groups.point_numbers[items], groups.masses[items], starts)
