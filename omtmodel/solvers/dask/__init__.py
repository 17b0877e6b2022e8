"""The screened method on points that are held elsewhere, as by Dask.

The engine is the one in `screening`. `points` answers its questions with passes over the data, and
`replay` keeps its bundles without storing anything for a point.
"""

__all__ = ["points"]
