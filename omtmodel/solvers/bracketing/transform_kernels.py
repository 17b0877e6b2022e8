"""The compiled loops that find, for each query point, the cells of least cost minus potential.

`points` and `potentials` belong to the cells that are searched. The searches fill `values` and
`cells`, which have one row for each query: its best values so far in ascending order, and the cells
that have them. They start as infinity and −1.

The loops cast some indices to unsigned integers, which spares numba's test for a negative index.
"""

import math

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.jit import inline, vector_kernel
from omtmodel.solvers.bracketing.level_kernels import (
    FIRST_CHILD,
    START,
    STOP,
    TREE_DIMENSIONS,
    SearchTree,
)
from omtmodel.solvers.bracketing.metric import Metric

FILTER_RUN = 64
"""How many cells `filter_block` tests together, in a loop without branches."""


@inline
def _cost_of_square(square: float, metric: Metric) -> float:
    """The cost between two points whose squared straight distance is `square`."""
    if metric.power == 2 and not metric.radius:
        return square
    length = math.sqrt(square)
    if metric.radius:
        length = 2 * metric.radius * math.asin(min(length / 2, 1.0))
    if metric.power == 1:
        return length
    return length * length if metric.power == 2 else math.pow(length, metric.power)


@inline
def _tangent(square: float, metric: Metric) -> tuple[float, float]:
    """A linear function below the cost, at a displacement whose squared length is `square`.

    Returns its value there, and the factor that turns the displacement into its gradient.
    """
    power = metric.power
    radius = metric.radius
    if power == 2 and not radius:
        return (square, 2.0)
    if square < 1e-280:
        return (0.0, 0.0)
    if not radius:
        cost = _cost_of_square(square, metric)
        return (cost, power * cost / square)
    chord = math.sqrt(square)
    # The slope is infinite at the antipode, where the chord is 2, so touch the cost before that.
    touch = min(chord, 1.99)
    angle = 2 * math.asin(touch / 2)
    cost = radius * angle if power == 1 else math.pow(radius * angle, power)
    slope = power * cost / (angle * math.sqrt(1 - touch * touch / 4))
    return (cost + slope * (chord - touch), slope / chord)


@inline
def _cost_between(x: Floats, i: int, y: Floats, j: int, d: int, metric: Metric) -> float:
    """The cost between `x[i]` and `y[j]`, which have d coordinates."""
    square = 0.0
    for k in range(d):
        square += (x[i, k] - y[j, k]) ** 2
    if metric.radius and square > 2:
        # Towards the antipode the chord hardly changes, so measure from the antipode instead.
        opposite = (x[i, 0] + y[j, 0]) ** 2 + (x[i, 1] + y[j, 1]) ** 2 + (x[i, 2] + y[j, 2]) ** 2
        angle = math.pi - 2 * math.asin(math.sqrt(opposite) / 2)
        return math.pow(metric.radius * angle, metric.power)
    return _cost_of_square(square, metric)


@vector_kernel
def pair_costs(x: Floats, rows: Ints, y: Floats, columns: Ints, metric: Metric) -> Floats:
    """The cost between `x[rows[k]]` and `y[columns[k]]`, for each k."""
    costs = np.empty(len(rows))
    for arc in range(len(rows)):
        costs[arc] = _cost_between(x, rows[arc], y, columns[arc], x.shape[1], metric)
    return costs


@vector_kernel
def bounding_planes(
    tree: SearchTree, points: Floats, potentials: Floats, partners: Floats, metric: Metric
) -> tuple[Floats, Floats]:
    """For each node of the tree, a plane that lies above the potentials of its cells.

    Any slope is valid. The tightest is the potential's, which is about the slope of the cost
    towards the cells' partners. The squared distance exceeds its tangent at a box's middle by the
    same amount for every query, so for that cost the amount is first taken off the potentials.

    Returns each plane's gradient, shape (nodes, d), and its value at the middle of its node's box.
    """
    nodes = tree.nodes
    middles = tree.middles
    d = points.shape[1]
    curvature = 1.0 if metric.power == 2 and not metric.radius else 0.0
    slopes = np.empty(middles.shape)
    heights = np.empty(len(nodes))
    partner_sums = np.zeros(middles.shape)
    for node in range(len(nodes) - 1, -1, -1):
        start = nodes[node, START]
        stop = nodes[node, STOP]
        child = nodes[node, FIRST_CHILD]
        square = 0.0
        for k in range(d):
            if child:
                partner_sums[node, k] = partner_sums[child, k] + partner_sums[child + 1, k]
            else:
                partner_sums[node, k] = partners[start:stop, k].sum()
            slopes[node, k] = middles[node, k] - partner_sums[node, k] / (stop - start)
            square += slopes[node, k] ** 2
        _, gradient_factor = _tangent(square, metric)
        for k in range(d):
            slopes[node, k] *= gradient_factor
        highest = -np.inf
        for cell in range(start, stop):
            height = potentials[cell]
            for k in range(d):
                step = points[cell, k] - middles[node, k]
                height -= (slopes[node, k] + curvature * step) * step
            highest = max(highest, height)
        heights[node] = highest
    return (slopes, heights)


