"""The rules for masses: defaults, normalising, and totals that nearly agree."""

from typing import Any

import numpy as np

from omtmodel.arrays import EPS, Floats, total
from omtmodel.errors import InputError
from omtmodel.inputs import as_numbers, refuse_first

RECONCILED = 1e-6
"""Totals this close (relative) are taken to differ by rounding, as float32 weights do."""


def as_weights(value: Any, name: str, count: int, noun: str) -> Floats:
    """A private copy of `count` masses."""
    weights = _one_each(as_numbers(value, name), name, count, noun)
    refuse_bad_masses(weights, name)
    largest = float(weights.max())
    if largest == 0:
        raise InputError(f"{name} is all zero. Give some mass to one of the {noun}, or omit it.")
    if not 1e-150 < largest < 1e150:
        raise InputError(f"the largest of {name} is {largest:g}. Rescale it to be nearer to 1.")
    return weights


def refuse_bad_masses(weights: Floats, name: str) -> None:
    fix = "Masses must be finite and not negative: drop it, or set it to 0."
    refuse_first(~(np.isfinite(weights) & (weights >= 0)), weights, name, fix)


def refuse_other_count(shape: tuple[int, ...], name: str, count: int, noun: str) -> None:
    if shape not in ((count,), (count, 1)):
        raise InputError(
            f"{name} has shape {shape}, but there are {count:,} {noun}. Pass one number for each."
        )


def _one_each(array: Floats, name: str, count: int, noun: str) -> Floats:
    refuse_other_count(array.shape, name, count, noun)
    return array.flatten()


def balanced(
    a: Any, b: Any, n1: int, n2: int, normalize: bool, other: tuple[str, str] = ("b", "targets")
) -> tuple[Floats, Floats]:
    """Masses for n1 sources and n2 others, with equal totals. `other` names argument and side."""
    sources = None if a is None else as_weights(a, "a", n1, "sources")
    targets = None if b is None else as_weights(b, other[0], n2, other[1])
    totals = [total(side) for side in (sources, targets) if side is not None]
    if not normalize and len(totals) == 2 and abs(totals[0] - totals[1]) > RECONCILED * max(totals):
        instead = "use solve_market" if other[0] == "b" else "give capacities in place of masses"
        raise InputError(
            f"the weights do not balance: sources total {totals[0]:,.10g} and {other[1]} total "
            f"{totals[1]:,.10g}. Pass normalize=True to scale both to 1, or {instead} if some "
            "mass may stay where it is."
        )
    mass = 1.0 if normalize or not totals else totals[0]
    return scaled_to(sources, n1, mass), scaled_to(targets, n2, mass)


def units(value: Any, name: str, count: int, noun: str) -> Floats:
    """The masses as given, or 1 for each."""
    return np.ones(count) if value is None else as_weights(value, name, count, noun)


def one_sided(
    a: Any, masses: Any, capacities: Any, n: int, m: int, normalize: bool
) -> tuple[Floats, Floats]:
    """The masses of n points, and either the masses or the capacities of m sites."""
    if masses is not None:
        if capacities is not None:
            raise InputError("both masses and capacities are given. Pass one: fixed, or at most.")
        return balanced(a, masses, n, m, normalize, ("masses", "sites"))
    points = units(a, "a", n, "sources")
    if normalize:
        points = scaled_to(points, n, 1.0)
    if capacities is None:
        return points, scaled_to(None, m, total(points))
    room = as_numbers(capacities, "capacities")
    room = _one_each(np.full(m, room) if room.ndim == 0 else room, "capacities", m, "sites")
    refuse_first(~(room >= 0), room, "capacities", "Pass 0 or more, or inf for no limit.")
    need, have = total(points), total(room)
    return points, scaled_to(room, m, need) if need * (1 - RECONCILED) <= have < need else room


def scaled_to(weights: Floats | None, count: int, mass: float) -> Floats:
    """The weights (uniform if None) with the given total; untouched if they have it already."""
    if weights is None:
        return np.full(count, mass / count)
    own = total(weights)
    return weights if abs(own - mass) <= EPS * mass else weights * (mass / own)
