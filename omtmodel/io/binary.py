"""Reading the formats that store typed columns: NumPy's .npy, and Parquet."""

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow.parquet import ParquetFile

from omtmodel.errors import InputError
from omtmodel.io.shapes import with_positions
from omtmodel.io.systems import system_of
from omtmodel.io.table import TEXT, Dialect, FileTable, as_cells, holds_numbers
from omtmodel.runtime.arrays import AnyArray
from omtmodel.runtime.inputs import as_numbers

_DASK_INDEX = "__null_dask_index__"
"""The name under which Dask stores an unnamed index in a Parquet file."""

MAX_EXPANSION_BYTES = 2**31
"""The most by which a file may grow when it is unpacked: 2 GiB."""


def read_npy(path: Path, data: bytes) -> FileTable:
    """The table in a .npy file: an array with a row for each point, or a structured array."""
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # NumPy raises many kinds of error for a damaged header.
        raise InputError(f"cannot read {path}: {error}. Save it again with numpy.save.") from None
    if array.dtype.names and array.ndim == 1:
        header = list(array.dtype.names)
        columns = [array[name] for name in array.dtype.names]
    elif array.ndim in (1, 2) and array.size:
        header = None
        columns = list(array.reshape(len(array), -1).T)
    else:
        raise InputError(f"{path} holds an array of shape {array.shape}. Save one row per point.")
    if any(column.ndim != 1 for column in columns):
        raise InputError(f"{path} has a field that is itself an array. Save plain columns.")
    cells = [cells_of_vector(column, path) for column in columns]
    return FileTable(path, header, cells, range(1, len(array) + 1))


def cells_of_vector(vector: AnyArray, path: Path) -> pa.Array:
    """A NumPy vector as the cells of a column. Integers stay integers, so that ids stay whole."""
    if vector.dtype.kind in "UTO":
        return as_cells(pa.array(map(str, vector.tolist()), TEXT))
    if vector.dtype.kind in "iu":
        return pa.array(vector.astype(vector.dtype.newbyteorder("=")))
    return pa.array(as_numbers(vector, str(path)))


def read_parquet(path: Path, data: bytes, dialect: Dialect) -> FileTable:
    """The whole table in one Parquet file."""
    with open_parquet(path, io.BytesIO(data)) as file:
        refuse_large(path, 8 * file.metadata.num_rows * file.metadata.num_columns, len(data))
        table, names = with_range_index(file, file.read(), 0), column_names(file)
        if not table.num_rows or not names:
            raise InputError(f"{path} has no rows. Add the data.")
        places = sorted((names.index(n), k) for k, n in enumerate(table.schema.names) if n in names)
        header = [title_of(names[place]) for place, _ in places]
        columns = [as_cells(table.column(k)) for _, k in places]
        lines, is_indexed = range(1, table.num_rows + 1), range_index(file) is not None
        read = FileTable(path, header, columns, lines, dialect.decimal, is_indexed=is_indexed)
        of_shapes, system = _declared_geometry(file)
        if of_shapes not in header:
            return read
        layer = replace(read, shape_column=header.index(of_shapes), system=system)
        if not pa.types.is_struct((points := columns[header.index(of_shapes)]).type):
            return layer
        x, y, *heights = (axis.to_numpy(zero_copy_only=False) for axis in points.flatten())
        has_heights = bool(np.nan_to_num(heights).any())
        return with_positions(layer, np.column_stack([x, y]), system, has_heights)


def _declared_geometry(file: ParquetFile) -> tuple[str | None, str | None]:
    """The name and the system of the column of shapes, by GeoParquet's metadata or by its type."""
    if geo := json.loads((file.metadata.metadata or {}).get(b"geo", "{}")):
        name = geo["primary_column"]
        return name, system_of(geo["columns"][name].get("crs"))
    for column in file.schema:
        if str(column.logical_type).startswith(("Geometry", "Geography")):
            return column.name, system_of(json.loads(column.logical_type.to_json()).get("crs"))
    return None, None


@contextmanager
def open_parquet(path: Path, source: Path | io.BytesIO) -> Iterator[ParquetFile]:
    """The open Parquet file. A failure to read it becomes an `InputError` that names `path`."""
    with refusing_damage(path):
        try:
            with ParquetFile(source) as file:
                yield file
        except FileNotFoundError:
            raise not_found_error(path) from None


def range_index(file: ParquetFile) -> tuple[str, range] | None:
    """The name and the labels of an index that pandas keeps only in the file's metadata.

    It is None if there is none, or if it merely counts the rows from 0.
    """
    for index in (i for i in _index_columns(file) if isinstance(i, dict)):
        labels = range(index["start"], index["stop"], index["step"])
        is_informative = index["name"] is not None or labels != range(len(labels))
        if is_informative and len(labels) == file.metadata.num_rows:
            is_named = index["name"] and str(index["name"]) not in file.schema_arrow.names
            return str(index["name"]) if is_named else "__index_level_0__", labels
    return None


def with_range_index(file: ParquetFile, rows: pa.Table, first: int) -> pa.Table:
    """Some rows of a file, from its `first`, with any such index as a column."""
    if (index := range_index(file)) is None:
        return rows
    name, labels = index[0], index[1][first : first + rows.num_rows]
    return rows.append_column(name, pa.array(np.arange(labels.start, labels.stop, labels.step)))


def column_names(file: ParquetFile) -> list[str]:
    """The names of a file's columns, in the order in which a text file would have them.

    pandas stores its index last, so that is moved to the front. Dask's row numbers are left out,
    because they may start again in each file.
    """
    fields, of_index = file.schema_arrow, _index_columns(file)
    names = [f.name for f in fields if f.name != _DASK_INDEX or not holds_numbers(f.type)]
    index = range_index(file)
    return [index[0], *names] if index else sorted(names, key=lambda name: name not in of_index)


def title_of(name: str) -> str:
    """The title of a column. It is empty if pandas or Dask made up the name, for an index."""
    return "" if name.startswith(("__index_level_", _DASK_INDEX)) else name.strip()


def _index_columns(file: ParquetFile) -> list[Any]:
    """What pandas has noted of its index: the name of each column, or else a range's figures."""
    return list((file.schema_arrow.pandas_metadata or {}).get("index_columns", ()))


def refuse_large(path: Path, unpacked_bytes: int, stored_bytes: int) -> None:
    """Raise `InputError` if unpacking the file would take too much memory."""
    if unpacked_bytes > stored_bytes + MAX_EXPANSION_BYTES:
        raise InputError(
            f"{path} would unpack to {unpacked_bytes / 2**30:,.1f} GiB or more, and the limit is "
            f"{MAX_EXPANSION_BYTES // 2**30} GiB more than its size. Save it as .npy, or in parts."
        )


def not_found_error(path: Path) -> InputError:
    """The error for a file that a Dask worker cannot find."""
    return InputError(f"cannot find {path}. Every worker must see it at that path.")


@contextmanager
def refusing_damage(path: Path) -> Iterator[None]:
    """A context in which a library reads a file. Whatever that raises becomes an `InputError`.

    Arrow, GDAL, SQLite, Zarr, zipfile and the XML parser raise many kinds for damaged bytes.
    """
    try:
        yield
    except InputError, MemoryError:
        raise
    except Exception as error:
        raise damaged_error(path, error) from None


def damaged_error(path: Path, error: Exception) -> InputError:
    """The error for a file that its format's reader rejected with `error`."""
    return InputError(f"cannot read {path}: it is damaged ({str(error)[:200]}). Save it again.")
