"""Reading tables that stay on disk, called stores: folders of Parquet files, and Zarr stores.

The columns are chosen from the first rows, as in any table. Dask then reads the store in pieces.
Each piece is a separate `FileTable`, so its cells get the same checks and messages as a file's.

To add a kind of store, write a module here with a function that returns a `pieces.Store`, as
`zarr.zarr_store` does, and choose that function in `open_store`.
"""

from pathlib import Path

import pyarrow as pa

from omtmodel.errors import InputError
from omtmodel.io.stores.parquet import is_parquet, parquet_store
from omtmodel.io.stores.zarr import is_zarr, zarr_store
from omtmodel.io.table import Dialect, FileTable
from omtmodel.runtime.sizes import MAX_CENTERS

__all__ = ["is_parquet", "open_store"]

HEAD_ROWS = 1000
"""The number of first rows that are read into memory, in order to choose the columns."""


def open_store(path: Path, dialect: Dialect, in_memory: bool = False) -> FileTable:
    """A table of the store's first rows, whose `store` attribute gives access to all of them.

    With `in_memory`, it is an ordinary table of all the rows. That is for centers, which are few.
    """
    store = (zarr_store if is_zarr(path) else parquet_store)(path, dialect.decimal)
    if not store.size or not store.width:
        raise InputError(f"{path} has no rows. Add the data.")
    if in_memory and store.size > MAX_CENTERS:
        raise InputError(
            f"{path} has {store.size:,} rows, and there can be at most {MAX_CENTERS:,} centers. "
            "Check the order of the arguments."
        )
    row_count = store.size if in_memory else min(store.size, HEAD_ROWS)
    remaining = row_count
    tables = []
    for piece in store.pieces:
        rows = min(remaining, piece.row_count)
        tables.append(piece.read(range(store.width), rows))
        remaining -= rows
        if not remaining:
            break
    return FileTable(
        path,
        store.header,
        columns=[_join_column(tables, k) for k in range(store.width)],
        lines=range(1, row_count + 1),
        decimal=dialect.decimal,
        notes=store.notes,
        store=None if in_memory else store,
        is_indexed=store.is_indexed,
    )


def _join_column(tables: list[FileTable], column: int) -> pa.Array:
    """One column of several tables, end to end: as text, unless all have the same type."""
    if len({table.columns[column].type for table in tables}) == 1:
        return pa.concat_arrays([table.columns[column] for table in tables])
    return pa.array([cell for table in tables for cell in table.texts(column)])
