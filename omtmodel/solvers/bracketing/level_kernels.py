"""The compiled loops that find a level's centroids, and index its cells for searching.

`levels.py` defines *cell*, *cut*, *scatter* and *priority*.
"""

from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.jit import kernel

TREE_DIMENSIONS = 3
"""The number of coordinates of the points in a search tree.

Points with fewer are padded to this many, so that a search's loops unroll. With more, a tree rules
out too little, and matrix products are quicker.
"""

START, STOP, FIRST_CHILD = range(3)
"""The columns of `SearchTree.nodes`."""


class SearchTree(NamedTuple):
    """A binary tree of bounding boxes over a level's cells. Node 0 is the root."""

    nodes: Ints
    """Node k covers the cells from `nodes[k, START]` up to `nodes[k, STOP]`.

    Its children are `nodes[k, FIRST_CHILD]` and the node after that. A leaf has 0 there.
    """
    middles: Floats
    """The middle of each node's box, shape (nodes, d)."""
    half_widths: Floats
    """How far each node's box reaches from its middle along each axis, shape (nodes, d)."""


@kernel
def centroids(points: Floats, masses: Ints, starts: Ints, on_sphere: bool) -> tuple[Floats, float]:
    """The centroids of the cells that begin at `starts`, and the sum of their scatters.

    Sums are taken from a cell's first point, so the centroid is exact if the points are equal.
    """
    means = np.zeros((len(starts) - 1, points.shape[1]))
    scatter = 0.0
    for cell in range(len(means)):
        first = starts[cell]
        mass = 0.0
        scatter_about_first = 0.0
        for i in range(first, starts[cell + 1]):
            mass += masses[i]
            for k in range(points.shape[1]):
                step = points[i, k] - points[first, k]
                means[cell, k] += masses[i] * step
                scatter_about_first += masses[i] * step * step
        squared_norm = 0.0
        for k in range(points.shape[1]):
            scatter -= means[cell, k] * (means[cell, k] / mass)
            means[cell, k] = points[first, k] + means[cell, k] / mass
            squared_norm += means[cell, k] ** 2
        scatter += scatter_about_first
        if on_sphere and scatter_about_first > 0:
            if squared_norm > 1e-9:
                means[cell] = means[cell] / np.sqrt(squared_norm)
            else:  # A mean at the middle of the sphere has no direction.
                means[cell] = points[first]
    return (means, max(scatter, 0.0))


@kernel
def search_tree(points: Floats, priorities: Floats, leaf_cells: int) -> tuple[Ints, Floats, Floats]:
    """The search tree of a level's cells. Each node divides at its cut of highest priority.

    Returns the fields of `SearchTree`.
    """
    rows = [(0, len(points), 0)]
    node = 0
    while node < len(rows):
        start, stop, _ = rows[node]
        if stop - start > leaf_cells:
            cut = start + 1 + int(np.argmax(priorities[start + 1 : stop]))
            rows[node] = (start, stop, len(rows))
            rows.append((start, cut, 0))
            rows.append((cut, stop, 0))
        node += 1
    nodes = np.array(rows)
    lows = np.empty((len(nodes), points.shape[1]))
    highs = np.empty((len(nodes), points.shape[1]))
    for node in range(len(nodes) - 1, -1, -1):
        start = nodes[node, START]
        stop = nodes[node, STOP]
        child = nodes[node, FIRST_CHILD]
        for k in range(points.shape[1]):
            if child:
                lows[node, k] = min(lows[child, k], lows[child + 1, k])
                highs[node, k] = max(highs[child, k], highs[child + 1, k])
            else:
                lows[node, k] = points[start:stop, k].min()
                highs[node, k] = points[start:stop, k].max()
    middles = lows / 2 + highs / 2
    return (nodes, middles, np.maximum(highs - middles, middles - lows))
