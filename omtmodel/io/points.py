"""Choosing, in files of points, the columns that hold coordinates, masses and names."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from omtmodel.arrays import Floats
from omtmodel.costs.sphere import AXES
from omtmodel.errors import InputError
from omtmodel.inputs import folded
from omtmodel.io.guessing import IDENTIFIERS, MASSES, disguise, numbers_rows, words
from omtmodel.io.table import Table
from omtmodel.limits import Group


@dataclass(frozen=True)
class PointFile:
    """A table and what the user said of its columns. `role` starts the names of its options."""

    table: Table
    role: str
    columns: str | None = None
    weights: str | None = None
    names: str | None = None
    weights_option: str | None = None

    def free_columns(self) -> list[int]:
        """The numeric columns that have no other job and are not unnamed row numbers."""
        table = self.table
        taken = [table.find(key) for key in (self.weights, self.names) if key is not None]
        unnamed = [0] if table.header and not table.header[0] and any(table.header) else []
        return [
            k for k in range(len(table.columns)) if k not in taken + unnamed and table.is_numeric(k)
        ]


@dataclass(frozen=True)
class Points:
    """The rows of a file. In a table of costs, `coordinates` are the costs.

    Those of a store are Dask arrays, and its names are `stored_names`.
    """

    coordinates: Floats
    weights: Floats | None
    names: tuple[str, ...] | None
    titles: list[str]
    description: str
    stored_names: Any = None

    @property
    def group(self) -> Group:
        return len(self.coordinates), self.names


def read_points(files: Sequence[PointFile], geographic: bool) -> list[Points]:
    """The points of each file, with their coordinates in the order of the first file's."""
    chosen: list[list[int]] = []
    for file in files:
        if file.columns is not None:
            columns = [file.table.find(key) for key in file.columns.split(",")]
        elif not (geographic and (columns := _latitude_longitude(file.table))):
            columns = _following(file, files[0], chosen[0]) if chosen else guessed(file)
            if geographic and [words(file.table.title(k)) for k in columns] == ["x", "y"]:
                raise InputError(
                    f"{file.table.path}: on maps x is usually the longitude, but latitude comes "
                    "first here. Pass --columns y,x, or --columns x,y if x is the latitude."
                )
        if chosen and len(columns) != len(chosen[0]):
            raise _mismatch(files[0], chosen[0], file, columns)
        chosen.append(columns)
    return [_points(file, columns) for file, columns in zip(files, chosen, strict=True)]


def _latitude_longitude(table: Table) -> list[int]:
    titles = [set(words(name).split()) for name in table.header or ()]
    found = [[k for k, own in enumerate(titles) if own & set(names)] for names in AXES]
    return [k for (k,) in found] if all(len(columns) == 1 for columns in found) else []


def guessed(file: PointFile, coordinates: bool = True) -> list[int]:
    """All the free columns, unless one looks like something else. Costs may look like anything."""
    table, columns = file.table, file.free_columns()
    if not columns:
        raise InputError(f"{table.path} has no column of coordinates. Check --{file.role}-columns.")
    for column in columns:
        name = words(table.title(column))
        if MASSES.match(name):
            kind, other = "a mass", "weights"
        elif IDENTIFIERS.search(name) or numbers_rows(table, column):
            kind, other = "an identifier or a date", "names"
        elif coordinates and (
            seems := disguise(table, column, [k for k in columns[:20] if k != column])
        ):
            kind, other = seems, "names"
        else:
            continue
        option = (
            file.weights_option or f"--{file.role}-weights"
            if other == "weights"
            else f"--{file.role}-names"
        )
        hint = "" if option == "--center-weights" else f", or give this column to {option}"
        raise InputError(
            f"{table.path}: column {table.title(column)} looks like {kind}, not data. "
            f"Choose the columns from {table.titles(columns)} "
            f"with --{file.role}-columns{hint}."
        )
    return columns


def _following(file: PointFile, first: PointFile, wanted: list[int]) -> list[int]:
    """The columns that match the first file's: by name if any name is shared, else in order."""
    if first.table.header and file.table.header:
        names = [first.table.title(column) for column in wanted]
        shared = [folded(name) in map(folded, file.table.header) for name in names]
        if all(shared) and len(set(names)) == len(names):
            columns = [file.table.find(name) for name in names]
            # A column that only this file has might be a coordinate that the first one lacks.
            if (
                first.columns is None
                and file.role not in ("center", "site")
                and len(guessed(file)) > len(columns)
            ):
                raise _mismatch(first, wanted, file, file.free_columns())
            return columns
        if any(shared) and names != [file.table.title(k) for k in file.free_columns()]:
            raise _mismatch(first, wanted, file, file.free_columns())
    return guessed(file)


def _mismatch(first: PointFile, wanted: list[int], file: PointFile, found: list[int]) -> InputError:
    return InputError(
        f"the coordinates do not match: {first.table.path} has {first.table.titles(wanted)} and "
        f"{file.table.path} has {file.table.titles(found)}. Choose them with --columns, or with "
        f"--{first.role}-columns and --{file.role}-columns."
    )


def _points(file: PointFile, columns: list[int]) -> Points:
    table, weights, used = file.table, None, list(columns)
    description = f"{table.size:,} rows of {table.path}; coordinates {table.titles(columns)}"
    if file.weights is not None:
        used.append(column := table.find(file.weights))
        weights = table.in_full(masses_in, [column])[:, 0]
        description += f"; weights {table.title(column)}"
    named = name_column(table, used) if file.names is None else table.find(file.names)
    if named is not None:
        title = table.header[named] if table.header else ""
        description += f"; names {title or f'in column {named + 1}'}"
    names, stored = names_in(table, named)
    titles = [table.title(column) for column in columns]
    return Points(table.in_full(_numbers, columns), weights, names, titles, description, stored)


def _numbers(table: Table, columns: Sequence[int]) -> Floats:
    return np.array([table.numbers(column) for column in columns]).T


def masses_in(table: Table, columns: Sequence[int]) -> Floats:
    if (masses := _numbers(table, columns)).min() < 0:
        row, k = np.argwhere(masses < 0)[0]
        raise InputError(
            f"{table.place(row, columns[k])}: the mass {masses[row, k]:g} is negative. "
            "Correct it, or remove that row."
        )
    return masses


def names_in(table: Table, column: int | None) -> tuple[tuple[str, ...] | None, Any]:
    """The names in memory, or else those of a store."""
    if column is not None and table.store:
        return None, table.in_full(_texts, [column], object)[:, 0]
    return None if column is None else tuple(table.texts(column)), None


def _texts(table: Table, columns: Sequence[int]) -> Any:
    return np.array([table.texts(column) for column in columns], dtype=object).T


def name_column(table: Table, used: list[int]) -> int | None:
    """The first spare column that holds text, row numbers or identifiers."""
    for column in range(len(table.columns)):
        name = words(table.header[column]) if table.header else ""
        leading = column == 0 and (not name or IDENTIFIERS.search(name))
        if column not in used and (leading or not table.is_numeric(column)):
            return column
    return None
