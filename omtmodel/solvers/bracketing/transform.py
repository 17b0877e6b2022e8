"""The c-transform: for each query point, the least cost minus potential over a level's cells.

Given ψ on the targets, its c-transform φ(x) = min over y of c(x, y) − ψ(y) is the highest potential
on the sources with φ + ψ ≤ c. The cells that reach the minimum also give x its best arcs.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import EPS, Floats, Ints
from omtmodel.runtime.clock import Clock
from omtmodel.runtime.threads import thread_map
from omtmodel.solvers.bracketing import transform_kernels
from omtmodel.solvers.bracketing.level_kernels import TREE_DIMENSIONS
from omtmodel.solvers.bracketing.levels import Level
from omtmodel.solvers.bracketing.metric import Metric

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

    def safe_values(self, metric: Metric) -> Floats:
        """The values, lowered enough that φ + ψ ≤ c holds despite the rounding in c."""
        return metric.lowered(self.values, self.level.points.shape[1])

    def safe_mean(self, metric: Metric) -> float:
        """The mean of `safe_values`, weighted by mass: this side's part of the lower bound."""
        masses = self.level.masses
        return float((masses * self.safe_values(metric)).sum() / masses.sum())


class Nearest(NamedTuple):
    """For each query, the cells with the least cost minus potential, the best first."""

    values: Floats
    """The costs minus the potentials, shape (queries, count)."""
    cells: Ints
    """The cells that have those values, in the same shape."""

    @property
    def least(self) -> Floats:
        """Each query's least value, which is the c-transform there."""
        return self.values[:, 0]

    def as_potential(self, queries: Level, searched: Level) -> Potential:
        """The c-transform as a potential on the level whose centroids were the queries."""
        return Potential(queries, self.least.copy(), searched.points[self.cells[:, 0]])


class OutOfTime(Exception):
    """Raised when time runs out during a transform, which is of no use unless it is complete."""


def nearest(
    potential: Potential, queries: Floats, metric: Metric, clock: Clock, count: int = 1
) -> Nearest:
    """For each query point, the `count` cells with the least cost minus potential.

    A level with fewer cells gives all that it has. The queries are padded like its points.

    Raises:
        OutOfTime: If the clock is overdue by more than `GRACE_SECONDS`.
    """
    shape = len(queries), min(count, len(potential.level))
    found = Nearest(np.full(shape, np.inf), np.full(shape, -1))
    make_search = _tree_search if queries.shape[1] == TREE_DIMENSIONS else _product_search
    search = make_search(potential, metric)

    def task(start: int) -> None:
        if clock.overdue > GRACE_SECONDS:
            raise OutOfTime
        rows = slice(start, start + QUERIES_PER_TASK)
        search(queries[rows], Nearest(found.values[rows], found.cells[rows]))

    thread_map(task, range(0, len(queries), QUERIES_PER_TASK))
    return found


def c_transform(potential: Potential, level: Level, metric: Metric, clock: Clock) -> Potential:
    """The highest potential on `level` that is feasible together with the given one."""
    return nearest(potential, level.points, metric, clock).as_potential(level, potential.level)


_Search = Callable[[Floats, Nearest], None]
"""A function that takes some queries, and fills in their rows of the result."""


def _tree_search(potential: Potential, metric: Metric) -> _Search:
    """A search that walks the level's tree, for points of low dimension."""
    tree = potential.level.tree
    points = potential.level.points
    planes = transform_kernels.BoundingPlanes(
        *transform_kernels.bounding_planes(
            tree, points, potential.values, potential.partners, metric
        )
    )

    def search(queries: Floats, found: Nearest) -> None:
        transform_kernels.walk_tree(
            tree, planes, points, potential.values, queries, metric, found.values, found.cells
        )

    return search


def _product_search(potential: Potential, metric: Metric) -> _Search:
    """A search that filters all pairs by matrix products, for points of high dimension.

    |x − y|² is the product of the rows (x, 1, |x|²) and (−2y, |y|², 1). That suffers from
    cancellation, so it is lowered by its possible error, and serves only to rule pairs out.
    """
    points = potential.level.points
    origin = points.mean(axis=0)

    def lowered_squares(centered: Floats) -> Floats:
        """The squared norms, less their share of the product's error."""
        error = 4 * (centered.shape[1] + 8) * EPS
        return np.asarray((centered * centered).sum(axis=1) * (1 - error))

    y = points - origin
    cell_rows = np.column_stack([-2.0 * y, lowered_squares(y), np.ones(len(y))])

    def search(queries: Floats, found: Nearest) -> None:
        x = queries - origin
        query_rows = np.column_stack([x, np.ones(len(x)), lowered_squares(x)])
        for first in range(0, len(points), CELLS_PER_PRODUCT):
            squares = query_rows @ cell_rows[first : first + CELLS_PER_PRODUCT].T
            transform_kernels.filter_block(
                squares, first, points, potential.values, queries, metric, found.values, found.cells
            )

    return search
