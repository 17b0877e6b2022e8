"""Problems whose points are Dask arrays. Only `result` may be imported without Dask."""
