"""A caller's arrays and subsets as Dask arrays, checked as far as they can be without a pass."""

import dask.array as da
import numpy as np

from omtmodel.errors import InputError
from omtmodel.problems.lazy.blocks import with_known_chunks
from omtmodel.problems.limits import IndexSet, as_indices
from omtmodel.runtime.arrays import DaskArray
from omtmodel.runtime.inputs import Argument, as_numbers, is_lazy


def as_dask_array(value: Argument, name: str) -> DaskArray:
    """The value as a non-empty Dask array of real numbers, whose shape is known."""
    if not is_lazy(value):
        return da.from_array(as_numbers(value, name), name=False)
    if not isinstance(value, da.Array):
        raise InputError(
            f"{name} is a Dask {type(value).__name__}, not an array. "
            "Pass the columns that you want, with .to_dask_array(lengths=True)."
        )
    as_numbers(np.zeros(1, value.dtype), name)  # Refuses a type that is not real.
    value = with_known_chunks(value)
    if not value.size:
        raise InputError(f"{name} is empty, with shape {value.shape}. Pass at least one value.")
    return value.astype(np.float64) if value.dtype == object else value


def as_dask_mask(subset: Argument, among: IndexSet, name: str) -> DaskArray:
    """A subset of the points, in any form that a `Limit` takes, as a lazy mask.

    Indices, a slice or a range are never spread over all the points at once.
    """
    size = among.size
    if is_lazy(subset):
        if subset.dtype == bool:
            subset = as_dask_array(subset, name)
        if subset.dtype != bool or subset.shape != (size,):
            raise InputError(
                f"{name} is a Dask array of {subset.dtype} with shape {subset.shape}. Pass a mask "
                f"of {size:,} booleans, or indices that are in memory."
            )
        return subset
    if isinstance(subset, np.ndarray) and subset.dtype == bool and subset.shape == (size,):
        return da.from_array(subset, name=False)
    rows = da.arange(size, chunks=2**22)
    if run := _as_range(subset, among):
        low, high = sorted([run[0], run[-1]])
        return (rows >= low) & (rows <= high) & ((rows - low) % run.step == 0)
    indices = np.asarray(as_indices(subset, among, name), dtype=np.int64)
    return rows.map_blocks(np.isin, test_elements=indices, dtype=bool)


def _as_range(subset: Argument, among: IndexSet) -> range | None:
    """The subset as a range of valid indices, or None if it is anything else."""
    everyone = range(among.size)
    if isinstance(subset, slice):
        return everyone[subset]
    if isinstance(subset, range) and subset and not among.names:
        return subset if subset[0] in everyone and subset[-1] in everyone else None
    return None
