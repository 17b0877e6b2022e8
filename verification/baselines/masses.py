"""Masses as exact fractions that balance."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from verification.baselines import as_costs
from verification.checker.exact import Floats

Masses = Iterable[Any] | None


def exact_masses(masses: Masses, count: int, name: str) -> list[Fraction]:
    try:
        exact = [Fraction(v) for v in np.asarray(masses, dtype=object).tolist()]
    except (TypeError, ValueError, OverflowError):
        exact = []
    if len(exact) != count or min(exact) < 0:
        raise ValueError(f"{name} must hold {count} finite masses, none of them negative.")
    return exact


def balanced(a: Masses, b: Masses, n1: int, n2: int) -> tuple[list[Fraction], list[Fraction]]:
    """Omitted masses are equal. If the totals differ by rounding, b is scaled to that of a."""
    first = [Fraction(1, n1)] * n1 if a is None else exact_masses(a, n1, "a")
    second = [Fraction(1, n2)] * n2 if b is None else exact_masses(b, n2, "b")
    sent, taken = sum(first), sum(second)
    if not sent or not taken or (a is not None and b is not None and abs(sent / taken - 1) > 1e-6):
        raise ValueError(f"a totals {float(sent)} and b totals {float(taken)}. Scale them alike.")
    if a is None:
        return [mass * taken for mass in first], second
    return first, [mass * sent / taken for mass in second]


def sides_of(
    c1: ArrayLike, c2: ArrayLike | None, a: Masses, b: Masses, market: bool
) -> list[tuple[Floats, list[Fraction]]]:
    """Each side's (n, m) costs and masses. They must balance if both sides must trade it all."""
    tables = [as_costs(c1, "c1")] + ([] if c2 is None else [as_costs(c2, "c2").T])
    if tables[0].shape[1] != tables[-1].shape[1]:
        raise ValueError(
            f"c1 is {tables[0].shape} and c2 is {tables[1].T.shape}. Pass (n1, m) and (m, n2)."
        )
    if c2 is not None and not market:
        return list(zip(tables, balanced(a, b, *map(len, tables)), strict=True))
    return [
        (table, exact_masses([1] * len(table) if masses is None else masses, len(table), name))
        for table, masses, name in zip(tables, (a, b), "ab", strict=False)
    ]
