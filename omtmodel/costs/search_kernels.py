"""The compiled search for the center of each cell that minimises a weighted sum of distance^σ.

It is L-BFGS on the *mean distance*: the σ-th root of the weighted mean of distance^σ. That has the
same minimiser, and is well scaled for any σ. On a sphere the points are unit vectors, and a center
is any vector, which stands for its direction.
"""

from typing import NamedTuple

import numpy as np
from numpy import square

from omtmodel.costs.math_kernels import any_angle
from omtmodel.costs.power_kernels import raise_tile
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.jit import subroutine, summing_kernel

_MAX_STEPS = 100

_MEMORY = 6
"""How many of the last steps shape the next one."""

_TOLERANCE = 1e-13
"""The search ends when a step promises less than this share of the mean distance."""

_ROUNDING = 6e-16
"""An angle between unit vectors that may be only their rounding. It has no direction."""


class _Cell(NamedTuple):
    """The points of one cell, which start at column `first` of the (d, n) `cloud`.

    Attributes:
        shares: Each point's share of the cell's mass.
        work: Three rows of scratch space. An evaluation leaves the distances in the second.
        zero: One zero, as the price that `raise_tile` adds.
    """

    cloud: Floats
    first: np.uint64
    shares: Floats
    sigma: float
    on_sphere: bool
    work: Floats
    zero: Floats


@summing_kernel
def search_cells(
    cloud: Floats, masses: Floats, sizes: Ints, centers: Floats, sigma: float, on_sphere: bool
) -> Ints:
    """Move each row of `centers` to the minimum for its cell. The cells are runs of these sizes.

    Returns the column of `cloud` at which each minimum lies, or −1 if it is at none of the points.
    """
    at_point, largest = np.empty(len(centers), np.int64), 0
    for size in sizes:
        largest = max(largest, size)
    work, shares, zero = np.empty((3, largest)), np.empty(largest), np.empty(1)
    point, gradient = np.empty(len(cloud)), np.empty(len(cloud))
    first, zero[0] = 0, 0.0
    for j in range(len(centers)):
        at_point[j], size, total = -1, sizes[j], 0.0
        if size == 0:
            continue
        for t in range(size):
            total += masses[first + t]
        for t in range(size):
            shares[t] = masses[first + t] / total
        cell = _Cell(cloud, np.uint64(first), shares[:size], sigma, on_sphere, work, zero)
        value = _descend(cell, centers[j])
        # Near σ = 1 the minimum is often the kink at a point, which a smooth method only nears.
        nearest = 0
        for t in range(size):
            nearest = t if work[1, t] < work[1, nearest] else nearest
        for k in range(len(cloud)):
            point[k] = cloud[k, first + nearest]
        if _mean_distance(cell, point, gradient) <= value + (_ROUNDING if on_sphere else 0.0):
            at_point[j] = first + nearest
        first += size
    return at_point


@summing_kernel
def _descend(cell: _Cell, z: Floats) -> float:
    """Move z to the minimum of the cell's mean distance, and return that."""
    d = len(z)
    steps, changes = np.empty((_MEMORY, d)), np.empty((_MEMORY, d))  # Of z, and of the gradient.
    gradient, direction, factors = np.empty(d), np.empty(d), np.empty(_MEMORY)
    trial, trial_gradient = np.empty(d), np.empty(d)
    value = _mean_distance(cell, z, gradient)
    inverse_curvature = value / max(cell.sigma - 1, 1.0)
    remembered = int(np.int64(0))  # For a literal, numba would compile the callee a second time.
    for _ in range(_MAX_STEPS):
        for k in range(d):
            direction[k] = -gradient[k]
        _apply_inverse_hessian(direction, steps, changes, remembered, inverse_curvature, factors)
        trial_value = _search_line(cell, z, value, gradient, direction, trial, trial_gradient)
        if not trial_value < value:
            break
        value, row = trial_value, remembered % _MEMORY
        for k in range(d):
            steps[row, k], changes[row, k] = trial[k] - z[k], trial_gradient[k] - gradient[k]
            z[k], gradient[k] = trial[k], trial_gradient[k]
        bend, change = _dot(steps[row], changes[row]), _dot(changes[row], changes[row])
        if bend > 0 and change > 1e-20:
            inverse_curvature, remembered = bend / change, remembered + 1
        else:  # The cost is straight or concave here: start afresh, with a longer step.
            inverse_curvature, remembered = 2 * inverse_curvature, 0
    return value


