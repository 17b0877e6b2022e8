"""The baselines' arguments, validated: costs as floats, and masses as exact fractions."""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike

from ..checker.exact import Floats
from . import Limit

Masses = Iterable[SupportsFloat] | None
"""The masses of one side as the caller gives them: integers, floats or fractions."""

MAX_ARCS = 2_000_000


class Points(NamedTuple):
    """The n1 sources and then any targets: their (n1 + n2, m) costs to the centers, and masses."""

    costs: Floats
    masses: list[Fraction]
    n1: int

    def counted_by(self, limit: Limit) -> list[int]:
        """The points whose flows a limit counts. One on all the mass counts that of the sources."""
        sources, targets = range(self.n1), range(self.n1, len(self.masses))
        if limit.targets is not None:
            return [targets[k] for k in limit.targets]
        return list(sources) if limit.sources is None else [sources[i] for i in limit.sources]


def as_costs(cost: ArrayLike, name: str = "cost") -> Floats:
    """The costs as a matrix of floats. `name` is the argument's, for the error message."""
    if hasattr(cost, "toarray"):
        raise ValueError(f"{name} is sparse. Pass a dense matrix, with +inf for a forbidden pair.")
    table = np.asarray(cost, dtype=np.float64)
    if table.ndim != 2 or not table.size or not (table > -np.inf).all():
        raise ValueError(f"{name} must be a matrix of finite numbers, or +inf to forbid a pair.")
    return table


def check_size(arc_count: int, model: str, arcs: str, bytes_each: int) -> None:
    """Raise ValueError if a `model` with this many `arcs` would need too much memory."""
    if arc_count > MAX_ARCS:
        gigabytes = arc_count * bytes_each / 1e9
        raise ValueError(
            f"a {model} of {arc_count:,} {arcs} needs about {gigabytes:,.0f} GB, and the limit is "
            f"{MAX_ARCS:,} {arcs}. Use a sample of the points."
        )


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


def as_points(c1: ArrayLike, c2: ArrayLike | None, a: Masses, b: Masses, market: bool) -> Points:
    """The sources, and the targets unless c2 is None.

    Where both sides must move all their mass, the totals must agree. Otherwise each mass
    defaults to 1.
    """
    first = as_costs(c1, "c1")
    n1, m = first.shape
    second = np.zeros((m, 0)) if c2 is None else as_costs(c2, "c2")
    if len(second) != m:
        raise ValueError(f"c1 is {first.shape} and c2 is {second.shape}. Pass (n1, m) and (m, n2).")
    n2 = second.shape[1]
    if n2 and not market:
        sources, targets = balanced_masses(a, b, n1, n2)
    else:
        sources = _exact_masses([1] * n1 if a is None else a, n1, "a")
        targets = _exact_masses([1] * n2 if b is None else b, n2, "b") if n2 else []
    return Points(np.concatenate([first, second.T]), sources + targets, n1)


def _exact_masses(masses: Masses, count: int, name: str) -> list[Fraction]:
    """The masses as fractions. Raises ValueError unless there are `count` valid ones."""
    try:
        exact = [Fraction(mass) for mass in np.asarray(masses, dtype=object).tolist()]
    except TypeError, ValueError, OverflowError:
        exact = []
    if len(exact) != count or min(exact) < 0:
        raise ValueError(f"{name} must hold {count} finite masses, none of them negative.")
    return exact
