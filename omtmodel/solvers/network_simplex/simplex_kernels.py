"""The compiled loops of the network simplex method: building a spanning tree, and pivoting on it.

**Nodes** are numbered with the hubs first, then one artificial *root*, then places for points. An
artificial arc runs from any hub to the root. No arc leaves the root, so artificial arcs never carry
flow, and their costs can be anything: each is the caller's guess at its hub's price.

**The basis** is a spanning tree. A point's parent is always a hub, its *home*. Most points have no
children, and `Homes` says all there is to say about them. Only the others, fewer than the hubs, get
a node. So the work of a pivot does not grow with the number of points.

Every node but the root has one arc to its parent, so the arrays of `SpanningTree` describe nodes
and arcs alike. For a node v:

    links[v, PARENT]      its parent
    links[v, CHILD]       its first child
    links[v, NEXT]        its next sibling
    links[v, PREVIOUS]    its previous sibling; each link is NONE where there is no such node
    links[v, POINT]       the point that it stands for, or NONE
    links[v, UPWARD]      1 if its arc runs towards the root, and 0 if away
    links[v, SIZE]        twice the number of hubs in its subtree, plus 1 for a point, so that a
                          parent's size exceeds its child's
    links[v, PIECE]       its piece
    flows[v], costs[v]    the flow on its arc, and that arc's cost
    potentials[v]         for a hub, its price

The root's NEXT starts a list of the nodes that are not in use. An arc's *reduced cost* is its cost,
less the potential of its tail, plus that of its head. It is zero in the tree. The tree is *strongly
feasible*: every arc without flow runs towards the root.

**A pivot** adds an *entering* arc, which closes a cycle. The cycle's *apex* is its node nearest to
the root. Flow is sent round the cycle until the *leaving* arc is empty. The subtree below that arc
is cut off, and attached again by the entering arc.

**The method ends.** In a strongly feasible tree no basis comes back, if every pivot's cycle has a
negative cost. Rounded potentials can make a tie look negative in both directions. So they only
propose an arc, and it enters only if the sum of its cycle's own costs is certain to be negative.

**Pieces.** A pivot shifts all the potentials of that subtree, often thousands. So for a series of
pivots the tree is divided into connected *pieces* of about √n nodes. Each has an offset that counts
as added to the potentials of its nodes, and a large subtree is shifted by way of the offsets.
"""

from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import EPS, Floats, Ints
from omtmodel.runtime.jit import kernel, signed, subroutine, unsigned, unsigned32

PARENT, CHILD, NEXT, PREVIOUS, POINT, UPWARD, SIZE, PIECE = range(8)
"""The columns of `SpanningTree.links`."""

NONE = -1
"""No node, no point or no arc."""

PRICING_BLOCK = 128
"""How many consecutive arcs compete to enter in one pivot.

It is small because callers list related arcs together, and pivots that stay near one another in
the tree are the cheapest.
"""

PRICING_TOLERANCE = 1e-14
"""How negative a reduced cost must be for its arc to enter, relative to the terms that make it."""

SMALLEST_PIECE = 48
"""Fewer nodes than this are shifted faster one by one."""


class SpanningTree(NamedTuple):
    """The nodes of a basis. The module's docstring defines the arrays, which have a row each."""

    links: Ints
    flows: Ints
    costs: Floats
    potentials: Floats
    root: int
    """The root's node, which is also the number of hubs."""


class Homes(NamedTuple):
    """Each point's arc to its parent in the basis.

    Attributes:
        hubs: The parent.
        flows: The arc's flow, for a point without a node.
        nodes: The point's node, or NONE.
        source_count: The points from this one on are sinks.
    """

    hubs: Ints
    costs: Floats
    flows: Ints
    nodes: Ints
    source_count: int


class Pieces(NamedTuple):
    """The pieces of the tree, which form a tree themselves. The root is in piece 0."""

    parents: Ints
    """For each piece, the piece that holds the parent of its top node."""
    offsets: Floats
    """For each piece, the amount still to be added to the potentials of its nodes."""
    room: Ints
    """Room for a number for each node or each piece."""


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
    gains: bool
    """Whether the cycle's cost is negative in exact arithmetic, beyond doubt."""


