"""Limits and sites: that the plan keeps to their bounds, and what their prices take from Ξ."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .claim import FEASIBILITY_TOLERANCE, Claim, PricedLimit, Refusal
from .exact import sums_by, to_fraction
from .feasible import ExactPlan


class CheckedLimit(NamedTuple):
    """A limit that the exact plan keeps to.

    Attributes:
        usage: The mass of the plan that the limit counts.
        lower: The lower bound, moved out to the usage if rounding broke it.
        upper: The upper bound, moved likewise. None if there is none.
        bound_change: How far a bound was moved, as a share of the total mass.
        dual_term: The price times the bound that it belongs to. No feasible plan pays more than
            this in the limit's price, so it is subtracted from Ξ.
    """

    usage: Fraction
    lower: Fraction
    upper: Fraction | None
    bound_change: Fraction
    dual_term: Fraction


def check_limit(claim: Claim, plan: ExactPlan, limit: PricedLimit) -> CheckedLimit:
    """The limit as the plan meets it. Refuses a broken bound, and a price of the wrong sign."""
    usage = _usage(claim, plan, limit)
    lower = Fraction(limit.lower)
    upper = Fraction(limit.upper) if limit.upper < math.inf else None
    violation = max(lower - usage, 0 if upper is None else usage - upper, Fraction(0))
    # A huge mass that stays out must not excuse a bound on the centers. The last resort counts it.
    counted = max(plan.sent_mass, usage)
    if violation > FEASIBILITY_TOLERANCE * claim.total_mass or violation > counted / 10_000:
        detail = f"{limit.name} counts {float(usage)}, outside [{limit.lower}, {limit.upper}]"
        raise Refusal("limits hold", detail)
    lower = min(lower, usage)
    upper = None if upper is None else max(upper, usage)
    priced_bound = upper if limit.price > 0 else lower
    if priced_bound is None:
        detail = f"{limit.name} has no upper bound, and the price {limit.price}"
        raise Refusal("prices have their signs", detail)
    bound_change = violation / Fraction(claim.total_mass or 1)
    return CheckedLimit(usage, lower, upper, bound_change, Fraction(limit.price) * priced_bound)


def _usage(claim: Claim, plan: ExactPlan, limit: PricedLimit) -> Fraction:
    """The exact mass that the limit's members send through its centers."""
    usage = Fraction(0)
    for side_index, (side, members) in enumerate(zip(claim.sides, limit.members, strict=True)):
        masses = plan.center_masses[side_index]
        if members is not None and (claim.others or not members.all()):
            counted = members[side.points] & np.isin(side.centers, limit.centers)
            masses = sums_by(side.centers[counted], plan.flows[side_index][counted], len(masses))
            if of_others := claim.tally(side_index).counted.get(limit.name):
                masses += of_others.integers_at(plan.exponent)
        usage += sum(plan.factors[side_index][j] * masses[j] for j in limit.centers)
    return usage * to_fraction(1, plan.exponent)
