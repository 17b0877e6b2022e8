"""The compiled loops of `balancing.py`. Their arcs are sorted by point, and each point has some.

Point i has the arcs from `starts[i]` up to `starts[i + 1]`. A sink's mass is negative.
"""

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.jit import kernel, subroutine, unsigned, unsigned32

DAMPING = 0.7
"""The share of a Newton step that a hub takes. Its neighbours move at the same time."""

MOMENTUM = 0.7
"""The share of its last step that a hub takes again. After a change of direction it is half."""


@kernel
def cheapest_arcs(
    starts: Ints, hubs: Ints, costs: Floats, masses: Floats, prices: Floats
) -> tuple[Ints, Floats, Floats]:
    """Each point's first cheapest arc and its priced cost, and the reduced cost of every arc."""
    best, least = np.empty(len(masses), np.int64), np.empty(len(masses))
    reduced = np.empty(len(costs))
    for point in range(len(masses)):
        sign, chosen, lowest = np.sign(masses[point]), starts[point], np.inf
        for arc in range(starts[point], starts[point + 1]):
            reduced[arc] = priced = costs[arc] + sign * prices[hubs[arc]]
            chosen = arc if priced < lowest else chosen
            lowest = min(priced, lowest)
        for arc in range(starts[point], starts[point + 1]):
            reduced[arc] -= lowest
        best[point], least[point] = chosen, lowest
    return best, least, reduced


@kernel
def balance(
    starts: Ints,
    hubs: Ints,
    costs: Floats,
    masses: Floats,
    lower: Floats,
    upper: Floats,
    prices: Floats,
    temperatures: Floats,
) -> None:
    """Change the prices, but for the ground's, by one step at each of the temperatures."""
    inflows, slopes, steps = np.empty(len(prices)), np.empty(len(prices)), np.zeros(len(lower))
    shares = np.empty(len(prices))
    for temperature in temperatures:
        _share_out(starts, hubs, costs, masses, prices, temperature, shares, inflows, slopes)
        for hub in range(len(lower)):
            price = prices[hub]
            least = upper[hub] if price > 0 else lower[hub]
            most = lower[hub] if price < 0 else upper[hub]
            excess = inflows[hub] - min(max(inflows[hub], least), most)
            step = DAMPING * temperature * excess / (slopes[hub] + abs(excess) / 2 + 1e-300)
            steps[hub] = step + steps[hub] * (MOMENTUM if step * steps[hub] > 0 else MOMENTUM / 2)
            prices[hub] += steps[hub]
            if lower[hub] < upper[hub] and price * prices[hub] < 0:  # Ξ has a kink at 0.
                prices[hub] = steps[hub] = 0.0


@subroutine
def _share_out(
    starts: Ints,
    hubs: Ints,
    costs: Floats,
    masses: Floats,
    prices: Floats,
    temperature: float,
    shares: Floats,
    inflows: Floats,
    slopes: Floats,
) -> None:
    """Set each hub's inflow under a soft minimum, and its fall for one temperature more in price.

    `shares` is room for the arcs of one point.
    """
    for hub in range(len(prices)):
        inflows[hub] = slopes[hub] = 0.0
    rate = 1 / (8 * temperature)
    for point in range(len(masses)):
        first, size = unsigned(starts[point]), unsigned(starts[point + 1] - starts[point])
        sign, least, total = np.sign(masses[point]), np.inf, 0.0
        for k in range(size):
            shares[k] = costs[first + k] + sign * prices[unsigned32(hubs[first + k])]
            least = min(least, shares[k])
        for k in range(size):  # (1 − x/8)⁸ stands for exp(−x).
            share = max(1 - (shares[k] - least) * rate, 0.0)
            share *= share
            share *= share
            shares[k] = share * share
            total += shares[k]
        total = 1 / total
        for k in range(size):
            hub, share = unsigned32(hubs[first + k]), shares[k] * total
            inflows[hub] += masses[point] * share
            slopes[hub] += abs(masses[point]) * share * (1 - share)
