"""Giving a problem the names that were read from the user's files."""

from collections.abc import Sequence
from dataclasses import replace

from omtmodel.problems.data import ProblemData, ProblemNames
from omtmodel.problems.problem import Problem, problem_of


def with_names(
    data: ProblemData,
    *,
    center_names: tuple[str, ...] | None,
    source_names: tuple[str, ...] | None,
    target_names: tuple[str, ...] | None = None,
    coordinate_titles: Sequence[str] = (),
) -> Problem:
    """The problem of this data, with these names, for its messages, tables and pictures.

    Coordinate titles that are all numbers are only the columns' positions, and are left out.
    """
    has_titles = any(not title.isdecimal() for title in coordinate_titles)
    columns = tuple(coordinate_titles) if has_titles else None
    names = ProblemNames(source_names, target_names, center_names, columns)
    return problem_of(replace(data, names=names))
