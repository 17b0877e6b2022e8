"""The compiled loop of a scan for a sparse leg, which visits only the stored entries."""

import numpy as np

from omtmodel.model.scan_kernels import LARGEST, keep_cheapest
from omtmodel.runtime.arrays import Bools, Floats, Ints
from omtmodel.runtime.jit import kernel


@kernel
def scan(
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
    """What `scan_kernels.scan` does, for points whose entries lie between the `starts`.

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
