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
    weights = as_numbers(value, name)
    if weights.shape not in ((count,), (count, 1)):
        raise InputError(
            f"{name} has shape {weights.shape}, but there are {count:,} {noun}. "
            "Pass one number for each."
        )
    weights = weights.flatten()
    fix = "Masses must be finite and not negative: drop it, or set it to 0."
    refuse_first(~(np.isfinite(weights) & (weights >= 0)), weights, name, fix)
    largest = float(weights.max())
    if largest == 0:
        raise InputError(f"{name} is all zero. Give some mass to one of the {noun}, or omit it.")
    if not 1e-150 < largest < 1e150:
        raise InputError(f"the largest of {name} is {largest:g}. Rescale it to be nearer to 1.")
    return weights


def balanced(a: Any, b: Any, n1: int, n2: int, normalize: bool) -> tuple[Floats, Floats]:
    """Masses for n1 sources and n2 targets, with equal totals."""
    sources = None if a is None else as_weights(a, "a", n1, "sources")
    targets = None if b is None else as_weights(b, "b", n2, "targets")
    totals = [total(side) for side in (sources, targets) if side is not None]
    if not normalize and len(totals) == 2 and abs(totals[0] - totals[1]) > RECONCILED * max(totals):
        raise InputError(
            f"the weights do not balance: sources total {totals[0]:,.10g} and targets total "
            f"{totals[1]:,.10g}. Pass normalize=True to scale both to 1."
        )
    mass = 1.0 if normalize or not totals else totals[0]
    return scaled_to(sources, n1, mass), scaled_to(targets, n2, mass)


def scaled_to(weights: Floats | None, count: int, mass: float) -> Floats:
    """The weights (uniform if None) with the given total; untouched if they have it already."""
    if weights is None:
        return np.full(count, mass / count)
    own = total(weights)
    return weights if abs(own - mass) <= EPS * mass else weights * (mass / own)
