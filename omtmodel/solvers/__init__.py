"""Solvers: a `Model` in, and an `Answer` out. They know nothing of the front ends.

`route` shows the whole way, so start reading there. It is steered by `settings`.

- Around any solve: `huge_masses` are cut down, and `objectives` are taken in order.
- `allocator` finds the flows of a lone allocation: by `screening`, which `dask` runs on points that
  are not in memory; by a sort (`line`); or as the `whole_lp`. `refinement` finishes them exactly.
- `integer` searches among integer columns and whole points.
- `user_models` solves the other columns through cvxpy. `columns` is what those two share.
- `bracketing` bounds the cost without centers.

Beneath those are `network` (the simplex method on single points), `network_simplex` (its pivots)
and `cell_kernels` (sorting a cloud into cells).
"""

__all__ = [
    "allocator",
    "bracketing",
    "columns",
    "integer",
    "route",
    "screening",
    "settings",
    "user_models",
]