@inline
def _insert(values: Floats, cells: Ints, query: int, value: float, cell: int) -> None:
    """Insert a cell in a query's sorted row and drop the row's last, unless the cell is there."""
    rank = values.shape[1] - 1
    for k in range(rank + 1):
        if cells[query, k] == cell:
            return
    while rank > 0 and value < values[query, rank - 1]:
        values[query, rank] = values[query, rank - 1]
        cells[query, rank] = cells[query, rank - 1]
        rank -= 1
    values[query, rank] = value
    cells[query, rank] = cell


@vector_kernel
def walk_tree(
    tree: SearchTree,
    planes: tuple[Floats, Floats],
    points: Floats,
    potentials: Floats,
    metric: Metric,
    queries: Floats,
    values: Floats,
    cells: Ints,
) -> None:
    """Fill `values` and `cells` by branch and bound on the search tree.

    In a node's box the cost is at least its tangent, and the potentials are at most the node's
    plane. The least difference of the two is the node's *floor*. A node is skipped if its floor is
    no better than the last value in the query's row.
    """
    nodes, middles, half_widths = tree
    slopes, heights = planes
    d = TREE_DIMENSIONS
    last = values.shape[1] - 1
    stack = np.empty(len(nodes) + 1, np.int64)
    floors = np.empty(len(nodes) + 1)
    for query in range(len(queries)):
        # Start from the previous query's cells, since consecutive queries are close together.
        for rank in range(last + 1 if query else 0):
            seed = cells[query - 1, rank]
            value = _cost_between(points, seed, queries, query, d, metric) - potentials[seed]
            _insert(values, cells, query, value, seed)
        stack[0] = 0
        floors[0] = -np.inf
        size = 1
        while size:
            size -= 1
            if floors[size] >= values[query, last]:
                continue
            node = np.uint64(stack[size])
            first_child = nodes[node, FIRST_CHILD]
            if not first_child:
                for cell in range(np.uint64(nodes[node, START]), np.uint64(nodes[node, STOP])):
                    cost = _cost_between(points, cell, queries, query, d, metric)
                    value = cost - potentials[cell]
                    if value < values[query, last]:
                        _insert(values, cells, query, value, cell)
                continue
            for child in range(np.uint64(first_child), np.uint64(first_child + 2)):
                square = 0.0
                for k in range(d):
                    square += (middles[child, k] - queries[query, k]) ** 2
                floor, gradient_factor = _tangent(square, metric)
                for k in range(d):
                    displacement = middles[child, k] - queries[query, k]
                    slope = gradient_factor * displacement - slopes[child, k]
                    floor -= abs(slope) * half_widths[child, k]
                stack[size] = child
                floors[size] = floor - heights[child]
                size += 1
            if floors[size - 1] > floors[size - 2]:  # Visit the child with the lower floor first.
                stack[size - 1], stack[size - 2] = stack[size - 2], stack[size - 1]
                floors[size - 1], floors[size - 2] = floors[size - 2], floors[size - 1]


@vector_kernel
def filter_block(
    squares: Floats,
    first_cell: int,
    points: Floats,
    potentials: Floats,
    metric: Metric,
    queries: Floats,
    values: Floats,
    cells: Ints,
) -> None:
    """Update `values` and `cells` with a block of cells, computing only the costs that may count.

    `squares[query, k]` is a lower bound on the squared distance from the query to the cell
    `first_cell + k`. It is overwritten by a lower bound on the cost.
    """
    d = points.shape[1]
    last = values.shape[1] - 1
    block_potentials = potentials[first_cell : first_cell + squares.shape[1]]
    for query in range(len(queries)):
        cost_floors = squares[query]
        if metric.power != 2:
            for k in range(len(cost_floors)):
                cost_floors[k] = _cost_of_square(max(cost_floors[k], 0.0), metric)
        for start in range(0, len(cost_floors), FILTER_RUN):
            stop = min(start + FILTER_RUN, len(cost_floors))
            value_to_beat = values[query, last]
            hits = 0
            for k in range(np.uint64(start), np.uint64(stop)):
                hits += cost_floors[k] - block_potentials[k] < value_to_beat
            if not hits:
                continue
            for k in range(start, stop):
                if cost_floors[k] - block_potentials[k] < values[query, last]:
                    cost = _cost_between(points, first_cell + k, queries, query, d, metric)
                    value = cost - block_potentials[k]
                    if value < values[query, last]:
                        _insert(values, cells, query, value, first_cell + k)
