"""Array types, and the few array operations that every layer needs."""

from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]

EPS = float(np.finfo(np.float64).eps)

Array = TypeVar("Array", bound=NDArray[Any])


def read_only(array: Array) -> Array:
    """A view of the array that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view


def freeze(matrix: Any) -> None:
    """Make a compressed sparse array read-only."""
    matrix.sum_duplicates()  # Or SciPy would try it later, in place.
    matrix.data, matrix.indices = read_only(matrix.data), read_only(matrix.indices)
    matrix.indptr = read_only(matrix.indptr)


def packed(array: NDArray[Any], dtype: type = np.float64) -> NDArray[Any]:
    """The array in the one layout that kernels are compiled for, copied only if it must be."""
    return np.require(array, dtype, ["C", "W"])


def stacked(parts: Iterable[Iterable[NDArray[Any]]]) -> list[Any]:
    """Tuples of arrays, joined field by field."""
    return [np.concatenate(field) for field in zip(*parts, strict=True)]


def total(weights: Floats) -> float:
    """The sum of non-negative numbers, with one rounding instead of one per level of summation."""
    rough = float(weights.sum())
    if not 0 < rough < 1e300:
        return rough
    # Adding a large power of two rounds every term to one grid, on which they sum exactly.
    grid = 2.0 * power_of_two(rough)
    coarse = (weights + grid) - grid
    return float(coarse.sum() + (weights - coarse).sum())


def power_of_two(value: float) -> float:
    """The power of two just above a positive value. Scaling by it loses nothing."""
    return float(np.ldexp(1.0, np.frexp(value)[1]))


def run_starts(keys: Ints) -> Ints:
    """Where each run of equal keys starts, followed by the end of the last."""
    edges = np.ones(len(keys) + 1, dtype=bool)
    edges[1:-1] = keys[1:] != keys[:-1]
    return np.flatnonzero(edges)


def run_argmin(values: Floats, starts: Ints) -> Ints:
    """The position of the first smallest value in each run."""
    smallest = np.repeat(np.minimum.reduceat(values, starts[:-1]), np.diff(starts))
    hits = np.flatnonzero(values == smallest)
    return hits[np.searchsorted(hits, starts[:-1])]


def members_by_label(labels: Ints, count: int) -> list[Ints]:
    """For each label from 0 to count − 1, the positions that carry it."""
    order = np.argsort(labels.astype(np.min_scalar_type(count)), kind="stable")
    return np.split(order, np.cumsum(np.bincount(labels, minlength=count))[:-1])
