"""The compiled loops that fill each point from its cheapest slots, when those are partly open.

A slot that is open by a share y takes at most that share of any point. A point's *level* is the
priced cost of the dearest slot that it then needs.

The points come in *groups* of neighbours, with the range of their costs in each slot. A slot whose
range lies below all the group's levels is settled by sums, and one above them is skipped. Only the
few *contested* slots are priced, as the rows of a tile, so that the inner loops vectorise.
"""

import numpy as np

from omtmodel.costs.legs import Operands
from omtmodel.costs.tile_kernels import fill_tile
from omtmodel.runtime.arrays import Bools, Floats, Ints
from omtmodel.runtime.jit import kernel, summing_kernel, vector_kernel

FULL = 1 - 1e-9
"""A point is placed once it has found so much room."""

LOWEST = -1e300
"""The level of a point that has found no slot yet."""


@kernel
def summarise_groups(operands: Operands, weights: Floats, size: int, summaries: Floats) -> float:
    """Fill in (groups, 3, m): the least and the most cost in each slot, and Σ weight · cost.

    The first two are counted from each point's cheapest cost, which narrows their range. Returns
    the most that a whole point can pay above its cheapest cost, for a pair that is allowed.
    """
    m, dearest = summaries.shape[2], 0.0
    tile, cheapest = np.empty((m, size)), np.empty(size)
    every_slot, free = np.arange(m, dtype=np.int32), np.zeros(m)
    for group in range(len(summaries)):
        start = group * size
        count = min(size, len(weights) - start)
        fill_tile(tile, operands, start, count, every_slot, free)
        cheapest[:] = -LOWEST
        for j in range(m):
            for t in range(count):
                cheapest[t] = min(cheapest[t], tile[j, t])
        for j in range(m):
            least, most, total = np.inf, -np.inf, 0.0
            for t in range(count):
                extra = tile[j, t] - cheapest[t]
                least, most = min(least, extra), max(most, extra)
                dearest = max(dearest, weights[start + t] * extra if extra < np.inf else 0.0)
                total += weights[start + t] * tile[j, t]
            summaries[group, 0, j], summaries[group, 1, j] = least, most
            summaries[group, 2, j] = total
    return dearest


