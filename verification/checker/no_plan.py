"""The proof that no plan exists: a direction of the prices along which Ξ rises for ever.

Leave the costs aside, and take the stored direction for prices. In any plan the targets receive
what the sources pay at the centers, and what is paid at a site or a limit is at most its price
times its bound. Yet each point pays at least the lowest price among its allowed choices. If those
payments exceed what the bounds allow, there is no plan.

With prices of 0 and 1 that is Hall's condition: some points outweigh all that they can reach.
"""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..archive import Arrays
from .claim import Claim, PricedLimit, Refusal, read_claim
from .costs import UNIT_ROUNDOFF
from .exact import round_towards
from .parts import Parts, spread_claim
from .payments import least_payments
from .report import OF_NO_PLAN, Report
from .whole import ROUNDING, heaviest_at_each_choice, with_whole_points

DATA_ROUNDING = Fraction(4 * UNIT_ROUNDOFF)
"""The proof must outlast a change by this share in every mass and bound. Otherwise it would hold
for three masses of 1/3 and a site that takes 1."""

_NO_FLOWS = {
    f"{side}_flow{suffix}": np.zeros(0, np.int64 if suffix else np.float64)
    for side in ("source", "target")
    for suffix in ("", "_point", "_center")
}


def check_no_plan(arrays: Arrays, parts: Parts | None) -> Report:
    """Prove or refuse that there is no plan, for a certificate whose layout has been checked."""
    report = Report(ok=False, quantity=OF_NO_PLAN)
    arrays = {**arrays, **_NO_FLOWS}
    try:
        with np.errstate(over="ignore", under="ignore"):
            claim = spread_claim(arrays, parts) if parts else read_claim(arrays)
            shortfall = _shortfall(claim, is_whole=not arrays.get("split", True))
    except Refusal as refusal:
        return replace(report, condition=refusal.condition, detail=refusal.detail)
    return replace(report, ok=True, lower=round_towards(shortfall, -math.inf))


def _shortfall(claim: Claim, is_whole: bool) -> Fraction:
    """A positive mass that must be lost, or by which balances and bounds must be broken in all."""
    paid = least_payments(claim, heaviest_at_each_choice(claim) if is_whole else None)
    if paid.stranded:
        return paid.stranded
    claim = with_whole_points(claim) if is_whole else claim
    limits = claim.limits + claim.sites
    for limit in (limit for limit in limits if limit.lower > limit.upper):
        lower, upper = Fraction(limit.lower), Fraction(limit.upper)
        if lower - upper > 2 * ROUNDING * (abs(lower) + abs(upper)):
            return lower - upper
    allowed = [_most_paid(limit) for limit in limits if limit.price]
    excess = paid.total - sum(allowed)
    if excess <= DATA_ROUNDING * (paid.size + sum(map(abs, allowed))):
        least, most = (round_towards(v, math.inf) for v in (paid.total, paid.total - excess))
        detail = f"the points pay {least!r} at these prices, and the bounds allow {most!r}"
        raise Refusal("the points pay too much", detail)
    return excess / Fraction(max(map(abs, [*claim.prices, *(limit.price for limit in limits)])))


def _most_paid(limit: PricedLimit) -> Fraction:
    """The most that a plan pays in the price of a site or a limit."""
    bound = limit.upper if limit.price > 0 else limit.lower
    if bound == math.inf:
        detail = f"{limit.name} has no upper bound, and the price {limit.price}"
        raise Refusal("prices have their signs", detail)
    return Fraction(limit.price) * Fraction(bound)
