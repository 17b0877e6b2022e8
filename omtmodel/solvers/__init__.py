"""Solvers: each takes a problem's data and returns a result.

`dispatch` decides which one takes a problem, and imports it only then. `screening` is the exact
method for fixed centers, `dask` runs it on points that are not in memory, and `whole_lp` writes the
same LP out in full. `line_assignment` takes sites on a line. `placing` runs the solves in which
`placement` chooses and moves the centers. `bracketing` bounds the cost without centers.
`locating` writes the choice of centers as a `matrix_model`, whose integers `integer` searches.
`strong` keeps points whole, and `last_resort` leaves out as few as it can. `refinement` finishes
an inaccurate solution in exact arithmetic.

They share `network` (the simplex method on single points), `network_simplex` (its pivots), `line`
(transport by a sort), `cell_kernels` (sorting a cloud into cells) and `goal` (when a search ends).
"""

__all__ = [
    "bracketing",
    "dispatch",
    "goal",
    "integer",
    "last_resort",
    "locating",
    "matrix_model",
    "placing",
    "refinement",
    "screening",
    "whole_lp",
]
