"""Loops that sort a cloud into cells, and index a level's cells for searching."""

from typing import NamedTuple

import numpy as np

from omtmodel.arrays import Floats, Ints
from omtmodel.runtime.jit import kernel

TREE_DIMENSIONS = 3
"""Points with fewer coordinates are padded to this many, so that a search's loops unroll. With
more, a tree rules out too little, and matrix products are quicker."""


class Tree(NamedTuple):
    """Node k covers the cells from `spans[k, 0]` to `spans[k, 1]`, within `radii` of `middles`.

    Its children are `spans[k, 2]` and the node after that, or 0 for a leaf.
    """

    spans: Ints
    middles: Floats
    radii: Floats


@kernel
def sort(points: Floats, weights: Floats) -> tuple[Ints, Floats]:
    """Reorder the points and weights in place. Returns the order, and the priority of each cut."""
    n, d = points.shape
    order, priorities = np.arange(n), np.zeros(n)
    priorities[0] = np.inf
    means, scatters, waiting = np.empty(d), np.empty(d), [(0, n, np.inf)]
    while waiting:
        low, high, ceiling = waiting.pop()
        mass, means[:], scatters[:] = 0.0, 0.0, 0.0
        for i in range(low, high):  # Welford's update, which does not cancel.
            mass += weights[i]
            share = weights[i] / mass
            for k in range(d):
                step = points[i, k] - means[k]
                scatters[k] += weights[i] * (1 - share) * step * step
                means[k] += share * step
        axis = int(np.argmax(scatters))
        cut = _partition(points, weights, order, low, high, axis, means[axis])
        for k in range(d if cut in (low, high) else 0):  # The mean was lost in rounding.
            if cut in (low, high):
                cut = _partition(points, weights, order, low, high, k, points[low:high, k].min())
        if low < cut < high:
            # A cut must rank below the one that made its cell.
            priorities[cut] = min(max(scatters.sum(), 1e-290), ceiling * (1 - 1e-12))
            for first, end in ((low, cut), (cut, high)):
                if end - first > 1:
                    waiting.append((first, end, priorities[cut]))
    return order, priorities


@kernel
def _partition(
    points: Floats, weights: Floats, order: Ints, low: int, high: int, axis: int, level: float
) -> int:
    """Move the points up to `level` along the axis to the front, and return where they end."""
    cut = low
    for i in range(low, high):
        below = points[i, axis] <= level
        for k in range(points.shape[1]):
            points[i, k], points[cut, k] = points[cut, k], points[i, k]
        weights[i], weights[cut] = weights[cut], weights[i]
        order[i], order[cut] = order[cut], order[i]
        cut += below
    return cut


@kernel
def centroids(points: Floats, masses: Ints, starts: Ints, sphere: bool) -> tuple[Floats, float]:
    """Each cell's mean, exact if its points are equal; and the scatter of all the cells."""
    means, scatter = np.zeros((len(starts) - 1, points.shape[1])), 0.0
    for cell in range(len(means)):
        first, mass, own = starts[cell], 0.0, 0.0
        for i in range(first, starts[cell + 1]):
            mass += masses[i]
            for k in range(points.shape[1]):
                step = points[i, k] - points[first, k]
                means[cell, k] += masses[i] * step
                own += masses[i] * step * step
        length = 0.0
        for k in range(points.shape[1]):
            scatter -= means[cell, k] * (means[cell, k] / mass)
            means[cell, k] = points[first, k] + means[cell, k] / mass
            length += means[cell, k] ** 2
        scatter += own
        if sphere and own > 0:
            means[cell] = means[cell] / np.sqrt(length) if length > 1e-9 else points[first]
    return means, max(scatter, 0.0)


@kernel
def search_tree(points: Floats, priorities: Floats, leaf: int) -> Tree:
    """The tree of the cuts themselves: a run of cells divides at its highest priority."""
    nodes, node = [(0, len(points), 0)], 0
    while node < len(nodes):
        low, high, _ = nodes[node]
        if high - low > leaf:
            cut = low + 1 + int(np.argmax(priorities[low + 1 : high]))
            nodes[node] = (low, high, len(nodes))
            nodes.append((low, cut, 0))
            nodes.append((cut, high, 0))
        node += 1
    spans = np.array(nodes)
    lows, highs = np.empty((2, len(spans), points.shape[1]))
    for node in range(len(spans) - 1, -1, -1):
        low, high, child = spans[node]
        for k in range(points.shape[1]):
            if child:
                lows[node, k] = min(lows[child, k], lows[child + 1, k])
                highs[node, k] = max(highs[child, k], highs[child + 1, k])
            else:
                lows[node, k], highs[node, k] = points[low:high, k].min(), points[low:high, k].max()
    middles = lows / 2 + highs / 2
    return Tree(spans, middles, np.maximum(highs - middles, middles - lows))
