"""Solvers: each takes a problem's data and returns a result.

`dispatch` decides which one takes a problem, and imports it only then. `screening` is the exact
method for fixed centers, `dask` runs it on points that are not in memory, `network` takes its place
with many centers, and `whole_lp` writes the same LP out in full. `placement` chooses and moves the
centers. `bracketing` bounds the cost without centers. It shares `network_simplex` with `network`.
"""

__all__ = ["dispatch", "screening", "whole_lp"]
