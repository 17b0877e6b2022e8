"""The compiled loops that sort a cloud so that its cells, at any resolution, are runs.

A *cell* is some neighbouring points, and a *cut* divides one in two. A cell's *scatter* is the
weighted sum of its points' squared distances from their mean. A cut's *priority* is the scatter of
the cell that it divides, so the cuts above any priority give cells of about equal scatter.
"""

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.jit import kernel


@kernel
def sort_into_cells(points: Floats, weights: Floats) -> tuple[Ints, Floats]:
    """Sort the points and weights in place, and return the order and the cuts.

    Each cell is cut at its mean, across the axis with the most scatter, until its points are equal.

    Returns each sorted point's former position, and the priority of the cut before it, or 0.
    """
    n, d = points.shape
    order = np.arange(n)
    priorities = np.zeros(n)
    priorities[0] = np.inf
    means = np.empty(d)
    scatters = np.empty(d)
    uncut_cells = [(0, n, np.inf)]
    while uncut_cells:
        start, stop, parent_priority = uncut_cells.pop()
        mass = 0.0
        means[:] = 0.0
        scatters[:] = 0.0
        for i in range(start, stop):  # Welford's update, which is free of cancellation.
            mass += weights[i]
            share = weights[i] / mass
            for k in range(d):
                step = points[i, k] - means[k]
                scatters[k] += weights[i] * (1 - share) * step * step
                means[k] += share * step
        axis = int(np.argmax(scatters))
        cut = _partition(points, weights, order, start, stop, axis, means[axis])
        # Rounding can leave every point on one side of the mean. Then cut off the lowest points,
        # along the first axis on which the points differ.
        for k in range(d):
            if start < cut < stop:
                break
            cut = _partition(points, weights, order, start, stop, k, points[start:stop, k].min())
        if start < cut < stop:
            # A priority must be positive, and below that of the cut that made this cell.
            priorities[cut] = min(max(scatters.sum(), 1e-290), parent_priority * (1 - 1e-12))
            for part_start, part_stop in ((start, cut), (cut, stop)):
                if part_stop - part_start > 1:
                    uncut_cells.append((part_start, part_stop, priorities[cut]))
    return (order, priorities)


@kernel
def _partition(
    points: Floats, weights: Floats, order: Ints, start: int, stop: int, axis: int, limit: float
) -> int:
    """Move a cell's points that are at most `limit` on the axis to its front; return their end."""
    cut = start
    for i in range(start, stop):
        below = points[i, axis] <= limit
        for k in range(points.shape[1]):
            points[i, k], points[cut, k] = points[cut, k], points[i, k]
        weights[i], weights[cut] = weights[cut], weights[i]
        order[i], order[cut] = order[cut], order[i]
        cut += below
    return cut
