"""The network simplex method on a basis that outlives its list of arcs.

Nodes are the sources, then the targets, then a root. Each node keeps the flow and the cost of the
arc to its parent. Arcs run from sources to targets, and from any node to the root. No arc leaves
the root, so those never carry flow, and their costs are free to hold a guess at the potentials.

An arc's reduced cost is its cost − height[source] + height[target]. A pivot shifts the heights of a
subtree, often of thousands of nodes. So the tree is cut into connected *pieces* of about √n nodes,
each with an offset that is added to its nodes' heights, and a pivot shifts the offsets.
"""

from typing import NamedTuple

import numpy as np

from omtmodel.arrays import Floats, Ints
from omtmodel.runtime.jit import kernel

PARENT, CHILD, NEXT, PREVIOUS = range(4)
NONE = -1

BLOCK = 100
"""Arcs come sorted by place, and pivots that stay near one another are the cheapest."""


class Tree(NamedTuple):
    links: Ints
    """For each node its parent, first child, and next and previous sibling."""
    sizes: Ints
    flows: Ints
    costs: Floats
    heights: Floats
    sources: int


class Pieces(NamedTuple):
    of: Ints
    """Each node's piece. The root's is 0."""
    above: Ints
    """The piece from which each piece hangs."""
    offsets: Floats


@kernel
def _hang(links: Ints, node: int, parent: int) -> None:
    sibling = links[parent, CHILD]
    links[node, PARENT], links[node, NEXT], links[node, PREVIOUS] = parent, sibling, NONE
    links[parent, CHILD] = node
    if sibling != NONE:
        links[sibling, PREVIOUS] = node


@kernel
def _unhang(links: Ints, node: int) -> None:
    before, after = links[node, PREVIOUS], links[node, NEXT]
    if before == NONE:
        links[links[node, PARENT], CHILD] = after
    else:
        links[before, NEXT] = after
    if after != NONE:
        links[after, PREVIOUS] = before


@kernel
def _resize(links: Ints, sizes: Ints, node: int, apex: int, change: int) -> None:
    while node != apex:
        sizes[node] += change
        node = links[node, PARENT]


@kernel
def plant(tree: Tree, ends: Ints, starts: Ints, arcs: Ints, flows: Ints, costs: Floats) -> None:
    """Make a basis of a plan without cycles. Node v has `arcs` and their other `ends` from
    `starts[v]` on. Each part of the plan hangs from the root at the height that it has."""
    links, root = tree.links, len(tree.links) - 1
    queue = np.empty(root, np.int64)
    for top in range(root):
        if links[top, PARENT] != NONE:
            continue
        _hang(links, top, root)
        queue[0], done, size = top, 0, 1
        while done < size:
            node, done = queue[done], done + 1
            for k in range(starts[node], starts[node + 1]):
                if links[ends[k], PARENT] == NONE:
                    _hang(links, ends[k], node)
                    tree.flows[ends[k]], tree.costs[ends[k]] = flows[arcs[k]], costs[arcs[k]]
                    queue[size], size = ends[k], size + 1
        for node in queue[:size][::-1]:
            tree.sizes[links[node, PARENT]] += tree.sizes[node]


@kernel
def level(tree: Tree) -> Ints:
    """Work out the heights afresh, free of the pivots' rounding. Lists the nodes, parents first."""
    links, root = tree.links, len(tree.links) - 1
    queue, size = np.full(len(links), root, np.int32), 1
    for done in range(len(links)):
        parent = queue[done]
        node = links[parent, CHILD]
        while node != NONE:
            if parent != root:
                step = tree.costs[node] if node < tree.sources else -tree.costs[node]
                tree.heights[node] = tree.heights[parent] + step
            queue[size], size, node = node, size + 1, links[node, NEXT]
    return queue


@kernel
def _cut_up(links: Ints, nodes: Ints, size: int, spare: int) -> tuple[Pieces, int]:
    """Pieces of `size` nodes or so, with room for some more; and their number."""
    loose, most, count = np.ones(len(nodes), np.int32), len(nodes) // size + 1 + spare, 1
    for node in nodes[:0:-1]:
        loose[links[node, PARENT]] += loose[node] if loose[node] < size else 0
    pieces = Pieces(np.zeros(len(nodes), np.int32), np.zeros(most, np.int32), np.zeros(most))
    for node in nodes[1:]:
        pieces.of[node] = pieces.of[links[node, PARENT]]
        if loose[node] >= size:
            pieces.above[count], pieces.of[node], count = pieces.of[node], count, count + 1
    return pieces, count


