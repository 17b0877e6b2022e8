"""The compiled loops that look for arcs worth offering. `pricing.py` defines their words.

Each works on a run of one side's points, a tile at a time. `prices` have the sign of that side.
"""

from typing import NamedTuple

import numpy as np

from omtmodel.costs.legs import Operands
from omtmodel.costs.tile_kernels import fill_tile
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.jit import kernel, signed, subroutine, unsigned, vector_kernel

TILE = 256
"""The most points that are priced at once."""

ROWS = 16
"""How many hubs are priced at once, where the whole tile is not needed."""

NOISE_OFFSETS = 4096
"""At how many places a row's tie-breakers may start in the array of noise."""


class Shortlists(NamedTuple):
    """Lists of the arcs with the lowest keys so far. Each is a heap with its highest key first.

    Row j lists arcs into hub j, and row j + hubs those of the points whose home it is. A place
    that is not taken has the key inf.
    """

    keys: Floats
    points: Ints
    hubs: Ints
    costs: Floats


@vector_kernel
def find_floors(
    operands: Operands,
    columns: Ints,
    prices: Floats,
    noise: Floats,
    span: int,
    floors: Floats,
    potentials: Floats,
    labels: Ints,
) -> None:
    """Lower `floors[group, hub]` to the least priced cost less potential in each group of points.

    Unless `labels` is empty, the potentials are first set to the least priced costs, and the labels
    to hubs that reach them. Ties are broken by the noise, so that tied points spread over the hubs.
    """
    m, width = len(columns), min(span, TILE)
    # Rows are padded to a multiple of four, and to a length that spreads them over the cache.
    tile = np.full((m + (-m) % 4, width + 8), np.inf)
    least, keys, chosen = np.empty(width), np.empty(width), np.zeros(width, np.int64)
    for start in range(0, len(potentials), width):
        count = min(width, len(potentials) - start)
        size, group = unsigned(count), start // span
        fill_tile(tile, operands, start, count, columns, prices)
        if len(labels):
            _find_minima(tile, size, least)
            for t in range(count):
                potentials[start + t] = least[t]
        for t in range(count):
            least[t] = potentials[start + t] if potentials[start + t] < np.inf else 0.0
            keys[t] = np.inf
        for j in range(m):
            floor = np.inf
            for t in range(size):
                floor = _lesser(tile[j, t] - least[t], floor)
            floors[group, j] = min(floor, floors[group, j])
            if floor <= 0 and len(labels):
                offset = _noise_offset(start, j)
                for t in range(size):
                    key = tile[j, t] - least[t] + 1e-290 * noise[offset + unsigned(t)]
                    chosen[t] = j if key < keys[t] else chosen[t]
                    keys[t] = key if key < keys[t] else keys[t]
        for t in range(count if len(labels) else 0):
            labels[start + t] = chosen[t]


