"""The results of solves on Dask arrays. Importing them does not import Dask.

`solution` holds the classes that users see, `parts` works out what concerns single points a part at
a time, and `writing` stores that as Parquet or Zarr.
"""

__all__ = ["parts", "solution", "writing"]
