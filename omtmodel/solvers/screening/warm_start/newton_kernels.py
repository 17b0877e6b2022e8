"""The compiled loops of the smoothed Ξ: its gradient on a band, and a Newton step."""

from typing import NamedTuple

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.jit import kernel


@kernel
def share_out(
    starts: Ints,
    columns: Ints,
    reduced: Floats,
    weights: Floats,
    shifts: Floats,
    temperature: float,
) -> tuple[Floats, Ints, Ints, Floats]:
    """Share each point's weight among its arcs: max(level − cost, 0) / temperature, summing to 1.

    Arc k costs `reduced[k] + shifts[columns[k]]`. Returns the mass on each column; and for the
    points that use several arcs, how many each uses, those arcs' columns, and the points' weights.
    """
    masses = np.zeros(len(shifts))
    counts, shared_weights = np.empty(len(weights), np.int64), np.empty(len(weights))
    shared_columns = np.empty(starts[-1] - starts[0] + 1, np.int32)
    costs = np.empty(len(shifts) + 1)
    found = used = 0  # How many points, and how many arcs, are listed so far.
    for i in range(len(weights)):
        first, end = np.uint64(starts[i]), np.uint64(starts[i + 1])
        low = np.inf
        for k in range(first, end):
            low = min(low, reduced[k] + shifts[np.uint64(columns[k])])
        count = 0
        for k in range(first, end):  # Written always and kept by counting, to avoid a branch.
            costs[count] = cost = reduced[k] + shifts[np.uint64(columns[k])] - low
            shared_columns[used + count] = columns[k]
            count += cost < temperature
        level = temperature
        while count > 1:  # Drop the arcs above the level, which lowers it, until none is.
            level = temperature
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
                masses[shared_columns[used + k]] += weights[i] / temperature * (level - costs[k])
            used += count
            counts[found], shared_weights[found] = count, weights[i]
            found += 1
    return masses, counts[:found], shared_columns[:used], shared_weights[:found]


class SharingPoints(NamedTuple):
    """The points that use several arcs: the i-th uses `columns[starts[i] : starts[i + 1]]`."""

    starts: Ints
    columns: Ints
    weights: Floats


class CsrArrays(NamedTuple):
    """The three arrays of a sparse matrix by rows, which numba can take."""

    indptr: Ints
    indices: Ints
    entries: Floats


@kernel
def newton_step(
    shared: SharingPoints, matrix: CsrArrays, damping: Floats, gradient: Floats
) -> tuple[Floats, int]:
    """The step with (CᵀLC + damping)·step = gradient, by conjugate gradients to a residual of 3%.

    C is the `matrix` from rows to columns, and L is the Laplacian that joins the columns of each
    `shared` point. Neither product is formed. A row with infinite damping stays put.
    Also returns the number of iterations.
    """
    starts, columns, weights = shared
    indptr, indices, entries = matrix
    size, count = len(gradient), len(indptr) - 1
    by_column, mixed, diagonal = np.zeros(count), np.zeros(count), damping.copy()
    for i in range(len(weights)):
        for k in range(starts[i], starts[i + 1]):
            mixed[columns[k]] += weights[i] * (1 - 1 / (starts[i + 1] - starts[i]))
    for column in range(count):
        for k in range(indptr[column], indptr[column + 1]):
            diagonal[indices[k]] += mixed[column] * entries[k] ** 2

    step, direction, image = np.zeros(size), np.zeros(size), np.zeros(size)
    residual = gradient.copy()
    first_norm = previous_norm = 0.0
    for iteration in range(200):
        norm = curvature = 0.0
        for row in range(size):
            norm += residual[row] ** 2 / diagonal[row]
        first_norm = first_norm if iteration else norm
        if norm <= 1e-3 * first_norm:
            break
        for row in range(size):
            carried = direction[row] * (norm / previous_norm) if iteration else 0.0
            direction[row] = residual[row] / diagonal[row] + carried
            image[row] = damping[row] * direction[row] if damping[row] < np.inf else 0.0
        previous_norm = norm
        _add_product(shared, matrix, direction, by_column, mixed, image)
        for row in range(size):
            curvature += direction[row] * image[row]
        if not curvature > 0:
            break
        for row in range(size):
            step[row] += norm / curvature * direction[row]
            residual[row] -= norm / curvature * image[row]
    return step, iteration


@kernel
def _add_product(
    shared: SharingPoints,
    matrix: CsrArrays,
    x: Floats,
    by_column: Floats,
    mixed: Floats,
    out: Floats,
) -> None:
    """Add CᵀLC·x to `out`, with `by_column` and `mixed` as room for C·x and LC·x."""
    starts, columns, weights = shared
    indptr, indices, entries = matrix
    for column in range(len(by_column)):
        by_column[column] = mixed[column] = 0.0
        for k in range(indptr[column], indptr[column + 1]):
            by_column[column] += entries[k] * x[indices[k]]
    for i in range(len(weights)):
        first, end = np.uint64(starts[i]), np.uint64(starts[i + 1])
        mean = 0.0
        for k in range(first, end):
            mean += by_column[np.uint64(columns[k])]
        mean /= end - first
        for k in range(first, end):
            mixed[np.uint64(columns[k])] += weights[i] * (by_column[np.uint64(columns[k])] - mean)
    for column in range(len(by_column)):
        for k in range(indptr[column], indptr[column + 1]):
            out[indices[k]] += entries[k] * mixed[column]
