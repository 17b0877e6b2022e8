"""The transport problem of a comparison, in each of the forms that the methods take."""

from functools import cache, cached_property

import numpy as np

from omtmodel import api
from omtmodel.costs import Cost
from omtmodel.errors import InputError
from omtmodel.problems.clouds import Clouds
from omtmodel.problems.problem import Problem
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.sizes import refuse_large_table


class Instance:
    """One transport problem, made from two clouds of points or from a table of costs.

    A table comes as an assignment problem, whose sites play the part of the targets.

    Attributes:
        clouds: The points and their cost, or None for a table.
        a: The masses of the sources, of shape (n1,).
        b: The masses of the targets, of shape (n2,).
        names: Those of the sources and those of the targets, or None for each.
        pairs: The number of pairs of a source and a target.
        problem: `problem(m)` is the problem through m centers. It is built once for each m.
    """

    def __init__(self, data: Clouds | Problem) -> None:
        self.clouds = data if isinstance(data, Clouds) else None
        if self.clouds and not self.clouds.family:
            raise InputError(
                "the methods are compared under built-in costs. Pass the name of one, a Power or "
                "a GreatCircle; or pass your costs as a table."
            )
        self._sites = data if isinstance(data, Problem) else None
        self.a: Floats = data.a
        self.b: Floats = data.b if isinstance(data, Clouds) else np.asarray(data.masses)
        target_names = data.target_names if isinstance(data, Clouds) else data.center_names
        self.names = data.source_names, target_names
        self.pairs = len(self.a) * len(self.b)
        self.problem = cache(self._through_centers)

    @classmethod
    def generated(cls, n: int, seed: int, cost: str | Cost) -> Instance:
        """A random instance: n sources in the unit square, and n targets from a Gaussian."""
        rng = np.random.default_rng(seed)
        x = rng.random((n, 2))
        y = rng.normal(0.8, 0.25, (n, 2))
        return cls(Clouds.of(x, y, None, None, cost, False))

    @cached_property
    def table(self) -> Floats:
        """The (n1, n2) costs between all sources and targets. Raises `InputError` if too large."""
        refuse_large_table(len(self.a), len(self.b), "Use fewer points.")
        return self.leading_costs(max(len(self.a), len(self.b)))

    def leading_costs(self, size: int) -> Floats:
        """The costs between the first `size` sources and the first `size` targets."""
        if self.clouds:
            return self.clouds._replace(x=self.clouds.x[:size], y=self.clouds.y[:size]).table()
        return np.ascontiguousarray(self.problem(len(self.b)).c1[:size, :size])

    def _through_centers(self, m: int) -> Problem:
        """The problem through m well-placed centers. A table's centers are its columns."""
        if self._sites:
            return self._sites
        clouds = self.clouds
        assert clouds
        assert clouds.cost
        solution = api.solve(
            clouds.x, clouds.y, clouds.a, clouds.b, centers=m, cost=clouds.cost, max_iter=20
        )
        return solution.problem

    def __str__(self) -> str:
        """The sizes and the cost, as a phrase for a summary."""
        sizes = f"{len(self.a):,} sources and {len(self.b):,} targets"
        if self.clouds:
            family, dimensions = self.clouds.family, self.clouds.x.shape[1]
            space = "on the sphere" if family == "greatcircle" else f"in {dimensions} dimensions"
            has_power = family in ("power", "greatcircle")
            cost = f"distance^{self.clouds.power:g}" if has_power else family
            return f"{sizes} {space}, at the cost {cost}"
        return f"a table of costs for {sizes}"
