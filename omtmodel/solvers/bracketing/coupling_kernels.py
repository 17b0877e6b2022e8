"""The compiled loops that couple two lists of equal mass: quickly, without cycles, not optimally.

An *item* is an integer mass at a point. While a group of items is being coupled it is a table with
one row for each item, and the columns ITEM (its number), POINT (its point's number) and MASS.
"""

from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.jit import kernel

ITEM, POINT, MASS = range(3)
"""The columns of a table of items."""


class ItemGroups(NamedTuple):
    """Items in consecutive groups. Item k is `masses[k]` at `points[point_numbers[k]]`."""

    points: Floats
    point_numbers: Ints
    masses: Ints
    starts: Ints
    """Group g is the items from `starts[g]` up to `starts[g + 1]`."""


@kernel
def couple_by_halving(
    first: ItemGroups, second: ItemGroups, start: int, stop: int
) -> tuple[Ints, Ints, Ints]:
    """A coupling of each group of `first` with the same group of `second`, of equal mass.

    Both groups are sorted along one axis and split at the same mass. The lower parts are then
    coupled in the same way, and so are the upper parts. A split divides at most one item, which
    is why no cycle arises.

    That is done for the groups from `start` up to `stop`. Returns each arc's item of `first`, its
    item of `second`, and its flow.
    """
    x = first.points
    y = second.points
    capacity = first.starts[stop] - first.starts[start] + second.starts[stop] - second.starts[start]
    first_items = np.empty(capacity, np.int64)
    second_items = np.empty(capacity, np.int64)
    flows = np.empty(capacity, np.int64)
    count = 0
    for group in range(start, stop):
        x_items = _table(first.point_numbers, first.masses, first.starts, group)
        y_items = _table(second.point_numbers, second.masses, second.starts, group)
        uncoupled = [(x_items, y_items)]
        while uncoupled:
            x_items, y_items = uncoupled.pop()
            if len(x_items) == 1 or len(y_items) == 1:
                for i in range(len(x_items)):
                    for j in range(len(y_items)):
                        first_items[count] = x_items[i, ITEM]
                        second_items[count] = y_items[j, ITEM]
                        flows[count] = min(x_items[i, MASS], y_items[j, MASS])
                        count += 1
                continue
            axis = 0
            widest = -1.0
            for k in range(x.shape[1]):
                spread = _spread(x, x_items, k) * _spread(y, y_items, k)
                if spread > widest:
                    axis = k
                    widest = spread
            _sort_along(x, x_items, axis)
            _sort_along(y, y_items, axis)
            longer = x_items if len(x_items) >= len(y_items) else y_items
            lower_mass = int(longer[: len(longer) // 2, MASS].sum())
            x_lower, x_upper = _split(x_items, lower_mass)
            y_lower, y_upper = _split(y_items, lower_mass)
            uncoupled.append((x_upper, y_upper))
            uncoupled.append((x_lower, y_lower))
    return (first_items[:count], second_items[:count], flows[:count])


@kernel
def _table(point_numbers: Ints, masses: Ints, starts: Ints, group: int) -> Ints:
    """A new table of the items of one group."""
    start = starts[group]
    items = np.empty((starts[group + 1] - start, 3), np.int64)
    for row in range(len(items)):
        items[row, ITEM] = start + row
        items[row, POINT] = point_numbers[start + row]
        items[row, MASS] = masses[start + row]
    return items


@kernel
def _spread(points: Floats, items: Ints, axis: int) -> float:
    """The root of the sum of the items' squared deviations from their mean, along one axis."""
    total = squares = 0.0
    for row in range(1, len(items)):
        step = points[items[row, POINT], axis] - points[items[0, POINT], axis]
        total += step
        squares += step * step
    return float(np.sqrt(max(squares - total * total / len(items), 0.0)))


@kernel
def _sort_along(points: Floats, items: Ints, axis: int) -> None:
    """Sort a table of items in place, by their coordinates on one axis.

    This is Shellsort, which needs no memory and is quick on the usual handful of rows.
    """
    stride = len(items)
    while stride > 1:
        stride = (stride * 2 // 5) | 1 if stride > 12 else 1
        for unsorted in range(stride, len(items)):
            item = items[unsorted, ITEM]
            point = items[unsorted, POINT]
            mass = items[unsorted, MASS]
            row = unsorted
            while row >= stride and points[items[row - stride, POINT], axis] > points[point, axis]:
                for column in range(3):
                    items[row, column] = items[row - stride, column]
                row -= stride
            items[row, ITEM] = item
            items[row, POINT] = point
            items[row, MASS] = mass


@kernel
def _split(items: Ints, mass: int) -> tuple[Ints, Ints]:
    """Two tables: the items that make up the first `mass`, and the rest. One may be in both.

    They reuse the given table's memory.
    """
    row = 0
    while mass >= items[row, MASS]:
        mass -= items[row, MASS]
        row += 1
    if not mass:
        return items[:row], items[row:]
    lower = items[: row + 1].copy()
    lower[row, MASS] = mass
    items[row, MASS] -= mass
    return lower, items[row:]


@kernel
def greedy_flows(sources: Ints, targets: Ints, supply: Ints, demand: Ints) -> Ints:
    """The flows when each arc in turn carries all that it can.

    `supply` and `demand` are reduced in place, to what is left over.
    """
    flows = np.empty(len(sources), np.int64)
    for arc in range(len(flows)):
        flows[arc] = min(supply[sources[arc]], demand[targets[arc]])
        supply[sources[arc]] -= flows[arc]
        demand[targets[arc]] -= flows[arc]
    return flows
