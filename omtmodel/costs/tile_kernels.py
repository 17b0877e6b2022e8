"""The compiled loops that work out a *tile*: the costs of a run of points at some centers.

A tile has one row for each center, so that the inner loops run along the points and vectorise.
Unsigned indices spare those loops numba's test for negative ones.
"""

import numpy as np
from numpy import square

from omtmodel.costs.legs import Operands
from omtmodel.costs.power_kernels import raise_tile
from omtmodel.costs.sphere_kernels import fill_distances
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.jit import subroutine, vector_kernel


@vector_kernel
def fill_tile(
    tile: Floats, operands: Operands, start: int, count: int, chosen: Ints, prices: Floats
) -> None:
    """Set `tile[j, t]` to `prices[j]` plus the cost of point `start + t` at center `chosen[j]`.

    That is done for `count` points, counted from the operands' first, and for all of `chosen`.
    """
    exponent, radius, absolute = operands.exponent, operands.radius, operands.absolute
    _fill_by_formula(tile, operands, start, count, chosen, prices, exponent, radius, absolute)


@subroutine
def _fill_by_formula(
    tile: Floats,
    operands: Operands,
    start: int,
    count: int,
    chosen: Ints,
    prices: Floats,
    exponent: float | None,
    radius: float | None,
    absolute: bool | None,
) -> None:
    """`fill_tile`. numba compiles no branch that needs an *argument* which is None."""
    data, centers, scale = operands.data, operands.centers, operands.scale
    first = operands.first + start
    if exponent is not None:
        if radius is not None:
            fill_distances(tile, data, first, count, centers, chosen, radius, None)
        else:
            _fill_squared(tile, data, first, count, centers, chosen, 1.0, None)
        raise_tile(tile, len(chosen), count, exponent, scale, prices)
    elif radius is not None:
        fill_distances(tile, data, first, count, centers, chosen, scale * radius, prices)
    elif absolute is not None:
        _fill_absolute(tile, data, first, count, centers, chosen, scale, prices)
    elif centers.shape[1]:
        _fill_squared(tile, data, first, count, centers, chosen, scale, prices)
    else:
        _fill_table(tile, data, first, count, chosen, prices)


@vector_kernel
def _fill_squared(
    tile: Floats,
    cloud: Floats,
    first: int,
    count: int,
    centers: Floats,
    chosen: Ints,
    scale: float,
    prices: Floats | None,
) -> None:
    """Fill a tile with `scale` times the squared distances, plus the prices if given."""
    d, i, size = len(cloud), np.uint64(first), np.uint64(count)
    rest = d - (d - 1) // 8 * 8  # The others are taken eight at a time, which saves loads.
    for j in range(len(chosen)):
        c = np.uint64(chosen[j])
        price, u = 0.0 if prices is None else prices[j], centers[c, 0]
        if d % 2:
            for t in range(size):
                tile[j, t] = price + scale * square(cloud[0, i + np.uint64(t)] - u)
        else:
            v = centers[c, 1]
            for t in range(size):
                s = i + np.uint64(t)
                tile[j, t] = price + scale * (square(cloud[0, s] - u) + square(cloud[1, s] - v))
        for k in range(2 - d % 2, rest, 2):
            u, v = centers[c, k], centers[c, k + 1]
            for t in range(size):
                s = i + np.uint64(t)
                tile[j, t] += scale * (square(cloud[k, s] - u) + square(cloud[k + 1, s] - v))
    for k in range(rest, d, 8):
        for j in range(len(chosen)):
            z, c = centers, np.uint64(chosen[j])
            u0, u1, u2, u3 = z[c, k], z[c, k + 1], z[c, k + 2], z[c, k + 3]
            u4, u5, u6, u7 = z[c, k + 4], z[c, k + 5], z[c, k + 6], z[c, k + 7]
            for t in range(size):
                s = i + np.uint64(t)
                low = square(cloud[k, s] - u0) + square(cloud[k + 1, s] - u1)
                high = square(cloud[k + 4, s] - u4) + square(cloud[k + 5, s] - u5)
                low = low + square(cloud[k + 2, s] - u2) + square(cloud[k + 3, s] - u3)
                high = high + square(cloud[k + 6, s] - u6) + square(cloud[k + 7, s] - u7)
                tile[j, t] += scale * (low + high)


@vector_kernel
def _fill_absolute(
    tile: Floats,
    cloud: Floats,
    first: int,
    count: int,
    centers: Floats,
    chosen: Ints,
    scale: float,
    prices: Floats,
) -> None:
    """Fill a tile with `scale` times the sums of the absolute differences, plus the prices."""
    i, size = np.uint64(first), np.uint64(count)
    for j in range(len(chosen)):
        c, price = np.uint64(chosen[j]), prices[j]
        u = centers[c, 0]
        for t in range(size):
            tile[j, t] = price + scale * abs(cloud[0, i + np.uint64(t)] - u)
        for k in range(1, len(cloud)):
            u = centers[c, k]
            for t in range(size):
                tile[j, t] += scale * abs(cloud[k, i + np.uint64(t)] - u)


@vector_kernel
def _fill_table(
    tile: Floats, table: Floats, first: int, count: int, chosen: Ints, prices: Floats
) -> None:
    """Fill a tile with the prices plus the stored costs."""
    i = np.uint64(first)
    for j in range(len(chosen)):
        price, row = prices[j], np.uint64(chosen[j])
        for t in range(np.uint64(count)):
            tile[j, t] = price + table[row, i + np.uint64(t)]
