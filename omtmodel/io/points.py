"""Reading the points of a table, with their coordinates or costs, masses and names."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from omtmodel.errors import InputError
from omtmodel.io.columns import Figure, PointFile, coordinate_columns, name_column, notes_on_masses
from omtmodel.io.incomplete import Skipped, incomplete_rows, refuse_incomplete
from omtmodel.io.locating import in_one_system
from omtmodel.io.read import read_table
from omtmodel.io.systems import WGS84, name_of
from omtmodel.io.table import Converter, Dialect, FileTable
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
        system: The reference system of the coordinates, if it is known.
        skipped: The rows of the file that were left out as incomplete, if any.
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
    system: str | None = None
    skipped: Skipped | None = None


class LoadedFile(NamedTuple):
    """An input file, and the points that were read from it."""

    file: PointFile
    points: FilePoints

    @property
    def size(self) -> int:
        """The number of points."""
        return len(self.points.coordinates)


def read_points(files: Sequence[PointFile], geographic: bool) -> list[FilePoints]:
    """The points of each file, in one reference system and with the first file's order of axes.

    With `geographic`, the coordinates are latitude and longitude.
    """
    points, as_given = [], files
    files, system = in_one_system(files, geographic)
    chosen = coordinate_columns(files, geographic)
    has_lon_first = geographic and any(columns[0] > columns[-1] for columns in chosen)
    for given, file, columns in zip(as_given, files, chosen, strict=True):
        table, notes = file.table, list(file.table.notes[len(given.table.notes) :])
        if has_lon_first and not file.chosen and not file.axes(columns):
            notes.append(
                f"{table.list_titles(columns)} of {table.path} are taken as latitude, longitude. "
                f"For the other order, pass --{file.role}-columns."
            )
        if not geographic and file is files[0] and file.axes(columns).keys() == set(GEOGRAPHIC):
            notes.append(
                f"{table.list_titles(columns)} are taken for a flat plane. For distances on the "
                "Earth, in kilometres, pass --cost greatcircle."
            )
        notes += notes_on_masses(file, columns)
        read = read_file(file, columns, _read_numbers, "coordinates", tuple(notes))
        where = "" if system in (None, WGS84) else f"; in {name_of(str(system))}"
        own = [k for k in read.own_columns if k < len(given.table.columns)]
        points.append(
            replace(read, description=read.description + where, own_columns=own, system=system)
        )
    return points


def grid_points(path: Path, dialect: Dialect, role: str) -> PointFile:
    """A table with a row for each pixel of an image: its row and column, from 0, and its mass."""
    image = read_table(path, replace(dialect, header=bool(dialect.header)))
    masses = read_masses(image, range(len(image.columns)))
    width = masses.shape[1]
    if dialect.header is None and width > 2 and (masses[0] == np.arange(width)).all():
        raise InputError(
            f"{image.location(0, 0)}: 0, 1, 2 could be a header. Pass --header or --no-header."
        )
    columns = [*np.indices(masses.shape, dtype=float).reshape(2, -1), masses.ravel()]
    header = ["down", "across", "mass"]
    table = FileTable(
        path, header, list(map(pa.array, columns)), range(masses.size), notes=image.notes
    )
    return PointFile(table, role, columns="down,across", weights="mass")


def read_file(
    file: PointFile, columns: list[int], read: Converter, what: str, notes: tuple[str, ...] = ()
) -> FilePoints:
    """The points of one file. `read` reads these columns, and `what` says what they hold."""
    table, of_names = file.table, name_column(file, columns)
    of_masses = None if file.weights is None else table.find_column(file.weights)
    needed = [
        *columns * (what == "coordinates"),
        *(k for k in file.with_other_jobs if k != of_names),
    ]
    skipped = incomplete_rows(table, needed, of_masses, of_names) if file.skip_incomplete else None
    if skipped:
        file = replace(file, table=table.with_rows(skipped.kept))
    try:
        points = _read_rows(file, columns, of_names, read, what)
    except InputError:
        if file.skip_incomplete is False and needed and not table.store:
            refuse_incomplete(table, needed)
        raise
    if not skipped:
        return replace(points, notes=notes)
    # Points without names would be known by their positions, which have now changed.
    names = points.names or tuple(map(str, skipped.kept))
    return replace(points, names=names, notes=(*notes, skipped.note), skipped=skipped)


def _read_rows(
    file: PointFile, columns: list[int], of_names: int | None, read: Converter, what: str
) -> FilePoints:
    """The points in all the rows of a file."""
    table, figures = file.table, {}
    description = f"{table.size:,} rows of {table.path}; {what} {table.list_titles(columns)}"
    for label, key, read_figure in figures_of(file):
        figures[label] = table.convert(read_figure, [table.find_column(key)])[:, 0]
        description += f"; {label} {table.title(table.find_column(key))}"
    names, stored_names = None, None
    if of_names is not None:
        title = table.header[of_names] if table.header else ""
        description += f"; names {title or f'in column {of_names + 1}'}"
        if table.store:
            stored_names = table.convert(_read_texts, [of_names], object)[:, 0]
        else:
            names = tuple(table.texts(of_names))
    are_coordinates = what == "coordinates"
    not_own = {of_names, *(() if are_coordinates else columns)}
    not_own |= {k for k, cells in enumerate(table.columns) if _is_raw(cells)}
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
    )


def figures_of(file: PointFile) -> list[Figure]:
    """All the figures to read for each point: any masses, as "weights", and the further ones."""
    of_masses = [] if file.weights is None else [Figure("weights", file.weights, read_masses)]
    return [*of_masses, *file.figures]


def _is_raw(cells: pa.Array) -> bool:
    """Whether a column holds bytes, such as shapes in WKB, which mean nothing as text."""
    return cells.type in (pa.binary(), pa.large_binary())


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
