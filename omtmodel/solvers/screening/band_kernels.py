"""The compiled loop that narrows a band, whose arc k costs `reduced[k] + shifts[columns[k]]`."""

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.jit import kernel


@kernel
def narrow(
    starts: Ints, columns: Ints, reduced: Floats, weights: Floats, shifts: Floats, radius: float
) -> tuple[Ints, Ints, Ints, Ints, Floats, Floats]:
    """Keep the arcs within `radius` of their point's best, for points with weight and two of them.

    Returns each point's best arc; the kept points, how many arcs each has, those arcs and their
    reduced costs; and the mass that the other points, now decided, put on each column.
    """
    n, size = len(weights), starts[-1] - starts[0] + 1
    best, kept, counts = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    arcs, new_reduced = np.empty(size, np.int64), np.empty(size)
    decided = np.zeros(len(shifts))
    found = used = 0
    for i in range(n):
        low, cheapest = np.inf, 0
        for k in range(starts[i], starts[i + 1]):
            value = reduced[k] + shifts[columns[k]]
            cheapest = k if value < low else cheapest
            low = min(value, low)
        best[i] = cheapest
        end = used
        for k in range(starts[i], starts[i + 1]):
            arcs[end], new_reduced[end] = k, reduced[k] + shifts[columns[k]] - low
            end += new_reduced[end] < radius
        if end - used > 1 and weights[i] > 0:
            kept[found], counts[found], used = i, end - used, end
            found += 1
        else:
            decided[columns[cheapest]] += weights[i]
    return best, kept[:found], counts[:found], arcs[:used], new_reduced[:used], decided
