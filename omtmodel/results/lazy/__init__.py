"""The results of solves on Dask arrays. Importing them does not import Dask.

`solution` holds the classes that users see, `parts` works out what concerns single points a part at
a time, and `writing` stores that as Parquet or Zarr, with a `record`. `checking` hands the parts to
the checker, and `stored` does so for a written result.
"""

__all__ = ["checking", "parts", "solution", "stored", "writing"]
