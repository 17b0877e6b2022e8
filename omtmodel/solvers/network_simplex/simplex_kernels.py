"""The compiled loops of the network simplex method: building a spanning tree, and pivoting on it.

**Nodes** are numbered with the sources first, then the targets, then one artificial *root*. A real
arc runs from a source to a target. An artificial arc runs from any node to the root. No arc leaves
the root, so artificial arcs never carry flow, and their costs can be anything. They are not stored:
a child of the root simply keeps the potential that it has, at first the caller's guess.

**The basis** is a spanning tree of all the nodes. Every node but the root has one arc to its
parent, so the arrays of `SpanningTree` describe nodes and arcs alike. For a node v:

    links[v, PARENT]      its parent
    links[v, CHILD]       its first child
    links[v, NEXT]        its next sibling
    links[v, PREVIOUS]    its previous sibling; each link is NONE where there is no such node
    sizes[v]              the number of nodes in its subtree, v included
    flows[v], costs[v]    the flow on the arc between v and its parent, and that arc's cost
    potentials[v]         φ for a source, and −ψ for a target

An arc's *reduced cost* is cost − potentials[source] + potentials[target], and is zero in the tree.
The tree is *strongly feasible*: every arc without flow points towards the root. That prevents
cycling.

**A pivot** adds an *entering* arc, which closes a cycle. The cycle's *apex* is its node nearest to
the root. Flow is sent round the cycle until the *leaving* arc is empty. The subtree below that arc
is cut off, and attached again by the entering arc.

**Pieces.** A pivot shifts all the potentials of that subtree, often thousands. So during a batch of
pivots the tree is divided into connected *pieces* of about √n nodes. Each has an offset that counts
as added to the potentials of its nodes, and a pivot shifts only the offsets.
"""

from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.jit import kernel

PARENT, CHILD, NEXT, PREVIOUS = range(4)
"""The columns of `SpanningTree.links`."""

SOURCE, TARGET = range(2)
"""The columns of an array of arcs' ends."""

NONE = -1
"""No node, or no arc."""

PRICING_BLOCK = 100
"""How many consecutive arcs compete to enter in one pivot.

It is small because callers list related arcs together, and pivots that stay near one another in
the tree are the cheapest.
"""

PRICING_TOLERANCE = 1e-14
"""How negative a reduced cost must be for its arc to enter, relative to the terms that make it."""


class SpanningTree(NamedTuple):
    """A basis. The module's docstring defines the arrays, which have one row for each node."""

    links: Ints
    sizes: Ints
    flows: Ints
    costs: Floats
    potentials: Floats
    source_count: int
    """The number of sources, which is also the node of the first target."""


class Adjacency(NamedTuple):
    """Arcs listed by node. Node v has the entries from `starts[v]` up to `starts[v + 1]`."""

    starts: Ints
    arcs: Ints
    """The number of each entry's arc."""
    neighbours: Ints
    """The node at the other end of each entry's arc."""


class TreePieces(NamedTuple):
    """A division of the tree into connected pieces, which form a tree themselves."""

    piece_of: Ints
    """Each node's piece. The root is in piece 0."""
    parents: Ints
    """For each piece, the piece that holds the parent of its top node."""
    offsets: Floats
    """For each piece, the amount still to be added to the potentials of its nodes."""


class Pivot(NamedTuple):
    """The change to the tree that one entering arc causes."""

    leaving: int
    """The node whose arc to its parent leaves. Its subtree moves."""
    inner: int
    """The end of the entering arc that is in that subtree."""
    outer: int
    """The other end of the entering arc."""
    apex: int
    flow: int
    """The flow that the entering arc gets."""


class PivotBatch(NamedTuple):
    """How far one batch of pivots got."""

    next_arc: int
    """The arc at which the next batch should start, or NONE if no arc is left to enter."""
    pivots: int


@kernel
def build_tree(tree: SpanningTree, adjacency: Adjacency, flows: Ints, costs: Floats) -> None:
    """Fill a tree that has no links yet with a plan's arcs, which have these flows and costs.

    The lowest node of each connected component of the plan becomes a child of the root.
    """
    links = tree.links
    root = len(links) - 1
    queue = np.empty(root, np.int64)
    for top in range(root):
        if links[top, PARENT] != NONE:
            continue
        _attach(links, top, root)
        queue[0] = top
        visited = 0
        queued = 1
        while visited < queued:
            node = queue[visited]
            visited += 1
            for entry in range(adjacency.starts[node], adjacency.starts[node + 1]):
                neighbour = adjacency.neighbours[entry]
                if links[neighbour, PARENT] == NONE:
                    _attach(links, neighbour, node)
                    tree.flows[neighbour] = flows[adjacency.arcs[entry]]
                    tree.costs[neighbour] = costs[adjacency.arcs[entry]]
                    queue[queued] = neighbour
                    queued += 1
        for node in queue[:queued][::-1]:
            tree.sizes[links[node, PARENT]] += tree.sizes[node]


