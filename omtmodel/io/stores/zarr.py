"""A Zarr array with a row for each point, or a group whose arrays are columns, as one table."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from omtmodel.errors import InputError
from omtmodel.inputs import MOST_CENTERS, as_numbers, library
from omtmodel.io import binary
from omtmodel.io.stores.pieces import Piece, Store, natural, rows_per_piece
from omtmodel.io.table import Table


class Column(NamedTuple):
    array: Any
    place: int
    title: str


def is_zarr(path: Path) -> bool:
    return any((path / name).exists() for name in ("zarr.json", ".zarray", ".zgroup"))


def zarr_store(path: Path, decimal: str | None) -> Store:
    arrays = _arrays(path)
    columns = [
        Column(array, k, name if array.ndim == 1 else f"{name}{k + 1}")
        for name, array in arrays.items()
        for k in range(math.prod(array.shape[1:]))
    ]
    size, chunk = (
        max(own.shape[0] for own in arrays.values()),
        max(own.chunks[0] for own in arrays.values()),
    )
    step = chunk * max(rows_per_piece(len(columns)) // chunk, 1)
    pieces = [
        Piece(min(step, size - first), partial(_read, path.absolute(), columns, first))
        for first in range(0, size, step)
    ]
    # Zarr leaves out a chunk that is all fill value, so a missing one need not be a fault.
    notes = tuple(
        f"{path / name} lacks {missing:,} of its chunks, which are read as {array.fill_value}"
        for name, array in arrays.items()
        if (missing := array.nchunks - array.nchunks_initialized) > 0
    )
    header = None if "" in arrays else [column.title for column in columns]
    return Store(header, len(columns), pieces, decimal, notes)


def _arrays(path: Path) -> dict[str, Any]:
    zarr = library("zarr", "dask", path)
    try:
        node = zarr.open(path.absolute(), mode="r")
        found = dict(node.arrays()) if isinstance(node, zarr.Group) else {"": node}
    except Exception as error:  # Zarr raises many kinds for damaged metadata.
        raise binary.damaged(path, error) from None
    shapes = {name: found[name].shape for name in sorted(found, key=natural)}
    flat = all(len(own) in (1, 2) and math.prod(own[1:]) <= MOST_CENTERS for own in shapes.values())
    if not flat or len({shape[0] for shape in shapes.values()}) != 1:
        held = ", ".join(f"{name} {shape}".strip() for name, shape in shapes.items())
        raise InputError(
            f"{path} holds {held or 'no arrays'}. Name one array, or a group of arrays of equal "
            "length, with a row for each point."
        )
    return {name: found[name] for name in shapes}


def _read(path: Path, listed: list[Column], first: int, columns: Sequence[int], rows: int) -> Table:
    if not path.is_dir():  # Zarr would take its chunks for empty, and fill them in.
        raise binary.unseen(path)
    chosen = [listed[column] for column in columns]
    try:
        arrays = {id(column.array): column.array for column in chosen}
        blocks = {key: own[first : first + rows].reshape(rows, -1) for key, own in arrays.items()}
    except Exception as error:  # Its codecs raise many kinds for damaged bytes.
        raise binary.damaged(path, error) from None
    cells = [blocks[id(column.array)][:, column.place] for column in chosen]
    cells = [c.tolist() if c.dtype.kind in "UTO" else as_numbers(c, str(path)) for c in cells]
    return Table(path, [own.title for own in chosen], cells, range(first + 1, first + rows + 1))
