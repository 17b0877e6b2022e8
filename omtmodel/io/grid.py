"""An image of masses, as DOTmark has them, read as a table of weighted pixels."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from omtmodel.errors import InputError
from omtmodel.io.points import PointFile, masses_in
from omtmodel.io.read import read_table
from omtmodel.io.table import Dialect, Table


def as_grid(path: Path, dialect: Dialect, role: str, chosen: str | None) -> PointFile:
    """A pixel's coordinates are its row and its column, from 0. `chosen` is any column option."""
    if chosen is not None:
        raise InputError("with --grid every cell is a mass. Leave out the options for columns.")
    image = read_table(path, replace(dialect, header=bool(dialect.header)))
    masses = masses_in(image, range(len(image.columns)))
    counts = masses.shape[1] > 2 and (masses[0] == np.arange(masses.shape[1])).all()
    if counts and dialect.header is None:
        raise InputError(
            f"{image.place(0, 0)}: 0, 1, 2 could be a header. Pass --header or --no-header."
        )
    columns = [*np.indices(masses.shape, dtype=float).reshape(2, -1), masses.ravel()]
    table = Table(path, ["down", "across", "mass"], columns, range(masses.size), notes=image.notes)
    return PointFile(table, role, "down,across", "mass")
