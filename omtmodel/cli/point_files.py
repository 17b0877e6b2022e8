"""Opening and reading the files of points or costs that a verb is given."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from omtmodel.costs import Cost, GreatCircle
from omtmodel.errors import InputError
from omtmodel.io.columns import Figure, PointFile
from omtmodel.io.grid import read_grid
from omtmodel.io.points import FilePoints, read_points
from omtmodel.io.read import read_table
from omtmodel.io.stores import is_parquet, open_store
from omtmodel.io.table import Dialect, FileTable


class PointFileSpec(NamedTuple):
    """A file that is yet to be opened, and the options that say how to read it.

    Attributes:
        path: The file, or the folder of a store.
        role: What a row is, such as "source" or "site". The file's options start with this word.
        columns: The columns of coordinates or costs, separated by commas, if the user chose them.
        weights: The column of masses, if any.
        names: The column of names, if the user chose one.
        grid: Whether the file is an image whose cells are masses, rather than a table of points.
        weights_option: The option that messages suggest for a column of masses, where that is not
            `--ROLE-weights`; or "" if the points can have no masses.
        on_dask: Whether the solve runs on Dask, so that a folder or a Parquet file stays on disk.
        figures: Any further columns to read.
        sheet: The sheet of a workbook, if the user chose one for this file alone.
        has_sheet_option: Whether the verb has an option for that.
    """

    path: Path
    role: str
    columns: str | None = None
    weights: str | None = None
    names: str | None = None
    grid: bool = False
    weights_option: str | None = None
    on_dask: bool = False
    figures: tuple[Figure, ...] = ()
    sheet: str | None = None
    has_sheet_option: bool = True

    def open(self, dialect: Dialect) -> PointFile:
        """The file's table, together with the choice of its columns."""
        dialect = dialect.for_file(self.role, self.sheet) if self.has_sheet_option else dialect
        if self.grid:
            if (self.columns or self.weights or self.names) is not None:
                raise InputError(
                    "with --grid every cell is a mass. Leave out the options for columns."
                )
            return read_grid(self.path, dialect, self.role)
        # Centers are few, so a folder of them is read into memory, with or without Dask.
        holds_centers = self.role in ("center", "site")
        is_store = (self.path.is_dir() and (holds_centers or self.on_dask)) or (
            self.on_dask and is_parquet(self.path)
        )
        if is_store:
            table = open_store(self.path, dialect, in_memory=holds_centers)
        else:
            table = read_table(self.path, dialect)
        return replace(self.with_table(table), skip_incomplete=dialect.skip_incomplete)

    def with_table(self, table: FileTable) -> PointFile:
        """A table that is already open, together with the choice of its columns."""
        return PointFile(
            table,
            self.role,
            self.columns,
            self.weights,
            self.names,
            "" if self.role == "center" else self.weights_option,
            self.figures,
        )


class LoadedFile(NamedTuple):
    """An input file, and the points that were read from it."""

    file: PointFile
    points: FilePoints


def load_points(specs: Iterable[PointFileSpec], dialect: Dialect, cost: Cost) -> list[LoadedFile]:
    """The points of each file. With a great-circle cost they are latitudes and longitudes."""
    files = [spec.open(dialect) for spec in specs]
    points_by_file = read_points(files, geographic=isinstance(cost, GreatCircle))
    return [LoadedFile(file, points) for file, points in zip(files, points_by_file, strict=True)]
