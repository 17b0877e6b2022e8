"""The proof that a plan leaves out as little as any can, where the unassigned cost is infinite.

Let every allowed pair be free, and let a unit of such a point pay 1 for staying out. What a plan
then costs is the mass that it leaves out. Ξ at the stored `shortage_prices` is a lower bound on it.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..archive import Arrays
from .bounds import SidePrices
from .claim import FEASIBILITY_TOLERANCE, SOURCES, Claim, Refusal, SideFlows
from .costs import UNIT_ROUNDOFF, SparseCosts
from .exact import Floats, dot, to_exact
from .feasible import ExactPlan
from .limits import check_limit
from .report import TOLERANCE


def leaves_out_least(arrays: Arrays, claim: Claim, plan: ExactPlan, must: bool) -> bool:
    """Whether that is proved. If it is not and `must` be, this refuses the certificate."""
    m, stored = len(claim.sites), arrays["shortage_prices"].tolist()
    # The last limit counts the last resort, so a price of 1 there is that cost.
    prices = [*stored[m:], 1.0]
    limits = [
        replace(limit, price=price) for limit, price in zip(claim.limits, prices, strict=True)
    ]
    sites = [replace(site, price=price) for site, price in zip(claim.sites, stored, strict=False)]
    priced = replace(claim, prices=np.append(stored[:m], 0.0), limits=limits, sites=sites)

    sources = claim.sides[SOURCES]
    paid = _least_prices(sources, SidePrices(priced, SOURCES))
    least = dot(to_exact(sources.masses), to_exact(np.where(sources.masses > 0, paid, 0.0)))
    least -= sum(check_limit(claim, plan, limit).dual_term for limit in limits[:-1] + sites)
    least = max(least, Fraction(0))
    left_out = check_limit(claim, plan, limits[-1]).usage
    tolerance = TOLERANCE * float(left_out) + FEASIBILITY_TOLERANCE * claim.total_mass
    is_least = left_out - least <= Fraction(tolerance)
    if must and not is_least:
        detail = f"{float(left_out)} stays out, but the prices show only that {float(least)} must"
        raise Refusal("the least stays out", detail)
    return is_least


def _least_prices(side: SideFlows, prices: SidePrices) -> Floats:
    """For each point, a lower bound on the least that it pays in prices at an allowed choice."""
    n, m = len(side.masses), len(prices.center_prices)
    errors = (len(prices.limit_prices) + 2) * UNIT_ROUNDOFF * prices.magnitudes
    least = np.full(n, np.inf)
    if isinstance(side.costs, SparseCosts):
        points, centers = side.costs.points, side.costs.centers
        counted = prices.limit_points[:, points] & prices.limit_centers[:, centers]
        paid = prices.center_prices[centers] + prices.limit_prices @ counted
        np.minimum.at(least, points, paid - errors[centers])
        return least
    for points in np.array_split(np.arange(n), min(n * m // 2**16 + 1, n)):
        is_allowed = side.costs.approximate(points, np.arange(m)[:, None]) < np.inf
        paid = prices.approximate(points) - errors[:, None]
        least[points] = np.where(is_allowed, paid, np.inf).min(axis=0)
    return least
