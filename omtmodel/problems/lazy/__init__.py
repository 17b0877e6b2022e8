"""Problems whose points stay where Dask keeps them. Its modules import Dask.

`data` is the record of such a problem, and runs passes over it a part at a time. `sides` checks and
samples the points of one side, and `blocks` builds the Dask graph of a pass.
"""

__all__ = ["blocks", "building", "data", "sides"]
