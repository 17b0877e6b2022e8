"""The proof that a plan leaves out as little as any can, where the unassigned cost is infinite.

Let every allowed pair be free, and let a unit of such a point pay 1 for staying out. What a plan
then costs is the mass that it leaves out. Ξ at the stored `shortage_prices` is a lower bound on it.
"""

from fractions import Fraction

from ..archive import Arrays
from .claim import FEASIBILITY_TOLERANCE, Claim, Refusal
from .feasible import ExactPlan
from .limits import check_limit
from .payments import least_payments, with_prices
from .report import TOLERANCE


def leaves_out_least(arrays: Arrays, claim: Claim, plan: ExactPlan, must: bool) -> bool:
    """Whether that is proved. If it is not and `must` be, this refuses the certificate."""
    m, stored = len(claim.sites), arrays["shortage_prices"]
    # The last limit counts the last resort, so a price of 1 there is that cost.
    priced = with_prices(claim, stored[:m], [*stored[m:].tolist(), 1.0])
    limits, sites, least = priced.limits, priced.sites, least_payments(priced).total
    least -= sum(check_limit(claim, plan, limit).dual_term for limit in limits[:-1] + sites)
    least = max(least, Fraction(0))
    left_out = check_limit(claim, plan, limits[-1]).usage
    tolerance = TOLERANCE * float(left_out) + FEASIBILITY_TOLERANCE * claim.total_mass
    is_least = left_out - least <= Fraction(tolerance)
    if must and not is_least:
        detail = f"{float(left_out)} stays out, but the prices show only that {float(least)} must"
        raise Refusal("the least stays out", detail)
    return is_least
