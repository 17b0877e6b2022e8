"""A Zarr array with a row for each point, or a group whose arrays are columns, as one store."""

import math
from base64 import b64decode
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from omtmodel.errors import InputError
from omtmodel.io import binary
from omtmodel.io.stores.pieces import Store, StorePiece, natural_sort_key, rows_per_piece
from omtmodel.io.table import FileTable
from omtmodel.runtime.arrays import AnyArray
from omtmodel.runtime.extras import import_optional
from omtmodel.runtime.sizes import MAX_CENTERS

if TYPE_CHECKING:
    from zarr import Array as ZarrArray


class _ZarrColumn(NamedTuple):
    """One column of the table: the array that holds it, its position there, and its title."""

    array: "ZarrArray"
    position: int
    title: str


def is_zarr(path: Path) -> bool:
    """Whether the path is a folder with Zarr's metadata, of version 2 or 3."""
    return any((path / name).exists() for name in ("zarr.json", ".zarray", ".zgroup"))


def zarr_store(path: Path, decimal: str | None) -> Store:
    """The store of a Zarr array or group. In a group, a matrix x gives the columns x1, x2, ..."""
    arrays = _open_arrays(path)
    columns = [
        _ZarrColumn(array, k, name if array.ndim == 1 else f"{name}{k + 1}")
        for name, array in arrays.items()
        for k in range(math.prod(array.shape[1:]))
    ]
    row_count = max(array.shape[0] for array in arrays.values())
    chunk_rows = max(array.chunks[0] for array in arrays.values())
    piece_rows = chunk_rows * max(rows_per_piece(len(columns)) // chunk_rows, 1)
    pieces = [
        StorePiece(
            min(piece_rows, row_count - start),
            partial(_read_piece, path.absolute(), columns, start),
        )
        for start in range(0, row_count, piece_rows)
    ]
    # Zarr does not write a chunk that holds only the fill value, so a missing one is no error.
    notes = tuple(
        f"{path / name} lacks {missing:,} of its chunks, which are read as {array.fill_value}"
        for name, array in arrays.items()
        if (missing := _missing_chunks(path / name, array)) > 0
    )
    header = None if "" in arrays else [column.title for column in columns]
    return Store(header, len(columns), pieces, decimal, notes)


def _missing_chunks(folder: Path, array: "ZarrArray") -> int:
    """How many of an array's chunks are not stored. Zarr counts a shard as full if it exists."""
    if array.shards is None:
        return int(array.nchunks - array.nchunks_initialized)
    per_shard = math.prod(
        shard // chunk for shard, chunk in zip(array.shards, array.chunks, strict=True)
    )
    codec, stored = array.metadata.codecs[0], 0
    # A shard's index has an offset and a length for each chunk, and then perhaps a checksum.
    size = 16 * per_shard + 4 * (len(codec.index_codecs) - 1)
    at_start = codec.to_dict()["configuration"]["index_location"] == "start"
    for shard in (file for file in folder.rglob("*") if file.is_file() and file.suffix != ".json"):
        offset = 0 if at_start else max(shard.stat().st_size - size, 0)
        stored += int(
            np.count_nonzero(np.fromfile(shard, "<i8", 2 * per_shard, offset=offset)[::2] != -1)
        )
    return int(array.nchunks - stored)


def _unpacked(vector: AnyArray, array: "ZarrArray") -> AnyArray:
    """Stored numbers as the values that they stand for, by the CF conventions of xarray."""
    if vector.dtype.kind not in "iuf":
        return vector
    attributes = dict(array.attrs)
    fills = [attributes.get("_FillValue"), attributes.get("missing_value")]
    if "_ARRAY_DIMENSIONS" in attributes:  # In version 2, xarray keeps it in Zarr's own field.
        fills.append(array.metadata.fill_value)
    fills = [np.frombuffer(b64decode(f), "<f8") if isinstance(f, str) else f for f in fills]
    is_missing = np.isin(vector, np.hstack([[], *(fill for fill in fills if fill is not None)]))
    if is_missing.any():
        vector = np.where(is_missing, np.nan, vector)
    if attributes.keys() & {"scale_factor", "add_offset"}:
        scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
        return vector * float(scale) + float(offset)
    return vector


def _open_arrays(path: Path) -> dict[str, "ZarrArray"]:
    """The arrays of a group, sorted by name, or a single array under the empty name.

    Raises `InputError` unless they are all vectors or matrices with the same number of rows.
    """
    zarr = import_optional("zarr", "dask", path)
    with binary.refusing_damage(path):
        node = zarr.open(path.absolute(), mode="r")
        arrays = dict(node.arrays()) if isinstance(node, zarr.Group) else {"": node}
    shapes = {name: arrays[name].shape for name in sorted(arrays, key=natural_sort_key)}
    are_tabular = all(
        len(shape) in (1, 2) and math.prod(shape[1:]) <= MAX_CENTERS for shape in shapes.values()
    )
    if not are_tabular or len({shape[0] for shape in shapes.values()}) != 1:
        contents = ", ".join(f"{name} {shape}".strip() for name, shape in shapes.items())
        raise InputError(
            f"{path} holds {contents or 'no arrays'}. Name one array, or a group of arrays of "
            "equal length, with a row for each point."
        )
    return {name: arrays[name] for name in shapes}


def _read_piece(
    path: Path, all_columns: list[_ZarrColumn], first_row: int, columns: Sequence[int], rows: int
) -> FileTable:
    """Some columns of the `rows` rows that start at `first_row`."""
    if not path.is_dir():  # Zarr would take the chunks for empty, and return the fill value.
        raise binary.not_found_error(path)
    chosen = [all_columns[column] for column in columns]
    arrays = {id(column.array): column.array for column in chosen}  # Each array is read once.
    with binary.refusing_damage(path):
        blocks = {
            key: array[first_row : first_row + rows].reshape(rows, -1)
            for key, array in arrays.items()
        }
    vectors = (_unpacked(blocks[id(array)][:, position], array) for array, position, _ in chosen)
    cells = [binary.cells_of_vector(vector, path) for vector in vectors]
    header = [column.title for column in chosen]
    return FileTable(path, header, cells, range(first_row + 1, first_row + rows + 1))