@vector_kernel
def list_arcs(
    operands: Operands,
    columns: Ints,
    prices: Floats,
    noise: Floats,
    span: int,
    floors: Floats,
    group_limits: Floats,
    hub_limits: Floats,
    first_point: int,
    potentials: Floats,
    homes: Ints,
    resolution: float,
    lists: Shortlists,
    better_hubs: Ints,
    better_costs: Floats,
) -> None:
    """Update the shortlists, and note each point's best hub and its cost if that beats its home.

    A hub is looked at for a group only if their floor is at most the sum of their limits. An arc's
    key is its reduced cost, plus noise of the size of `resolution` and of its last digits.
    """
    m, width = len(columns), min(span, TILE)
    tile, no_prices = np.empty((ROWS, width + 8)), np.zeros(ROWS)
    live, live_columns = np.empty(m + 1, np.int32), np.empty(m + 1, np.int32)
    keys, limits, best_keys = np.empty(width), np.empty(width), np.empty(width)
    listed_keys, listed_points, listed_hubs, listed_costs = lists
    for start in range(0, len(potentials), width):
        count = min(width, len(potentials) - start)
        first, size, group = unsigned(start), unsigned(count), start // span
        live_count = 0
        for j in range(m):  # Written always and kept by counting, to avoid a branch.
            live[live_count], live_columns[live_count] = j, columns[j]
            live_count += floors[group, j] <= group_limits[group] + hub_limits[j]
        for t in range(count):
            best_keys[t] = 0.0
            limits[t] = max(listed_keys[m + homes[start + t], 0], 0.0)
        for place in range(live_count):
            row, j = place % ROWS, live[place]
            if not row:
                some = live_columns[place : min(place + ROWS, live_count)]
                fill_tile(tile, operands, start, count, some, no_prices)
            price, hub_limit, offset = prices[j], listed_keys[j, 0], _noise_offset(start, j)
            hits = 0
            for t in range(size):
                s = first + unsigned(t)
                reduced = tile[row, t] + price - potentials[s]
                key = reduced + noise[offset + unsigned(t)] * (resolution + 1e-9 * abs(reduced))
                keys[t] = key = key if homes[s] != j else np.inf
                hits += (key < hub_limit) | (key < limits[t])
            for t in range(count if hits else 0):
                key = keys[t]
                if (key < hub_limit) | (key < limits[t]):
                    cost, of_home = tile[row, t], m + homes[start + t]
                    if key < best_keys[t]:
                        best_keys[t] = key
                        better_hubs[start + t], better_costs[start + t] = j, cost
                    for k in (signed(j), of_home):
                        if key < listed_keys[k, 0]:
                            at = _make_room(lists, k, key)
                            listed_keys[k, at], listed_points[k, at] = key, first_point + start + t
                            listed_hubs[k, at], listed_costs[k, at] = j, cost
                    hub_limit = listed_keys[j, 0]
                    limits[t] = max(listed_keys[of_home, 0], best_keys[t])


@kernel
def distinct_by_point(
    points: Ints, hubs: Ints, costs: Floats, point_count: int, hub_count: int
) -> Ints:
    """The position of the first arc of each allowed pair (point, hub), in the order of points."""
    ends = np.zeros(point_count + 1, np.int64)
    for point in points:
        ends[point + 1] += 1
    for point in range(point_count):
        ends[point + 1] += ends[point]
    order = np.empty(len(points), np.int64)
    for arc in range(len(points)):
        order[ends[points[arc]]] = arc
        ends[points[arc]] += 1
    last_point = np.full(hub_count, -1, np.int32)
    kept = 0
    for place in range(len(order)):
        arc = order[kept] = order[place]
        kept += (last_point[hubs[arc]] != points[arc]) & (costs[arc] < np.inf)
        last_point[hubs[arc]] = points[arc]
    return order[:kept]


@subroutine
def _lesser(a: float, b: float) -> float:
    """The smaller of two numbers, in the form that LLVM vectorises."""
    return a if a < b else b


@subroutine
def _find_minima(tile: Floats, size: int, least: Floats) -> None:
    """Set `least` to the smallest entry in each of the tile's first columns."""
    for t in range(size):
        least[t] = np.inf
    for j in range(0, len(tile), 4):
        for t in range(size):
            low = _lesser(
                _lesser(tile[j, t], tile[j + 1, t]), _lesser(tile[j + 2, t], tile[j + 3, t])
            )
            least[t] = _lesser(low, least[t])


@subroutine
def _noise_offset(start: int, hub: int) -> int:
    """Where the noise for one row of one tile starts."""
    mixed = unsigned(start) * unsigned(0x9E3779B97F4A7C15) + unsigned(hub)
    mixed = (mixed ^ (mixed >> unsigned(32))) * unsigned(0xD6E8FEB86659FD93)
    return (mixed >> unsigned(32)) % unsigned(NOISE_OFFSETS)


@subroutine
def _make_room(lists: Shortlists, row: int, key: float) -> int:
    """Drop a heap's highest entry, and return the place that is then free for this key."""
    keys, points, hubs, costs = lists
    place, size = 0, keys.shape[1]
    while 2 * place + 1 < size:
        left = 2 * place + 1
        child = left + (keys[row, min(left + 1, size - 1)] > keys[row, left])
        if keys[row, child] <= key:
            break
        keys[row, place], points[row, place] = keys[row, child], points[row, child]
        hubs[row, place], costs[row, place] = hubs[row, child], costs[row, child]
        place = child
    return place