@kernel
def build_tree(
    tree: SpanningTree, homes: Homes, points: Ints, hubs: Ints, flows: Ints, costs: Floats
) -> None:
    """Fill a tree whose links are all NONE, and the homes, with the arcs of a plan.

    The lowest hub of each connected component of the plan becomes a child of the root.
    """
    links, root, nodes = tree.links, tree.root, homes.nodes
    unused = root + 1
    for arc in range(len(points)):
        point = points[arc]
        if homes.hubs[point] != NONE and nodes[point] == NONE:
            nodes[point] = unused
            links[unused, POINT] = point
            unused += 1
        homes.hubs[point] = hubs[arc]
        homes.costs[point] = costs[arc]
        homes.flows[point] = flows[arc]
    for node in range(unused, len(links)):
        links[node, NEXT] = links[root, NEXT]
        links[root, NEXT] = node

    # Each node's arcs as a linked list. Entry 2k is arc k at its point, and 2k + 1 at its hub.
    first_entry = np.full(unused, NONE, np.int64)
    next_entry = np.empty(2 * len(points), np.int64)
    for entry in range(len(next_entry)):
        if nodes[points[entry // 2]] != NONE:
            node = hubs[entry // 2] if entry % 2 else nodes[points[entry // 2]]
            next_entry[entry] = first_entry[node]
            first_entry[node] = entry

    queue = np.empty(unused, np.int64)
    visited = queued = 0
    for top in range(root):
        if links[top, PARENT] == NONE:
            _attach(links, top, root)
            links[top, UPWARD] = 1
            tree.costs[top] = tree.potentials[top]
            queue[queued] = top
            queued += 1
        while visited < queued:
            node = queue[visited]
            visited += 1
            entry = first_entry[node]
            while entry != NONE:
                arc = entry // 2
                point = points[arc]
                child = nodes[point] if node < root else hubs[arc]
                if links[child, PARENT] == NONE:
                    _attach(links, child, node)
                    links[child, UPWARD] = (point < homes.source_count) == (node < root)
                    tree.flows[child] = flows[arc]
                    tree.costs[child] = costs[arc]
                    if node < root:
                        homes.hubs[point] = node
                        homes.costs[point] = costs[arc]
                    queue[queued] = child
                    queued += 1
                entry = next_entry[entry]
    for node in range(unused):
        links[node, SIZE] = 2 if node <= root else 1
    for place in range(queued - 1, -1, -1):
        links[links[queue[place], PARENT], SIZE] += links[queue[place], SIZE] & -2


@kernel
def recompute_potentials(tree: SpanningTree) -> Ints:
    """Set the potentials from the tree's costs, and return the nodes in use, parents first.

    This removes the rounding errors that pivots have left in the potentials. Each sum's own error
    is carried down the tree, so that a far point does not blur the prices of the hubs below it.
    """
    links, _, costs, potentials, root = tree
    queue, errors = np.empty(len(links), np.int32), np.zeros(len(links))
    queue[0] = root
    visited, queued = 0, 1
    while visited < queued:
        parent = queue[visited]
        visited += 1
        node = links[parent, CHILD]
        while node != NONE:
            rough, error = _add(potentials[parent], (2 * links[node, UPWARD] - 1) * costs[node])
            potentials[node], errors[node] = _add(rough, error + errors[parent])
            queue[queued] = node
            queued += 1
            node = links[node, NEXT]
    return queue[:queued]


@kernel
def pivot_batch(
    tree: SpanningTree, homes: Homes, points: Ints, hubs: Ints, costs: Floats, next_arc: int
) -> tuple[int, int]:
    """Pivot on the best arc of one block after another, for as long as one set of pieces serves.

    Pricing starts at `next_arc` and wraps round. The leaving arc takes the entering arc's place in
    the list. Returns the arc at which to go on, or NONE if none is left to enter; and the pivots.
    """
    parents_first = recompute_potentials(tree)
    piece_size = max(int(np.sqrt(len(parents_first))), SMALLEST_PIECE)
    most = len(parents_first) // piece_size + 1 + 3 * piece_size
    room = np.ones(len(tree.links) + most, np.int32)
    pieces = Pieces(np.zeros(most, np.int32), np.zeros(most), room)
    piece_count = _divide_into_pieces(tree.links, parents_first, piece_size, pieces)
    # Pieces grow as small subtrees join them, until it pays to divide the tree again.
    work = 8 * len(parents_first) + 2**14
    outcome = _pivot_in_turn(tree, homes, pieces, piece_count, work, points, hubs, costs, next_arc)
    for hub in range(tree.root):
        tree.potentials[hub] += pieces.offsets[tree.links[hub, PIECE]]
    return outcome


@subroutine
def _pivot_in_turn(
    tree: SpanningTree,
    homes: Homes,
    pieces: Pieces,
    piece_count: int,
    work: int,
    points: Ints,
    hubs: Ints,
    costs: Floats,
    next_arc: int,
) -> tuple[int, int]:
    """`pivot_batch`, until the pieces are used up or so much `work` has gone into shifting."""
    links = tree.links
    pivots = priced_since_pivot = 0
    while piece_count < len(pieces.offsets) and work > 0 and priced_since_pivot < len(costs):
        end = min(next_arc + PRICING_BLOCK, len(costs))
        arc, reduced = _best_arc(tree, homes, pieces.offsets, points, hubs, costs, next_arc, end)
        priced_since_pivot += end - next_arc
        next_arc = end if end < len(costs) else 0
        if arc == NONE:
            continue
        node, hub, cost = _node_of(tree, homes, points[arc]), signed(hubs[arc]), costs[arc]
        tail, head = (node, hub) if points[arc] < homes.source_count else (hub, node)
        pivot = _find_pivot(tree, tail, head, cost)
        if not pivot.gains:
            _release_if_leaf(tree, homes, node)
            if pivots:  # They have blurred the potentials. The next batch has fresh ones.
                return (arc, pivots)
            continue
        leaving, above = pivot.leaving, signed(links[pivot.leaving, PARENT])
        if above != tree.root:
            points[arc] = links[max(leaving, above), POINT]
            hubs[arc] = min(leaving, above)
            costs[arc] = tree.costs[leaving]
        shift = reduced if pivot.inner == tail else -reduced
        work -= _shift_subtree(tree, pieces, pivot, shift, piece_count)
        piece_count += links[leaving, PIECE] == piece_count
        _move_subtree(tree, homes, pieces.parents, pivot, cost, pivot.inner == tail)
        _release_if_leaf(tree, homes, leaving)
        _release_if_leaf(tree, homes, above)
        pivots += 1
        priced_since_pivot = 0
    return (NONE if priced_since_pivot >= len(costs) else next_arc, pivots)


@subroutine
def _best_arc(
    tree: SpanningTree,
    homes: Homes,
    offsets: Floats,
    points: Ints,
    hubs: Ints,
    costs: Floats,
    start: int,
    end: int,
) -> tuple[int, float]:
    """The arc of a block with the most negative reduced cost, or NONE; and that cost."""
    links, potentials = tree.links, tree.potentials
    entering, best = NONE, 0.0
    for arc in range(unsigned(start), unsigned(end)):
        point, hub = unsigned32(points[arc]), unsigned32(hubs[arc])
        home = unsigned32(homes.hubs[point])
        offset = offsets[unsigned32(links[hub, PIECE])]
        home_offset = offsets[unsigned32(links[home, PIECE])]
        rise = (potentials[hub] - potentials[home]) + (offset - home_offset)
        reduced = costs[arc] - homes.costs[point] + (rise if point < homes.source_count else -rise)
        if reduced < best:
            magnitude = abs(costs[arc]) + abs(potentials[hub]) + abs(potentials[home])
            if reduced < -PRICING_TOLERANCE * (magnitude + abs(offset) + abs(home_offset)):
                entering, best = signed(arc), reduced
    return entering, best


@subroutine
def _node_of(tree: SpanningTree, homes: Homes, point: int) -> int:
    """The point's node. If it has none, it gets one under its home."""
    links = tree.links
    if homes.nodes[point] == NONE:
        node = signed(links[tree.root, NEXT])
        homes.nodes[point] = node
        links[tree.root, NEXT] = links[node, NEXT]
        _attach(links, node, signed(homes.hubs[point]))
        links[node, POINT] = point
        links[node, UPWARD] = point < homes.source_count
        links[node, SIZE] = 1
        links[node, PIECE] = links[homes.hubs[point], PIECE]
        tree.flows[node] = homes.flows[point]
        tree.costs[node] = homes.costs[point]
    return signed(homes.nodes[point])


@subroutine
def _release_if_leaf(tree: SpanningTree, homes: Homes, node: int) -> None:
    """Take the node out of use, if it is a point's and has no children."""
    links = tree.links
    if node > tree.root and links[node, CHILD] == NONE:
        homes.flows[links[node, POINT]] = tree.flows[node]
        homes.nodes[links[node, POINT]] = NONE
        tree.flows[node] = 0
        _detach(links, node)
        links[node, NEXT] = links[tree.root, NEXT]
        links[tree.root, NEXT] = node


@subroutine
def _divide_into_pieces(links: Ints, parents_first: Ints, size: int, pieces: Pieces) -> int:
    """Divide the tree into pieces of about `size` nodes, and return how many there are."""
    # For each node, how many nodes of its subtree are not in a piece that starts lower down.
    unassigned = pieces.room  # It starts as all ones.
    for place in range(len(parents_first) - 1, 0, -1):
        node = parents_first[place]
        unassigned[links[node, PARENT]] += unassigned[node] if unassigned[node] < size else 0
    links[parents_first[0], PIECE] = 0
    piece_count = 1
    for place in range(1, len(parents_first)):
        node = parents_first[place]
        links[node, PIECE] = links[links[node, PARENT], PIECE]
        if unassigned[node] >= size:
            pieces.parents[piece_count] = links[node, PIECE]
            links[node, PIECE] = piece_count
            piece_count += 1
    return piece_count


@subroutine
def _find_pivot(tree: SpanningTree, tail: int, head: int, cost: float) -> Pivot:
    """The pivot that sends as much flow as possible round an entering arc's cycle.

    The cycle runs from the apex down to the tail, along the entering arc, and up from the head.
    The tree's arcs that point against it lose flow. Of those that become empty, the last on the
    way round leaves, which keeps the tree strongly feasible.
    """
    links, flows, costs = tree.links, tree.flows, tree.costs
    errors = doubt = 0.0
    # Climb from both ends until the paths meet. The node with the smaller size is not the apex.
    tail_side, head_side = unsigned(tail), unsigned(head)
    tail_limit = head_limit = unlimited = np.iinfo(np.int64).max
    tail_leaving = head_leaving = tail_side
    while tail_side != head_side:
        if links[tail_side, SIZE] < links[head_side, SIZE]:
            limit = flows[tail_side] if links[tail_side, UPWARD] else unlimited
            tail_leaving = tail_side if limit < tail_limit else tail_leaving
            tail_limit = min(limit, tail_limit)
            cost, error = _add(cost, (1 - 2 * links[tail_side, UPWARD]) * costs[tail_side])
            tail_side = unsigned(links[tail_side, PARENT])
        else:
            limit = unlimited if links[head_side, UPWARD] else flows[head_side]
            head_leaving = head_side if limit <= head_limit else head_leaving
            head_limit = min(limit, head_limit)
            cost, error = _add(cost, (2 * links[head_side, UPWARD] - 1) * costs[head_side])
            head_side = unsigned(links[head_side, PARENT])
        errors += error
        doubt += abs(errors)  # Only this last sum rounds, by less than EPS times its result.
    apex, flow, gains = signed(tail_side), min(tail_limit, head_limit), cost + errors < -EPS * doubt
    if head_limit <= tail_limit:
        return Pivot(signed(head_leaving), head, tail, apex, flow, gains)
    return Pivot(signed(tail_leaving), tail, head, apex, flow, gains)


@subroutine
def _add(a: float, b: float) -> tuple[float, float]:
    """The rounded sum of two numbers, and exactly what it lacks: Knuth's two-sum."""
    total = a + b
    of_b = total - a
    return total, (a - (total - of_b)) + (b - of_b)


@subroutine
def _shift_subtree(
    tree: SpanningTree, pieces: Pieces, pivot: Pivot, shift: float, new_piece: int
) -> int:
    """Add `shift` to the potentials of the subtree that moves, and return how many nodes that met.

    A subtree within one piece joins the piece that it moves to. Otherwise the part of it that is
    in its top's piece becomes `new_piece`, which must be the first unused number.
    """
    links = tree.links
    parents, offsets, queue = pieces
    old_piece = links[pivot.leaving, PIECE]
    queue[0] = pivot.leaving
    visited, queued, is_whole = 0, 1, True
    while visited < queued:
        child = links[unsigned32(queue[unsigned(visited)]), CHILD]
        visited += 1
        while child != NONE:
            if links[unsigned32(child), PIECE] == old_piece:
                queue[unsigned(queued)] = child
                queued += 1
            else:
                parents[links[child, PIECE]] = new_piece
                is_whole = False
            child = links[unsigned32(child), NEXT]
    piece = links[pivot.outer, PIECE] if is_whole else new_piece
    offsets[new_piece] = offsets[old_piece]
    change = shift + (offsets[old_piece] - offsets[piece]) if is_whole else 0.0
    for place in range(unsigned(queued)):
        tree.potentials[unsigned32(queue[place])] += change
        links[unsigned32(queue[place]), PIECE] = piece
    if not is_whole:
        _shift_pieces(parents, offsets, new_piece, shift, queue)
    return queued


@subroutine
def _shift_pieces(parents: Ints, offsets: Floats, last: int, shift: float, is_below: Ints) -> None:
    """Add `shift` to the offsets of the last piece and of those below it.

    `is_below` is room to note, for each piece, 1 if it is, 0 if not, and NONE until that is known.
    """
    for piece in range(last):
        is_below[piece] = NONE
    is_below[0] = 0
    is_below[last] = 1
    for piece in range(unsigned(1), unsigned(last + 1)):
        known = piece
        while is_below[known] == NONE:
            known = unsigned(parents[known])
        unknown = piece
        while unknown != known:
            is_below[unknown] = is_below[known]
            unknown = unsigned(parents[unknown])
        offsets[piece] += is_below[piece] * shift


@subroutine
def _move_subtree(
    tree: SpanningTree, homes: Homes, piece_parents: Ints, pivot: Pivot, cost: float, upward: bool
) -> None:
    """Send the flow round the cycle, and replace the leaving arc by the entering arc.

    That has this cost, and runs `upward` or not. `pivot.inner` becomes the subtree's top and a
    child of `pivot.outer`. On the path from there to the former top, parents and children change
    places, so each arc's data moves along by one node.
    """
    links, flows, costs, _, root = tree
    moved = links[pivot.leaving, SIZE] & -2
    rising = pivot.flow if upward else -pivot.flow
    _update_path(links, flows, links[pivot.leaving, PARENT], pivot.apex, -moved, -rising)
    _update_path(links, flows, pivot.outer, pivot.apex, moved, rising)
    node, parent = pivot.inner, pivot.outer
    flow, size = pivot.flow, signed(moved)
    while parent != pivot.leaving:
        former_parent = signed(links[node, PARENT])
        former_size = links[node, SIZE] & -2
        was_upward = links[node, UPWARD] == 1
        former_flow = flows[node] - (rising if was_upward else -rising)
        _detach(links, node)
        _attach(links, node, parent)
        if links[node, PIECE] != links[parent, PIECE]:
            piece_parents[links[node, PIECE]] = links[parent, PIECE]
        if node > root:
            homes.hubs[links[node, POINT]] = parent
            homes.costs[links[node, POINT]] = cost
        links[node, UPWARD] = upward
        links[node, SIZE] = size + (node > root)
        flows[node] = flow
        costs[node], cost = cost, costs[node]
        flow, upward, size = former_flow, not was_upward, moved - former_size
        node, parent = former_parent, node


@subroutine
def _update_path(links: Ints, flows: Ints, start: int, apex: int, growth: int, flow: int) -> None:
    """Add `growth` to the sizes from `start` up to below `apex`, and send `flow` up that path."""
    node = unsigned(start)
    while node != unsigned(apex):
        links[node, SIZE] += growth
        flows[node] += flow if links[node, UPWARD] else -flow
        node = unsigned(links[node, PARENT])


@subroutine
def _attach(links: Ints, node: int, parent: int) -> None:
    """Make the node the first child of `parent`."""
    sibling = links[parent, CHILD]
    links[node, PARENT] = parent
    links[node, NEXT] = sibling
    links[node, PREVIOUS] = NONE
    links[parent, CHILD] = node
    if sibling != NONE:
        links[sibling, PREVIOUS] = node


@subroutine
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
