"""Reading the formats that are not text: NumPy's .npy, Parquet, and Excel's .xlsx."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from omtmodel.errors import InputError
from omtmodel.io.table import ColumnCells, Dialect, FileTable
from omtmodel.io.text import TextRow
from omtmodel.runtime.extras import import_optional
from omtmodel.runtime.inputs import as_numbers
from omtmodel.runtime.names import casefolded

if TYPE_CHECKING:
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile


_DASK_INDEX = "__null_dask_index__"
"""The name under which Dask stores an unnamed index in a Parquet file."""

MAX_EXPANSION_BYTES = 2**31
"""The most by which a workbook or a Parquet file may grow when it is unpacked: 2 GiB."""


class ArrowColumns(NamedTuple):
    """The columns to read from an Arrow table: their positions in its schema, and their titles."""

    positions: list[int]
    titles: list[str]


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
    cells = [
        column.tolist() if column.dtype.kind == "U" else as_numbers(column, str(path))
        for column in columns
    ]
    return FileTable(path, header, cells, range(1, len(array) + 1))


def read_parquet(path: Path, data: bytes, dialect: Dialect) -> FileTable:
    """The whole table in one Parquet file."""
    with open_parquet(path, io.BytesIO(data)) as file:
        _refuse_large(path, 8 * file.metadata.num_rows * file.metadata.num_columns, len(data))
        arrow_table = file.read()
        if not arrow_table.num_rows or not arrow_table.num_columns:
            raise InputError(f"{path} has no rows. Add the data.")
        positions, header = arrow_columns(arrow_table.schema)
        columns = [arrow_cells(arrow_table.column(k)) for k in positions]
    return FileTable(path, header, columns, range(1, arrow_table.num_rows + 1), dialect.decimal)


@contextmanager
def open_parquet(path: Path, source: Path | io.BytesIO) -> Iterator["ParquetFile"]:
    """The open Parquet file. A failure to read it becomes an `InputError` that names `path`."""
    parquet = import_optional("pyarrow.parquet", "parquet", path)
    try:
        with parquet.ParquetFile(source) as file:
            yield file
    except (InputError, MemoryError):
        raise
    except FileNotFoundError:
        raise not_found_error(path) from None
    except Exception as error:  # Arrow raises many kinds of error for damaged bytes.
        raise damaged_error(path, error) from None


def arrow_columns(schema: "pa.Schema") -> ArrowColumns:
    """The columns of a schema, in the order in which a text file would have them.

    pandas stores its index last, so that is moved to the front. Dask's row numbers are left out,
    because they may start again in each file.
    """
    index_names = (schema.pandas_metadata or {}).get("index_columns", ())
    names = schema.names
    kept = [
        k
        for k, field in enumerate(schema)
        if field.name != _DASK_INDEX or not is_numeric_type(field.type)
    ]
    positions = sorted(kept, key=lambda k: names[k] not in index_names)
    titles = ["" if is_index_name(names[k]) else names[k].strip() for k in positions]
    return ArrowColumns(positions, titles)


def is_index_name(name: str) -> bool:
    """Whether pandas or Dask made up this column name, for an index that had none."""
    return name.startswith(("__index_level_", _DASK_INDEX))


def is_numeric_type(arrow_type: "pa.DataType") -> bool:
    """Whether an Arrow type holds numbers."""
    from pyarrow import types

    return bool(
        types.is_integer(arrow_type)
        or types.is_floating(arrow_type)
        or types.is_decimal(arrow_type)
    )


def arrow_cells(column: "pa.ChunkedArray") -> ColumnCells:
    """The cells of an Arrow column: float64 if its type is numeric, and otherwise text."""
    if is_numeric_type(column.type):
        return np.asarray(column.to_numpy(), dtype=np.float64)
    return [_cell_text(cell) for cell in column.to_pylist()]


def workbook_rows(path: Path, data: bytes, sheet: str | None) -> list[TextRow]:
    """The non-empty rows, as text, of the named sheet or else of the only sheet with any.

    A formula gives the value that was saved with it.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError(f"{path} is an archive, not a table. Unpack it, or save as .xlsx.")
            _refuse_large(path, sum(entry.file_size for entry in archive.infolist()), len(data))
        openpyxl = import_optional("openpyxl", "xlsx", path)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        matching = [
            worksheet
            for worksheet in book.worksheets
            if sheet and casefolded(worksheet.title) == casefolded(sheet)
        ]
        rows_by_sheet = {
            worksheet.title: rows
            for worksheet in matching or book.worksheets
            if (rows := _sheet_rows(worksheet))
        }
    except InputError:
        raise
    except Exception as error:  # zipfile and the XML parser raise many kinds for damaged bytes.
        raise damaged_error(path, error) from None
    if len(rows_by_sheet) > 1:
        raise InputError(
            f"{path} has the sheets {', '.join(rows_by_sheet)}. Choose one with --sheet."
        )
    return next(iter(rows_by_sheet.values()), [])


def _sheet_rows(worksheet: Any) -> list[TextRow]:
    """The non-empty rows of an openpyxl worksheet, without the empty columns at its left."""
    worksheet.reset_dimensions()  # Some programs write a wrong size, which would cut the table.
    rows = ([_cell_text(cell) for cell in row] for row in worksheet.iter_rows(values_only=True))
    filled = [TextRow(line, cells) for line, cells in enumerate(rows, 1) if any(cells)]
    margin = min((next(k for k, cell in enumerate(row.cells) if cell) for row in filled), default=0)
    return [TextRow(row.line, row.cells[margin:]) for row in filled]


def _cell_text(cell: object) -> str:
    """A cell of any type as text.

    A float with three decimals gets a fourth, or its point could be taken to separate thousands.
    """
    text = "" if cell is None else str(cell).strip()
    has_three_decimals = isinstance(cell, float) and text[-4:-3] == "." and "e" not in text
    return text + "0" if has_three_decimals else text


def _refuse_large(path: Path, unpacked_bytes: int, stored_bytes: int) -> None:
    """Raise `InputError` if unpacking the file would take too much memory."""
    if unpacked_bytes > stored_bytes + MAX_EXPANSION_BYTES:
        raise InputError(
            f"{path} would unpack to {unpacked_bytes / 2**30:,.1f} GiB, and the limit is "
            f"{MAX_EXPANSION_BYTES // 2**30} GiB more than its size. Save it as .npy, or in parts."
        )


def not_found_error(path: Path) -> InputError:
    """The error for a file that a Dask worker cannot find."""
    return InputError(f"cannot find {path}. Every worker must see it at that path.")


def damaged_error(path: Path, error: Exception) -> InputError:
    """The error for a file that its format's reader rejected with `error`."""
    return InputError(f"cannot read {path}: it is damaged ({str(error)[:200]}). Save it again.")
