"""Squared distances by differences, which stay accurate far from the origin where GEMM cancels.

A cloud has shape (d, n), and centers have shape (m, d).
"""

import numpy as np

from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.jit import vector_kernel


@vector_kernel
def squared_block(cloud: Floats, start: int, stop: int, centers: Floats) -> Floats:
    first, count = np.uint64(start), np.uint64(stop - start)
    block = np.zeros((len(centers), stop - start))
    for j in range(len(centers)):
        for k in range(len(cloud)):
            z = centers[j, k]
            for t in range(count):
                block[j, t] += (cloud[k, first + np.uint64(t)] - z) ** 2
    return block


@vector_kernel
def squared_pairs(cloud: Floats, points: Ints, centers: Floats, chosen: Ints) -> Floats:
    squares = np.zeros(len(points))
    for k in range(len(cloud)):
        for t in range(len(points)):
            squares[t] += (cloud[k, np.uint64(points[t])] - centers[np.uint64(chosen[t]), k]) ** 2
    return squares
