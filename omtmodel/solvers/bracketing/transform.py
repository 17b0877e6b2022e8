"""The c-transform: for each query point, the least cost minus potential over all of a level."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from omtmodel.arrays import EPS, Floats, Ints
from omtmodel.runtime.clock import Clock
from omtmodel.runtime.threads import thread_map
from omtmodel.solvers.bracketing import transform_kernels
from omtmodel.solvers.bracketing.level_kernels import TREE_DIMENSIONS
from omtmodel.solvers.bracketing.levels import Level
from omtmodel.solvers.bracketing.transform_kernels import Metric

QUERIES = 256
"""How many queries make one task."""

GRACE = 1.0
"""The seconds by which a transform may overrun the time limit."""


class Potential(NamedTuple):
    """A value for each cell of a level. `partners` says where about each cell's mass goes."""

    level: Level
    values: Floats
    partners: Floats

    @classmethod
    def zero(cls, level: Level) -> "Potential":
        return cls(level, np.zeros(len(level)), level.points)

    def safe(self, metric: Metric) -> Floats:
        """The values, lowered by more than the rounding in any cost that they could add up to."""
        (power, radius), d = metric, self.level.points.shape[1]
        roundings = 200 * power + 60 if radius else d + 6 if power == 2 else (d + 2) * power + 60
        return self.values - roundings * EPS * np.abs(self.values)

    def mean(self, metric: Metric) -> float:
        return float((self.level.masses * self.safe(metric)).sum() / self.level.masses.sum())


class Nearest(NamedTuple):
    """For each query, some cells and their costs minus potentials, the least first."""

    values: Floats
    cells: Ints

    def as_potential(self, queries: Level, searched: Level) -> Potential:
        return Potential(queries, self.values[:, 0].copy(), searched.points[self.cells[:, 0]])


class OutOfTime(Exception):
    """A transform is worth nothing until it is complete, so it is dropped."""


def nearest(
    potential: Potential, queries: Floats, metric: Metric, clock: Clock, count: int = 1
) -> Nearest:
    shape = len(queries), min(count, len(potential.level))
    values, cells = np.full(shape, np.inf), np.full(shape, -1)
    find = (_by_tree if queries.shape[1] == TREE_DIMENSIONS else _by_products)(potential, metric)

    def task(start: int) -> None:
        if clock.overdue > GRACE:
            raise OutOfTime
        run = slice(start, start + QUERIES)
        find(queries[run], values[run], cells[run])

    thread_map(task, range(0, len(queries), QUERIES))
    return Nearest(values, cells)


def transformed(potential: Potential, level: Level, metric: Metric, clock: Clock) -> Potential:
    """The highest potential on `level` that is feasible beside this one."""
    return nearest(potential, level.points, metric, clock).as_potential(level, potential.level)


Finder = Callable[[Floats, Floats, Ints], None]


def _by_tree(potential: Potential, metric: Metric) -> Finder:
    level, own, partners = potential
    planes = transform_kernels.planes(level.tree, level.points, own, partners, metric)
    return lambda queries, values, cells: transform_kernels.search(
        level.tree, planes, level.points, own, queries, metric, values, cells
    )


def _by_products(potential: Potential, metric: Metric) -> Finder:
    """|x − y|² as one product. It cancels, so it is lowered by its error and serves as a sieve."""
    points, origin = potential.level.points, potential.level.points.mean(axis=0)

    def lifted(cloud: Floats, factor: float, order: int) -> Floats:
        centred = cloud - origin
        squares = (centred * centred).sum(axis=1) * (1 - 4 * (cloud.shape[1] + 8) * EPS)
        return np.column_stack([factor * centred, *(squares, np.ones(len(cloud)))[::order]])

    theirs = lifted(points, -2.0, 1)

    def find(queries: Floats, values: Floats, cells: Ints) -> None:
        own = lifted(queries, 1.0, -1)
        for first in range(0, len(points), 256):
            squares = own @ theirs[first : first + 256].T
            transform_kernels.sift(
                squares, first, points, potential.values, queries, metric, values, cells
            )

    return find
