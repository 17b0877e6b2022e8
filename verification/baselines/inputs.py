"""The baselines' arguments, validated: costs as floats, and masses as exact fractions."""

from collections.abc import Collection, Iterable
from fractions import Fraction
from typing import NamedTuple, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike

from ..checker.claim import SOURCES, TARGETS
from ..checker.exact import Floats
from . import Limit

Masses = Iterable[SupportsFloat] | None
"""The masses of one side as the caller gives them: integers, floats or fractions."""


class SideTable(NamedTuple):
    """The n sources or targets: their (n, m) costs to the centers, and their masses."""

    costs: Floats
    masses: list[Fraction]


def as_costs(cost: ArrayLike, name: str = "cost") -> Floats:
    """The costs as a matrix of floats. `name` is the argument's, for the error message."""
    if hasattr(cost, "toarray"):
        raise ValueError(f"{name} is sparse. Pass a dense matrix, with +inf for a forbidden pair.")
    table = np.asarray(cost, dtype=np.float64)
    if table.ndim != 2 or not table.size or not (table > -np.inf).all():
        raise ValueError(f"{name} must be a matrix of finite numbers, or +inf to forbid a pair.")
    return table


def balanced_masses(a: Masses, b: Masses, n1: int, n2: int) -> list[list[Fraction]]:
    """The masses of each side, with exactly equal totals.

    Omitted masses are equal. If the totals differ by rounding, b is scaled to that of a.
    """
    sources = [Fraction(1, n1)] * n1 if a is None else _exact_masses(a, n1, "a")
    targets = [Fraction(1, n2)] * n2 if b is None else _exact_masses(b, n2, "b")
    supply = sum(sources)
    demand = sum(targets)
    both_given = a is not None and b is not None
    if not supply or not demand or (both_given and abs(supply / demand - 1) > 1e-6):
        raise ValueError(
            f"a totals {float(supply)} and b totals {float(demand)}. Scale them alike."
        )
    if a is None:
        return [[mass * demand for mass in sources], targets]
    return [sources, [mass * supply / demand for mass in targets]]


def side_tables(
    c1: ArrayLike, c2: ArrayLike | None, a: Masses, b: Masses, market: bool
) -> list[SideTable]:
    """The sources, and the targets unless c2 is None.

    Where both sides must move all their mass, the totals must agree. Otherwise each mass
    defaults to 1.
    """
    tables = [as_costs(c1, "c1")]
    if c2 is not None:
        tables.append(as_costs(c2, "c2").T)
    if tables[0].shape[1] != tables[-1].shape[1]:
        raise ValueError(
            f"c1 is {tables[SOURCES].shape} and c2 is {tables[TARGETS].T.shape}. "
            "Pass (n1, m) and (m, n2)."
        )
    if c2 is not None and not market:
        masses = balanced_masses(a, b, len(tables[SOURCES]), len(tables[TARGETS]))
    else:
        masses = [
            _exact_masses([1] * len(table) if given is None else given, len(table), name)
            for table, given, name in zip(tables, (a, b), "ab", strict=False)
        ]
    return list(map(SideTable, tables, masses, strict=True))


def counted_side(limit: Limit) -> int:
    """The side whose flows the limit counts. A limit on all the mass counts that of the sources."""
    return SOURCES if limit.targets is None else TARGETS


def counted_points(limit: Limit, n1: int) -> Collection[int]:
    """The indices of the points of `counted_side` that the limit counts."""
    if limit.targets is not None:
        return limit.targets
    return range(n1) if limit.sources is None else limit.sources


def _exact_masses(masses: Masses, count: int, name: str) -> list[Fraction]:
    """The masses as fractions. Raises ValueError unless there are `count` valid ones."""
    try:
        exact = [Fraction(mass) for mass in np.asarray(masses, dtype=object).tolist()]
    except TypeError, ValueError, OverflowError:
        exact = []
    if len(exact) != count or min(exact) < 0:
        raise ValueError(f"{name} must hold {count} finite masses, none of them negative.")
    return exact
