"""Classical solvers, each usable by itself on plain arrays. `+inf` forbids a pair."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from verification.checker.exact import Floats


class NoPlanError(ValueError):
    """The problem has no feasible plan."""


class InaccurateError(ArithmeticError):
    """The solver's answer does not pass its own optimality conditions."""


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
