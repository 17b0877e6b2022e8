"""A cloud at any resolution: its points gathered in cells, each shrunk to its centroid.

The cloud is halved again and again, and sorted so that every cell is a run of points. A cut's
*priority* is the scatter (mass times variance) of the cell that it divides. The cuts above a
threshold make a level, and the cuts above zero leave only equal points together.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from omtmodel.arrays import Floats, Ints
from omtmodel.solvers.bracketing import level_kernels

LEAF = 24
"""The most cells in a leaf of a level's search tree."""


@dataclass(frozen=True)
class Level:
    """Cell k holds the sorted points from `starts[k]` to `starts[k + 1]`.

    `points` is (cells, d), `masses` are whole numbers, and `scatter` is what the centroids hide.
    """

    points: Floats
    masses: Ints
    starts: Ints
    priorities: Floats
    scatter: float

    def __len__(self) -> int:
        return len(self.masses)

    @cached_property
    def tree(self) -> level_kernels.Tree:
        return level_kernels.search_tree(self.points, self.priorities, LEAF)


class Cloud:
    """`order[k]` is the given point that comes k-th. On a `sphere`, centroids stay on it."""

    def __init__(self, points: Floats, masses: Ints, sphere: bool) -> None:
        self.points, self.sphere = padded(points), sphere
        self.order, self.priorities = level_kernels.sort(self.points, masses / masses.sum())
        self.masses = masses[self.order]

    def level(self, threshold: float) -> Level:
        cuts = np.flatnonzero(self.priorities > threshold)
        starts = np.append(cuts, len(self.masses))
        points, scatter = level_kernels.centroids(self.points, self.masses, starts, self.sphere)
        masses = np.add.reduceat(self.masses, cuts)
        return Level(points, masses, starts, self.priorities[cuts], scatter / masses.sum())

    @cached_property
    def singles(self) -> Level:
        """Every point on its own, even beside an equal one."""
        return Level(
            self.points, self.masses, np.arange(len(self.masses) + 1), self.priorities, 0.0
        )

    @cached_property
    def finest(self) -> Level:
        return self.level(0.0)


def padded(points: Floats) -> Floats:
    """A copy of the points as the kernels take them."""
    copy = np.zeros((len(points), max(points.shape[1], level_kernels.TREE_DIMENSIONS)))
    copy[:, : points.shape[1]] = points
    return copy


def whole_masses(a: Floats, b: Floats) -> tuple[Ints, Ints]:
    """Positive masses as integers with equal totals, so that no plan is ever out by rounding."""
    if a.min() == a.max() and b.min() == b.max():
        return np.full(len(a), len(b)), np.full(len(b), len(a))
    exponent = 62 - int(np.frexp(a.sum())[1])
    first, second = (np.ldexp(w, exponent).round().clip(min=1).astype(np.int64) for w in (a, b))
    lighter, missing = min(first, second, key=np.sum), abs(int(first.sum()) - int(second.sum()))
    shares = np.cumsum(lighter) / lighter.sum()
    lighter += np.diff((missing * shares).round().astype(np.int64), prepend=0)
    return first, second
