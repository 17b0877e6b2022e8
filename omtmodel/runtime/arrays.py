"""Array types, and the few array operations that every layer needs."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csc_array, csr_array

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]
AnyArray = NDArray[Any]

type DaskArray = Any
"""A `dask.array.Array`. Dask is optional, so its types are not imported."""

EPS = float(np.finfo(np.float64).eps)


def read_only[Array: AnyArray](array: Array) -> Array:
    """A view of the array that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view


def freeze(matrix: "csr_array | csc_array") -> None:
    """Make a compressed sparse array read-only, in place."""
    matrix.sum_duplicates()  # Or SciPy would try it later, in place.
    matrix.data = read_only(matrix.data)
    matrix.indices = read_only(matrix.indices)
    matrix.indptr = read_only(matrix.indptr)


def packed(array: AnyArray, dtype: type = np.float64) -> AnyArray:
    """The array in the one layout that kernels are compiled for, copied only if it must be."""
    array = np.asarray(array, dtype, order="C")
    return array if array.flags.writeable else array.copy()


def join_fields(records: Iterable[Iterable[AnyArray]]) -> list[AnyArray]:
    """One array for each field of the records: that field of them all, concatenated."""
    return [np.concatenate(field) for field in zip(*records, strict=True)]


def accurate_sum(values: Floats) -> float:
    """The sum of non-negative numbers, with one rounding instead of one per level of summation."""
    rough = float(values.sum())
    if not 0 < rough < 1e300:
        return rough
    # Adding a large power of two rounds every term to one grid, on which they sum exactly.
    grid = 2.0 * power_of_two(rough)
    coarse = (values + grid) - grid
    return float(coarse.sum() + (values - coarse).sum())


def pairwise_sum(arrays: Iterable[Floats]) -> Floats:
    """The sum of arrays of one shape, taken pairwise so that their number adds little error."""
    return np.asarray(np.stack(list(arrays), axis=1).sum(axis=1))


def power_of_two(value: float) -> float:
    """The power of two just above a positive value. Scaling by it loses nothing."""
    return float(np.ldexp(1.0, np.frexp(value)[1]))


def run_starts(keys: Ints) -> Ints:
    """Where each run of equal keys starts, followed by the end of the last."""
    edges = np.ones(len(keys) + 1, dtype=bool)
    edges[1:-1] = keys[1:] != keys[:-1]
    return np.flatnonzero(edges)


def run_argmin(values: Floats, starts: Ints) -> Ints:
    """The position of the first smallest value in each run, given the runs' `run_starts`."""
    smallest = np.repeat(np.minimum.reduceat(values, starts[:-1]), np.diff(starts))
    hits = np.flatnonzero(values == smallest)
    return hits[np.searchsorted(hits, starts[:-1])]


def members_by_label(labels: Ints, count: int) -> list[Ints]:
    """For each label from 0 to count − 1, the positions that carry it."""
    order = np.argsort(labels.astype(np.min_scalar_type(count)), kind="stable")
    return np.split(order, np.cumsum(np.bincount(labels, minlength=count))[:-1])


class Sample(NamedTuple):
    """The sorted indices of some points, and weights with which they stand for all the points."""

    indices: Ints
    weights: Floats


def stratified_sample(weights: Floats, size: int, rng: np.random.Generator) -> Sample:
    """At most `size` points, one from each of `size` equal slices of the total weight.

    Unlike independent draws, this also suits input that is sorted.
    """
    if len(weights) <= size:
        return Sample(np.arange(len(weights)), weights)
    quantiles = (np.arange(size) + rng.random(size)) / size
    if weights.min() == weights.max():
        drawn = (quantiles * len(weights)).astype(np.int64)
        total = weights[0] * len(weights)
    else:
        running = np.cumsum(weights)
        drawn = np.searchsorted(running, quantiles * running[-1])
        total = weights.sum()
    starts = run_starts(np.minimum(drawn, len(weights) - 1, out=drawn))
    return Sample(drawn[starts[:-1]], np.diff(starts) * (total / size))
