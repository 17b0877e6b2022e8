"""The c-transform: for each query point, the least cost minus potential over a level's cells.

Given ψ on the targets, its c-transform φ(x) = min over y of c(x, y) − ψ(y) is the highest potential
on the sources with φ + ψ ≤ c. The cells that reach the minimum also give x its best arcs.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import EPS, Floats, Ints
from omtmodel.runtime.clock import Clock, OutOfTime
from omtmodel.runtime.threads import thread_map
from omtmodel.solvers.bracketing.level_kernels import TREE_DIMENSIONS
from omtmodel.solvers.bracketing.levels import Level
from omtmodel.solvers.bracketing.transform_kernels import bounding_planes, filter_block, walk_tree

QUERIES_PER_TASK = 256
"""How many queries a thread takes at a time."""

CELLS_PER_PRODUCT = 256
"""How many cells are compared with a task's queries in one matrix product."""

GRACE_SECONDS = 1.0
"""How long a transform may run past the time limit."""


class Potential(NamedTuple):
    """A dual variable for each cell of a level."""

    level: Level
    values: Floats
    partners: Floats
    """For each cell, roughly the point that its mass is matched with. It only speeds searches."""

    @classmethod
    def zero(cls, level: Level) -> Potential:
        """The potential that is 0 on every cell."""
        return cls(level, np.zeros(len(level)), level.points)

    def safe_values(self) -> Floats:
        """The values, lowered enough that φ + ψ ≤ c holds despite the rounding in c."""
        return self.level.metric.lowered(self.values, self.level.points.shape[1])

    def safe_mean(self) -> float:
        """The mean of `safe_values`, weighted by mass: this side's part of the lower bound."""
        masses = self.level.masses
        return float((masses * self.safe_values()).sum() / masses.sum())


def nearest(
    potential: Potential, queries: Floats, clock: Clock, count: int = 1
) -> tuple[Floats, Ints]:
    """For each query point, the `count` least costs minus potentials, and the cells that have them.

    Both have a row for each query, with the best first. A level with fewer cells gives all that it
    has. The queries are padded like its points.

    Raises:
        OutOfTime: If the clock is overdue by more than `GRACE_SECONDS`. A transform is of no use
            unless it is complete.
    """
    shape = len(queries), min(count, len(potential.level))
    values, cells = np.full(shape, np.inf), np.full(shape, -1)
    make_search = _tree_search if queries.shape[1] == TREE_DIMENSIONS else _product_search
    search = make_search(potential)

    def task(start: int) -> None:
        if clock.overdue > GRACE_SECONDS:
            raise OutOfTime
        rows = slice(start, start + QUERIES_PER_TASK)
        search(queries[rows], values[rows], cells[rows])

    thread_map(task, range(0, len(queries), QUERIES_PER_TASK))
    return values, cells


def c_transform(
    potential: Potential, level: Level, clock: Clock, count: int = 1
) -> tuple[Potential, Ints]:
    """The highest potential on `level` that is feasible with the given one; and `nearest` cells."""
    values, cells = nearest(potential, level.points, clock, count)
    return Potential(level, values[:, 0].copy(), potential.level.points[cells[:, 0]]), cells


_Search = Callable[[Floats, Floats, Ints], None]
"""A function that takes some queries, and fills in their rows of the values and of the cells."""


def _tree_search(potential: Potential) -> _Search:
    """A search that walks the level's tree, for points of low dimension."""
    level, values, partners = potential
    planes = bounding_planes(level.tree, level.points, values, partners, level.metric)
    return partial(walk_tree, level.tree, planes, level.points, values, level.metric)


def _product_search(potential: Potential) -> _Search:
    """A search that filters all pairs by matrix products, for points of high dimension.

    |x − y|² is the product of the rows (x, 1, |x|²) and (−2y, |y|², 1). That suffers from
    cancellation, so it is lowered by its possible error, and serves only to rule pairs out.
    """
    points, metric = potential.level.points, potential.level.metric
    origin = points.mean(axis=0)

    def lowered_squares(centered: Floats) -> Floats:
        """The squared norms, less their share of the product's error."""
        error = 4 * (centered.shape[1] + 8) * EPS
        return np.asarray((centered * centered).sum(axis=1) * (1 - error))

    y = points - origin
    cell_rows = np.column_stack([-2.0 * y, lowered_squares(y), np.ones(len(y))])

    def search(queries: Floats, values: Floats, cells: Ints) -> None:
        x = queries - origin
        query_rows = np.column_stack([x, np.ones(len(x)), lowered_squares(x)])
        for first in range(0, len(points), CELLS_PER_PRODUCT):
            squares = query_rows @ cell_rows[first : first + CELLS_PER_PRODUCT].T
            filter_block(squares, first, points, potential.values, metric, queries, values, cells)

    return search
