"""Reading the files of points that a verb is given."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from omtmodel.costs import Cost, GreatCircle
from omtmodel.errors import InputError
from omtmodel.io.grid import as_grid
from omtmodel.io.matrix import read_matrix
from omtmodel.io.points import PointFile, Points, read_points
from omtmodel.io.read import read_table
from omtmodel.io.stores import is_parquet, open_store
from omtmodel.io.table import Dialect

Read = list[tuple[PointFile, Points]]


class Wanted(NamedTuple):
    """A file, and the options for its columns. A `grid` is an image of masses."""

    path: Path
    role: str
    columns: str | None = None
    weights: str | None = None
    names: str | None = None
    grid: bool = False
    weights_option: str | None = None
    by_dask: bool = False

    def opened(self, dialect: Dialect) -> PointFile:
        if self.grid:
            return as_grid(
                self.path, dialect, self.role, self.columns or self.weights or self.names
            )
        choices = self.columns, self.weights, self.names, self.weights_option
        small = self.role in ("center", "site")
        if (self.path.is_dir() and (small or self.by_dask)) or (
            self.by_dask and is_parquet(self.path)
        ):
            return PointFile(open_store(self.path, dialect, whole=small), self.role, *choices)
        return PointFile(read_table(self.path, dialect), self.role, *choices)


Three = tuple[str | None, str | None, str | None]
"""An option for both files, and then for each."""


def both_sides(
    paths: tuple[Path | None, Path | None],
    columns: Three,
    weights: Three,
    names: tuple[str | None, str | None],
    grid: bool = False,
    by_dask: bool = False,
    roles: tuple[str, str] = ("source", "target"),
) -> list[Wanted]:
    return [
        Wanted(
            path,
            role,
            columns[k + 1] or columns[0],
            weights[k + 1] or weights[0],
            names[k],
            grid,
            None,
            by_dask,
        )
        for k, (path, role) in enumerate(zip(paths, roles, strict=True))
        if path
    ]


def read_clouds(wanted: Iterable[Wanted], dialect: Dialect, cost: Cost) -> Read:
    files = [own.opened(dialect) for own in wanted]
    return list(zip(files, read_points(files, isinstance(cost, GreatCircle)), strict=True))


def read_costs(file: PointFile, blank_forbids: bool, grid: bool) -> tuple[PointFile, Points]:
    if grid:
        raise InputError("one file is a table of costs. For --grid, add a second file.")
    return file, read_matrix(file, math.inf, blank_forbids)
