"""Classical solvers, each usable by itself on plain arrays. `+inf` forbids a pair."""

import math
from collections.abc import Collection
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from verification.checker.exact import Floats

__all__ = ["InaccurateError", "Limit", "NoPlanError", "NotANetworkError", "Optimum"]


class NoPlanError(ValueError):
    """The problem has no feasible plan."""


class InaccurateError(ArithmeticError):
    """The solver's answer does not pass its own optimality conditions."""


class NotANetworkError(ValueError):
    """The limits cannot be written as the capacities of arcs."""


class Limit(NamedTuple):
    """lower ≤ the mass through `centers` ≤ upper, of these `sources`, these `targets`, or all.

    The subsets are indices.
    """

    centers: Collection[int]
    lower: float | Fraction = 0
    upper: float | Fraction = math.inf
    sources: Collection[int] | None = None
    targets: Collection[int] | None = None

    def _counts(self, n1: int) -> tuple[int, Collection[int]]:
        """The side whose flows are counted, and its points that are."""
        if self.targets is not None:
            return 1, self.targets
        return 0, range(n1) if self.sources is None else self.sources


class Optimum(NamedTuple):
    """The least cost, a dense plan that reaches it, and the duals where the solver has them."""

    value: float
    plan: Floats
    potentials: tuple[Floats, Floats] | None = None


def as_costs(cost: ArrayLike, name: str = "cost") -> Floats:
    table = np.asarray(cost, dtype=np.float64)
    if table.ndim != 2 or not table.size or not (table > -np.inf).all():
        raise ValueError(f"{name} must be a matrix of finite numbers, or +inf to forbid a pair.")
    return table
