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
from omtmodel.solvers.bracketing import level_kernels
from omtmodel.solvers.cell_kernels import sort_into_cells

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
    """

    points: Floats
    masses: Ints
    starts: Ints
    priorities: Floats
    scatter: float

    def __len__(self) -> int:
        return len(self.masses)

    @cached_property
    def tree(self) -> level_kernels.SearchTree:
        """The tree in which c-transforms search these cells."""
        return level_kernels.SearchTree(
            *level_kernels.search_tree(self.points, self.priorities, LEAF_CELLS)
        )


class LevelPair(NamedTuple):
    """A level of the source cloud and a level of the target cloud: one transport problem."""

    sources: Level
    targets: Level

    @property
    def cell_count(self) -> int:
        """The number of cells on both sides together."""
        return len(self.sources) + len(self.targets)

    def __str__(self) -> str:
        return f"{len(self.sources):,} × {len(self.targets):,} cells"


class SortedCloud:
    """A cloud with positive integer masses, sorted so that any of its levels can be read off.

    Attributes:
        points: The sorted points, padded as by `padded`.
        masses: Their masses.
        order: `order[k]` is the position among the given points of the k-th sorted one.
        priorities: The priority of the cut just before each sorted point, or 0 if there is none.
        on_sphere: Whether the points are unit vectors. If so, the centroids are too.
    """

    def __init__(self, points: Floats, masses: Ints, on_sphere: bool) -> None:
        self.points = padded(points)
        self.on_sphere = on_sphere
        cuts = level_kernels.CloudCuts(*sort_into_cells(self.points, masses / masses.sum()))
        self.order = cuts.order
        self.priorities = cuts.priorities
        self.masses = masses[self.order]

    def level(self, threshold: float) -> Level:
        """The level that is made by the cuts with a priority above the threshold."""
        cuts = np.flatnonzero(self.priorities > threshold)
        starts = np.append(cuts, len(self.masses))
        cells = level_kernels.Centroids(
            *level_kernels.centroids(self.points, self.masses, starts, self.on_sphere)
        )
        masses = np.add.reduceat(self.masses, cuts)
        scatter = cells.total_scatter / masses.sum()
        return Level(cells.points, masses, starts, self.priorities[cuts], scatter)

    @cached_property
    def finest(self) -> Level:
        """The level with one cell for each distinct point."""
        return self.level(0.0)

    @cached_property
    def single_points(self) -> Level:
        """The level with one cell for each point, even where points are equal."""
        starts = np.arange(len(self.masses) + 1)
        return Level(self.points, self.masses, starts, self.priorities, 0.0)


def padded(points: Floats) -> Floats:
    """A copy of the points, with zeros added so that they have at least `TREE_DIMENSIONS`."""
    copy = np.zeros((len(points), max(points.shape[1], level_kernels.TREE_DIMENSIONS)))
    copy[:, : points.shape[1]] = points
    return copy


class IntegerMasses(NamedTuple):
    """Positive integer masses for both sides, with exactly equal totals."""

    sources: Ints
    targets: Ints


def integer_masses(a: Floats, b: Floats) -> IntegerMasses:
    """Positive masses, scaled and rounded to integers so that every plan balances exactly.

    Uniform masses keep their ratio exactly. Others are scaled to a total of about 2**62.
    """
    if a.min() == a.max() and b.min() == b.max():
        return IntegerMasses(np.full(len(a), len(b)), np.full(len(b), len(a)))
    exponent = 62 - int(np.frexp(a.sum())[1])
    sources, targets = (
        np.ldexp(masses, exponent).round().clip(min=1).astype(np.int64) for masses in (a, b)
    )
    # The side with the smaller total makes up the difference, in proportion to its masses.
    shortfall = abs(int(sources.sum()) - int(targets.sum()))
    lighter = min(sources, targets, key=np.sum)
    cumulative_shares = np.cumsum(lighter) / lighter.sum()
    lighter += np.diff((shortfall * cumulative_shares).round().astype(np.int64), prepend=0)
    return IntegerMasses(sources, targets)
