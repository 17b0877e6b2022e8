"""Exact transport between points on a line, for the cost |x − y|^σ with σ ≥ 1. It needs a sort.

Start at `monotone.py`, whose two sequential loops are in `monotone_kernels.py`. Importing this
package imports numba.
"""

from omtmodel.solvers.line.monotone import LineOptimum, optimum_on_line

__all__ = ["LineOptimum", "optimum_on_line"]
