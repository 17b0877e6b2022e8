"""The sizes beyond which a request is refused, before it can exhaust the memory."""

from omtmodel.errors import InputError

MAX_CENTERS = 50_000
"""The most centers in a solve, unless it is a network with no more pairs than this squared."""

MAX_DENSE_ENTRIES = 2**28
"""The largest dense table or plan that is built on request: 2 GiB."""

MAX_WHOLE_LP_ARCS = 4_000_000
"""The most pairs of a point and a center in an LP that is written out. Each takes about 1.3 kB."""


def refuse_large_table(rows: int, columns: int, alternative: str) -> None:
    """Raise InputError, ending with the `alternative`, if a dense table would be too large."""
    if rows * columns > MAX_DENSE_ENTRIES:
        raise InputError(
            f"a dense {rows:,} × {columns:,} table needs {rows * columns / 2**27:,.1f} GiB, and "
            f"the limit is {MAX_DENSE_ENTRIES // 2**27} GiB. {alternative}"
        )


def refuse_large_lp(arcs: int, alternative: str) -> None:
    """Raise InputError, ending with the `alternative`, if an LP would be too large to write."""
    if arcs > MAX_WHOLE_LP_ARCS:
        raise InputError(
            f"the whole LP has {arcs:,} pairs of a point and a center and needs about "
            f"{arcs * 1.3e-6:,.0f} GB; the limit is {MAX_WHOLE_LP_ARCS:,} pairs. {alternative}"
        )