@kernel
def recompute_potentials(tree: SpanningTree) -> Ints:
    """Set the potentials from the tree's costs, and return all the nodes, parents first.

    This removes the rounding errors that pivots have left in the potentials.
    """
    links = tree.links
    root = len(links) - 1
    queue = np.full(len(links), root, np.int32)
    queued = 1
    for visited in range(len(links)):
        parent = queue[visited]
        node = links[parent, CHILD]
        while node != NONE:
            if parent != root:
                step = tree.costs[node] if node < tree.source_count else -tree.costs[node]
                tree.potentials[node] = tree.potentials[parent] + step
            queue[queued] = node
            queued += 1
            node = links[node, NEXT]
    return queue


@kernel
def pivot_batch(
    tree: SpanningTree, arc_ends: Ints, costs: Floats, next_arc: int
) -> tuple[int, int]:
    """Make up to about 4√n pivots, each on the best arc of a block, and return how far that got.

    `arc_ends` has a row of two nodes for each arc. Pricing starts at `next_arc` and wraps round.
    A batch is short because every pivot adds a piece, and so that the caller can watch the time.

    Returns the fields of `PivotBatch`.
    """
    potentials = tree.potentials
    piece_size = int(np.sqrt(len(potentials))) + 1
    max_pivots = 4 * piece_size
    pieces = _divide_into_pieces(tree.links, recompute_potentials(tree), piece_size, max_pivots)
    piece_of = pieces.piece_of
    offsets = pieces.offsets
    first_spare_piece = piece_of.max() + 1
    workspace = np.empty(len(potentials) + len(offsets), np.int32)
    pivots = 0
    priced_since_pivot = 0
    while pivots < max_pivots and priced_since_pivot < len(costs):
        entering = NONE
        best = 0.0
        block_end = min(next_arc + PRICING_BLOCK, len(costs))
        for arc in range(next_arc, block_end):
            source = arc_ends[arc, SOURCE]
            target = arc_ends[arc, TARGET]
            reduced = costs[arc] - potentials[source] + potentials[target]
            reduced += offsets[piece_of[target]] - offsets[piece_of[source]]
            if reduced < best:
                magnitude = abs(potentials[source]) + abs(potentials[target])
                magnitude += abs(offsets[piece_of[source]])
                if reduced < -PRICING_TOLERANCE * (abs(costs[arc]) + magnitude):
                    entering = arc
                    best = reduced
        priced_since_pivot += block_end - next_arc
        next_arc = block_end % len(costs)
        if entering != NONE:
            source = arc_ends[entering, SOURCE]
            pivot = _push_flow(tree, source, arc_ends[entering, TARGET])
            shift = best if pivot.inner == source else -best
            new_piece = first_spare_piece + pivots
            _shift_subtree(tree.links, pieces, pivot.leaving, new_piece, shift, workspace)
            _move_subtree(tree, pieces, pivot, costs[entering])
            pivots += 1
            priced_since_pivot = 0
    for node in range(len(potentials)):
        potentials[node] += offsets[piece_of[node]]
    return (next_arc if pivots == max_pivots else NONE, pivots)


@kernel
def _divide_into_pieces(links: Ints, parents_first: Ints, size: int, spare: int) -> TreePieces:
    """Pieces of about `size` nodes with zero offsets, in arrays with room for `spare` more."""
    node_count = len(parents_first)
    # For each node, how many nodes of its subtree are not in a piece that starts lower down.
    unassigned = np.ones(node_count, np.int32)
    for node in parents_first[:0:-1]:
        unassigned[links[node, PARENT]] += unassigned[node] if unassigned[node] < size else 0
    capacity = node_count // size + 1 + spare
    pieces = TreePieces(
        np.zeros(node_count, np.int32), np.zeros(capacity, np.int32), np.zeros(capacity)
    )
    piece_count = 1
    for node in parents_first[1:]:
        pieces.piece_of[node] = pieces.piece_of[links[node, PARENT]]
        if unassigned[node] >= size:
            pieces.parents[piece_count] = pieces.piece_of[node]
            pieces.piece_of[node] = piece_count
            piece_count += 1
    return pieces


