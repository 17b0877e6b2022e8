"""The compiled loops of a scan, for one chunk of points.

The scan works on a tile of priced costs, with one row per center, so that its inner loops run
along the points and vectorise. Unsigned indices spare those loops numba's test for negative ones.
"""

import numpy as np
from numpy.typing import NDArray

from omtmodel.costs.legs import Operands
from omtmodel.costs.tile_kernels import fill_tile
from omtmodel.runtime.arrays import AnyArray, Bools, Floats, Ints
from omtmodel.runtime.jit import kernel, trailing_zeros, vector_kernel

TILE = 256
"""The most points that are priced at once."""

TILE_ENTRIES = 2**17
"""With many centers there are fewer, so that a tile has about this size and stays in the cache."""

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
    width = max(min(TILE, n, TILE_ENTRIES // m // 8 * 8), 16)
    tile = np.empty((m + (-m) % 8, width + 8))
    tile[m:] = np.inf
    every_slot = np.arange(m, dtype=np.int32)
    near = np.empty(((m + 63) // 64, width), np.uint64)
    points, counts = np.empty(n, np.int64), np.empty(n, np.int64)
    slots, reduced, keys = np.empty(0, np.int32), np.empty(0), np.empty(max_arcs)
    limits = np.empty(TILE)
    found = used = 0  # How many points, and how many arcs, are listed so far.
    for start in range(0, n, width):
        count = min(width, n - start)
        fill_tile(tile, operands, start, count, every_slot, prices)
        _add_tolls(tile, tolls, members, first_point + start, count)
        _find_minima(tile, minima[start : start + count])
        for t in range(count):
            limits[t] = minima[start + t] + radius
        _mark_near(tile, limits[:count], near)
        if used + count * max_arcs + m > len(slots):
            slots = _grown(slots, used, 2 * (used + width * max_arcs + m))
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
def _grown[Array: AnyArray](array: Array, used: int, size: int) -> Array:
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


@kernel
def scan_sparse(
    starts: Ints,
    centers: Ints,
    costs: Floats,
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
    """What `scan` does, for points whose entries lie between the `starts`.

    `centers` and `costs` are those of the whole leg.
    """
    n = len(labels)
    priced, keys = np.empty(len(prices)), np.empty(max_arcs)
    points, counts = np.empty(n, np.int64), np.empty(n, np.int64)
    room = min(starts[n] - starts[0], n * max_arcs + len(prices)) if radius > 0 else 0
    slots, reduced = np.empty(room, np.int32), np.empty(room)
    found = used = 0  # How many points, and how many arcs, are listed so far.
    for i in range(n):
        first, count = starts[i], starts[i + 1] - starts[i]
        for k in range(count):
            priced[k] = prices[centers[first + k]] + costs[first + k]
        for toll in range(len(tolls)):
            if members[toll, first_point + i]:
                for k in range(count):
                    priced[k] += tolls[toll, centers[first + k]]
        best, label = np.inf, 0
        for k in range(count):
            if priced[k] <= min(best, LARGEST):
                best, label = priced[k], centers[first + k]
        labels[i], minima[i] = first_slot + label, best
        if radius > 0:
            end = used
            for k in range(count):
                if priced[k] <= min(best + radius, LARGEST):
                    slots[end], reduced[end] = first_slot + centers[first + k], priced[k] - best
                    end += 1
            if end - used > 1:
                points[found], counts[found] = first_point + i, min(end - used, max_arcs)
                if end - used > max_arcs:
                    keep_cheapest(slots, reduced, used, end, keys, points[found], radius)
                used += counts[found]
                found += 1
    return points[:found], counts[:found], slots[:used], reduced[:used]
