"""Reading the points of a table, with their coordinates or costs, masses and names."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from omtmodel.errors import InputError
from omtmodel.io.columns import PointFile, coordinate_columns, name_column, unused_masses
from omtmodel.io.table import Converter, FileTable
from omtmodel.problems.limits import IndexSet
from omtmodel.runtime.arrays import Floats
from omtmodel.runtime.titles import GEOGRAPHIC

if TYPE_CHECKING:
    import dask.array as da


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
        are_points: Whether `coordinates` are such, and not costs.
        own_columns: The columns that say something of a point itself: not its name, nor a cost.
        notes: Remarks for the user on the choice of the columns.
    """

    coordinates: Floats
    weights: Floats | None
    names: tuple[str, ...] | None
    titles: list[str]
    description: str
    stored_names: "da.Array | None" = None
    figures: dict[str, Floats] = field(default_factory=dict)
    are_points: bool = True
    own_columns: Sequence[int] = ()
    notes: tuple[str, ...] = ()

    @property
    def group(self) -> IndexSet:
        """The number of the points, and their names."""
        return IndexSet(len(self.coordinates), self.names)


def read_points(files: Sequence[PointFile], geographic: bool) -> list[FilePoints]:
    """The points of each file, with their coordinates in the same order as in the first file.

    With `geographic`, the coordinates are latitude and longitude.
    """
    points = []
    for file, columns in zip(files, coordinate_columns(files, geographic), strict=True):
        table, notes = file.table, []
        if not geographic and file is files[0] and file.axes(columns).keys() == set(GEOGRAPHIC):
            notes.append(
                f"{table.list_titles(columns)} are taken for a flat plane. For distances on the "
                "Earth, in kilometres, pass --cost greatcircle."
            )
        for column in unused_masses(file, columns)[:1]:
            option = file.weights_option or f"--{file.role}-weights"
            notes.append(
                f"{table.title(column)} in {table.path} is not used. Give it to {option} to use it."
            )
        points.append(read_file(file, columns, _read_numbers, "coordinates", tuple(notes)))
    return points


def read_file(
    file: PointFile, columns: list[int], read: Converter, what: str, notes: tuple[str, ...] = ()
) -> FilePoints:
    """The points of one file. `read` reads these columns, and `what` says what they hold."""
    table, figures = file.table, {}
    description = f"{table.size:,} rows of {table.path}; {what} {table.list_titles(columns)}"
    of_weights = [] if file.weights is None else [("weights", file.weights, read_masses)]
    for label, key, read_figure in *of_weights, *file.figures:
        figures[label] = table.convert(read_figure, [table.find_column(key)])[:, 0]
        description += f"; {label} {table.title(table.find_column(key))}"
    names, stored_names, of_names = None, None, name_column(file, columns)
    if of_names is not None:
        title = table.header[of_names] if table.header else ""
        description += f"; names {title or f'in column {of_names + 1}'}"
        if table.store:
            stored_names = table.convert(_read_texts, [of_names], object)[:, 0]
        else:
            names = tuple(table.texts(of_names))
    are_coordinates = what == "coordinates"
    not_own = {of_names, *(() if are_coordinates else columns)}
    return FilePoints(
        coordinates=table.convert(read, columns),
        weights=figures.pop("weights", None),
        names=names,
        titles=[table.title(k) for k in columns] if table.header or are_coordinates else [],
        description=description,
        stored_names=stored_names,
        figures=figures,
        are_points=are_coordinates,
        own_columns=[k for k in range(len(table.columns)) if k not in not_own],
        notes=notes,
    )


def _read_numbers(table: FileTable, columns: Sequence[int]) -> Floats:
    """These columns as a (rows, columns) array of finite numbers."""
    return np.array([table.numbers(column) for column in columns]).T


def read_masses(table: FileTable, columns: Sequence[int]) -> Floats:
    """These columns as a (rows, columns) array of finite, non-negative numbers."""
    masses = _read_numbers(table, columns)
    for row, k in np.argwhere(masses < 0)[:1]:
        raise InputError(
            f"{table.location(row, columns[k])}: the mass {masses[row, k]:g} is negative. "
            "Correct it, or remove that row."
        )
    return masses


def read_fees(table: FileTable, columns: Sequence[int]) -> Floats:
    """These columns as a (rows, columns) array of numbers, which may be inf."""
    costs = np.array([table.numbers(column, blank=-np.inf) for column in columns]).T
    for row, k in np.argwhere(costs == -np.inf)[:1]:
        raise InputError(
            f"{table.location(row, columns[k])}: there is no cost. Write 0 for what is free, or "
            "inf for what is to be avoided."
        )
    return costs


def _read_texts(table: FileTable, columns: Sequence[int]) -> NDArray[np.object_]:
    """These columns as a (rows, columns) array of strings."""
    return np.array([table.texts(column) for column in columns], dtype=object).T