@kernel
def improve(tree: Tree, pairs: Ints, costs: Floats, arc: int) -> tuple[int, int]:
    """Some pivots, each on the best of a block of arcs, from `arc` on.

    Returns the arc at which to go on, or NONE if no arc pays; and the number of pivots.
    """
    heights, size = tree.heights, int(np.sqrt(len(tree.heights))) + 1
    most, pivots, fruitless = 4 * size, 0, 0
    pieces, first = _cut_up(tree.links, level(tree), size, most)
    (of, _, offsets), queue = pieces, np.empty(len(heights) + len(pieces.above), np.int32)
    while pivots < most and fruitless < len(costs):
        best, entering, end = 0.0, NONE, min(arc + BLOCK, len(costs))
        for k in range(arc, end):
            source, target = pairs[k, 0], pairs[k, 1]
            reduced = costs[k] - heights[source] + heights[target]
            reduced += offsets[of[target]] - offsets[of[source]]
            if reduced < best:
                terms = abs(heights[source]) + abs(heights[target]) + abs(offsets[of[source]])
                if reduced < -1e-14 * (costs[k] + terms):
                    best, entering = reduced, k
        fruitless, arc = fruitless + end - arc, end % len(costs)
        if entering != NONE:
            source, target = pairs[entering, 0], pairs[entering, 1]
            out, inner, apex, flow = _push(tree, source, target)
            shift, outer = (best, target) if inner == source else (-best, source)
            _shift(tree.links, pieces, out, first + pivots, shift, queue)
            _rehang(tree, pieces, out, inner, outer, apex, flow, costs[entering])
            fruitless, pivots = 0, pivots + 1
    for node in range(len(heights)):
        heights[node] += offsets[of[node]]
    return arc if pivots == most else NONE, pivots


@kernel
def _push(tree: Tree, source: int, target: int) -> tuple[int, int, int, int]:
    """Send all that can go round an arc's cycle.

    Returns the node whose arc leaves, the new arc's end below it, the cycle's apex and the flow.
    Of the arcs that empty, the last on the way round from the apex leaves, which prevents cycling.
    """
    links, sizes, flows, sources = tree.links, tree.sizes, tree.flows, tree.sources
    root, left, right = len(links) - 1, source, target
    room_left = room_right = np.iinfo(np.int64).max
    out_left = out_right = NONE
    while left != right:
        if sizes[left] < sizes[right]:
            if (left < sources or links[left, PARENT] == root) and flows[left] < room_left:
                room_left, out_left = flows[left], left
            left = links[left, PARENT]
        else:
            if right >= sources and links[right, PARENT] != root and flows[right] <= room_right:
                room_right, out_right = flows[right], right
            right = links[right, PARENT]
    flow = min(room_left, room_right)
    for node, change in ((source, -flow), (target, flow)):
        while change and node != left:
            flows[node] += change if node < sources else -change
            node = links[node, PARENT]
    if room_right <= room_left:
        return out_right, target, left, flow
    return out_left, source, left, flow


@kernel
def _shift(links: Ints, pieces: Pieces, top: int, new: int, shift: float, queue: Ints) -> None:
    """Start a new piece at `top`, and shift it and every piece below it."""
    (of, above, offsets), old = pieces, pieces.of[top]
    queue[0], done, size, offsets[new] = top, 0, 1, offsets[old]
    while done < size:
        of[queue[done]], node, done = new, links[queue[done], CHILD], done + 1
        while node != NONE:
            if of[node] == old:
                queue[size], size = node, size + 1
            else:
                above[of[node]] = new
            node = links[node, NEXT]
    below = queue  # For each piece: 1 if it is below, 0 if not, NONE until that is known.
    below[0], below[new], below[1:new] = 0, 1, NONE
    for piece in range(1, new + 1):
        known = piece
        while below[known] == NONE:
            known = above[known]
        unknown = piece
        while unknown != known:
            below[unknown], unknown = below[known], above[unknown]
        offsets[piece] += below[piece] * shift


@kernel
def _rehang(
    tree: Tree, pieces: Pieces, out: int, inner: int, outer: int, apex: int, flow: int, cost: float
) -> None:
    """Hang the subtree of `out` by its node `inner` from `outer`. The path between turns round."""
    links, sizes, flows, costs = tree.links, tree.sizes, tree.flows, tree.costs
    moved = sizes[out]
    _resize(links, sizes, links[out, PARENT], apex, -moved)
    _resize(links, sizes, outer, apex, moved)
    node, parent, size = inner, outer, moved
    while parent != out:
        former = links[node, PARENT]
        _unhang(links, node)
        _hang(links, node, parent)
        if pieces.of[node] != pieces.of[parent]:
            pieces.above[pieces.of[node]] = pieces.of[parent]
        flows[node], flow = flow, flows[node]
        costs[node], cost = cost, costs[node]
        sizes[node], size = size, moved - sizes[node]
        node, parent = former, node
