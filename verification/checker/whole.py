"""What follows for the rows if each point must go whole to one option.

The lower bound is still Ξ, which also holds for plans that split points, so a gap may remain. That
no whole plan lies in the gap would take a search to show.
"""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from .exact import Floats, round_towards, to_exact, to_fraction
from .model import Block, Model, Row

ROUNDING = Fraction(1, 2**47)
"""A bound that misses a multiple by this share is taken for it, as 0.3 is for three times 0.1."""


def narrowed(model: Model) -> tuple[Model, bool]:
    """The model with its bounds moved inwards, as far as every whole plan keeps to them.

    All masses are multiples of their greatest common divisor, and so is whatever a row counts
    with whole factors.
    Also returns whether splitting cannot help: the masses are equal, and only sites have bounds.
    """
    unit, largest = model.fold(_divisor_and_largest_mass, _of_all_parts)
    only_sites = len(model.rows) == model.center_count + bool(model.first_objective)
    uses = [use for block in model.blocks for use in block.uses]
    kept = {r for use in uses for r in use.rows[use.factors % np.ones(len(use.rows)) != 0].tolist()}
    unit_or_one = unit or Fraction(1)
    rows = [
        row if r in kept else _narrowed_row(row, unit_or_one) for r, row in enumerate(model.rows)
    ]
    return replace(model, rows=rows), only_sites and 0 < unit == largest


def heaviest_at_each_option(block: Block, rows: list[Row]) -> Floats:
    """The most that a point may weigh to go whole to each option, by the rows that count all."""
    most = np.array([*(row.upper for row in rows), math.inf]) * float(1 + ROUNDING)
    return np.asarray(np.min([most[use.rows] for use in block.uses if use.members is None], axis=0))


def _divisor_and_largest_mass(part: Model) -> tuple[Fraction, float]:
    """The greatest common divisor of a part's masses, and the largest. Both are 0 for none."""
    masses = np.unique(np.concatenate([block.masses for block in part.blocks]))
    exact = to_exact(masses)
    return to_fraction(math.gcd(*exact.integers), exact.exponent), float(masses.max(initial=0))


def _of_all_parts(parts: list[tuple[Fraction, float]]) -> tuple[Fraction, float]:
    """The greatest number of which all the parts' divisors are multiples, and the largest mass."""
    divisors, largest = zip(*parts, strict=True)
    denominator = math.lcm(*(divisor.denominator for divisor in divisors))
    numerator = math.gcd(*(int(divisor * denominator) for divisor in divisors))
    return Fraction(numerator, denominator), max(largest)


def _narrowed_row(row: Row, unit: Fraction) -> Row:
    """The row with each bound at the nearest multiple of the unit that meets it."""
    return row._replace(
        lower=-_rounded_down(-row.lower, unit), upper=_rounded_down(row.upper, unit)
    )


def _rounded_down(upper: float | Fraction, unit: Fraction) -> float | Fraction:
    """An upper bound, lowered to the last multiple of the unit that meets it but for rounding."""
    if upper == math.inf:
        return upper
    last = math.floor((Fraction(upper) + abs(Fraction(upper)) * ROUNDING) / unit) * unit
    return min(upper, round_towards(last, math.inf))
