"""A certificate whose points must go whole to one site.

The plan is checked to be such a one. Its lower bound is Ξ, which also holds for plans that split
points, so a gap may remain. That no whole plan lies in the gap would take a search to show.
"""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from .claim import SOURCES, Claim, PricedLimit, Refusal
from .exact import round_towards, to_exact, to_fraction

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
        detail = f"source {arc_counts.argmax()} goes to {arc_counts.max()} places"
        raise Refusal("points are whole", detail)
    masses = to_exact(np.unique(sources.masses))
    unit = to_fraction(math.gcd(*masses.integers) or 1, masses.exponent)
    return replace(
        claim,
        limits=[_narrowed(limit, unit) for limit in claim.limits],
        sites=[_narrowed(site, unit) for site in claim.sites],
    )


def has_whole_optimum(claim: Claim, limit_count: int) -> bool:
    """Whether splitting cannot help: the masses are equal, and only sites have bounds."""
    masses = claim.sides[SOURCES].masses
    return not limit_count and len(np.unique(masses[masses > 0])) == 1


def _narrowed(limit: PricedLimit, unit: Fraction) -> PricedLimit:
    """The limit with each bound at the nearest multiple of the unit that meets it."""
    first = math.ceil(Fraction(limit.lower) * (1 - ROUNDING) / unit) * unit
    lower, upper = max(limit.lower, round_towards(first, -math.inf)), limit.upper
    if upper < math.inf:
        last = math.floor(Fraction(upper) * (1 + ROUNDING) / unit) * unit
        upper = min(upper, round_towards(last, math.inf))
    return replace(limit, lower=lower, upper=upper)
