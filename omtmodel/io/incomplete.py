"""The rows that lack a needed figure, which `--skip-incomplete` leaves out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from omtmodel.errors import InputError
from omtmodel.io.numbers import MISSING
from omtmodel.io.table import TEXT, FileTable
from omtmodel.runtime.arrays import Bools, Floats, Ints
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


def is_missing(table: FileTable, column: int) -> Bools:
    """For each cell of a column, whether it is empty or a mark such as NA."""
    cells = table.columns[column]
    if cells.type == TEXT:
        return np.array(pc.is_in(pc.utf8_lower(cells), pa.array(MISSING, TEXT)))
    return np.array(cells.is_null(nan_is_null=True))


def numbers_or_nan(table: FileTable, column: int) -> Floats:
    """A column's cells as numbers, with NaN for those that are missing."""
    if not (lacks := is_missing(table, column)).any():
        return table.numbers(column)
    values = np.full(len(lacks), np.nan)
    values[~lacks] = table.with_rows(np.flatnonzero(~lacks)).numbers(column)
    return values


def refuse_incomplete(table: FileTable, needed: Sequence[int]) -> None:
    """Raise `InputError`, which names the option, if a row lacks one of the needed columns."""
    lacks = np.column_stack([is_missing(table, k) for k in needed])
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
        lacks |= is_missing(table, column)
    if not lacks.any():
        return None
    if lacks.all():
        empty = table.list_titles([k for k in needed if is_missing(table, k).any()])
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
