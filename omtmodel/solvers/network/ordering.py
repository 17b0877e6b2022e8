"""An order of the points in which neighbours have similar costs, found from the costs alone.

Samples that are stratified in this order are far less noisy than random ones, and the simplex
method is quicker when related arcs are close together.
"""

import numpy as np

from omtmodel.costs.legs import Leg
from omtmodel.runtime.arrays import Ints

LANDMARKS = 8
"""At how many centers the points' costs are compared."""

AXES = 3
"""Along how many principal axes they are ordered."""

BITS = 20
"""The resolution of the order along each axis."""


def similarity_order(leg: Leg) -> Ints:
    """The points along a Z-order curve through the principal axes of their costs at a few centers.

    For squared distances those costs are affine in the point, so the axes are those of the cloud.
    """
    landmarks = np.random.default_rng(0).permutation(leg.m)[:LANDMARKS]
    costs = np.array([leg.pairs(slice(None), np.full(leg.n, j, np.int32)) for j in landmarks])
    costs[~(np.abs(costs) < 1e100)] = 0  # Forbidden.
    costs -= costs.mean(axis=0)
    costs -= costs.mean(axis=1, keepdims=True)
    costs /= np.abs(costs).max() or 1.0
    few = costs[:, :: leg.n // 1024 + 1]
    axes = np.linalg.eigh(np.einsum("in,jn->ij", few, few))[1][:, ::-1][:, :AXES]
    places = np.einsum("in,ik->kn", costs, axes)
    places -= places.min(axis=1, keepdims=True)
    steps = (places * ((2**BITS - 1) / (places.max() or 1.0))).astype(np.int64)
    keys = np.sum([_spread_bits(row) << (AXES - 1 - k) for k, row in enumerate(steps)], axis=0)
    return np.argsort(keys, kind="stable")


def _spread_bits(numbers: Ints) -> Ints:
    """The numbers, with bit k of each moved to bit AXES·k."""
    half = BITS // 2
    table = np.sum([((np.arange(2**half) >> k) & 1) << (AXES * k) for k in range(half)], axis=0)
    return np.asarray(table[numbers >> half] << (AXES * half) | table[numbers & (2**half - 1)])
