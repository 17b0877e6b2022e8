"""Results: what a solve returns, what follows from it, and how it is saved and loaded.

`solution`, `market`, `location` and `bracket` hold the classes that users see, and `lazy` those for
Dask. Each offers its `facts` as data (`summary`), its `tables`, and its certificate as arrays
(`saving`). Nothing here runs a solver of ours.
"""

__all__ = [
    "bracket",
    "facts",
    "figures",
    "geometry_facts",
    "last_resort",
    "lazy",
    "loading",
    "location",
    "market",
    "plan",
    "saving",
    "solution",
    "solved_side",
    "status",
    "tables",
]
