"""Tables that stay on disk: folders of Parquet files, and Zarr stores.

Columns are chosen from the first rows, as in any table. Each piece is then read as a `Table` of its
own, so its cells get the same checks and messages.
"""

from pathlib import Path
from typing import Any

import numpy as np

from omtmodel.errors import InputError
from omtmodel.inputs import MOST_CENTERS
from omtmodel.io.stores.parquet import is_parquet, parquet_store
from omtmodel.io.stores.zarr import is_zarr, zarr_store
from omtmodel.io.table import Dialect, Table

__all__ = ["is_parquet", "open_store"]

HEAD_ROWS = 1000


def open_store(path: Path, dialect: Dialect, whole: bool = False) -> Table:
    """The first rows, with the `store` of all. Or else the `whole` table, as for centers."""
    store = (zarr_store if is_zarr(path) else parquet_store)(path, dialect.decimal)
    if not store.size or not store.width:
        raise InputError(f"{path} has no rows. Add the data.")
    if whole and store.size > MOST_CENTERS:
        raise InputError(
            f"{path} has {store.size:,} rows, and there can be at most {MOST_CENTERS:,} centers. "
            "Check the order of the arguments."
        )
    wanted = left = store.size if whole else min(store.size, HEAD_ROWS)
    tops = []
    for piece in store.pieces:
        tops.append(piece.read(range(store.width), rows := min(left, piece.rows)))
        if not (left := left - rows):
            break
    columns, lines = [_chained(tops, k) for k in range(store.width)], range(1, wanted + 1)
    rest = None if whole else store
    return Table(path, store.header, columns, lines, dialect.decimal, notes=store.notes, store=rest)


def _chained(tables: list[Table], column: int) -> Any:
    if all(isinstance(table.columns[column], np.ndarray) for table in tables):
        return np.concatenate([table.columns[column] for table in tables])
    return [cell for table in tables for cell in table.texts(column)]
