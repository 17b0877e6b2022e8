"""Turning what callers pass into clean float64 arrays, or saying why that cannot be done."""

import math
from collections.abc import Hashable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from omtmodel.arrays import Bools, Floats
from omtmodel.errors import InputError

Names = tuple[Hashable, ...] | None


def as_numbers(value: Any, name: str) -> Floats:
    """The value as a non-empty float64 array, which may share memory with it."""
    if hasattr(value, "toarray"):
        raise InputError(
            f"{name} is sparse, and a missing entry could mean zero or forbidden. "
            "Pass a dense array, with inf for a forbidden pair."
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


def refuse_first(bad: Bools, array: Floats, name: str, fix: str) -> None:
    """Raise for the first entry that is marked bad, if any is."""
    if bad.any():
        index = np.unravel_index(np.argmax(bad), bad.shape)
        raise InputError(f"{name}[{', '.join(map(str, index))}] is {array[index]:.10g}. {fix}")


def as_points(value: Any, name: str) -> Floats:
    """A private (n, d) copy, with each coordinate contiguous as the scans want it."""
    array = as_numbers(value, name)
    if array.ndim not in (1, 2):
        raise InputError(f"{name} has shape {array.shape}. Pass one row per point, shape (n, d).")
    refuse_first(~np.isfinite(array), array, name, "Coordinates must be finite: drop or fill it.")
    return _column_major(array.reshape(len(array), -1))


def as_table(value: Any, name: str, *, points_axis: int, forbidden: float = math.inf) -> Floats:
    """A private (m, n) copy of a table that has its points along `points_axis`."""
    array = as_numbers(value, name)
    if array.ndim != 2:
        shape = "(points, centers)" if points_axis == 0 else "(centers, points)"
        raise InputError(f"{name} has shape {array.shape}. Pass a table of shape {shape}.")
    extreme = array.min() if forbidden > 0 else array.max()
    if np.isnan(extreme) or extreme == -forbidden:
        fix = f"Entries must be finite, or {forbidden:+} to forbid a pair."
        refuse_first(np.isnan(array) | (array == -forbidden), array, name, fix)
    return _column_major(array if points_axis == 0 else array.T).T


def _column_major(array: Floats) -> Floats:
    if array.flags.f_contiguous:
        return array.copy(order="F")
    copy = np.empty(array.shape, order="F")
    for start in range(0, len(array), 1024):  # A whole transposition would miss the cache.
        copy[start : start + 1024] = array[start : start + 1024]
    return copy


def as_count(value: Any, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Pass a whole number, {least} or more.")
    return int(value)


def as_real(value: Any, name: str, least: float = -math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value) >= least:
        wanted = "a number" if least == -math.inf else f"a number, {least:g} or more"
        raise InputError(f"{name} is {value!r}. Pass {wanted}.")
    return float(value)


def names_of(value: Any, axis: int) -> Names:
    """The labels along one axis of a DataFrame or Series, unless they only count from 0."""
    axes = getattr(value, "axes", ())
    if axis >= len(axes):
        return None
    labels = axes[axis]
    if getattr(labels, "start", None) == 0 and getattr(labels, "step", None) == 1:
        return None
    return tuple(labels.tolist())


def in_order_of(names: Names, value: Any, axis: int) -> Any:
    """A DataFrame or Series that has these same names along an axis, put in their order."""
    own = names_of(value, axis)
    if names is None or own is None or own == names or len(own) != len(names):
        return value
    position = {name: index for index, name in enumerate(own)}
    if len(position) < len(own) or position.keys() != set(names):
        return value
    return value.take([position[name] for name in names], axis=axis)


def listing(noun: str, indices: Sequence[int], names: Names) -> str:
    """A short phrase for a message, such as "sources 0, 3, 4, 8, 9 and 12 more"."""
    shown = [repr(names[index]) if names else str(index) for index in indices[:5]]
    more = f" and {len(indices) - 5:,} more" if len(indices) > 5 else ""
    return f"{noun}{'' if len(indices) == 1 else 's'} {', '.join(shown)}{more}"
