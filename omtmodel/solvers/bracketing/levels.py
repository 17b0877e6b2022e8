"""A cloud at any resolution: its points gathered in cells, and each cell shrunk to its centroid.

The cloud is cut in two again and again, and sorted so that every *cell* is a run of consecutive
points. A cell's *scatter* is its mass times its variance. A cut's *priority* is the scatter of the
cell that it divides. The cuts above a threshold make a *level*. The cuts above zero make the
*finest* level, which leaves only equal points together.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.solvers.bracketing.level_kernels import (
    TREE_DIMENSIONS,
    SearchTree,
    centroids,
    search_tree,
)
from omtmodel.solvers.bracketing.metric import Metric
from omtmodel.solvers.bracketing.transform_kernels import pair_costs
from omtmodel.solvers.cell_kernels import sort_into_cells
from omtmodel.solvers.network_simplex import HubArcs

LEAF_CELLS = 24
"""The most cells in a leaf of a level's search tree."""


@dataclass(frozen=True)
class Level:
    """A cloud at one resolution. Its length is its number of cells.

    Attributes:
        points: The cells' centroids, shape (cells, d).
        masses: The cells' masses, as integers.
        starts: Cell k holds the cloud's sorted points from `starts[k]` up to `starts[k + 1]`.
        priorities: The priority of the cut just before each cell; infinite for the first.
        scatter: The mean squared distance from a unit of mass to its cell's centroid.
        metric: The cost between these cells and any others.
    """

    points: Floats
    masses: Ints
    starts: Ints
    priorities: Floats
    scatter: float
    metric: Metric

    def __len__(self) -> int:
        return len(self.masses)

    @cached_property
    def tree(self) -> SearchTree:
        """The tree in which c-transforms search these cells."""
        return SearchTree(*search_tree(self.points, self.priorities, LEAF_CELLS))


class LevelPair(NamedTuple):
    """A level of the source cloud and a level of the target cloud: one transport problem."""

    sources: Level
    targets: Level

    @property
    def cell_count(self) -> int:
        """The number of cells on both sides together."""
        return len(self.sources) + len(self.targets)

    def arcs(self, sources: Ints, targets: Ints) -> HubArcs:
        """The arc from the cell `sources[k]` to the cell `targets[k]` for each k, with its cost."""
        x, y, metric = self.sources.points, self.targets.points, self.sources.metric
        return HubArcs.of(sources, targets, pair_costs(x, sources, y, targets, metric))

    def __str__(self) -> str:
        return f"{len(self.sources):,} × {len(self.targets):,} cells"


class SortedCloud:
    """The points of a cloud that have mass, sorted so that any of its levels can be read off.

    Attributes:
        points: The sorted points, padded as by `padded`.
        masses: Their masses, which are integers.
        order: `order[k]` is the position among the given points of the k-th sorted one.
        priorities: The priority of the cut just before each sorted point, or 0 if there is none.
        metric: The cost. On a sphere the points are unit vectors, and so are the centroids.
    """

    def __init__(self, points: Floats, masses: Ints, metric: Metric) -> None:
        rows = np.flatnonzero(masses)
        self.points = padded(points[rows])
        order, self.priorities = sort_into_cells(self.points, masses[rows] / masses.sum())
        self.order = rows[order]
        self.masses = masses[self.order]
        self.metric = metric

    def level(self, threshold: float) -> Level:
        """The level that is made by the cuts with a priority above the threshold."""
        cuts = np.flatnonzero(self.priorities > threshold)
        starts = np.append(cuts, len(self.masses))
        means, scatter = centroids(self.points, self.masses, starts, self.metric.on_sphere)
        masses, priorities = np.add.reduceat(self.masses, cuts), self.priorities[cuts]
        return Level(means, masses, starts, priorities, scatter / masses.sum(), self.metric)

    @cached_property
    def finest(self) -> Level:
        """The level with one cell for each distinct point."""
        return self.level(0.0)

    @cached_property
    def single_points(self) -> Level:
        """The level with one cell for each point, even where points are equal."""
        starts = np.arange(len(self.masses) + 1)
        return Level(self.points, self.masses, starts, self.priorities, 0.0, self.metric)


def padded(points: Floats) -> Floats:
    """A copy of the points, with zeros added so that they have at least `TREE_DIMENSIONS`."""
    copy = np.zeros((len(points), max(points.shape[1], TREE_DIMENSIONS)))
    copy[:, : points.shape[1]] = points
    return copy
