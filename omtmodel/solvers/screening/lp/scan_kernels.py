"""The compiled loops of a scan, for one chunk of points.

The scan works on a tile of priced costs, with one row per center, so that its inner loops run
along the points and vectorise. Unsigned indices spare those loops numba's test for negative ones.
"""

import numpy as np
from numpy.typing import NDArray

from omtmodel.costs.legs import Operands
from omtmodel.costs.tile_kernels import fill_tile
from omtmodel.runtime.arrays import Array, Bools, Floats, Ints
from omtmodel.runtime.jit import inline, kernel, trailing_zeros, vector_kernel

TILE = 256
"""How many points are priced at once."""

LARGEST = float(np.finfo(np.float64).max)


@vector_kernel
def scan(
    operands: Operands,
    prices: Floats,
    tolls: Floats,
    members: Bools,
    first_point: int,
    first_slot: int,
    radius: float,
    max_arcs: int,
    labels: Ints,
    minima: Floats,
) -> tuple[Ints, Ints, Ints, Floats]:
    """Fill in each point's best slot and priced cost, and list the undecided points.

    `prices` and `tolls` are those of the slots of the leg that the `operands` are of.
    A point is undecided if a second arc is within `radius` of its best. Returns the fields of
    `NearArcs`, with at most `max_arcs` arcs for each point.
    """
    m, n = len(prices), len(labels)
    # Rows are padded to a multiple of eight, and to a length that spreads them over the cache.
    tile = np.full((m + (-m) % 8, TILE + 8), np.inf)
    every_slot = np.arange(m, dtype=np.int32)
    near = np.empty(((m + 63) // 64, TILE), np.uint64)
    points, counts = np.empty(n, np.int64), np.empty(n, np.int64)
    slots, reduced, keys = np.empty(0, np.int32), np.empty(0), np.empty(max_arcs)
    limits = np.empty(TILE)
    found = used = 0  # How many points, and how many arcs, are listed so far.
    for start in range(0, n, TILE):
        count = min(TILE, n - start)
        fill_tile(tile, operands, start, count, every_slot, prices)
        _add_tolls(tile, tolls, members, first_point + start, count)
        _find_minima(tile, minima[start : start + count])
        for t in range(count):
            limits[t] = minima[start + t] + radius
        _mark_near(tile, limits[:count], near)
        if used + count * max_arcs + m > len(slots):
            slots = _grown(slots, used, 2 * (used + TILE * max_arcs + m))
            reduced = _grown(reduced, used, len(slots))
        for t in range(count):
            best = minima[start + t]
            label = 0
            end = used
            for word in range(len(near)):
                bits = near[word, t]
                while bits:
                    j = 64 * word + int(np.int64(trailing_zeros(bits)))
                    bits &= bits - np.uint64(1)
                    slots[end], reduced[end] = first_slot + j, tile[j, t] - best
                    label = j if tile[j, t] == best else label
                    end += 1
            labels[start + t] = first_slot + label
            if end - used > 1 and radius > 0:
                points[found] = first_point + start + t
                counts[found] = min(end - used, max_arcs)
                if end - used > max_arcs:
                    keep_cheapest(slots, reduced, used, end, keys, points[found], radius)
                used += counts[found]
                found += 1
    return points[:found], counts[:found], slots[:used], reduced[:used]


@vector_kernel
def rank_arcs(
    operands: Operands,
    prices: Floats,
    weights: Floats,
    labels: Ints,
    first_point: int,
    radius: float,
    point_choices: Ints,
    point_costs: Floats,
    slot_choices: Ints,
    slot_costs: Floats,
) -> None:
    """Fill in each point's cheapest slots, and update each slot's list of points: see `Candidates`.

    A negative label stands for the best slot. Each
    row of the four tables is sorted by cost, and the costs must start as inf. Ties are broken by a
    hash, so that tied points spread over the slots.
    """
    m, n = len(prices), len(weights)
    tile = np.full((m + (-m) % 8, TILE + 8), np.inf)
    every_slot = np.arange(m, dtype=np.int32)
    near = np.empty(((m + 63) // 64, TILE), np.uint64)
    quarters, minima, limits = np.empty((4, TILE)), np.empty(TILE), np.empty(TILE)
    for start in range(0, n, TILE):
        count = min(TILE, n - start)
        fill_tile(tile, operands, start, count, every_slot, prices)
        # The most expensive of four disjoint minima leaves four arcs or more, and about eight.
        _find_quarter_minima(tile, count, quarters)
        for t in range(count):
            a, b, c, d = quarters[0, t], quarters[1, t], quarters[2, t], quarters[3, t]
            minima[t] = min(min(a, b), min(c, d))
            limits[t] = min(max(max(a, b), max(c, d)), minima[t] + radius)
        _mark_near(tile, limits[:count], near)
        for t in range(count):
            row = start + t
            for word in range(len(near)):
                bits = near[word, t]
                while bits:
                    j = 64 * word + int(np.int64(trailing_zeros(bits)))
                    bits &= bits - np.uint64(1)
                    cost = tile[j, t] - minima[t] + _tie_breaker(first_point + row, j)
                    if cost < point_costs[row, -1]:
                        _insert(point_choices, point_costs, row, j, cost)
            # A slot ranks the points by what they would lose in leaving their label for it.
            label = labels[row] if labels[row] >= 0 else point_choices[row, 0]
            is_listed = weights[row] > 0 and tile[label, t] < np.inf
            minima[t] = tile[label, t] if is_listed else -np.inf
            tile[label, t] = np.inf
        for j in range(m):
            if _count_below(tile, j, minima[:count], slot_costs[j, -1]):
                for t in range(count):
                    if tile[j, t] - minima[t] < slot_costs[j, -1]:
                        point = first_point + start + t
                        cost = tile[j, t] - minima[t] + _tie_breaker(point, j)
                        if cost < slot_costs[j, -1]:
                            _insert(slot_choices, slot_costs, j, point, cost)


@inline
def _tie_breaker(point: int, slot: int) -> float:
    """A pseudo-random cost for an arc, so small that it shows only when added to zero."""
    mixed = np.uint64(point) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(slot)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return float(np.int64(mixed >> np.uint64(32))) * 1e-300


@inline
def _insert(choices: Ints, costs: Floats, row: int, choice: int, cost: float) -> None:
    """Put a choice in its place in a row that is sorted by cost, and drop the row's last."""
    place = costs.shape[1] - 1
    while place > 0 and cost < costs[row, place - 1]:
        choices[row, place], costs[row, place] = choices[row, place - 1], costs[row, place - 1]
        place -= 1
    choices[row, place], costs[row, place] = choice, cost


@inline
def _count_below(tile: Floats, j: int, minima: Floats, bound: float) -> int:
    """How many points have a reduced cost below the bound in slot j."""
    count = 0
    for t in range(np.uint64(len(minima))):
        count += tile[j, t] - minima[t] < bound
    return count


@vector_kernel
def _add_tolls(tile: Floats, tolls: Floats, members: Bools, first: int, count: int) -> None:
    """Add to the tile the price of each toll, for the points that are its members."""
    i = np.uint64(first)
    for toll in range(len(tolls)):
        for j in range(tolls.shape[1]):
            price = tolls[toll, j]
            if price != 0:
                for t in range(np.uint64(count)):
                    tile[j, t] += price if members[toll, i + np.uint64(t)] else 0.0


@vector_kernel
def _find_minima(tile: Floats, best: Floats) -> None:
    """Set `best` to each point's lowest priced cost."""
    count = np.uint64(len(best))
    for t in range(count):
        best[t] = np.inf
    for j in range(0, len(tile), 8):
        for t in range(count):
            low = best[t]
            for k in range(8):
                low = tile[j + k, t] if tile[j + k, t] < low else low
            best[t] = low


@vector_kernel
def _find_quarter_minima(tile: Floats, count: int, quarters: Floats) -> None:
    """Set `quarters[k]` to each point's lowest priced cost among the slots j with j % 4 = k."""
    for k in range(4):
        for t in range(np.uint64(count)):
            quarters[k, t] = np.inf
    for j in range(0, len(tile), 8):
        for k in range(4):
            for t in range(np.uint64(count)):
                low = tile[j + k, t] if tile[j + k, t] < tile[j + k + 4, t] else tile[j + k + 4, t]
                quarters[k, t] = low if low < quarters[k, t] else quarters[k, t]


@vector_kernel
def _mark_near(tile: Floats, limits: Floats, near: NDArray[np.uint64]) -> None:
    """Set a bit in `near` for each allowed arc whose priced cost is at most its point's limit."""
    count = np.uint64(len(limits))
    for j in range(0, len(tile), 8):
        word, shift = j // 64, np.uint64(j % 64)
        for t in range(count):
            limit = limits[t] if limits[t] < LARGEST else LARGEST
            bits = np.uint64(0)
            for k in range(8):
                bits |= np.uint64(1 << k) if tile[j + k, t] <= limit else np.uint64(0)
            near[word, t] = bits << shift | (near[word, t] if shift else np.uint64(0))


@kernel
def _grown(array: Array, used: int, size: int) -> Array:
    """An array of a larger size that starts with the first `used` entries of this one."""
    larger = np.empty(size, array.dtype)
    for k in range(used):
        larger[k] = array[k]
    return larger  # type: ignore[return-value]


@kernel
def keep_cheapest(
    slots: Ints, reduced: Floats, start: int, end: int, keys: Floats, point: int, radius: float
) -> None:
    """Move the len(keys) cheapest arcs to the front, with a little noise to spread ties evenly."""
    max_arcs, worst = len(keys), 0
    state = np.uint64(point) * np.uint64(0x9E3779B97F4A7C15)
    state ^= state >> np.uint64(29)
    for k in range(end - start):
        state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        key = reduced[start + k] + radius * 2.0**-36 * float(state >> np.uint64(32))
        if k >= max_arcs and key >= keys[worst]:
            continue
        place = k if k < max_arcs else worst
        keys[place] = key
        slots[start + place], reduced[start + place] = slots[start + k], reduced[start + k]
        if k >= max_arcs - 1:
            for other in range(max_arcs):
                worst = other if keys[other] > keys[worst] else worst


@kernel
def compensated_bincount(labels: Ints, weights: Floats, count: int) -> Floats:
    """The weight under each of `count` labels, with the rounding errors summed and added back."""
    high, low = np.zeros(count), np.zeros(count)
    for i in range(len(labels)):
        label = np.uint64(labels[i])
        total = high[label] + weights[i]
        taken = total - high[label]
        low[label] += (high[label] - (total - taken)) + (weights[i] - taken)
        high[label] = total
    for k in range(count):
        high[k] += low[k]
    return high


@kernel
def weighted_sums(weights: Floats, values: Floats) -> tuple[float, float]:
    """Σ w·v, compensated, and Σ w·|v|. A point without weight counts for nothing, even at inf."""
    high = low = absolute = 0.0
    for i in range(len(weights)):
        term = weights[i] * values[i] if weights[i] != 0 else 0.0
        total = high + term
        taken = total - high
        low += (high - (total - taken)) + (term - taken)
        high = total
        absolute += abs(term)
    return (high + low if absolute < np.inf else high), absolute
