"""Classical solvers to compare answers with, each usable by itself on plain arrays.

The solvers are in two public submodules, `networkx` and `pyomo`. Import them by name, as each loads
its library. They are left out of `__all__` so that a star import cannot shadow those libraries.
This module holds the types that they share. In every cost matrix, `+inf` forbids a pair.
"""

import math
from collections.abc import Collection
from fractions import Fraction
from typing import NamedTuple

from ..checker.exact import Floats

__all__ = ["InaccurateError", "Limit", "NoPlanError", "NotANetworkError", "Optimum"]


class NoPlanError(ValueError):
    """The problem has no feasible plan.

    Example:
        >>> from verification.baselines import networkx
        >>> try:
        ...     networkx.bipartite_flow([[1, math.inf]])
        ... except NoPlanError as error:
        ...     print(error)
        networkx finds no feasible flow.
    """


class InaccurateError(ArithmeticError):
    """HiGHS found no optimum, or its answer fails the optimality conditions.

    Example:
        The networkx flows are exact, so they can take over.

        >>> from verification.baselines import networkx, pyomo
        >>> try:
        ...     optimum = pyomo.kantorovich([[0, 2], [1, 5]])
        ... except InaccurateError:
        ...     optimum = networkx.bipartite_flow([[0, 2], [1, 5]])
        >>> optimum.value
        1.5
    """


class NotANetworkError(ValueError):
    """The limits cannot be written as the capacities of arcs. `pyomo.subpartition` takes any limit.

    Example:
        >>> from verification.baselines import networkx
        >>> try:
        ...     networkx.flow_through_centers([[0, 1]], [[0], [1]], limits=[Limit([0, 1], upper=2)])
        ... except NotANetworkError as error:
        ...     print(error)
        the limits overlap or span several centers, so they form no network.
    """


class Limit(NamedTuple):
    """Bounds on the mass that passes through some centers.

    Attributes:
        centers: The indices of the centers whose mass is counted together.
        lower: The least mass allowed.
        upper: The most mass allowed. Zero bans the counted points from these centers.
        sources: The indices of the sources whose mass is counted. None counts all the mass.
        targets: The indices of the targets whose mass is counted. If given, `sources` is ignored.

    Example:
        >>> from verification.baselines import networkx
        >>> limit = Limit([0], upper=0.25)
        >>> networkx.flow_through_centers([[0, 1]], [[0], [1]], limits=[limit])[0]
        1.5
    """

    centers: Collection[int]
    lower: float | Fraction = 0
    upper: float | Fraction = math.inf
    sources: Collection[int] | None = None
    targets: Collection[int] | None = None


class Optimum(NamedTuple):
    """The solution of a transport problem with an (n1, n2) cost matrix.

    Attributes:
        value: The least total cost.
        plan: (n1, n2) The mass moved between each source and each target, at that cost.
        potentials: The dual variables (u, v), of shapes (n1,) and (n2,), if the solver gives them.

    Example:
        >>> from verification.baselines import networkx
        >>> optimum = networkx.matching([[0, 2], [1, 5]])
        >>> optimum.value, optimum.plan.tolist(), optimum.potentials
        (3.0, [[0.0, 1.0], [1.0, 0.0]], None)
    """

    value: float
    plan: Floats
    potentials: tuple[Floats, Floats] | None = None
