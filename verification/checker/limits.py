"""Limits and sites: that the plan keeps to their bounds, and what their prices take from Ξ."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from verification.checker.claim import ROUNDING, Claim, Limit, Refusal
from verification.checker.exact import fraction, sums_by
from verification.checker.feasible import Plan


class Held(NamedTuple):
    """A limit's exact usage, and its bounds, moved out to the usage if rounding broke them."""

    usage: Fraction
    lower: Fraction
    upper: Fraction | None
    moved: Fraction
    refund: Fraction


def hold(claim: Claim, plan: Plan, limit: Limit) -> Held:
    """`moved` is a share of the total mass. `refund` is the most that a plan pays in the price."""
    usage, total = _usage(claim, plan, limit), float(max(side.masses.sum() for side in claim.sides))
    lower, upper = Fraction(limit.lower), Fraction(limit.upper) if limit.upper < math.inf else None
    moved = max(lower - usage, 0 if upper is None else usage - upper, Fraction(0))
    if moved > ROUNDING * total:
        detail = f"{limit.name} counts {float(usage)}, outside [{limit.lower}, {limit.upper}]"
        raise Refusal("limits hold", detail)
    lower, upper = min(lower, usage), None if upper is None else max(upper, usage)
    bound = upper if limit.price > 0 else lower
    if bound is None:
        raise Refusal(
            "prices have their signs",
            f"{limit.name} has no upper bound, and the price {limit.price}",
        )
    return Held(usage, lower, upper, moved / Fraction(total or 1), Fraction(limit.price) * bound)


def _usage(claim: Claim, plan: Plan, limit: Limit) -> Fraction:
    usage = Fraction(0)
    for s, (side, members) in enumerate(zip(claim.sides, limit.members, strict=True)):
        masses = plan.masses[s]
        if members is not None and not members.all():
            counted = members[side.points] & np.isin(side.centers, limit.centers)
            masses = sums_by(side.centers[counted], plan.flows[s][counted], len(masses))
        usage += sum(plan.factors[s][j] * masses[j] for j in limit.centers)
    return usage * fraction(1, plan.exponent)
