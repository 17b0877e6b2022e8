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

    def opened(self, dialect: Dialect) -> PointFile:
        if self.grid:
            return as_grid(
                self.path, dialect, self.role, self.columns or self.weights or self.names
            )
        choices = self.columns, self.weights, self.names, self.weights_option
        return PointFile(read_table(self.path, dialect), self.role, *choices)


def read_clouds(wanted: Iterable[Wanted], dialect: Dialect, cost: Cost) -> Read:
    files = [own.opened(dialect) for own in wanted]
    return list(zip(files, read_points(files, isinstance(cost, GreatCircle)), strict=True))


def read_costs(file: PointFile, blank_forbids: bool, grid: bool) -> tuple[PointFile, Points]:
    if grid:
        raise InputError("one file is a table of costs. For --grid, add a second file.")
    return file, read_matrix(file, math.inf, blank_forbids)
