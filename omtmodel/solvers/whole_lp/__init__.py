"""The linear program written out in full, with every pair of a point and a center.

`epigraph` is `method="cvxpy"`, the paper's dual solved by HiGHS. `export` writes the primal or the
dual to a file for any other solver.
"""

__all__ = ["epigraph", "export"]
