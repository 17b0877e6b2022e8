"""Giving a problem the names that were read from the user's files."""

from collections.abc import Sequence
from dataclasses import replace

from omtmodel.problem import Problem


def with_names(
    problem: Problem,
    *,
    center_names: tuple[str, ...] | None,
    source_names: tuple[str, ...] | None,
    target_names: tuple[str, ...] | None = None,
    coordinate_titles: Sequence[str] = (),
) -> Problem:
    """A copy of the problem with these names, for its messages, tables and pictures.

    Coordinate titles that are all numbers are only the columns' positions, and are left out.
    """
    has_titles = any(not title.isdecimal() for title in coordinate_titles)
    return replace(
        problem,
        center_names=center_names,
        source_names=source_names,
        target_names=target_names,
        _columns=tuple(coordinate_titles) if has_titles else None,
    )
