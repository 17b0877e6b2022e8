"""Turning what callers pass into clean float64 arrays, or saying why that cannot be done."""

import math
from collections.abc import Hashable, Sequence
from importlib import import_module
from numbers import Integral, Real
from typing import Any

import numpy as np

from omtmodel.arrays import Bools, Floats
from omtmodel.errors import InputError
from omtmodel.runtime.threads import thread_map

Names = tuple[Hashable, ...] | None

MOST_CENTERS = 50_000

DENSE_ENTRIES = 2**28
"""The largest dense table or plan that is built on request: 2 GiB."""

WHOLE_LP_ARCS = 4_000_000
"""The most pairs of a point and a center in an LP that is written out. Each takes about 1.3 kB."""


def library(module: str, extra: str, user: object) -> Any:
    """A module that an extra installs."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{user} needs {module.partition('.')[0]}. Install it: pip install 'omtmodel[{extra}]'."
        ) from None


def is_lazy(value: Any) -> bool:
    """Whether Dask would have to compute the value."""
    return hasattr(value, "__dask_graph__") and value.__dask_graph__() is not None


def gathered(value: Any) -> Any:
    """The value in memory. For what has an entry for each center, and so is small."""
    return value.compute() if is_lazy(value) else value


def not_distributed(name: str) -> InputError:
    return InputError(
        f"{name} is held by Dask, and this would pull all of it into one process. Only solve, "
        "solve_costs, solve_market, assign and assign_costs are distributed. If the data fits in "
        "memory, call compute() on it first."
    )


def as_numbers(value: Any, name: str) -> Floats:
    """The value as a non-empty float64 array, which may share memory with it."""
    if is_lazy(value):
        raise not_distributed(name)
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
    rows = array.reshape(len(array), -1).T
    if not np.isfinite(_copy_into(cloud := np.empty(rows.shape), rows, 1)).all():
        fix = "Coordinates must be finite: drop or fill it."
        refuse_first(~np.isfinite(array), array, name, fix)
    return cloud.T


def as_table(
    value: Any, name: str, *, points_axis: int, sign: int = 1, nothing: bool = False
) -> Floats:
    """A private (m, n) copy of `sign` times a table that has its points along `points_axis`.

    With `nothing`, a last row of zeros stands for the choice of no center.
    """
    array = as_numbers(value, name)
    if array.ndim != 2:
        shape = "(points, centers)" if points_axis == 0 else "(centers, points)"
        raise InputError(f"{name} has shape {array.shape}. Pass a table of shape {shape}.")
    rows = array.T if points_axis == 0 else array
    table = np.zeros((len(rows) + nothing, rows.shape[1]))
    if not _copy_into(table[: len(rows)], rows, sign)[0] > -np.inf:
        fix = f"Entries must be finite, or {sign * np.inf:+} to forbid a pair."
        refuse_first(~(sign * array > -np.inf), array, name, fix)
    return table


def _copy_into(table: Floats, rows: Floats, sign: int) -> tuple[float, float]:
    """Copy in runs that stay in the cache while they are transposed. Returns the extremes."""
    step = max(2**16 // len(rows), 64)

    def copy(first: int) -> list[float]:
        extremes = []
        for start in range(first, min(first + 16 * step, rows.shape[1]), step):
            run = table[:, start : start + step]
            run[:] = rows[:, start : start + step]
            if sign < 0:
                np.negative(run, out=run)
            extremes += [run.min(), run.max()]
        return extremes

    found = np.concatenate(thread_map(copy, range(0, rows.shape[1], 16 * step)))
    return found.min(), found.max()


def refuse_dense(rows: int, columns: int, alternative: str) -> None:
    if rows * columns > DENSE_ENTRIES:
        raise InputError(
            f"a dense {rows:,} × {columns:,} table needs {rows * columns / 2**27:,.1f} GiB, and "
            f"the limit is {DENSE_ENTRIES // 2**27} GiB. {alternative}"
        )


def refuse_whole(arcs: int, alternative: str) -> None:
    if arcs > WHOLE_LP_ARCS:
        raise InputError(
            f"the whole LP has {arcs:,} pairs of a point and a center and needs about "
            f"{arcs * 1.3e-6:,.0f} GB; the limit is {WHOLE_LP_ARCS:,} pairs. {alternative}"
        )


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
    axes = () if is_lazy(value) else getattr(value, "axes", ())
    if axis >= len(axes):
        return None
    labels = axes[axis]
    if getattr(labels, "start", None) == 0 and getattr(labels, "step", None) == 1:
        return None
    return tuple(labels.tolist())


def in_order_of(names: Names, value: Any, axis: int) -> Any:
    """A DataFrame or Series, put in the order of these names along an axis.

    Labels that share nothing with the names go by position. Those that share some are refused.
    """
    own = names_of(value, axis)
    if names is None or own is None or own == names or len(own) != len(names):
        return value
    wanted, found = list(names), list(own)
    if set(wanted) != set(found):
        wanted, found = ([folded(n) if isinstance(n, str) else n for n in v] for v in (names, own))
    position = {name: index for index, name in enumerate(found)}
    if wanted == found or position.keys().isdisjoint(wanted):
        return value
    if len(position) < len(own) or position.keys() != set(wanted):
        k = next((k for k, name in enumerate(wanted) if name not in position), None)
        fault = "some of them repeat" if k is None else f"{names[k]!r} is missing"
        raise InputError(
            f"the {listing('label', range(len(own)), own)} match another argument's only in part: "
            f"{fault}. Make them the same, or pass .to_numpy() to go by position."
        )
    return value.take([position[name] for name in wanted], axis=axis)


def folded(name: str) -> str:
    """A name without its letter case and stray spaces."""
    return " ".join(name.split()).casefold()


def printable(name: object) -> str:
    """A name on one line, which can neither move a terminal's cursor nor turn its text round."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(name))


def listing(noun: str, indices: Sequence[int], names: Names, count: int | None = None) -> str:
    """A short phrase for a message, such as "sources 0, 3, 4, 8, 9 and 12 more"."""
    shown = [repr(names[index]) if names else str(index) for index in indices[:5]]
    count = len(indices) if count is None else count
    more = f" and {count - 5:,} more" if count > 5 else ""
    return f"{noun}{'' if count == 1 else 's'} {', '.join(shown)}{more}"
