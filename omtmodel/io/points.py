"""Reading points from tables: choosing the columns of coordinates, masses and names."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from omtmodel.costs.sphere import AXES
from omtmodel.errors import InputError
from omtmodel.io.guessing import (
    IDENTIFIER_TITLES,
    MASS_TITLES,
    identifier_kind,
    is_row_numbers,
    title_words,
)
from omtmodel.io.table import Converter, FileTable
from omtmodel.problems.limits import IndexSet
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.names import casefolded

if TYPE_CHECKING:
    import dask.array as da

NO_POINTS = IndexSet(0, None)
"""The count and names of a side that has no points, as the targets of an assignment."""


class Figure(NamedTuple):
    """A further number for each point: what it is, the key of its column, and what reads that."""

    label: str
    key: str
    read: Converter


@dataclass(frozen=True)
class PointFile:
    """A table with a row for each point, and the user's choice of its columns.

    A column is chosen by its name or its position from 1. None leaves the choice to the reader.

    Attributes:
        table: The cells.
        role: What a row is, such as "source" or "site". The file's options start with this word.
        columns: The columns of coordinates or costs, separated by commas.
        weights: The column of masses.
        names: The column of names.
        weights_option: The option that messages suggest for a column of masses, where that is not
            `--ROLE-weights`.
        figures: Any further columns, such as the costs of opening each center.
    """

    table: FileTable
    role: str
    columns: str | None = None
    weights: str | None = None
    names: str | None = None
    weights_option: str | None = None
    figures: tuple[Figure, ...] = ()

    def candidate_columns(self) -> list[int]:
        """The numeric columns that have no other job, and are not untitled row numbers."""
        table = self.table
        keys = self.weights, self.names, *(figure.key for figure in self.figures)
        excluded = [table.find_column(key) for key in keys if key is not None]
        if table.header and not table.header[0] and any(table.header):
            excluded.append(0)
        return [k for k in range(len(table.columns)) if k not in excluded and table.is_numeric(k)]


@dataclass(frozen=True)
class FilePoints:
    """The points that were read from one file. The arrays are Dask arrays if it is a store.

    Attributes:
        coordinates: Shape (n, d). For a table of costs these are the costs, of shape (n, m).
        weights: The masses, of shape (n,), or None if no column was chosen for them.
        names: The name of each point, or None if there are none or they stay on disk.
        titles: The title of each column of `coordinates`. Empty for costs without a header.
        description: A line that tells the user which columns were used.
        stored_names: The names as a Dask array of shape (n,), if they stay on disk.
        figures: Each further column, of shape (n,), by its label.
    """

    coordinates: Floats
    weights: Floats | None
    names: tuple[str, ...] | None
    titles: list[str]
    description: str
    stored_names: "da.Array | None" = None
    figures: dict[str, Floats] = field(default_factory=dict)

    @property
    def group(self) -> IndexSet:
        """The number of the points, and their names."""
        return IndexSet(len(self.coordinates), self.names)


class PointNames(NamedTuple):
    """The names of the points, in memory or as a Dask array. Both are None if there are none."""

    in_memory: tuple[str, ...] | None = None
    stored: "da.Array | None" = None


def read_points(files: Sequence[PointFile], geographic: bool) -> list[FilePoints]:
    """The points of each file, with their coordinates in the same order as in the first file.

    With `geographic`, the coordinates are latitude and longitude, and are looked for by name.
    """
    columns_by_file: list[list[int]] = []
    for file in files:
        if file.columns is not None:
            columns = [file.table.find_column(key) for key in file.columns.split(",")]
        elif not (geographic and (columns := _latitude_longitude(file.table))):
            if columns_by_file:
                columns = _matching_columns(files[0], columns_by_file[0], file)
            else:
                columns = guess_columns(file)
            if geographic and [title_words(file.table.title(k)) for k in columns] == ["x", "y"]:
                raise InputError(
                    f"{file.table.path}: on maps x is usually the longitude, but latitude comes "
                    "first here. Pass --columns y,x, or --columns x,y if x is the latitude."
                )
        if columns_by_file and len(columns) != len(columns_by_file[0]):
            raise _mismatch_error(files[0], columns_by_file[0], file, columns)
        columns_by_file.append(columns)
    return [_read_file(file, columns) for file, columns in zip(files, columns_by_file, strict=True)]


def _latitude_longitude(table: FileTable) -> list[int]:
    """The columns of latitude and longitude, or none unless exactly one title names each."""
    titles = [set(title_words(title).split()) for title in table.header or ()]
    matches = [[k for k, words in enumerate(titles) if words & set(names)] for names in AXES]
    return [k for (k,) in matches] if all(len(columns) == 1 for columns in matches) else []


def guess_columns(file: PointFile, check_cells: bool = True) -> list[int]:
    """All the candidate columns. Raises `InputError` if one looks like a mass or an identifier.

    Pass `check_cells=False` for costs, which may look like anything. Only the titles, and a first
    column of row numbers, then raise suspicion.
    """
    table = file.table
    columns = file.candidate_columns()
    if not columns:
        raise InputError(f"{table.path} has no column of coordinates. Check --{file.role}-columns.")
    for column in columns:
        title = title_words(table.title(column))
        others = [k for k in columns[:20] if k != column]
        option = f"--{file.role}-names"
        if MASS_TITLES.match(title):
            kind = "a mass"
            option = file.weights_option or f"--{file.role}-weights"
        elif IDENTIFIER_TITLES.search(title) or is_row_numbers(table, column):
            kind = "an identifier or a date"
        elif check_cells and (apparent_kind := identifier_kind(table, column, others)):
            kind = apparent_kind
        else:
            continue
        # Centers have no masses, so there is no such option.
        hint = "" if option == "--center-weights" else f", or give this column to {option}"
        raise InputError(
            f"{table.path}: column {table.title(column)} looks like {kind}, not data. "
            f"Choose the columns from {table.list_titles(columns)} "
            f"with --{file.role}-columns{hint}."
        )
    return columns


def _matching_columns(first: PointFile, first_columns: list[int], file: PointFile) -> list[int]:
    """The columns of `file` that match the first file's: by title if any is shared, or in order."""
    if first.table.header and file.table.header:
        titles = [first.table.title(column) for column in first_columns]
        is_shared = [casefolded(title) in map(casefolded, file.table.header) for title in titles]
        if all(is_shared) and len(set(titles)) == len(titles):
            columns = [file.table.find_column(title) for title in titles]
            # A column that only this file has might be a coordinate that the first one lacks.
            if (
                first.columns is None
                and file.role not in ("center", "site")
                and len(guess_columns(file)) > len(columns)
            ):
                raise _mismatch_error(first, first_columns, file, file.candidate_columns())
            return columns
        if any(is_shared) and titles != [file.table.title(k) for k in file.candidate_columns()]:
            raise _mismatch_error(first, first_columns, file, file.candidate_columns())
    return guess_columns(file)


