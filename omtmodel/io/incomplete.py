"""The rows that lack a needed figure, which `--skip-incomplete` leaves out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from omtmodel.errors import InputError
from omtmodel.io.table import FileTable
from omtmodel.runtime.arrays import Floats, Ints
from omtmodel.runtime.names import plain_number, printable

MAX_LISTED = 10
"""The most rows that a note names."""


class Skipped(NamedTuple):
    """What was left out of a file.

    Attributes:
        rows, kept: The data rows, counted from 0, that were left out and that remain.
        names: The names of the `rows`, or else their numbers.
        mass: The total of the masses that they give, or None if the file has no masses.
        note: All this, for the user.
    """

    rows: Ints
    kept: Ints
    names: list[str]
    mass: float | None
    note: str


def numbers_or_nan(table: FileTable, column: int) -> Floats:
    """A column's cells as numbers, with NaN for those that are missing."""
    values = table.numbers(column, blank=np.inf, even_na=True)
    return np.where(table.is_missing(column), np.nan, values)


def refuse_incomplete(table: FileTable, needed: Sequence[int]) -> None:
    """Raise `InputError`, which names the option, if a row lacks one of the needed columns."""
    lacks = np.column_stack([table.is_missing(k) for k in needed])
    for row, k in np.argwhere(lacks)[:1].tolist():
        cell = table.with_rows(np.array([row])).texts(needed[k])[0]
        fault = f"{cell!r} is not a finite number" if cell else "the cell is empty"
        raise InputError(
            f"{table.location(row, needed[k])}: {fault}. Correct it, or pass --skip-incomplete to "
            f"leave out such rows ({lacks.any(axis=1).sum():,} of {len(lacks):,})."
        ) from None


def incomplete_rows(
    table: FileTable, needed: Sequence[int], of_masses: int | None, of_names: int | None
) -> Skipped | None:
    """The rows that lack one of the needed columns, or None if there are none."""
    lacks = np.zeros(len(table.lines), bool)
    for column in needed:
        lacks |= table.is_missing(column)
    if not lacks.any():
        return None
    if lacks.all():
        empty = table.list_titles([k for k in needed if table.is_missing(k).any()])
        raise InputError(f"every row of {table.path} lacks one of {empty}. Fill them in.")
    rows = np.flatnonzero(lacks)
    gone = table.with_rows(rows)
    names = list(map(str, rows)) if of_names is None else gone.texts(of_names)
    listed = ", ".join(
        f"{line} ({printable(name)})" if name and of_names is not None else str(line)
        for line, name in zip(gone.lines[:MAX_LISTED], names, strict=False)
    )
    more = f" and {len(rows) - MAX_LISTED:,} more" * (len(rows) > MAX_LISTED)
    note = (
        f"left out as incomplete: {len(rows):,} of the {len(lacks):,} rows of {table.path}, namely "
        f"row{'s' * (len(rows) > 1)} {listed}{more}."
    )
    mass = None
    if of_masses is not None:
        masses = numbers_or_nan(table, of_masses)
        mass, blanks = float(np.nansum(masses[rows])), np.isnan(masses).sum()
        note += (
            f" That is a mass of {plain_number(mass)} of {plain_number(np.nansum(masses))} in "
            f"{table.title(of_masses)}{f', which is blank in {blanks:,} of them' * bool(blanks)}."
        )
    return Skipped(rows, np.flatnonzero(~lacks), names, mass, note)
