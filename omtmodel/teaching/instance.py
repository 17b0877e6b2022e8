"""One transport problem, in whichever form a method wants it."""

from functools import cache, cached_property
from typing import Any

import numpy as np

from omtmodel import api
from omtmodel.arrays import Floats
from omtmodel.bounds import Clouds
from omtmodel.costs import Power
from omtmodel.inputs import refuse_dense
from omtmodel.problem import Problem


class Instance:
    """Two clouds, or else a table of costs whose rows weigh 1 and whose columns share equally."""

    def __init__(self, data: Clouds | Problem) -> None:
        self.clouds = data if isinstance(data, Clouds) else None
        self._sites = data if isinstance(data, Problem) else None
        self.a: Floats = data.a
        self.b: Floats = data.b if isinstance(data, Clouds) else np.asarray(data.masses)
        self.pairs = len(self.a) * len(self.b)
        self.problem = cache(self._problem)

    @classmethod
    def generated(cls, n: int, seed: int, cost: Any) -> "Instance":
        """The uniform square to a Gaussian."""
        rng = np.random.default_rng(seed)
        x, y = rng.random((n, 2)), rng.normal(0.8, 0.25, (n, 2))
        return cls(Clouds.of(x, y, None, None, cost, False))

    @property
    def one_to_one(self) -> bool:
        return len(self.a) == len(self.b) and np.ptp(self.a) == np.ptp(self.b) == 0

    @cached_property
    def table(self) -> Floats:
        refuse_dense(len(self.a), len(self.b), "Use fewer points.")
        return self.corner(max(len(self.a), len(self.b)))

    def corner(self, size: int) -> Floats:
        """The costs between the first few sources and targets."""
        if self.clouds:
            return self.clouds.cost.direct(self.clouds.x[:size], self.clouds.y[:size])
        return np.ascontiguousarray(self.problem(len(self.b)).c1[:size, :size])

    def _problem(self, m: int) -> Problem:
        """The problem through m well-placed centers. A table's centers are its columns."""
        if self._sites:
            return self._sites
        assert self.clouds
        x, y, a, b, cost, *_ = self.clouds
        return api.solve(x, y, a, b, centers=m, cost=cost, max_iter=20).problem

    def __str__(self) -> str:
        shape = f"{len(self.a):,} sources and {len(self.b):,} targets"
        if self.clouds:
            flat = isinstance(self.clouds.cost, Power)
            place = f"in {self.clouds.x.shape[1]} dimensions" if flat else "on the sphere"
            return f"{shape} {place}, at the cost distance^{self.clouds.power:g}"
        return f"a table of costs for {shape}"
