"""Results: what a solve returns, what follows from it, and how it is saved and loaded.

`solution`, `market`, `location` and `bracket` hold the classes that users see, and `lazy` those for
Dask. Each offers its `facts` as data (`summary`), its `tables`, and its certificate as arrays
(`saving`), which is what the checker gets. `no_plan` is the proof that there is no result.
Nothing here runs a solver of ours.
"""

__all__ = [
    "bracket",
    "facts",
    "figures",
    "lazy",
    "loading",
    "location",
    "market",
    "no_plan",
    "plan",
    "saving",
    "solution",
    "solved_side",
    "status",
    "summary",
    "tables",
]
