"""SciPy's sparse tables as legs, and back. A stored entry is an allowed pair, even if it is 0."""

from typing import TYPE_CHECKING

import numpy as np

from omtmodel.costs.legs import Leg
from omtmodel.costs.sparse import Entries, SparseLeg
from omtmodel.costs.staying_out import with_staying_out
from omtmodel.errors import InputError
from omtmodel.runtime.arrays import freeze
from omtmodel.runtime.inputs import Argument, as_numbers, check_table_shape

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MAX_AXIS = 2**31 - 2
"""The most rows or columns. The centers, with staying out, are numbered in 32 bits."""


def as_sparse_leg(
    table: Argument, name: str, *, points_axis: int, sign: int = 1, stay_out: bool = False
) -> Leg:
    """A private copy of `sign` times a sparse table that has its points along `points_axis`.

    With `stay_out`, every point has a further entry of 0, for the choice of no center.
    """
    entries = _stored_entries(table, name, points_axis)
    n, m = table.shape[points_axis], table.shape[1 - points_axis]
    keys = entries.points.astype(np.int64) * m + entries.centers
    order = np.argsort(keys, kind="stable")

    def subscripted(entry: int) -> str:
        ends = entries.points[entry], entries.centers[entry]
        return f"{name}[{ends[points_axis]}, {ends[1 - points_axis]}]"

    if len(repeated := order[1:][np.diff(keys[order]) == 0]):
        raise InputError(
            f"{subscripted(repeated[0])} is stored more than once. Keep one entry for each pair, "
            "or call sum_duplicates() on the table if they are to be added up."
        )
    costs = sign * entries.costs
    if len(bad := np.flatnonzero(~(costs > -np.inf))):
        raise InputError(
            f"{subscripted(bad[0])} is {entries.costs[bad[0]]}. Entries must be finite. "
            f"To forbid a pair, leave it out or store {sign * np.inf:+}."
        )
    allowed = order[costs[order] < np.inf]
    starts = np.append(0, np.cumsum(np.bincount(entries.points[allowed], minlength=n)))
    leg = SparseLeg(starts, entries.centers[allowed], costs[allowed], m)
    return with_staying_out(leg, 0.0) if stay_out else leg


def as_sparse_table(leg: SparseLeg, m: int) -> "csr_array":
    """(n, m). A read-only copy of the leg's entries at the first m centers."""
    from scipy.sparse import csr_array

    kept = leg.centers < m
    starts = np.append(0, np.cumsum(kept))[leg.starts]
    table: csr_array = csr_array((leg.costs[kept], leg.centers[kept], starts), shape=(leg.n, m))
    freeze(table)
    return table


def _stored_entries(table: Argument, name: str, points_axis: int) -> Entries:
    """All that a table stores, in its own order. Raises InputError if that is in doubt."""
    from scipy.sparse import coo_array

    check_table_shape(table.shape, name, points_axis)
    if not 0 < min(table.shape) <= max(table.shape) <= MAX_AXIS:
        raise InputError(
            f"{name} has shape {table.shape}. Pass from 1 to {MAX_AXIS:,} rows and columns."
        )
    try:
        stored = table.tocoo()  # Unlike the other conversions, this one adds up no duplicates.
        # Making it anew checks the indices, which the compiled scan will trust.
        stored = coo_array((stored.data, stored.coords), table.shape)
    except ValueError as error:
        raise InputError(f"{name} is not a valid sparse table ({error}). Build it again.") from None
    is_padded = table.format == "dia" or (table.format == "bsr" and table.blocksize != (1, 1))
    if is_padded and np.count_nonzero(stored.data) < table.nnz:
        raise InputError(
            f"{name} holds zeros in the {table.format.upper()} format, where a zero could be an "
            "allowed pair or only padding. List the allowed pairs instead, as "
            "coo_array((values, (rows, columns)), shape)."
        )
    values = as_numbers(stored.data, name) if stored.nnz else np.empty(0)
    return Entries(stored.coords[points_axis], stored.coords[1 - points_axis], values)
