"""Turning what callers pass into clean numbers and arrays, or saying why that cannot be done.

Each function takes the `name` under which the caller passed the value, for its InputError.
"""

import math
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from omtmodel.errors import InputError
from omtmodel.runtime.arrays import Bools, Floats
from omtmodel.runtime.threads import thread_map

if TYPE_CHECKING:
    from scipy.sparse import sparray, spmatrix

type Argument = Any
"""Whatever a caller passed, before it is checked: a list, an array, a DataFrame, a Dask array."""

type TableLike = ArrayLike | sparray | spmatrix
"""A table of costs as callers may give it: dense, or sparse."""


def is_lazy(value: Argument) -> bool:
    """Whether Dask would have to compute the value."""
    return hasattr(value, "__dask_graph__") and value.__dask_graph__() is not None


def is_sparse(value: Argument) -> bool:
    """Whether the value is one of SciPy's sparse arrays or matrices."""
    if not hasattr(value, "tocoo"):  # Dense input is spared the import.
        return False

    from scipy.sparse import issparse

    return issparse(value)


def computed(value: Argument) -> Argument:
    """The value in memory. Use it only on what is small, such as an entry for each center."""
    return value.compute() if is_lazy(value) else value


def not_distributed(name: str, fix: str = "call compute() on it first") -> InputError:
    """The error for Dask data that was passed to something that needs it in memory."""
    return InputError(
        f"{name} is held by Dask, and this would pull all of it into one process. Only solve, "
        "solve_costs, solve_market, assign, assign_costs and place are distributed. If the data "
        f"fits in memory, {fix}."
    )


def refuse_lazy(**arguments: Argument) -> None:
    """Raise InputError for the first of the named arguments that Dask holds."""
    for name, value in arguments.items():
        if is_lazy(value):
            raise not_distributed(name)


def refuse_first(bad: Bools, array: Floats, name: str, fix: str) -> None:
    """Raise InputError for the first entry of the array that is marked bad, if any is."""
    if bad.any():
        index = np.unravel_index(np.argmax(bad), bad.shape)
        raise InputError(f"{name}[{', '.join(map(str, index))}] is {array[index]:.10g}. {fix}")


def as_count(value: object, name: str, least: int) -> int:
    """The value as a whole number that is at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Pass a whole number, {least} or more.")
    return int(value)


def as_flag(value: object, name: str) -> bool:
    """The value as a bool. Text such as "no" would count as true, and is refused."""
    if not isinstance(value, bool | np.bool_ | Integral) or value not in (0, 1):
        raise InputError(f"{name} is {value!r}. Pass True or False.")
    return bool(value)


def as_real(value: object, name: str, least: float = -math.inf) -> float:
    """The value as a float that is at least `least`. It may be infinite, but not NaN."""
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value) >= least:
        wanted = "a number" if least == -math.inf else f"a number, {least:g} or more"
        raise InputError(f"{name} is {value!r}. Pass {wanted}.")
    return float(value)


def as_numbers(value: Argument, name: str) -> Floats:
    """The value as a non-empty float64 array, which may share memory with it."""
    if is_lazy(value):
        raise not_distributed(name)
    if hasattr(value, "toarray"):
        raise InputError(
            f"{name} is sparse. Pass {name}.toarray() if a missing entry means zero. If it means a "
            "forbidden pair, pass a dense table with inf there."
        )
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries. Fill or drop them first.")
    try:
        array = np.asarray(value)
        if array.dtype.kind in "cmM" or value is None:
            raise TypeError(f"it holds {'None' if value is None else array.dtype}")
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{name} is not an array of real numbers ({error}). "
            "Pass only numeric columns, in rows of equal length."
        ) from None
    if array.size == 0:
        raise InputError(f"{name} is empty, with shape {array.shape}. Pass at least one value.")
    return array


def check_points_shape(shape: tuple[int, ...], name: str) -> None:
    """Raise InputError unless the shape is (n, d), or (n,) for points on a line."""
    if len(shape) not in (1, 2):
        raise InputError(f"{name} has shape {shape}. Pass one row per point, shape (n, d).")


def as_points(value: Argument, name: str) -> Floats:
    """A private, finite (n, d) copy, with each coordinate contiguous as the scans want it."""
    array = as_numbers(value, name)
    check_points_shape(array.shape, name)
    coordinates = array.reshape(len(array), -1).T
    copy = np.empty(coordinates.shape)
    if not np.isfinite(_copy_into(copy, coordinates, sign=1)).all():
        fix = "Coordinates must be finite: drop or fill it."
        refuse_first(~np.isfinite(array), array, name, fix)
    return copy.T


def check_table_shape(shape: tuple[int, ...], name: str, points_axis: int) -> None:
    """Raise InputError unless the shape has two axes."""
    if len(shape) != 2:
        wanted = "(points, centers)" if points_axis == 0 else "(centers, points)"
        raise InputError(f"{name} has shape {shape}. Pass a table of shape {wanted}.")


def as_table(
    value: Argument, name: str, *, points_axis: int, sign: int = 1, stay_out: bool = False
) -> Floats:
    """A private (m, n) copy of `sign` times a table that has its points along `points_axis`.

    With `stay_out`, a further row of zeros stands for the choice of no center.
    """
    array = as_numbers(value, name)
    check_table_shape(array.shape, name, points_axis)
    rows = array.T if points_axis == 0 else array
    table = np.zeros((len(rows) + stay_out, rows.shape[1]))
    lowest, _ = _copy_into(table[: len(rows)], rows, sign)
    if not lowest > -np.inf:
        fix = f"Entries must be finite, or {sign * np.inf:+} to forbid a pair."
        refuse_first(~(sign * array > -np.inf), array, name, fix)
    return table


def _copy_into(table: Floats, rows: Floats, sign: int) -> tuple[float, float]:
    """Copy `sign` times the rows into the table, and return the lowest and highest entry.

    The copy is made in runs that stay in the cache while they are transposed.
    """
    step = max(2**16 // len(rows), 64)

    def copy(first: int) -> list[float]:
        extremes = []
        for start in range(first, min(first + 16 * step, rows.shape[1]), step):
            run = table[:, start : start + step]
            run[:] = rows[:, start : start + step]
            if sign < 0:
                np.negative(run, out=run)
            extremes += [float(run.min()), float(run.max())]
        return extremes

    extremes = np.concatenate(thread_map(copy, range(0, rows.shape[1], 16 * step)))
    return extremes.min(), extremes.max()
