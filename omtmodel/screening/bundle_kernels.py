"""Loops over the points of bundles."""

import numpy as np

from omtmodel.arrays import Bools, Floats, Ints
from omtmodel.runtime.jit import kernel


@kernel
def number(keys: Ints, marks: Ints, most: int) -> tuple[Ints, Ints]:
    """Number the distinct pairs (key, mark) as they appear, and say where each first does.

    Any beyond the first `most` get the number −1.
    """
    most, bits = min(most, len(keys)), 2
    while 1 << bits < 2 * most + 2:
        bits += 1
    table = np.zeros(1 << bits, np.int32)
    ids, firsts, found = np.empty(len(keys), np.int64), np.empty(most, np.int64), 0
    for i in range(len(keys)):
        mixed = np.uint64(keys[i]) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(marks[i])
        mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
        place = np.int64(mixed >> np.uint64(64 - bits))
        while table[place]:
            first = firsts[table[place] - 1]
            if keys[first] == keys[i] and marks[first] == marks[i]:
                break
            place = (place + 1) & (len(table) - 1)
        if not table[place] and found < most:
            firsts[found] = i
            found += 1
            table[place] = found
        ids[i] = table[place] - 1
    return ids, firsts[:found]


@kernel
def layer(ids: Ints, amounts: Floats, tops: Floats, layers: int) -> None:
    """Renumber each point by its layer in its group. Layers are thinner where amounts are small."""
    for i in range(len(ids)):
        if ids[i] >= 0:
            share = amounts[i] / tops[ids[i]] if 0 < amounts[i] < np.inf else 0.0
            ids[i] = ids[i] * layers + int(min(layers * np.sqrt(share), layers - 1))


@kernel
def accumulate(
    data: Floats,
    places: Ints,
    centers: Floats,
    scale: float,
    root: bool,
    weights: Floats,
    bases: Ints,
    ids: Ints,
    sums: Floats,
) -> None:
    """Add each point's weighted costs, less that of its base so that ties sum to exactly zero."""
    m, axes = np.uint64(len(centers)), centers.T.copy()
    costs = np.empty(m)
    for t in range(len(places)):
        place, own, weight = np.uint64(places[t]), np.uint64(ids[t]), weights[t] * scale
        for j in range(m):
            costs[j] = 0.0
        for j in range(np.uint64(0) if len(axes) else m):
            costs[j] = data[j, place]
        for k in range(len(axes)):
            coordinate = data[k, place]
            for j in range(m):
                costs[j] += (coordinate - axes[k, j]) ** 2
        for j in range(m if root else np.uint64(0)):
            costs[j] = np.sqrt(costs[j])
        base = costs[bases[t]]
        for j in range(m):
            sums[own, j] += weight * (costs[j] - base)


@kernel
def cheapest(priced: Floats, counts: Ints, within: float, far: bool) -> Bools:
    """Mark the `counts` cheapest entries of each row that are `within` reach of its cheapest.

    With `far`, also mark the entries whose rank is a power of two.
    """
    m = priced.shape[1]
    chosen = np.zeros(priced.shape, np.bool_)
    order = np.empty(m + 1, np.int64)
    for i in range(len(priced)):
        row, wanted, size = priced[i], m if far else min(counts[i], m), 0
        for j in range(m):  # An insertion sort that keeps only the front.
            place = size
            while place > 0 and row[j] < row[order[place - 1]]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = j
            size = min(size + 1, wanted)
        for rank in range(size):
            near = rank < counts[i] and row[order[rank]] - row[order[0]] <= within
            chosen[i, order[rank]] = near or (far and rank & (rank - 1) == 0)
    return chosen


@kernel
def deal(
    bundles: Ints, weights: Floats, starts: Ints, quotas: Floats, dust: float
) -> tuple[Ints, Ints, Floats]:
    """Deal out the quotas of split bundles to their points in turn: (point, quota, amount).

    Bundle b has the quotas from `starts[b]`, and a point's rest gets the number −1. It is split
    only where a quota runs out by more than dust, so that a vertex stays a vertex.
    """
    size = len(weights) + len(quotas)
    points, options, amounts = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    left, carry, used = quotas.copy(), np.zeros(len(quotas)), 0
    for i in range(len(weights)):
        weight = weights[i]
        for k in range(starts[bundles[i]], starts[bundles[i] + 1]):
            room = left[k] + carry[k]
            if weight > 0 and room > dust:
                taken = weight if weight <= room + dust else room
                rest = left[k] - taken
                carry[k] += (left[k] - rest) - taken
                left[k] = rest
                weight -= taken
                points[used], options[used], amounts[used] = i, k, taken
                used += 1
        if weight > 0:
            points[used], options[used], amounts[used] = i, -1, weight
            used += 1
    return points[:used], options[:used], amounts[:used]