@kernel
def _push_flow(tree: SpanningTree, source: int, target: int) -> Pivot:
    """Send as much flow as possible round an entering arc's cycle, and return the pivot to make.

    The cycle runs from the apex down to the source, along the entering arc, and up from the target.
    The tree's arcs that point against it lose flow. Of those that become empty, the last on the
    way round leaves, which keeps the tree strongly feasible.
    """
    links = tree.links
    sizes = tree.sizes
    flows = tree.flows
    source_count = tree.source_count
    root = len(links) - 1
    # Climb from both ends until the paths meet. The node with the smaller subtree is not the apex.
    source_side = source
    target_side = target
    source_limit = target_limit = np.iinfo(np.int64).max
    source_leaving = target_leaving = NONE
    while source_side != target_side:
        if sizes[source_side] < sizes[target_side]:
            parent = links[source_side, PARENT]
            points_up = source_side < source_count or parent == root
            if points_up and flows[source_side] < source_limit:
                source_limit = flows[source_side]
                source_leaving = source_side
            source_side = parent
        else:
            parent = links[target_side, PARENT]
            points_down = target_side >= source_count and parent != root
            if points_down and flows[target_side] <= target_limit:
                target_limit = flows[target_side]
                target_leaving = target_side
            target_side = parent
    apex = source_side
    flow = min(source_limit, target_limit)
    for node, upward_flow in ((source, -flow), (target, flow)):
        while upward_flow and node != apex:
            flows[node] += upward_flow if node < source_count else -upward_flow
            node = links[node, PARENT]
    if target_limit <= source_limit:
        return Pivot(leaving=target_leaving, inner=target, outer=source, apex=apex, flow=flow)
    return Pivot(leaving=source_leaving, inner=source, outer=target, apex=apex, flow=flow)


@kernel
def _shift_subtree(
    links: Ints, pieces: TreePieces, top: int, new_piece: int, shift: float, workspace: Ints
) -> None:
    """Add `shift` to the potentials of the subtree of `top`, by way of the pieces' offsets.

    The piece that holds `top` is first split there, and its lower part becomes `new_piece`, which
    must be the first unused number.
    """
    piece_of = pieces.piece_of
    parents = pieces.parents
    offsets = pieces.offsets
    old_piece = piece_of[top]
    offsets[new_piece] = offsets[old_piece]
    queue = workspace
    queue[0] = top
    visited = 0
    queued = 1
    while visited < queued:
        piece_of[queue[visited]] = new_piece
        child = links[queue[visited], CHILD]
        visited += 1
        while child != NONE:
            if piece_of[child] == old_piece:
                queue[queued] = child
                queued += 1
            else:
                parents[piece_of[child]] = new_piece
            child = links[child, NEXT]

    in_subtree = workspace  # For each piece: 1 if it is, 0 if not, and NONE until that is known.
    in_subtree[0] = 0
    in_subtree[1:new_piece] = NONE
    in_subtree[new_piece] = 1
    for piece in range(1, new_piece + 1):
        known = piece
        while in_subtree[known] == NONE:
            known = parents[known]
        unknown = piece
        while unknown != known:
            in_subtree[unknown] = in_subtree[known]
            unknown = parents[unknown]
        offsets[piece] += in_subtree[piece] * shift


@kernel
def _move_subtree(tree: SpanningTree, pieces: TreePieces, pivot: Pivot, cost: float) -> None:
    """Replace the leaving arc by the entering arc, which has this cost.

    `pivot.inner` becomes the subtree's top and a child of `pivot.outer`. On the path from there to
    the former top, parents and children change places, so each arc's data moves along by one node.
    """
    links = tree.links
    sizes = tree.sizes
    flows = tree.flows
    costs = tree.costs
    moved = sizes[pivot.leaving]
    _add_to_sizes(links, sizes, links[pivot.leaving, PARENT], pivot.apex, -moved)
    _add_to_sizes(links, sizes, pivot.outer, pivot.apex, moved)
    node = pivot.inner
    parent = pivot.outer
    flow = pivot.flow
    size = moved
    while parent != pivot.leaving:
        former_parent = links[node, PARENT]
        former_size = sizes[node]
        _detach(links, node)
        _attach(links, node, parent)
        if pieces.piece_of[node] != pieces.piece_of[parent]:
            pieces.parents[pieces.piece_of[node]] = pieces.piece_of[parent]
        flows[node], flow = flow, flows[node]
        costs[node], cost = cost, costs[node]
        sizes[node] = size
        size = moved - former_size
        parent = node
        node = former_parent


@kernel
def _attach(links: Ints, node: int, parent: int) -> None:
    """Make the node the first child of `parent`."""
    sibling = links[parent, CHILD]
    links[node, PARENT] = parent
    links[node, NEXT] = sibling
    links[node, PREVIOUS] = NONE
    links[parent, CHILD] = node
    if sibling != NONE:
        links[sibling, PREVIOUS] = node


@kernel
def _detach(links: Ints, node: int) -> None:
    """Remove the node from its parent's list of children."""
    before = links[node, PREVIOUS]
    after = links[node, NEXT]
    if before == NONE:
        links[links[node, PARENT], CHILD] = after
    else:
        links[before, NEXT] = after
    if after != NONE:
        links[after, PREVIOUS] = before


@kernel
def _add_to_sizes(links: Ints, sizes: Ints, node: int, apex: int, change: int) -> None:
    """Add `change` to the sizes of the node and of its ancestors below `apex`."""
    while node != apex:
        sizes[node] += change
        node = links[node, PARENT]
