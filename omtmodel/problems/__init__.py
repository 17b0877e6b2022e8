"""Problems: the caller's points, tables, masses and limits, checked once and then immutable.

Users hold a `Problem` (`problem`). Everything else in the package works on the typed record inside
it, a `ProblemData` (`data`), whose points are in memory or held by Dask (`lazy`). `building` makes
that record from the arguments of the public functions. The input of a bracket is `clouds`.

`rows` says what each constraint means, and `formulation` writes the problem for the solvers.
"""

__all__ = [
    "building",
    "charges",
    "clouds",
    "data",
    "formulation",
    "lazy",
    "limits",
    "masses",
    "new_points",
    "problem",
    "rows",
    "sites",
    "sparse_tables",
]
