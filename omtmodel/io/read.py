"""Reading a file of any supported format into memory, as a `FileTable`.

A file that could be read in two ways is refused, with a message that names the option to pass.
"""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from omtmodel.errors import InputError
from omtmodel.io import binary, text
from omtmodel.io.beasley import read_beasley
from omtmodel.io.header import split_header
from omtmodel.io.table import Dialect, FileTable
from omtmodel.io.text import TextRow


def read_bytes(path: Path) -> bytes:
    """The contents of a file. Raises `InputError` if it cannot be read."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path.") from None


def read_table(path: Path, dialect: Dialect) -> FileTable:
    """The table in a file. The format is recognised by the first bytes, and is text by default."""
    if path.is_dir():
        raise InputError(
            f"{path} is a folder, and this is not distributed. Name one file. Only solve, market "
            "and assign, without --grid, read folders of Parquet files and Zarr stores."
        )
    data = read_bytes(path)
    if data.startswith(b"\x93NUMPY"):
        return binary.read_npy(path, data)
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:4096]):
        return binary.read_parquet(path, data, dialect)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or encrypted workbook. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(path, data, dialect)
    return _read_text(path, data, dialect)


def _read_workbook(path: Path, data: bytes, dialect: Dialect) -> FileTable:
    """The table in an .xlsx file."""
    rows = binary.workbook_rows(path, data, dialect.sheet)
    header, body = split_header(path, rows, dialect.header)
    # A workbook's numbers come with decimal points, whatever the spreadsheet shows.
    decimal = None if dialect.decimal == "," else dialect.decimal
    return _table_of_rows(path, header, body, decimal)


def _read_text(path: Path, data: bytes, dialect: Dialect) -> FileTable:
    """The table in a delimited text file, or in a file of the OR-Library."""
    content, notes = text.decode(path, data, dialect.encoding)
    if table := read_beasley(path, content):
        return table
    rows, delimiter = text.split(path, content, dialect.delimiter)
    header, body = split_header(path, rows, dialect.header)
    if header is None and len(body) < len(rows) and delimiter == "," and not dialect.delimiter:
        _refuse_decimal_commas(path, body)
    table = _table_of_rows(path, header, body, dialect.decimal)
    return replace(table, assume_decimal_point=delimiter != ";", notes=notes)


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


def _table_of_rows(
    path: Path, header: list[str] | None, body: list[TextRow], decimal: str | None
) -> FileTable:
    """The table with these rows, and a title for each column if there is a header."""
    columns = _transpose(path, header, body)
    if header is not None:
        header = (header + [""] * len(columns))[: len(columns)]
    return FileTable(path, header, columns, [row.line for row in body], decimal)


def _transpose(path: Path, header: list[str] | None, body: list[TextRow]) -> list[tuple[str, ...]]:
    """The columns of the rows, without any empty and untitled ones at the right.

    Short rows are padded in place. Raises `InputError` for a long row, or a last row of totals.
    """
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
    last = body[-1]
    if last.cells[0].casefold().rstrip(":") in ("total", "totals", "sum", "grand total"):
        raise InputError(f"{path}, row {last.line} is a total rather than data. Remove that row.")
    columns = list(zip(*(row.cells for row in body), strict=True))
    while not any(columns[-1]) and not (header and header[len(columns) - 1]):
        columns.pop()
    return columns