def _mismatch_error(
    first: PointFile, first_columns: list[int], file: PointFile, columns: list[int]
) -> InputError:
    """The error for two files whose coordinates differ in number or in their titles."""
    return InputError(
        "the coordinates do not match: "
        f"{first.table.path} has {first.table.list_titles(first_columns)} and "
        f"{file.table.path} has {file.table.list_titles(columns)}. Choose them with --columns, or "
        f"with --{first.role}-columns and --{file.role}-columns."
    )


def _read_file(file: PointFile, columns: list[int]) -> FilePoints:
    """The points of one file, whose coordinates are in these columns."""
    table = file.table
    used_columns = list(columns)
    description = f"{table.size:,} rows of {table.path}; coordinates {table.list_titles(columns)}"
    weights = None
    if file.weights is not None:
        weight_column = table.find_column(file.weights)
        used_columns.append(weight_column)
        weights = table.convert(read_masses, [weight_column])[:, 0]
        description += f"; weights {table.title(weight_column)}"
    figures = {}
    for label, key, read in file.figures:
        used_columns.append(table.find_column(key))
        figures[label] = table.convert(read, used_columns[-1:])[:, 0]
        description += f"; {label} {table.title(used_columns[-1])}"
    name_column = find_name_column(file, used_columns)
    if name_column is not None:
        title = table.header[name_column] if table.header else ""
        description += f"; names {title or f'in column {name_column + 1}'}"
    names = read_names(table, name_column)
    return FilePoints(
        coordinates=table.convert(_read_numbers, columns),
        weights=weights,
        names=names.in_memory,
        titles=[table.title(column) for column in columns],
        description=description,
        stored_names=names.stored,
        figures=figures,
    )


def _read_numbers(table: FileTable, columns: Sequence[int]) -> Floats:
    """These columns as a (rows, columns) array of finite numbers."""
    return np.array([table.numbers(column) for column in columns]).T


def read_masses(table: FileTable, columns: Sequence[int]) -> Floats:
    """These columns as a (rows, columns) array of finite, non-negative numbers."""
    masses = _read_numbers(table, columns)
    if masses.min() < 0:
        row, k = np.argwhere(masses < 0)[0]
        raise InputError(
            f"{table.location(row, columns[k])}: the mass {masses[row, k]:g} is negative. "
            "Correct it, or remove that row."
        )
    return masses


def read_fees(table: FileTable, columns: Sequence[int]) -> Floats:
    """These columns as a (rows, columns) array of numbers, which may be inf."""
    costs = np.array([table.numbers(column, blank=-np.inf) for column in columns]).T
    if (missing := np.argwhere(costs == -np.inf)).size:
        row, k = missing[0]
        raise InputError(
            f"{table.location(row, columns[k])}: there is no cost. Write 0 for what is free, or "
            "inf for what is to be avoided."
        )
    return costs


def read_names(table: FileTable, column: int | None) -> PointNames:
    """The names in a column, if there is one. Those of a store stay on disk."""
    if column is None:
        return PointNames()
    if table.store:
        return PointNames(stored=table.convert(_read_texts, [column], object)[:, 0])
    return PointNames(in_memory=tuple(table.texts(column)))


def _read_texts(table: FileTable, columns: Sequence[int]) -> NDArray[np.object_]:
    """These columns as a (rows, columns) array of strings."""
    return np.array([table.texts(column) for column in columns], dtype=object).T


def find_name_column(file: PointFile, used_columns: list[int]) -> int | None:
    """The column of the points' names, or None if there is none.

    Unless the user chose one, it is the first unused column that holds text. The leftmost column
    also counts if it has no title, or the title of an identifier.
    """
    table = file.table
    if file.names is not None:
        return table.find_column(file.names)
    for column in range(len(table.columns)):
        title = title_words(table.header[column]) if table.header else ""
        is_leading_id = column == 0 and (not title or IDENTIFIER_TITLES.search(title))
        if column not in used_columns and (is_leading_id or not table.is_numeric(column)):
            return column
    return None
