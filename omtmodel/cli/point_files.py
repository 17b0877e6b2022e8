"""The options that say how to read a verb's files, and opening the files accordingly."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from omtmodel.cli import options
from omtmodel.cli.options import FORMAT, column_option, option
from omtmodel.costs import Cost, GreatCircle
from omtmodel.errors import InputError
from omtmodel.io.columns import PointFile
from omtmodel.io.points import LoadedFile, grid_points, read_points
from omtmodel.io.read import read_table
from omtmodel.io.stores import is_parquet, open_store
from omtmodel.io.table import Dialect, FileTable


@dataclass(frozen=True)
class Files:
    """The options on the format of all files. A subclass adds those of single files.

    Each file has a role, which is what its rows are, such as "source" or "site". Its options are
    the fields ROLE_columns, ROLE_weights, ROLE_names and ROLE_sheet, as far as there are such.

    Attributes:
        grid: Whether a file of sources or targets is an image whose cells are masses.
        skip_incomplete: Whether rows that lack a figure are left out. None if that is no option.
        on_dask: Whether the solve runs on Dask, so that a folder or a Parquet file stays on disk.
    """

    encoding: Annotated[str | None, option(FORMAT, "Such as cp1251.", metavar="NAME")] = None
    delimiter: Annotated[
        str | None, option(FORMAT, "A character, tab or space.", metavar="CHAR")
    ] = None
    decimal: Annotated[str | None, option(FORMAT, "The decimal mark: . or ,", metavar="CHAR")] = (
        None
    )
    header: Annotated[
        bool | None, option(FORMAT, "Whether a row names the columns.", show_default=False)
    ] = None
    sheet: Annotated[
        str | None, option(FORMAT, "Of a workbook, or a layer of a GIS file.", metavar="NAME")
    ] = None
    grid: bool = False
    skip_incomplete: bool | None = None
    on_dask: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal is {self.decimal!r}. Pass '.' or ','.")

    def chosen(self, role: str, what: str) -> str | None:
        """The value of `--ROLE-WHAT`, or else of `--WHAT`. None if the first is no option."""
        if not hasattr(self, f"{role}_{what}"):
            return None
        own: str | None = getattr(self, f"{role}_{what}")
        return own or getattr(self, what, own)

    def dialect(self, role: str) -> Dialect:
        """The format of one file, which may have been given a sheet of its own."""
        sheet = self.chosen(role, "sheet") or self.sheet
        flags = f"--sheet or --{role}-sheet" if hasattr(self, f"{role}_sheet") else "--sheet"
        return Dialect(self.encoding, self.delimiter, self.decimal, self.header, sheet, flags)

    def table(self, path: Path, role: str) -> FileTable:
        """The table in a file, or in the folder of a store."""
        if role in ("center", "site"):
            # Centers are few, so a folder of them is read into memory, with or without Dask.
            if path.is_dir():
                return open_store(path, self.dialect(role), in_memory=True)
        elif self.on_dask and (path.is_dir() or is_parquet(path)):
            return open_store(path, self.dialect(role))
        return read_table(path, self.dialect(role))

    def with_columns(self, table: FileTable, role: str) -> PointFile:
        """A table that is already open, together with the choice of its columns."""
        return PointFile(
            table,
            role,
            columns=self.chosen(role, "columns"),
            weights=self.chosen(role, "weights"),
            names=self.chosen(role, "names"),
            weights_option=f"--{role}-weights" if hasattr(self, f"{role}_weights") else "",
            skip_incomplete=None if self.on_dask else self.skip_incomplete,
        )

    def open(self, path: Path, role: str) -> PointFile:
        """A file's table, together with the choice of its columns."""
        if not (self.grid and role in ("source", "target")):
            return self.with_columns(self.table(path, role), role)
        if any(self.chosen(role, what) is not None for what in ("columns", "weights", "names")):
            raise InputError("with --grid every cell is a mass. Leave out the options for columns.")
        return grid_points(path, self.dialect(role), role)


@dataclass(frozen=True)
class SourceFiles(Files):
    """The options of every verb that reads a file of sources."""

    columns: options.Columns = None
    source_columns: options.SourceColumns = None
    source_names: Annotated[
        str | None, column_option("Names of the sources. Default: ids or first text.")
    ] = None
    source_sheet: options.SheetOfFile = None
    skip_incomplete: Annotated[
        bool,
        option("Problem", "Leave out rows that lack a figure, and say which.", "--skip-incomplete"),
    ] = False


@dataclass(frozen=True)
class CloudFiles(SourceFiles):
    """The options of a file of weighted sources and one of weighted targets."""

    target_columns: options.TargetColumns = None
    target_names: Annotated[str | None, column_option("Names of the targets.")] = None
    weights: options.Weights = None
    source_weights: options.SourceWeights = None
    target_weights: options.TargetWeights = None
    target_sheet: options.SheetOfFile = None
    grid: options.Grid = False

    def open_both(self, sources: Path, targets: Path) -> list[PointFile]:
        """The file of the sources, and that of the targets."""
        return [self.open(sources, "source"), self.open(targets, "target")]


def load_points(files: Sequence[PointFile], cost: Cost) -> list[LoadedFile]:
    """The points of each file. With a great-circle cost they are latitudes and longitudes."""
    points = read_points(files, geographic=isinstance(cost, GreatCircle))
    return list(map(LoadedFile, files, points, strict=True))
