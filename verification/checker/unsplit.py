"""The tally of many unsplit points, quickly.

Under a formula most points are *clear*: floating point shows that no other center is as cheap.
Their masses are summed exactly, so large prices cancel exactly, and their costs are rounded
outward. All other points are priced exactly, as in `bounds`.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from .bounds import SidePrices, chunk_size_for, has_alternative, priced_arcs
from .claim import Claim, SideFlows
from .costs import UNIT_ROUNDOFF
from .exact import Exact, Floats, Ints, add, float_sums_by, sums_by, times, to_exact
from .tally import Tally


def tally_of(claim: Claim, side_index: int, arcs: Ints, threads: int) -> Tally:
    """The tally of these arcs of one side, each of which carries its point's whole mass."""
    m, size = len(claim.prices), chunk_size_for(claim)
    chunks = [arcs[start : start + size] for start in range(0, len(arcs), size)]
    tally = partial(_tally_of_chunk, claim, side_index, SidePrices(claim, side_index))
    with ThreadPoolExecutor(threads) as pool:
        return Tally.merged([Tally.of_nobody(m), *pool.map(tally, chunks)])


@np.errstate(over="ignore", under="ignore")
def _tally_of_chunk(claim: Claim, side_index: int, prices: SidePrices, arcs: Ints) -> Tally:
    side, m = claim.sides[side_index], len(claim.prices)
    points, centers = side.points[arcs], side.centers[arcs]
    masses, costs = side.masses[points], side.costs.approximate(points, centers)
    sizes = masses * abs(costs)
    counted = {}
    for limit in claim.limits:
        if (members := limit.members[side_index]) is not None:
            counted[limit.name] = float_sums_by(centers, masses * members[points], m)
    tally = Tally.of_nobody(m)._replace(
        masses=float_sums_by(centers, masses, m), counted=counted, absolute_cost=float(sizes.sum())
    )

    # A table's costs have no error, so none is clear: they stay exact.
    is_clear = side.costs.relative_error * costs > side.costs.absolute_error
    is_clear &= (sizes > 1e-290) & (sizes < 1e290)
    is_clear[is_clear] = ~has_alternative(side, prices, points[is_clear], centers[is_clear])
    clear = _clear_bounds(side, prices, arcs[is_clear], sizes[is_clear])
    others = [_exact_bounds(side, prices, arcs[~is_clear])] if not is_clear.all() else []
    return Tally.merged([tally, clear, *others])


def _clear_bounds(side: SideFlows, prices: SidePrices, arcs: Ints, costs: Floats) -> Tally:
    """The two bounds for clear arcs, given each one's mass times its cost, in floats."""
    points, centers, m = side.points[arcs], side.centers[arcs], len(prices.center_prices)
    masses, totals = side.masses[points], float_sums_by(centers, costs, m)
    # The absolute error is below the relative one. The rest covers the product and this line.
    error = 2 * side.costs.relative_error + 8 * UNIT_ROUNDOFF
    paid = [
        times(totals, 1 - error),
        times(float_sums_by(centers, masses, m), prices.center_prices),
    ]
    for price, point_mask, center_mask in zip(
        prices.limit_prices, prices.limit_points, prices.limit_centers, strict=True
    ):
        of_members = float_sums_by(centers, masses * point_mask[points], m)
        paid.append(times(of_members, price * center_mask))
    return Tally.of_nobody(m)._replace(upper=times(totals, 1 + error), lower=add(*paid))


def _exact_bounds(side: SideFlows, prices: SidePrices, arcs: Ints) -> Tally:
    """The two bounds for any unsplit arcs."""
    flows, m = to_exact(side.masses[side.points[arcs]]), len(prices.center_prices)
    priced = priced_arcs(side, prices, arcs, flows)
    upper, lower = (
        Exact(sums_by(side.centers[arcs], flows.integers * each, m), flows.exponent + exponent)
        for each, exponent in (priced.upper, priced.least)
    )
    return Tally.of_nobody(m)._replace(upper=upper, lower=lower, worst_arc=priced.worst_arc)
