"""Loops that find, for each query point, the points with the least cost minus potential.

A `metric` is a power and a sphere's radius, which is 0 for flat space. On a sphere the points are
unit vectors. Either way the cost is a convex function of a point's coordinates.
"""

import math

import numpy as np

from omtmodel.arrays import Floats, Ints
from omtmodel.runtime.jit import inline, vector_kernel
from omtmodel.solvers.bracketing.level_kernels import TREE_DIMENSIONS, Tree

Metric = tuple[float, float]


@inline
def _cost(square: float, metric: Metric) -> float:
    """The cost of a squared straight distance."""
    power, radius = metric
    if power == 2 and not radius:
        return square
    length = math.sqrt(square)
    if radius:
        length = 2 * radius * math.asin(min(length / 2, 1.0))
    return length if power == 1 else length * length if power == 2 else math.pow(length, power)


@inline
def _tangent(square: float, metric: Metric) -> tuple[float, float]:
    """A value at most the cost, and the factor that turns the displacement into its gradient."""
    power, radius = metric
    if power == 2 and not radius:
        return square, 2.0
    if square < 1e-280:
        return 0.0, 0.0
    if not radius:
        cost = _cost(square, metric)
        return cost, power * cost / square
    chord = math.sqrt(square)
    touch = min(chord, 1.99)  # The slope is infinite at the antipode.
    angle = 2 * math.asin(touch / 2)
    cost = radius * angle if power == 1 else math.pow(radius * angle, power)
    slope = power * cost / (angle * math.sqrt(1 - touch * touch / 4))
    return cost + slope * (chord - touch), slope / chord


@inline
def _between(x: Floats, i: int, y: Floats, j: int, d: int, metric: Metric) -> float:
    square = 0.0
    for k in range(d):
        square += (x[i, k] - y[j, k]) ** 2
    if metric[1] and square > 2:  # Towards the antipode the chord hardly changes.
        opposite = (x[i, 0] + y[j, 0]) ** 2 + (x[i, 1] + y[j, 1]) ** 2 + (x[i, 2] + y[j, 2]) ** 2
        angle = math.pi - 2 * math.asin(math.sqrt(opposite) / 2)
        return math.pow(metric[1] * angle, metric[0])
    return _cost(square, metric)


@vector_kernel
def pair_costs(x: Floats, rows: Ints, y: Floats, columns: Ints, metric: Metric) -> Floats:
    costs = np.empty(len(rows))
    for arc in range(len(rows)):
        costs[arc] = _between(x, rows[arc], y, columns[arc], x.shape[1], metric)
    return costs


@vector_kernel
def planes(
    tree: Tree, points: Floats, potentials: Floats, partners: Floats, metric: Metric
) -> tuple[Floats, Floats]:
    """For each node, the slope and height of a plane that lies above its points' potentials.

    Any slope is valid. A potential has about the slope of the cost to the points' partners. The
    squared distance lies above its tangent by the same amount for every query, which is taken off.
    """
    spans, middles, d = tree.spans, tree.middles, points.shape[1]
    curvature = 1.0 if metric[0] == 2 and not metric[1] else 0.0
    slopes, sums, heights = np.empty(middles.shape), np.zeros(middles.shape), np.empty(len(spans))
    for node in range(len(spans) - 1, -1, -1):
        low, high, child = spans[node]
        square = 0.0
        for k in range(d):
            sums[node, k] = (
                sums[child, k] + sums[child + 1, k] if child else partners[low:high, k].sum()
            )
            slopes[node, k] = middles[node, k] - sums[node, k] / (high - low)
            square += slopes[node, k] ** 2
        for k in range(d):
            slopes[node, k] *= _tangent(square, metric)[1]
        top = -np.inf
        for i in range(low, high):
            height = potentials[i]
            for k in range(d):
                step = points[i, k] - middles[node, k]
                height -= (slopes[node, k] + curvature * step) * step
            top = max(top, height)
        heights[node] = top
    return slopes, heights


@inline
def _offer(values: Floats, found: Ints, q: int, value: float, point: int) -> None:
    """Insert a point in query q's sorted list, in the place of its last, unless it is there."""
    place = values.shape[1] - 1
    for k in range(place + 1):
        if found[q, k] == point:
            return
    while place > 0 and value < values[q, place - 1]:
        values[q, place], found[q, place] = values[q, place - 1], found[q, place - 1]
        place -= 1
    values[q, place], found[q, place] = value, point


@vector_kernel
def search(
    tree: Tree,
    bounds: tuple[Floats, Floats],
    points: Floats,
    potentials: Floats,
    queries: Floats,
    metric: Metric,
    values: Floats,
    found: Ints,
) -> None:
    """Walk the tree, past every node whose plane and the cost's tangent rule it out."""
    (spans, middles, radii), (slopes, heights) = tree, bounds
    d, last = TREE_DIMENSIONS, values.shape[1] - 1
    stack, floors = np.empty(len(spans) + 1, np.int64), np.empty(len(spans) + 1)
    for q in range(len(queries)):
        for rank in range(last + 1 if q else 0):  # The last query was close by.
            seed = found[q - 1, rank]
            value = _between(points, seed, queries, q, d, metric) - potentials[seed]
            _offer(values, found, q, value, seed)
        stack[0], floors[0], size = 0, -np.inf, 1
        while size:
            size -= 1
            if floors[size] >= values[q, last]:
                continue
            node = np.uint64(stack[size])
            low, high, child = spans[node, 0], spans[node, 1], spans[node, 2]
            if not child:
                for i in range(np.uint64(low), np.uint64(high)):
                    value = _between(points, i, queries, q, d, metric) - potentials[i]
                    if value < values[q, last]:
                        _offer(values, found, q, value, i)
                continue
            for own in range(np.uint64(child), np.uint64(child + 2)):
                square = 0.0
                for k in range(d):
                    square += (middles[own, k] - queries[q, k]) ** 2
                floor, factor = _tangent(square, metric)
                for k in range(d):
                    tilt = factor * (middles[own, k] - queries[q, k]) - slopes[own, k]
                    floor -= abs(tilt) * radii[own, k]
                stack[size], floors[size] = own, floor - heights[own]
                size += 1
            if floors[size - 1] > floors[size - 2]:
                stack[size - 1], stack[size - 2] = stack[size - 2], stack[size - 1]
                floors[size - 1], floors[size - 2] = floors[size - 2], floors[size - 1]


@vector_kernel
def sift(
    squares: Floats,
    first: int,
    points: Floats,
    potentials: Floats,
    queries: Floats,
    metric: Metric,
    values: Floats,
    found: Ints,
) -> None:
    """Try the points from `first` on, except where `squares`, a lower bound, rules them out."""
    last, own = values.shape[1] - 1, potentials[first : first + squares.shape[1]]
    for q in range(len(queries)):
        row = squares[q]
        if metric[0] != 2:
            for t in range(len(row)):
                row[t] = _cost(max(row[t], 0.0), metric)
        for start in range(0, len(row), 64):
            ceiling, hits = values[q, last], 0
            for t in range(np.uint64(start), np.uint64(min(start + 64, len(row)))):
                hits += row[t] - own[t] < ceiling
            for t in range(start, min(start + 64, len(row)) if hits else start):
                if row[t] - own[t] < values[q, last]:
                    value = (
                        _between(points, first + t, queries, q, points.shape[1], metric) - own[t]
                    )
                    if value < values[q, last]:
                        _offer(values, found, q, value, first + t)
