"""A certificate whose points must go whole to one site.

The plan is checked to be such a one. Its lower bound is Ξ, which also holds for plans that split
points, so a gap may remain. That no whole plan lies in the gap would take a search to show.
"""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from .claim import SOURCES, Claim, PricedLimit, Refusal
from .exact import Floats, round_towards, to_exact, to_fraction

ROUNDING = Fraction(1, 2**47)
"""A bound that misses a multiple by this share is taken for it, as 0.3 is for three times 0.1."""


def with_whole_points(claim: Claim) -> Claim:
    """The claim with its bounds moved inwards, as far as every whole plan keeps to them.

    All masses are multiples of their greatest common divisor, and so is whatever a bound counts.
    Refuses a plan that splits a point.
    """
    sources = claim.sides[SOURCES]
    arc_counts = np.bincount(sources.points, minlength=1)
    if arc_counts.max() > 1:
        detail = f"source {sources.number(arc_counts.argmax())} goes to {arc_counts.max()} places"
        raise Refusal("points are whole", detail)
    unit = claim.fold(_divisor_of_masses, _common_divisor) or Fraction(1)
    return replace(
        claim,
        limits=[_narrowed(limit, unit) for limit in claim.limits],
        sites=[_narrowed(site, unit) for site in claim.sites],
    )


def has_whole_optimum(claim: Claim, limit_count: int) -> bool:
    """Whether splitting cannot help: the masses are equal, and only sites have bounds."""
    return not limit_count and len(claim.fold(_some_masses, _two_of)) == 1


def heaviest_at_each_choice(claim: Claim) -> Floats:
    """The most that a point may weigh to go whole to each site, and then to stay out."""
    most = [site.upper * float(1 + ROUNDING) for site in claim.sites]
    return np.array(most + [math.inf] * (len(claim.prices) - len(most)))


def _divisor_of_masses(part: Claim) -> Fraction:
    """The greatest common divisor of a part's masses, or 0 if it has none."""
    masses = to_exact(np.unique(part.sides[SOURCES].masses))
    return to_fraction(math.gcd(*masses.integers), masses.exponent)


def _common_divisor(numbers: list[Fraction]) -> Fraction:
    """The greatest number of which all these are multiples."""
    denominator = math.lcm(*(number.denominator for number in numbers))
    return Fraction(math.gcd(*(int(number * denominator) for number in numbers)), denominator)


def _some_masses(part: Claim) -> Floats:
    """Up to two different positive masses of a part."""
    masses = part.sides[SOURCES].masses
    return _two_of([masses[masses > 0]])


def _two_of(masses: list[Floats]) -> Floats:
    return np.unique(np.concatenate(masses))[:2]


def _narrowed(limit: PricedLimit, unit: Fraction) -> PricedLimit:
    """The limit with each bound at the nearest multiple of the unit that meets it."""
    first = math.ceil(Fraction(limit.lower) * (1 - ROUNDING) / unit) * unit
    lower, upper = max(limit.lower, round_towards(first, -math.inf)), limit.upper
    if upper < math.inf:
        last = math.floor(Fraction(upper) * (1 + ROUNDING) / unit) * unit
        upper = min(upper, round_towards(last, math.inf))
    return replace(limit, lower=lower, upper=upper)
