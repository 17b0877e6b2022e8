"""Compiled loops for squared Euclidean distances.

They subtract coordinates, which stays accurate far from the origin, where a matrix product cancels.
A cloud has shape (d, n), and centers have shape (m, d).
"""

import numpy as np
from numpy import square

from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.jit import vector_kernel


@vector_kernel
def squared_block(cloud: Floats, start: int, stop: int, centers: Floats) -> Floats:
    """The squared distances from each center to a run of points, shape (m, stop − start)."""
    first = np.uint64(start)  # Unsigned indices spare numba its check for negative ones.
    count = np.uint64(stop - start)
    block = np.zeros((len(centers), stop - start))
    for j in range(len(centers)):
        for k in range(len(cloud)):
            z = centers[j, k]
            for t in range(count):
                block[j, t] += square(cloud[k, first + np.uint64(t)] - z)
    return block


@vector_kernel
def squared_pairs(cloud: Floats, points: Ints, centers: Floats, chosen: Ints) -> Floats:
    """The squared distance from each of `points` to the center that `chosen` lists beside it."""
    squares = np.zeros(len(points))
    for k in range(len(cloud)):
        for t in range(len(points)):
            squares[t] += square(cloud[k, np.uint64(points[t])] - centers[np.uint64(chosen[t]), k])
    return squares
