"""The compiled loops over the points of bundles."""

import numpy as np

from omtmodel.costs.legs import Operands
from omtmodel.costs.tile_kernels import fill_tile
from omtmodel.runtime.arrays import Bools, Floats, Ints
from omtmodel.runtime.jit import kernel

_POINTS_PER_TILE = 16


@kernel
def number_pairs(keys: Ints, marks: Ints, most: int) -> tuple[Ints, Ints]:
    """A number for each pair (key, mark), the same for equal pairs; and where each first appears.

    Pairs are numbered as they appear, in a hash table. Any beyond the first `most` get −1.
    """
    most = min(most, len(keys))
    bits = 2
    while 1 << bits < 2 * most + 2:
        bits += 1
    table = np.zeros(1 << bits, np.int32)
    ids, firsts = np.empty(len(keys), np.int64), np.empty(most, np.int64)
    found = 0
    for i in range(len(keys)):
        mixed = np.uint64(keys[i]) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(marks[i])
        mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
        place = np.int64(mixed >> np.uint64(64 - bits))
        while table[place]:
            first = firsts[table[place] - 1]
            if keys[first] == keys[i] and marks[first] == marks[i]:
                break
            place = (place + 1) & (len(table) - 1)
        if not table[place] and found < most:
            firsts[found] = i
            found += 1
            table[place] = found
        ids[i] = table[place] - 1
    return ids, firsts[:found]


@kernel
def assign_layers(ids: Ints, amounts: Floats, tops: Floats, layers: int) -> None:
    """Change each point's group in `ids` to its layer of that group, numbered through the groups.

    A group's amounts run from 0 to its entry in `tops`, and its layers are thinner near 0.
    """
    for i in range(len(ids)):
        if ids[i] >= 0:
            share = amounts[i] / tops[ids[i]] if 0 < amounts[i] < np.inf else 0.0
            ids[i] = ids[i] * layers + int(min(layers * np.sqrt(share), layers - 1))


@kernel
def add_costs(
    operands: Operands, places: Ints, weights: Floats, bases: Ints, ids: Ints, sums: Floats
) -> None:
    """Add to row `ids[t]` of `sums` the weighted costs of the point at `places[t]` in a leg.

    The cost of the point's base is taken off first, so that ties sum to exactly zero.
    """
    data, first, centers, scale, exponent, radius, absolute = operands
    m, d = centers.shape
    tile, gathered = np.empty((_POINTS_PER_TILE, m)), np.empty((_POINTS_PER_TILE, len(data)))
    rows, no_prices = np.empty(_POINTS_PER_TILE, np.int32), np.empty(_POINTS_PER_TILE)
    # Distances are symmetric. With the roles exchanged, a row of the tile has one point's costs.
    exchanged = Operands(centers.T.copy(), 0, gathered, scale, exponent, radius, absolute)
    costs = tile if d else gathered
    for start in range(0, len(places), _POINTS_PER_TILE):
        count = min(_POINTS_PER_TILE, len(places) - start)
        for t in range(count):
            rows[t], no_prices[t] = t, 0.0
            place = np.uint64(first + places[start + t])
            for k in range(len(data)):
                gathered[t, k] = data[k, place]
        if d:  # For a literal 0, numba would compile `fill_tile` a second time.
            fill_tile(tile, exchanged, int(np.int64(0)), m, rows[:count], no_prices)
        for t in range(count):
            row, weight = np.uint64(ids[start + t]), weights[start + t]
            base = costs[t, bases[start + t]]
            for j in range(np.uint64(m)):
                sums[row, j] += weight * (costs[t, j] - base)


@kernel
def mark_cheapest(priced: Floats, counts: Ints, within: float, far: bool) -> Bools:
    """A mask of the `counts` cheapest entries of each row, if at most `within` above its cheapest.

    With `far`, it also has the entries whose rank is a power of two.
    """
    m = priced.shape[1]
    chosen = np.zeros(priced.shape, np.bool_)
    order = np.empty(m + 1, np.int64)
    for i in range(len(priced)):
        row, wanted, size = priced[i], m if far else min(counts[i], m), 0
        for j in range(m):  # An insertion sort that keeps only the front.
            place = size
            while place > 0 and row[j] < row[order[place - 1]]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = j
            size = min(size + 1, wanted)
        for rank in range(size):
            near = rank < counts[i] and row[order[rank]] - row[order[0]] <= within
            chosen[i, order[rank]] = near or (far and rank & (rank - 1) == 0)
    return chosen


@kernel
def share_quotas(
    bundles: Ints, weights: Floats, starts: Ints, quotas: Floats, tolerance: float
) -> tuple[Ints, Ints, Floats]:
    """Who takes how much of each quota: the points, the quotas' numbers and the amounts.

    Bundle b has the quotas from `starts[b]` to `starts[b + 1]`, which its points fill in turn. What
    is left of a point gets the number −1. A point is split only where a quota runs out by more than
    the `tolerance`, so that a vertex stays a vertex.
    """
    size = len(weights) + len(quotas)
    points, options, amounts = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    left = quotas.copy()
    carry = np.zeros(len(quotas))  # The rounding errors in `left`.
    used = 0
    for i in range(len(weights)):
        weight = weights[i]
        for k in range(starts[bundles[i]], starts[bundles[i] + 1]):
            room = left[k] + carry[k]
            if weight > 0 and room > tolerance:
                taken = weight if weight <= room + tolerance else room
                rest = left[k] - taken
                carry[k] += (left[k] - rest) - taken
                left[k] = rest
                weight -= taken
                points[used], options[used], amounts[used] = i, k, taken
                used += 1
        if weight > 0:
            points[used], options[used], amounts[used] = i, -1, weight
            used += 1
    return points[:used], options[:used], amounts[:used]
