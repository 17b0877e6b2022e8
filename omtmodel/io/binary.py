"""The formats that are not text: NumPy's, Parquet and Excel's, each by its own library."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from omtmodel.arrays import Floats
from omtmodel.errors import InputError
from omtmodel.inputs import as_numbers, folded, library
from omtmodel.io.table import Dialect, Table
from omtmodel.io.text import Row

_DASK_INDEX = "__null_dask_index__"

MOST_UNPACKED = 2**31
"""A workbook or a Parquet file may unpack to 2 GiB more than it holds."""


def read_npy(path: Path, data: bytes) -> Table:
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # NumPy raises many kinds for a damaged header.
        raise InputError(f"cannot read {path}: {error}. Save it again with numpy.save.") from None
    if array.dtype.names and array.ndim == 1:
        header, columns = list(array.dtype.names), [array[name] for name in array.dtype.names]
    elif array.ndim in (1, 2) and array.size:
        header, columns = None, list(array.reshape(len(array), -1).T)
    else:
        raise InputError(f"{path} holds an array of shape {array.shape}. Save one row per point.")
    if any(column.ndim != 1 for column in columns):
        raise InputError(f"{path} has a field that is itself an array. Save plain columns.")
    listed = [c.tolist() if c.dtype.kind == "U" else as_numbers(c, str(path)) for c in columns]
    return Table(path, header, listed, range(1, len(array) + 1))


def read_parquet(path: Path, data: bytes, dialect: Dialect) -> Table:
    with opened_parquet(path, io.BytesIO(data)) as file:
        _refuse_large(path, 8 * file.metadata.num_rows * file.metadata.num_columns, len(data))
        found = file.read()
        if not found.num_rows or not found.num_columns:
            raise InputError(f"{path} has no rows. Add the data.")
        order, header = arrow_columns(found.schema)
        columns = [cells(found.column(k)) for k in order]
    return Table(path, header, columns, range(1, found.num_rows + 1), dialect.decimal)


@contextmanager
def opened_parquet(path: Path, source: Any) -> Iterator[Any]:
    parquet = library("pyarrow.parquet", "parquet", path)
    try:
        with parquet.ParquetFile(source) as file:
            yield file
    except (InputError, MemoryError):
        raise
    except FileNotFoundError:
        raise unseen(path) from None
    except Exception as error:  # Arrow raises many kinds for damaged bytes.
        raise damaged(path, error) from None


def arrow_columns(schema: Any) -> tuple[list[int], list[str]]:
    """Their order and titles. pandas stores its index last; it comes first here, as in text."""
    index, names = (schema.pandas_metadata or {}).get("index_columns", ()), schema.names
    # Dask stores its row numbers, which may start again in each file.
    kept = [
        k for k, own in enumerate(schema) if own.name != _DASK_INDEX or not is_numeric(own.type)
    ]
    order = sorted(kept, key=lambda k: names[k] not in index)
    return order, ["" if is_index(names[k]) else names[k].strip() for k in order]


def is_index(name: str) -> bool:
    """Whether pandas or Dask made up the name, for row numbers."""
    return name.startswith(("__index_level_", _DASK_INDEX))


def is_numeric(kind: Any) -> bool:
    from pyarrow import types

    return bool(types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind))


def cells(column: Any) -> Sequence[str] | Floats:
    if is_numeric(column.type):
        return np.asarray(column.to_numpy(), dtype=np.float64)
    return [_text(cell) for cell in column.to_pylist()]


def workbook_rows(path: Path, data: bytes, sheet: str | None) -> list[Row]:
    """The rows that hold anything, as text. A formula gives the value that was saved with it."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError(f"{path} is an archive, not a table. Unpack it, or save as .xlsx.")
            _refuse_large(path, sum(entry.file_size for entry in archive.infolist()), len(data))
        openpyxl = library("openpyxl", "xlsx", path)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        wanted = [own for own in book.worksheets if sheet and folded(own.title) == folded(sheet)]
        found = {own.title: rows for own in wanted or book.worksheets if (rows := _rows(own))}
    except InputError:
        raise
    except Exception as error:  # zipfile and the XML parser raise many kinds for damaged bytes.
        raise damaged(path, error) from None
    if len(found) > 1:
        raise InputError(f"{path} has the sheets {', '.join(found)}. Choose one with --sheet.")
    return next(iter(found.values()), [])


def _rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # Some programs write a wrong size, which would cut the table short.
    rows = ([_text(cell) for cell in row] for row in sheet.iter_rows(values_only=True))
    filled = [(line, row) for line, row in enumerate(rows, 1) if any(row)]
    margin = min((next(k for k, cell in enumerate(row) if cell) for _, row in filled), default=0)
    return [(line, row[margin:]) for line, row in filled]


def _text(cell: Any) -> str:
    text = "" if cell is None else str(cell).strip()
    # With three decimals, the point could be taken for a mark of thousands.
    return (
        text + "0" if isinstance(cell, float) and text[-4:-3] == "." and "e" not in text else text
    )


def _refuse_large(path: Path, unpacked: int, stored: int) -> None:
    if unpacked > stored + MOST_UNPACKED:
        raise InputError(
            f"{path} would unpack to {unpacked / 2**30:,.1f} GiB, and the limit is "
            f"{MOST_UNPACKED // 2**30} GiB more than its size. Save it as .npy, or in parts."
        )


def unseen(path: Path) -> InputError:
    return InputError(f"cannot find {path}. Every worker must see it at that path.")


def damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"cannot read {path}: it is damaged ({str(error)[:200]}). Save it again.")
