"""Reading a file of any supported format into memory, as a `FileTable`.

A file that could be read in two ways is refused, with a message that names the option to pass.
"""

import gzip
import io
import re
import sys
import zlib
from collections import Counter
from dataclasses import replace
from functools import reduce
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from omtmodel.errors import InputError
from omtmodel.io import binary, text
from omtmodel.io.beasley import read_beasley
from omtmodel.io.gdal import read_layer
from omtmodel.io.geojson import read_geojson
from omtmodel.io.header import HeaderAndBody, split_header
from omtmodel.io.shapes import SHAPE_IN_TEXT, is_shape
from omtmodel.io.table import TEXT, Dialect, FileTable
from omtmodel.io.text import TextRow
from omtmodel.io.workbook import workbook_rows

HEAD_ROWS = 200
"""How many rows are looked at to find the header."""


def read_bytes(path: Path) -> bytes:
    """The contents of a file, or for "-" of standard input. If they are gzipped, unpacked."""
    try:
        data = sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
        if not data.startswith(b"\x1f\x8b"):
            return data
        with gzip.open(io.BytesIO(data)) as file:
            unpacked = file.read(len(data) + binary.MAX_EXPANSION_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise binary.damaged_error(path, error) from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None
    binary.refuse_large(path, len(unpacked), len(data))
    return unpacked


def read_table(path: Path, dialect: Dialect) -> FileTable:
    """The table in a file. The format is recognised by the first bytes, and is text by default."""
    if path.is_dir():
        raise InputError(
            f"{path} is a folder, and this is not distributed. Name one file. Only solve, market, "
            "assign and place, without --grid, read folders of Parquet files and Zarr stores."
        )
    data = read_bytes(path)
    if data.startswith(b"\x93NUMPY"):
        return binary.read_npy(path, data)
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:4096]):
        return binary.read_parquet(path, data, dialect)
    if layer := read_layer(path, data, dialect):
        return layer
    if is_workbook(path, data):
        header, body = _header_and_body(path, workbook_rows(path, data, dialect), dialect.header)
        # A workbook's numbers come with decimal points, whatever the spreadsheet shows.
        decimal = None if dialect.decimal == "," else dialect.decimal
        return _without_margins(replace(table_of_rows(path, header, body), decimal=decimal))
    content, notes = text.decode(path, data, dialect.encoding)
    if content[:100].lstrip().startswith("{") and '"type"' in content:
        layer = read_geojson(path, content)
        return replace(layer, notes=notes + layer.notes)
    if re.match(r'\s*(\{\s*"[^"]*"\s*:|\[\s*(\[|\{\s*"))', content):
        raise InputError(f"{path} is JSON or a nested list, but no GeoJSON. Save its table as CSV.")
    return read_beasley(path, content) or replace(
        _read_delimited(path, content, dialect), notes=notes
    )


def is_workbook(path: Path, data: bytes) -> bool:
    """Whether the bytes could be an .xlsx file. Raises `InputError` for an older workbook."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted workbook. Save it as .xlsx or CSV.")
    return data.startswith(b"PK\x03\x04")


def _read_delimited(path: Path, content: str, dialect: Dialect) -> FileTable:
    """The table in a delimited text. Its first rows show the dialect, and Arrow reads the rest."""
    delimiter = dialect.delimiter
    if SHAPE_IN_TEXT.search(content[: 2**14]):  # A shape's commas and spaces set no cells apart.
        masked = SHAPE_IN_TEXT.sub("0.5", content[: 2**24])
        delimiter = text.with_delimiter(path, masked, delimiter)[1]
    content, delimiter = text.with_delimiter(path, content, delimiter)
    rows = text.parse_rows(path, content, delimiter)
    head = list(islice(rows, HEAD_ROWS))
    header, body = _header_and_body(path, head, dialect.header)
    if header is None and len(body) < len(head) and delimiter == "," and not dialect.delimiter:
        _refuse_decimal_commas(path, body)
    columns = text.regular_columns(content, delimiter, body[0])
    width = len(header or columns or ())
    if columns and len(columns) >= width and all(map(_is_empty, columns[width:])):
        lines = range(body[0].line, body[0].line + len(columns[0]))
        table = FileTable(path, header, columns[:width], lines)
    else:
        table = table_of_rows(path, header, [*body, *rows])
    table = replace(table, decimal=dialect.decimal, assume_decimal_point=delimiter != ";")
    return _without_margins(table)


def _header_and_body(path: Path, rows: list[TextRow], has_header: bool | None) -> HeaderAndBody:
    """The header and the rows of data, which a shape shows to be data as a number does."""
    head = rows[:HEAD_ROWS]
    masked = [
        TextRow(line, ["0.5" if is_shape(cell) else cell for cell in cells]) for line, cells in head
    ]
    header, body = split_header(path, masked, has_header)
    return header, rows[len(head) - len(body) :]


def _refuse_decimal_commas(path: Path, body: list[TextRow]) -> None:
    """Raise `InputError` if the commas in the rows could be decimal marks.

    One word above rows such as 1,5 may be the header of a single column, rather than the caption
    of two.
    """
    if all(len(row.cells) <= 2 and row.cells[-1].lstrip("-").isdecimal() for row in body[:60]):
        raise InputError(
            f"{path}, row {body[0].line}: {','.join(body[0].cells)} could be one number or two. "
            "Pass --delimiter ';' for one, or --delimiter ',' for two."
        )


def table_of_rows(path: Path, header: list[str] | None, body: list[TextRow]) -> FileTable:
    """The table with these rows, of which short ones are padded. A long one is an `InputError`."""
    width = len(header) if header else Counter(len(row.cells) for row in body).most_common(1)[0][0]
    for row in body:
        if len(row.cells) != width:
            if any(row.cells[width:]):
                raise InputError(
                    f"{path}, row {row.line} has {len(row.cells)} cells where {width} are "
                    "expected. Put quotes round a cell that holds the delimiter, or pass "
                    "--delimiter."
                )
            row.cells[:] = (row.cells + [""] * width)[:width]
    columns = [pa.array([row.cells[k] for row in body], TEXT) for k in range(width)]
    return FileTable(path, header, columns, [row.line for row in body])


def _without_margins(table: FileTable) -> FileTable:
    """The table without empty rows, or untitled empty columns at its right.

    Raises `InputError` for a last row of totals.
    """
    header, columns = table.header, list(table.columns)
    while not (header and header[len(columns) - 1]) and _is_empty(columns[-1]):
        columns.pop()
    table = replace(table, header=header and header[: len(columns)], columns=columns)
    if columns[0].index("").as_py() >= 0:
        is_filled = reduce(pc.or_, (pc.not_equal(cells, "") for cells in columns))
        table = table.with_rows(np.flatnonzero(is_filled))
    first_cell = table.columns[0][-1].as_py().casefold().rstrip(":")
    if first_cell in ("total", "totals", "sum", "grand total"):
        raise InputError(
            f"{table.path}, row {table.lines[-1]} is a total rather than data. Remove that row."
        )
    return table


def _is_empty(cells: pa.Array) -> bool:
    """Whether a column of text has nothing in it."""
    return bool(pc.all(pc.equal(cells, "")).as_py())