@kernel
def fill_groups(
    operands: Operands,
    summaries: Floats,
    size: int,
    slots: Ints,
    prices: Floats,
    shares: Floats,
    tolls: Floats,
    members: Bools,
    first_point: int,
    weights: Floats,
    levels: Floats,
    room: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Set each point's level, and the room that it has found, which is below FULL if it is short.

    `prices` and `tolls` are those of the `slots`, and `shares` those of the first few of them. The
    other slots are closed. Returns the mass in each of the slots, the mass of each toll's members
    there, and each slot's *saving*: Σ weight · max(level − priced cost, 0).
    """
    count, open_count = len(slots), len(shares)
    masses, savings, tolled = np.zeros(count), np.zeros(count), np.zeros((len(tolls), count))
    least, most = np.empty(count), np.empty(count)
    by_least, by_most = np.arange(open_count), np.arange(open_count)
    subsidies, charges = np.minimum(tolls, 0.0).sum(axis=0), np.maximum(tolls, 0.0).sum(axis=0)
    # For the contested slots: their places among the slots, and all that the tile needs of them.
    places, chosen = np.empty(count, np.int64), np.empty(count, np.int32)
    chosen_prices, chosen_shares, sums = np.empty(count), np.empty(count), np.empty(count)
    chosen_tolls = np.zeros_like(tolls)
    tile, work = np.empty((count, size)), np.empty((4, size))

    for group in range(len(summaries)):
        start = group * size
        stop = min(start + size, len(levels))
        level, found, weight = levels[start:stop], room[start:stop], weights[start:stop]
        for k in range(count):
            least[k] = summaries[group, 0, slots[k]] + prices[k] + subsidies[k]
            most[k] = summaries[group, 1, slots[k]] + prices[k] + charges[k]
        highest = _level_of(most, shares, by_most)
        lowest = _level_of(least, shares, by_least) if highest < -LOWEST else LOWEST
        if len(tolls):  # The sums do not tell the members of a toll from the others.
            lowest = LOWEST

        rows = open_rows = 0
        settled_share = 0.0
        for k in range(count):
            if most[k] < lowest:
                settled_share += shares[k] if k < open_count else 0.0
            elif least[k] <= highest:
                places[rows], chosen[rows], chosen_prices[rows] = k, slots[k], prices[k]
                for toll in range(len(tolls)):
                    chosen_tolls[toll, rows] = tolls[toll, k]
                if k < open_count:
                    chosen_shares[rows] = shares[k]
                    open_rows += 1
                rows += 1
        fill_tile(tile, operands, start, len(level), chosen[:rows], chosen_prices[:rows])
        for toll in range(len(tolls)):
            is_member = members[toll, first_point + start : first_point + stop]
            for row in range(rows):
                for t in range(len(level)):
                    tile[row, t] += chosen_tolls[toll, row] * is_member[t]
        open_shares, last_taken, counted = chosen_shares[:open_rows], work[2], work[3]
        _start_below(tile, open_shares, settled_share, level, found, work[0], work[1], work[2])
        _step_up(tile, open_shares, level, found, last_taken, work[0], work[1])

        _sum_masses(tile, open_shares, level, last_taken, weight, sums)
        for row in range(open_rows):
            masses[places[row]] += sums[row]
        for toll in range(len(tolls)):
            for t in range(len(level)):
                counted[t] = weight[t] * members[toll, first_point + start + t]
            _sum_masses(tile, open_shares, level, last_taken, counted, sums)
            for row in range(open_rows):
                tolled[toll, places[row]] += sums[row]
        mass, at_levels = _sum_savings(tile, rows, level, weight, sums)
        for row in range(rows):
            savings[places[row]] += sums[row]
        for k in range(count):
            if most[k] < lowest:
                savings[k] += at_levels - summaries[group, 2, slots[k]] - prices[k] * mass
                masses[k] += shares[k] * mass if k < open_count else 0.0
    return masses, tolled, savings


@kernel
def _level_of(costs: Floats, shares: Floats, order: Ints) -> float:
    """The level of a point with these costs in the open slots, or −LOWEST if it is short.

    `order` is sorted by the costs, which is quick since it was sorted for a neighbour.
    """
    for k in range(1, len(order)):
        slot = order[k]
        while k and costs[order[k - 1]] > costs[slot]:
            order[k] = order[k - 1]
            k -= 1
        order[k] = slot
    found = 0.0
    for slot in order:
        found += shares[slot]
        if found >= FULL:
            return min(costs[slot], -LOWEST)
    return -LOWEST


@vector_kernel
def _start_below(
    tile: Floats,
    shares: Floats,
    settled_share: float,
    level: Floats,
    found: Floats,
    low: Floats,
    high: Floats,
    within: Floats,
) -> None:
    """Give each point a level that is too low to place it, and the room up to that level.

    Stepping from slot to slot takes long if a point needs many, so bisection then comes first.
    """
    count = np.uint64(len(level))
    is_long = len(shares) * (1 - settled_share) > 6 * shares.sum() > 0
    halvings = int(np.log2(len(shares))) + 1 if is_long else 0
    for t in range(count):
        level[t], found[t], low[t], high[t] = LOWEST, settled_share, -LOWEST, LOWEST
    for j in range(len(shares) if halvings else 0):
        for t in range(count):
            cost = tile[j, t]
            low[t] = cost if cost < low[t] else low[t]
            high[t] = cost if (cost > high[t]) & (cost < -LOWEST) else high[t]
    for _ in range(halvings):
        for t in range(count):
            within[t] = settled_share
        for j in range(len(shares)):
            share = shares[j]
            for t in range(count):
                within[t] += share if tile[j, t] <= 0.5 * (low[t] + high[t]) else 0.0
        for t in range(count):
            middle = 0.5 * (low[t] + high[t])
            if within[t] < FULL:
                low[t], level[t], found[t] = middle, middle, within[t]
            else:
                high[t] = middle


@vector_kernel
def _step_up(
    tile: Floats,
    shares: Floats,
    level: Floats,
    found: Floats,
    last_taken: Floats,
    following: Floats,
    added: Floats,
) -> None:
    """Raise each level from slot to slot, until the point is placed or has no slot left.

    `last_taken` becomes the part that the point uses of its room in the slots at its level.
    """
    count = np.uint64(len(level))
    for t in range(count):
        last_taken[t] = 1.0
    is_rising = True
    while is_rising:
        for t in range(count):
            following[t], added[t] = np.inf, 0.0
        for j in range(len(shares)):
            share = shares[j]
            for t in range(count):
                cost = tile[j, t] if tile[j, t] > level[t] else np.inf
                tied = added[t] + (share if cost == following[t] else 0.0)
                added[t] = share if cost < following[t] else tied
                following[t] = cost if cost < following[t] else following[t]
        is_rising = False
        for t in range(count):
            steps = (found[t] < FULL) & (following[t] < -LOWEST)
            taken = min((1 - found[t]) / added[t], 1.0) if steps else 1.0
            last_taken[t] = taken if steps else last_taken[t]
            level[t] = following[t] if steps else level[t]
            found[t] += added[t] if steps else 0.0
            is_rising |= steps & (found[t] < FULL)
    for t in range(count):
        level[t] = level[t] if level[t] > LOWEST else 0.0


@summing_kernel
def _sum_masses(
    tile: Floats, shares: Floats, level: Floats, last_taken: Floats, weight: Floats, masses: Floats
) -> None:
    """Set `masses` to what these weights put in each slot that has a share."""
    for j in range(len(shares)):
        total = 0.0
        for t in range(np.uint64(len(level))):
            at_level = last_taken[t] if tile[j, t] == level[t] else 0.0
            total += weight[t] * (1.0 if tile[j, t] < level[t] else at_level)
        masses[j] = shares[j] * total


@summing_kernel
def _sum_savings(
    tile: Floats, rows: int, level: Floats, weight: Floats, savings: Floats
) -> tuple[float, float]:
    """Set `savings` for the first rows of the tile, and return Σ weight and Σ weight · level."""
    for j in range(rows):
        total = 0.0
        for t in range(np.uint64(len(level))):
            gain = level[t] - tile[j, t]
            total += weight[t] * (gain if gain > 0 else 0.0)
        savings[j] = total
    mass = at_levels = 0.0
    for t in range(np.uint64(len(level))):
        mass += weight[t]
        at_levels += weight[t] * level[t]
    return mass, at_levels
