"""The least that the points pay in prices alone, costs aside, at the choices allowed to them."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from .bounds import SidePrices
from .claim import Claim, SideFlows
from .costs import UNIT_ROUNDOFF, SparseCosts
from .exact import Floats, dot, float_sums_by, to_exact


class Payments(NamedTuple):
    """Exact sums over some points.

    Attributes:
        total: At most what those who have a choice pay, whichever they take.
        size: The same sum with each term made positive.
        stranded: The mass of those who have no choice.
    """

    total: Fraction
    size: Fraction
    stranded: Fraction

    @classmethod
    def merged(cls, parts: Sequence[Payments]) -> Payments:
        """The sums over all the points of several."""
        return cls(*(sum(field, Fraction(0)) for field in zip(*parts, strict=True)))


def with_prices(claim: Claim, center_prices: Floats, limit_prices: Sequence[float]) -> Claim:
    """The claim with other prices for its m centers and for all its limits."""
    limits = zip(claim.limits, limit_prices, strict=True)
    sites = zip(claim.sites, center_prices.tolist(), strict=False)
    return replace(
        claim,
        prices=np.append(center_prices, claim.prices[len(center_prices) :]),
        limits=[replace(limit, price=price) for limit, price in limits],
        sites=[replace(site, price=price) for site, price in sites],
    )


def least_payments(claim: Claim, heaviest: Floats | None = None) -> Payments:
    """The payments of all the claim's points at its prices.

    With `heaviest`, a choice is allowed only to points whose mass is at most its entry there.
    """
    limit_prices = [limit.price for limit in claim.limits]
    return claim.fold(partial(_payments, claim.prices, limit_prices, heaviest), Payments.merged)


def _payments(
    prices: Floats, limit_prices: Sequence[float], heaviest: Floats | None, part: Claim
) -> Payments:
    """The payments of one part's points."""
    part, sides = with_prices(part, prices, limit_prices), []
    for k, side in enumerate(part.sides):
        levels, ranks = np.unique(
            _least_prices(side, SidePrices(part, k), heaviest), return_inverse=True
        )
        masses, is_stranded = float_sums_by(ranks, side.masses, len(levels)), levels == np.inf
        paid = np.where(is_stranded, 0.0, levels)
        each: list[Floats] = [paid, abs(paid), np.where(is_stranded, 1.0, 0.0)]
        sides.append(Payments(*(dot(masses, to_exact(values)) for values in each)))
    return Payments.merged(sides)


def _least_prices(side: SideFlows, prices: SidePrices, heaviest: Floats | None) -> Floats:
    """For each point, a lower bound on the least that it pays at an allowed choice, or inf."""
    n, m, limit_count = len(side.masses), len(prices.center_prices), len(prices.limit_prices)
    errors = (limit_count and limit_count + 2) * UNIT_ROUNDOFF * prices.magnitudes
    least = np.full(n, np.inf)
    if isinstance(side.costs, SparseCosts):
        points, centers = side.costs.points, side.costs.centers
        paid = prices.center_prices[centers] - errors[centers]
        if limit_count:
            counted = prices.limit_points[:, points] & prices.limit_centers[:, centers]
            paid = paid + prices.limit_prices @ counted
        fits = slice(None) if heaviest is None else side.masses[points] <= heaviest[centers]
        np.minimum.at(least, points[fits], paid[fits])
        return least
    for start in range(0, n, size := max(2**20 // m, 1)):
        points = np.arange(start, min(start + size, n))
        is_allowed = side.costs.is_allowed(points, np.arange(m)[:, None])
        if heaviest is not None:
            is_allowed = is_allowed & (side.masses[points] <= heaviest[:, None])
        paid = prices.approximate(points) - errors[:, None]
        least[points] = np.where(is_allowed, paid, np.inf).min(axis=0)
    return least
