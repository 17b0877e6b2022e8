"""The compiled loops for squared Euclidean distances, and for powers of any distance.

They subtract coordinates, which stays accurate far from the origin, where a matrix product cancels.
A cloud has shape (d, n), and centers have shape (m, d).
"""

import numpy as np
from numpy import square

from omtmodel.costs.math_kernels import power
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.jit import loop_step, vector_kernel


@vector_kernel
def squared_pairs(cloud: Floats, points: Ints, centers: Floats, chosen: Ints) -> Floats:
    """The squared distance from each of `points` to the center that `chosen` lists beside it."""
    squares = np.zeros(len(points))
    for k in range(len(cloud)):
        for t in range(len(points)):
            squares[t] += square(cloud[k, np.uint64(points[t])] - centers[np.uint64(chosen[t]), k])
    return squares


@vector_kernel
def add_offsets(
    cloud: Floats, cells: Ints, masses: Floats, origins: Floats, offsets: Floats, totals: Floats
) -> None:
    """Add each point to its cell's total mass and weighted offset from its origin.

    The first point with mass in a cell becomes its origin.
    """
    for i in range(len(cells)):
        j, mass = np.uint64(cells[i]), masses[i]
        if totals[j] == 0:
            for k in range(len(cloud)):
                origins[j, k] = cloud[k, i]
        totals[j] += mass
        for k in range(len(cloud)):
            offsets[j, k] += mass * (cloud[k, i] - origins[j, k])


@vector_kernel
def raise_tile(
    tile: Floats, rows: int, count: int, exponent: float, scale: float, prices: Floats
) -> None:
    """Turn each x in the first rows and `count` columns into `prices[row]` + scale · x^exponent.

    Small multiples of 1/4 take only products and square roots, which are faster and often exact.
    """
    size, whole = np.uint64(count), int(exponent)
    quarters = 4 * (exponent - whole) if whole < 8 else -1.0
    bits = float(whole & 1), float(whole >> 1 & 1), float(whole >> 2 & 1)
    has_half = quarters // 2
    for j in range(rows):
        price = prices[j]
        if quarters == 0:
            for t in range(size):
                tile[j, t] = price + scale * _whole_power(tile[j, t], bits)
        elif quarters == 2:
            for t in range(size):
                x = tile[j, t]
                tile[j, t] = price + scale * _whole_power(x, bits) * np.sqrt(x)
        elif quarters == 1 or quarters == 3:
            for t in range(size):
                x = tile[j, t]
                root = np.sqrt(x)
                fractional = np.sqrt(root) * _to_the_bit(root, has_half)
                tile[j, t] = price + scale * _whole_power(x, bits) * fractional
        else:
            for t in range(size):
                tile[j, t] = price + scale * power(tile[j, t], exponent)


@loop_step
def _whole_power(x: float, bits: tuple[float, float, float]) -> float:
    """x to a power from 0 to 7, which is given by its bits, the lowest first."""
    high = _to_the_bit(x, bits[2])
    middle = _to_the_bit(x, bits[1]) * (high * high)
    return _to_the_bit(x, bits[0]) * (middle * middle)


@loop_step
def _to_the_bit(x: float, bit: float) -> float:
    """x to the power 0 or 1. With a branch, the compiler would copy a loop for each case."""
    return x * bit + (1 - bit)