@subroutine
def _apply_inverse_hessian(
    vector: Floats, steps: Floats, changes: Floats, remembered: int, scale: float, factors: Floats
) -> None:
    """Multiply a vector by the inverse Hessian that the last steps imply: L-BFGS's two loops."""
    oldest = max(remembered - _MEMORY, 0)
    for age in range(remembered - oldest):
        row = (remembered - 1 - age) % _MEMORY
        factors[row] = _dot(steps[row], vector) / _dot(steps[row], changes[row])
        for k in range(len(vector)):
            vector[k] -= factors[row] * changes[row, k]
    for k in range(len(vector)):
        vector[k] *= scale
    for number in range(oldest, remembered):
        row = number % _MEMORY
        factor = factors[row] - _dot(changes[row], vector) / _dot(steps[row], changes[row])
        for k in range(len(vector)):
            vector[k] += factor * steps[row, k]


@subroutine
def _search_line(
    cell: _Cell,
    z: Floats,
    value: float,
    gradient: Floats,
    direction: Floats,
    trial: Floats,
    trial_gradient: Floats,
) -> float:
    """The mean distance at a better `trial` along the direction, or `value` if none is found.

    The step is halved while it gains too little, and doubled while the slope stays as steep.
    """
    slope, length = _dot(gradient, direction), np.sqrt(_dot(direction, direction))
    if not -slope > _TOLERANCE * value:
        return value
    step, short, long = min(1.0, 2 * value / length), 0.0, np.inf
    for _ in range(_MAX_STEPS):
        for k in range(len(z)):
            trial[k] = z[k] + step * direction[k]
        trial_value = _mean_distance(cell, trial, trial_gradient)
        if not trial_value <= value + 1e-4 * step * slope:
            long = step
        elif _dot(trial_gradient, direction) < 0.9 * slope:
            short = step
        else:
            return trial_value
        if not (long - short) * -slope > _TOLERANCE * value:
            break
        step = min(2 * step, (short + long) / 2)
    return min(trial_value, value)


@subroutine
def _dot(u: Floats, v: Floats) -> float:
    """The scalar product."""
    total = 0.0
    for k in range(len(u)):
        total += u[k] * v[k]
    return total


@summing_kernel
def _mean_distance(cell: _Cell, z: Floats, gradient: Floats) -> float:
    """The cell's mean distance from z. Sets its gradient, to which a point at z adds nothing."""
    cloud, first, shares, work = cell.cloud, cell.first, cell.shares, cell.work
    size = np.uint64(len(shares))
    terms, distances, divisors = work[0], work[1], work[2]
    shrink = 1 / max(np.sqrt(_dot(z, z)), 1e-300) if cell.on_sphere else 1.0
    farthest = _set_distances(cell, z, shrink)
    for t in range(size):
        terms[t] = distances[t] / max(farthest, 1e-300)
    raise_tile(work, len(cell.zero), len(shares), cell.sigma, 1.0, cell.zero)
    mean = 0.0
    for t in range(size):
        term = shares[t] * terms[t]
        mean += term
        terms[t] = term / divisors[t] if divisors[t] > 1e-290 else 0.0
    value = farthest * mean ** (1 / cell.sigma)
    for k in range(len(z)):
        coordinate, total = shrink * z[k], 0.0
        for t in range(size):
            total += terms[t] * (coordinate - cloud[k, first + np.uint64(t)])
        gradient[k] = total / mean if mean > 0 else 0.0
    outward = shrink * shrink * _dot(gradient, z) if cell.on_sphere else 0.0
    for k in range(len(z)):
        gradient[k] = value * shrink * (gradient[k] - outward * z[k])
    return float(value)


@subroutine
def _set_distances(cell: _Cell, z: Floats, shrink: float) -> float:
    """The largest distance from `shrink` · z. Sets rows 1 and 2 of the cell's scratch space.

    They are the distances, and what divides z − x to give the gradient of log(distance).
    """
    cloud, first, size = cell.cloud, cell.first, np.uint64(len(cell.shares))
    distances, divisors, farthest = cell.work[1], cell.work[2], 0.0
    if cell.on_sphere:
        u, v, w = shrink * z[0], shrink * z[1], shrink * z[2]
        for t in range(size):
            i = first + np.uint64(t)
            p, q, r = cloud[0, i], cloud[1, i], cloud[2, i]
            near = 0.25 * (square(p - u) + square(q - v) + square(r - w))
            far = 0.25 * (square(p + u) + square(q + v) + square(r + w))
            distances[t] = any_angle(near, far)
            divisors[t] = (
                distances[t] * 2 * np.sqrt(near * far) if distances[t] > _ROUNDING else 0.0
            )
    else:
        for t in range(size):
            divisors[t] = 0.0
        for k in range(len(z)):
            coordinate = z[k]
            for t in range(size):
                divisors[t] += square(coordinate - cloud[k, first + np.uint64(t)])
        for t in range(size):
            distances[t] = np.sqrt(divisors[t])
    for t in range(size):
        farthest = max(farthest, distances[t])
    return farthest
