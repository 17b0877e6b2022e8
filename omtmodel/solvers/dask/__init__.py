"""The screened method on points that Dask holds. Its modules import Dask.

The engine is the one in `screening`. `points` answers its questions with passes over the data, and
`replay` keeps its bundles without storing anything for a point. `solver` puts them together, and
`cells` samples the result so that the centers can be moved.
"""

__all__ = ["points", "solver"]
