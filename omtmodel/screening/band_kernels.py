"""Loops over a band. Arc k costs `reduced[k] + shifts[columns[k]]`."""

import numpy as np

from omtmodel.arrays import Floats, Ints
from omtmodel.runtime.jit import kernel


@kernel
def narrow(
    starts: Ints, columns: Ints, reduced: Floats, weights: Floats, shifts: Floats, radius: float
) -> tuple[Ints, Ints, Ints, Ints, Floats, Floats]:
    """Keep the arcs within `radius` of their point's best, for points with weight and two of them.

    Returns each point's best arc; the kept points, how many arcs each has, those arcs and their
    reduced costs; and the mass that the other points settle on each column.
    """
    n, size = len(weights), starts[-1] - starts[0] + 1
    best, kept, counts = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    arcs, new_reduced = np.empty(size, np.int64), np.empty(size)
    settled = np.zeros(len(shifts))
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
            settled[columns[cheapest]] += weights[i]
    return best, kept[:found], counts[:found], arcs[:used], new_reduced[:used], settled


@kernel
def respond(
    starts: Ints, columns: Ints, reduced: Floats, weights: Floats, shifts: Floats, heat: float
) -> tuple[Floats, Ints, Ints, Floats]:
    """Share each point's weight among its arcs: max(level − cost, 0) / heat, summing to 1.

    Returns the mass on each column and, for the points that use several arcs, how many,
    those arcs' columns and the points' weights.
    """
    masses = np.zeros(len(shifts))
    counts, shared_weights = np.empty(len(weights), np.int64), np.empty(len(weights))
    shared_columns = np.empty(starts[-1] - starts[0] + 1, np.int32)
    costs, found, used = np.empty(len(shifts) + 1), 0, 0
    for i in range(len(weights)):
        first, end = np.uint64(starts[i]), np.uint64(starts[i + 1])
        low = np.inf
        for k in range(first, end):
            low = min(low, reduced[k] + shifts[np.uint64(columns[k])])
        count = 0
        for k in range(first, end):  # Written always and kept by counting, to avoid a branch.
            costs[count] = cost = reduced[k] + shifts[np.uint64(columns[k])] - low
            shared_columns[used + count] = columns[k]
            count += cost < heat
        level = heat
        while count > 1:  # Drop the arcs above the level, which lowers it, until none is.
            level = heat
            for k in range(count):
                level += costs[k]
            level /= count
            below = 0
            for k in range(count):
                costs[below], shared_columns[used + below] = costs[k], shared_columns[used + k]
                below += costs[below] < level
            if below == count:
                break
            count = below
        if count == 1:
            masses[shared_columns[used]] += weights[i]
        elif weights[i] > 0:
            for k in range(count):
                masses[shared_columns[used + k]] += weights[i] / heat * (level - costs[k])
            used += count
            counts[found], shared_weights[found] = count, weights[i]
            found += 1
    return masses, counts[:found], shared_columns[:used], shared_weights[:found]


Csr = tuple[Ints, Ints, Floats]


@kernel
def newton_step(shared: Csr, matrix: Csr, damping: Floats, gradient: Floats) -> Floats:
    """Solve (CᵀLC + damping)·step = gradient by conjugate gradients, to a residual of 3%.

    C is the `matrix` from rows to columns, and L is the Laplacian that joins the columns of each
    `shared` point. Neither product is formed. A row with infinite damping stays put.
    """
    (starts, columns, weights), (indptr, indices, entries) = shared, matrix
    size, count = len(gradient), len(indptr) - 1
    spread, pull, diagonal = np.zeros(count), np.zeros(count), damping.copy()
    for i in range(len(weights)):
        for k in range(starts[i], starts[i + 1]):
            pull[columns[k]] += weights[i] * (1 - 1 / (starts[i + 1] - starts[i]))
    for column in range(count):
        for k in range(indptr[column], indptr[column + 1]):
            diagonal[indices[k]] += pull[column] * entries[k] ** 2

    step, direction, image = np.zeros(size), np.zeros(size), np.zeros(size)
    residual = gradient.copy()
    first = previous = 0.0
    for iteration in range(200):
        norm = curvature = 0.0
        for row in range(size):
            norm += residual[row] ** 2 / diagonal[row]
        first = first if iteration else norm
        if norm <= 1e-3 * first:
            break
        for row in range(size):
            carried = direction[row] * (norm / previous) if iteration else 0.0
            direction[row] = residual[row] / diagonal[row] + carried
            image[row] = damping[row] * direction[row] if damping[row] < np.inf else 0.0
        previous = norm
        _add_product(shared, matrix, direction, spread, pull, image)
        for row in range(size):
            curvature += direction[row] * image[row]
        if not curvature > 0:
            break
        for row in range(size):
            step[row] += norm / curvature * direction[row]
            residual[row] -= norm / curvature * image[row]
    return step


@kernel
def _add_product(
    shared: Csr, matrix: Csr, x: Floats, spread: Floats, pull: Floats, out: Floats
) -> None:
    """out += CᵀLC·x, with `spread` and `pull` as room for C·x and LC·x."""
    (starts, columns, weights), (indptr, indices, entries) = shared, matrix
    for column in range(len(spread)):
        spread[column] = pull[column] = 0.0
        for k in range(indptr[column], indptr[column + 1]):
            spread[column] += entries[k] * x[indices[k]]
    for i in range(len(weights)):
        first, end = np.uint64(starts[i]), np.uint64(starts[i + 1])
        mean = 0.0
        for k in range(first, end):
            mean += spread[np.uint64(columns[k])]
        mean /= end - first
        for k in range(first, end):
            pull[np.uint64(columns[k])] += weights[i] * (spread[np.uint64(columns[k])] - mean)
    for column in range(len(spread)):
        for k in range(indptr[column], indptr[column + 1]):
            out[indices[k]] += entries[k] * pull[column]
