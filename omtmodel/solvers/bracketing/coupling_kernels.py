"""Loops that couple two lists of equal mass quickly, if not optimally, and without cycles."""

import numpy as np

from omtmodel.arrays import Floats, Ints
from omtmodel.runtime.jit import kernel

Items = tuple[Floats, Ints, Ints, Ints]
"""Points; and for each item its point and mass. Group g is the items from `starts[g]` on."""


@kernel
def by_halving(first: Items, second: Items) -> Ints:
    """Couple each group with its twin: sort both along an axis, cut both at one mass, and repeat.

    Returns rows of the two items and their flow. A cut divides at most one item.
    """
    (x, x_places, x_masses, x_starts), (y, y_places, y_masses, y_starts) = first, second
    arcs, used = np.empty((len(x_places) + len(y_places), 3), np.int64), 0
    for group in range(len(x_starts) - 1):
        own, other = (
            _rows(x_places, x_masses, x_starts[group], x_starts[group + 1]),
            _rows(y_places, y_masses, y_starts[group], y_starts[group + 1]),
        )
        waiting = [(own, other)]
        while waiting:
            own, other = waiting.pop()
            if len(own) == 1 or len(other) == 1:
                for i in range(len(own)):
                    for j in range(len(other)):
                        arcs[used, 0], arcs[used, 1] = own[i, 0], other[j, 0]
                        arcs[used, 2], used = min(own[i, 2], other[j, 2]), used + 1
                continue
            axis, most = 0, -1.0
            for k in range(x.shape[1]):
                spread = _spread(x, own, k) * _spread(y, other, k)
                if spread > most:
                    axis, most = k, spread
            _sort(x, own, axis)
            _sort(y, other, axis)
            longer = own if len(own) >= len(other) else other
            mass = longer[: len(longer) // 2, 2].sum()
            (own_low, own_high), (other_low, other_high) = _cut(own, mass), _cut(other, mass)
            waiting.append((own_high, other_high))
            waiting.append((own_low, other_low))
    return arcs[:used]


@kernel
def _rows(places: Ints, masses: Ints, start: int, stop: int) -> Ints:
    rows = np.empty((stop - start, 3), np.int64)
    for k in range(start, stop):
        rows[k - start, 0], rows[k - start, 1], rows[k - start, 2] = k, places[k], masses[k]
    return rows


@kernel
def _spread(points: Floats, rows: Ints, axis: int) -> float:
    total = squares = 0.0
    for i in range(1, len(rows)):
        step = points[rows[i, 1], axis] - points[rows[0, 1], axis]
        total, squares = total + step, squares + step * step
    return float(np.sqrt(max(squares - total * total / len(rows), 0.0)))


@kernel
def _sort(points: Floats, rows: Ints, axis: int) -> None:
    """Shell's sort, which needs no memory and is quick on the usual handful of rows."""
    gap = len(rows)
    while gap > 1:
        gap = gap * 2 // 5 | 1 if gap > 12 else 1
        for i in range(gap, len(rows)):
            item, place, mass, j = rows[i, 0], rows[i, 1], rows[i, 2], i
            while j >= gap and points[rows[j - gap, 1], axis] > points[place, axis]:
                for k in range(3):
                    rows[j, k] = rows[j - gap, k]
                j -= gap
            rows[j, 0], rows[j, 1], rows[j, 2] = item, place, mass


@kernel
def _cut(rows: Ints, mass: int) -> tuple[Ints, Ints]:
    """The rows that hold the first `mass`, and the others."""
    end = 0
    while mass >= rows[end, 2]:
        mass, end = mass - rows[end, 2], end + 1
    if not mass:
        return rows[:end], rows[end:]
    low = rows[: end + 1].copy()
    low[end, 2], rows[end, 2] = mass, rows[end, 2] - mass
    return low, rows[end:]


@kernel
def greedily(sources: Ints, targets: Ints, a: Ints, b: Ints) -> Ints:
    """The flows when each arc in turn takes all that it can of a and b, which keep the rest."""
    flows = np.empty(len(sources), np.int64)
    for k in range(len(flows)):
        flows[k] = min(a[sources[k]], b[targets[k]])
        a[sources[k]] -= flows[k]
        b[targets[k]] -= flows[k]
    return flows
