"""Reading an image of masses, such as those of the DOTmark benchmark, as weighted pixels."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from omtmodel.errors import InputError
from omtmodel.io.columns import PointFile
from omtmodel.io.points import read_masses
from omtmodel.io.read import read_table
from omtmodel.io.table import Dialect, FileTable


def read_grid(path: Path, dialect: Dialect, role: str) -> PointFile:
    """A table with a row for each cell of the file: its row and column, from 0, and its mass."""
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
