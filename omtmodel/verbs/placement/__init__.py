"""Choosing the centers, and moving them to where they cost less.

`seeding` gives the first centers. `improve` then alternates between an exact solve and the `moves`
of the centers. On Dask the moves follow from `sampled_cells`.
"""

__all__ = ["improve", "seeding"]
