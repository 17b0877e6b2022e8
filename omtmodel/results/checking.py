"""Handing a result to the checker."""

from functools import singledispatch

from omtmodel.results.saving import arrays_of
from omtmodel.verifier import Report, check


@singledispatch
def report_on(result: object) -> Report:
    """The checker's report on a result. One that is not all in memory registers its own way."""
    return check(arrays_of(result))
